"""Corners where a small step of the tool is a large one for the joints."""

import pytest
from planned import Planned, machine


@pytest.mark.parametrize("tolerance", [0.005, 0.02, 0.1])
@pytest.mark.parametrize("radius", [400.0, 399.99, 398.7, 385.0])
def test_a_sharp_corner_near_full_stretch_stays_within_the_tolerance(tolerance, radius):
    lines = [
        "G64 F600000",
        f"G3 X{0.8 * radius:.4f} Y{0.6 * radius:.4f} I{-radius} J0",
        f"G1 X{0.8 * (radius - 1):.4f} Y{0.6 * (radius - 1):.4f}",
    ]
    planned = Planned(machine(motion__path_tolerance=tolerance), (radius, 0, 0, 0), lines)
    assert planned.verdict.faults() == []
