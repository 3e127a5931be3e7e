"""The interpreter's device tests again, in the boards' single precision."""

import re

import on_device
import pytest


@pytest.mark.parametrize(
    "path", sorted(on_device.DEVICE.glob("test_gcode_*.py")), ids=lambda p: p.stem
)
def test_in_float32(path):
    names = tuple(re.findall(r"^def (test_\w+)", path.read_text("utf-8"), re.MULTILINE))
    outcomes = on_device.run_tests("unix-float32", path.stem, names)
    assert {name: text for name, (outcome, text) in outcomes.items() if outcome != "passed"} == {}
