"""One module a `scara` subcommand, each with a click `command`. Names with `_` are helpers."""
