"""`scara tune` from end to end, on the firmware and the MuJoCo arm."""

import pytest
from board_on_a_port import PORT, plugged_in, scara, scara_json
from scipy import optimize

from host_tools.errors import Failure
from host_tools.judge import judge
from host_tools.link.connect import Target, open_controller
from host_tools.machines.compare import differences
from host_tools.machines.load import load_machine
from host_tools.sim.options import true_machine
from host_tools.trace import TraceSpool
from host_tools.tuning import excitation, loop, model, trial
from lib.joints import JOINT_NAMES

# Without switches the simulator tells the controller where the arm is, which saves homing.
NO_SWITCHES = [f"{name}.home_switch=false" for name in JOINT_NAMES]
FULL_SPEED = ["G53 G0 X200 Y250 Z-40 C90", "G53 G0 X200 Y-250 Z0 C-90", "G53 G0 X395 Y0 C0"]
QUICK = ("--effort", 0.6, "--size", 0.4)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "arm.toml"
    path.write_text("\n".join(["# my arm", *NO_SWITCHES, ""]))
    return path


@pytest.fixture
def board(monkeypatch):
    settings = load_machine(overrides=[*NO_SWITCHES, "sim.mass_error=-0.3"])
    with plugged_in(monkeypatch, "tune", settings) as controller:
        yield controller


def error_at_full_speed(settings):
    with open_controller(Target(), settings) as controller:
        controller.home()
        spool = TraceSpool()
        controller.simulator.start_trace(spool.add)
        controller.run(FULL_SPEED)
        controller.simulator.stop_trace()
    return judge(spool.finish(), settings).following_error.value


@pytest.mark.slow
def test_from_masses_30_percent_off_the_written_file_follows_within_a_tenth_of_a_mm(file):
    heavy = load_machine(file, ["sim.mass_error=0.3"])
    plot = file.with_name("tuning.png")
    options = ("--machine", file, "--set", "sim.mass_error=0.3", "--plot", plot)
    result = scara_json("tune", "--sim", "--write", *options)
    assert result["following_error_after_mm"] < result["following_error_before_mm"]
    assert plot.read_bytes().startswith(b"\x89PNG") and file.read_text().startswith("# my arm")
    tuned = load_machine(file)
    true = model.lumped(true_machine(heavy))
    assert model.lumped(true_machine(tuned)) == pytest.approx(true), "the arm must stay the same"
    assert model.lumped(tuned) == pytest.approx(true, rel=0.02)
    assert error_at_full_speed(tuned) < 0.1 < error_at_full_speed(heavy)


@pytest.mark.slow
def test_on_a_port_nothing_is_changed_unless_told(board, file):
    before, text = board.pull_settings(), file.read_text()
    output = scara("tune", *PORT, "--machine", file, *QUICK).output
    assert "predicted from the fit" in output and "Nothing was changed" in output
    assert board.pull_settings() == before and file.read_text() == text


def test_store_puts_the_result_on_the_board_and_out_in_a_file(board, tmp_path):
    out = tmp_path / "tuned.toml"
    result = scara_json("tune", *PORT, "--store", "--out", out, "--bandwidth", 15, *QUICK)
    stored = board.pull_settings()
    assert not result["after_is_predicted"] and stored["elbow"]["bandwidth"] == 15
    assert model.lumped(stored)[0] == pytest.approx(0.7 * model.lumped(load_machine())[0], rel=0.02)
    assert not differences(load_machine(out), stored)


def test_settings_that_end_in_an_alarm_are_taken_off_the_board_again(board):
    before, wrong = board.pull_settings(), board.pull_settings()
    wrong["elbow"]["reverse_encoder"] = True
    with pytest.raises(Failure, match="(?s)elbow.*The old settings are back"):
        trial.store_and_run(board, excitation.plan(wrong))
    assert board.pull_settings() == before


def test_a_real_arm_does_not_move_unasked(board):
    board.simulated = False
    assert "--yes" in scara("tune", *PORT, status=2).output
    assert board.stats()["drives"] == "0"


def test_a_file_that_is_not_the_boards_is_refused(board, file):
    output = scara(
        "tune", *PORT, "--machine", file, "--set", "geometry.forearm=180", status=2
    ).output
    assert "geometry.forearm" in output and board.stats()["drives"] == "0"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--machine", "reference-stepper"], "only steppers"),
        (["--write"], "built in"),
        (["--out", __file__], "exists already"),
        (["--bandwidth", "nan"], "not a number"),
        (["--effort", "1.5"], "--effort"),
        (["--plot", "plot.txt"], ".png"),
    ],
)
def test_a_wrong_call_is_refused_before_anything_moves(arguments, words):
    output = scara("tune", "--sim", *arguments, status=2).output
    assert words in output and "Running" not in output


def z_torque_at_rest(bandwidth):
    slow_drive = ["sim.drive_delay=3", f"z.bandwidth={bandwidth}", "z.coulomb_friction=0"]
    others = [f"{name}.bandwidth=10" for name in ("shoulder", "elbow", "wrist")]
    with open_controller(Target(), load_machine(overrides=[*slow_drive, *others])) as controller:
        controller.command("$POS=-60,110,10,-120")
        return controller.capture(["G770 Z11", "G4 P0.6"], every_ticks=2).torque[-100:, 2]


def test_the_tick_goes_unstable_where_the_predicted_margin_runs_out():
    edge = optimize.brentq(lambda hertz: loop.phase_margin(hertz, 2000, 0.00175), 10, 50)
    assert z_torque_at_rest(0.9 * edge).std() < 10
    with pytest.raises(Failure, match=r"The z did not follow.*\(alarm 20\)"):
        z_torque_at_rest(1.1 * edge)
