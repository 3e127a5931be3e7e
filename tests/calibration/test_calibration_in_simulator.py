import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from synthetic_arm import GEOMETRIC, plain_visits, positions

from host_tools.cli import main
from host_tools.link.connect import Target, open_controller
from host_tools.machines.load import load_machine
from host_tools.sim.simulator import simulate
from lib.joints import JOINT_NAMES

BENCH = runpy.run_path(str(Path(__file__).parents[2] / "bench" / "calibration.py"))
NO_HOMING = [f"{joint}.home_switch=false" for joint in JOINT_NAMES]
SIM = "--sim", *(f"--set={each}" for each in NO_HOMING)
LONGER_FOREARM = "--set=sim.true.geometry.forearm=176.5"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scara(*arguments, typed=None, status=0):
    result = CliRunner().invoke(main, arguments, input=typed, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.slow
def test_an_arm_with_hidden_errors_ends_accurate():
    before, after, _ = BENCH["trial"]("reference-servo", False, readings=16, points=8)
    assert before > 2 and after < 0.05


@pytest.mark.slow
def test_guided_positions_can_be_mistyped_skipped_and_resumed():
    scara("calibrate", "plan", "--count=8", "--area=200,-100,380,100", "--one-side")
    guide = "calibrate", "guide", "calibration/measurements.csv", *SIM, LONGER_FOREARM
    first = scara(*guide, typed="\n12\n1,5 2,5\ns\nq\n")
    assert "as numbers" in first.stderr and "6 of 8 readings are still open" in first.stderr
    assert "\n2,1.5,2.5,," in Path("calibration/measurements.csv").read_text()
    assert "0 of 8" in scara(*guide, typed="\n" * 6).stderr
    report = json.loads(scara("calibrate", "calibration/measurements.csv", "--json").stdout)
    assert [outlier["line"] for outlier in report["outliers"]] == [4]
    assert report["forearm"] == pytest.approx(176.5, abs=0.03)


def test_guided_distances():
    scara("calibrate", "plan", "--distances", "--count=8", "--area=200,-100,380,100")
    scara(
        "calibrate", "guide", "calibration/measurements.csv", *SIM, LONGER_FOREARM, typed="\n" * 30
    )
    report = json.loads(scara("calibrate", "calibration/measurements.csv", "--json").stdout)
    assert report["forearm"] == pytest.approx(176.5, abs=0.03)


def test_guided_iso_9283_sees_a_shifted_base():
    scara("calibrate", "plan", "--iso9283", "--count=3")
    shifted = "--set=sim.true.calibration.base=[0.3,0.4,0]"
    scara("calibrate", "guide", "calibration/measurements.csv", *SIM, shifted, typed="\n" * 15)
    report = json.loads(
        scara("calibrate", "accuracy", "calibration/measurements.csv", "--json").stdout
    )
    assert [pose["accuracy_mm"] for pose in report["poses"]] == pytest.approx([0.5] * 5, abs=0.02)
    assert report["repeatability_mm"] < 0.02


def test_upload_changes_the_boards_model_and_nothing_else():
    data = positions(GEOMETRIC, plain_visits(10))
    table = np.column_stack([data.visits.angles, data.places.real, data.places.imag])
    np.savetxt("sheet.csv", table, delimiter=",", header="shoulder,elbow,x,y")
    settings = load_machine(overrides=["elbow.max_velocity=123"])
    with simulate(settings, link="pty") as simulator, simulator.real_time():
        scara("calibrate", "sheet.csv", "--port", simulator.port)
        with open_controller(Target(simulator.port), settings) as controller:
            stored = controller.pull_settings()
    assert stored["geometry"]["forearm"] == pytest.approx(174.1, abs=0.03)
    assert stored["elbow"]["max_velocity"] == 123


def test_backlash_is_taken_up_within_the_joints_limits():
    """Rapid reversals, to the very end of the travel. The motors are watched by their steps."""
    play = {"shoulder": 0.3, "elbow": 0.5}
    changes = [f"{joint}.backlash={each}" for joint, each in play.items()]
    # With the usual steps, rounding alone would add up to 3.6 % to an acceleration.
    changes += [f"{joint}.steps_per_turn=12800" for joint in play]
    settings = load_machine("reference-stepper", changes + NO_HOMING)
    moves = ["G770 A130 B145", "G770 A-60 B0", "G770 A0 B60", "G770 A-0.1 B59.9", "G770 A0 B60"]
    rows = []
    with open_controller(Target(), settings) as controller:
        controller.home()
        sim = controller.simulator
        steppers = sim.arm.drives[:2]
        sim.on_tick = lambda: rows.append([each.steps for each in steppers] + [*sim.arm.joints()])
        controller.run([*moves, "G4 P0.2"])
    for index, name in enumerate(play):
        keys = settings[name]
        steps, link = np.array(rows)[:, [index, index + 2]].T
        motor = steps * keys["travel_per_turn"] / keys["steps_per_turn"]
        window = settings["servo"]["rate"] // 100  # 10 ms
        before, now, after = motor[: -2 * window], motor[window:-window], motor[2 * window :]
        assert abs(after - before).max() / 0.02 < 1.02 * keys["max_velocity"]
        assert abs(after - 2 * now + before).max() / 0.01**2 < 1.02 * keys["max_acceleration"]
        assert link.max() == pytest.approx(keys["travel"][1], abs=0.02)
        assert np.ptp(motor) - np.ptp(link) == pytest.approx(play[name], abs=0.03)
