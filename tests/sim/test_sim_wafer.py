"""A disc that only friction holds on the tool, carried by the wafer example."""

import json

import pytest
from click.testing import CliRunner

from host_tools.cli import main
from host_tools.runtimes.stage import ROOT


def slip_mm(*overrides):
    arguments = ["run", str(ROOT / "examples/wafer-transfer.gcode"), "--sim", "--json"]
    arguments += ["--machine", str(ROOT / "examples/machines/wafer-handler.toml")]
    arguments += [f"--set={text}" for text in ("sim.disc_friction=0.2", *overrides)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["disc_slip_mm"]


def test_the_wafer_slides_without_a_limit_on_the_tool():
    assert slip_mm("motion.tool_acceleration=0", "motion.tool_jerk=0") > 5


@pytest.mark.slow
def test_the_wafer_stays_with_it():
    assert slip_mm() < 0.02
