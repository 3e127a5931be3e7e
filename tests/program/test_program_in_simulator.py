"""G-code through the whole firmware, judged on the simulated arm."""

import os

import pytest

from host_tools.machines.load import load_machine
from host_tools.sim.driver import Driver
from host_tools.sim.simulator import simulate


@pytest.mark.parametrize("precision", ["default", "float32"])
def test_a_thousand_tiny_moves_and_one_back_end_on_the_same_step(precision, monkeypatch):
    if precision == "float32":
        if not os.environ.get("SCARA_MICROPYTHON_FLOAT32"):
            pytest.skip("SCARA_MICROPYTHON_FLOAT32 names no MicroPython binary")
        monkeypatch.setenv("SCARA_MICROPYTHON", os.environ["SCARA_MICROPYTHON_FLOAT32"])
    with simulate(load_machine("reference-stepper", ["sim.start=[-20, 90, -10, 0]"])) as sim:
        driver = Driver(sim)

        def after(*lines):
            assert set(driver.stream([*lines, "G4 P0.05"])) == {"ok"}
            return sim.commanded(), [drive.steps for drive in sim.arm.drives]

        assert driver.command("$POS=-20,90,-10,0")[-1] == "ok"
        start = after("G0 X71.234 Y135.678 Z-9.876 C65")
        there = after("G91 G1 F3000", *["X0.0013 Y-0.0007 Z0.0003 C0.0011"] * 1000)
        assert all(one != other for one, other in zip(start[1], there[1]))
        assert after("X-1.3 Y0.7 Z-0.3 C-1.1") == start
