"""The device tests of lib/kinematics again, in a board's precision."""

import re

import on_device
import pytest


@pytest.mark.parametrize("module", ["test_arm", "test_envelope"])
def test_in_float32(module):
    names = re.findall(r"^def (test_\w+)", (on_device.DEVICE / f"{module}.py").read_text(), re.M)
    outcomes = on_device.run_tests("unix-float32", module, tuple(names))
    failures = [text for outcome, text in outcomes.values() if outcome != "passed"]
    assert names and not failures, "\n".join(failures)
