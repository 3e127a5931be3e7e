"""`python -m host_tools` is the `scara` command."""

from host_tools.cli import main

main(prog_name="scara")
