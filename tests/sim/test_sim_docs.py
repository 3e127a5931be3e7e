"""docs/simulator.md against the code."""

import re
from typing import get_args

from host_tools.runtimes.stage import ROOT
from host_tools.sim.options import FaultKind, SimOptions

PAGE = (ROOT / "docs/simulator.md").read_text("utf-8")


def test_every_key_and_fault_is_listed():
    first_cells = " ".join(re.findall(r"^\| (`[^|]*) \|", PAGE, re.MULTILINE))
    listed = set(re.findall(r"`(\w+)", first_cells))
    assert {*SimOptions.model_fields, *get_args(FaultKind)} - listed == set()


def test_the_python_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert capsys.readouterr().out.startswith("Alarm (")
