"""The full-speed programs of bench/programs/paths on both reference machines."""

import pytest
from run_support import verdict_of

from host_tools.job.operator import Operator
from host_tools.job.recording import start_recording
from host_tools.job.running import Job
from host_tools.link.connect import Target, open_controller
from host_tools.machines.load import load_machine
from host_tools.program.check import check_program
from host_tools.runtimes.stage import ROOT

NAMES = ("sweep", "past-the-base", "full-stretch", "circle", "helix", "pick-and-place")


@pytest.fixture(scope="module", params=["reference-servo", "reference-stepper"])
def machine(request):
    """Homed once for all programs."""
    settings = load_machine(request.param)
    with open_controller(Target(), settings) as controller:
        controller.home()
        yield controller, settings


@pytest.mark.parametrize("name", NAMES)
def test_within_the_tolerance_and_the_limits(machine, name):
    controller, settings = machine
    path = ROOT / "bench/programs/paths" / f"{name}.gcode"
    controller.run(["G53 G0 X265 Y0 Z0 C0"])
    finish = start_recording(controller, settings, wanted=True)
    with check_program(path, settings) as program:
        assert Job(controller, program, Operator()).run().error is None
    verdict = verdict_of(finish(), path, settings)
    assert verdict.faults() == []
    assert verdict.worst_share > 0.9
