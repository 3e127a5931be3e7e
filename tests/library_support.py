"""Simulated arms that are ready sooner than homing would make them."""

from contextlib import contextmanager

import pytest
import scara

from lib.joints import JOINT_NAMES

# An arm without switches is told where it is, and this one starts next to the park position.
QUICK = [*(f"{joint}.home_switch=false" for joint in JOINT_NAMES), "sim.start=[-41,97,0,-56]"]
PARK = (265, 0, 0, 0)


@contextmanager
def homed(*overrides, machine="reference-servo", **options):
    with scara.simulate(machine, overrides=[*QUICK, *overrides], **options) as arm:
        arm.home()
        yield arm


def near(values, by=0.003):
    return pytest.approx(tuple(values), abs=by)
