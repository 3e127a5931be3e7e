"""Finding the stiffness: from a servo's encoders, from a phone, and from typed frequencies."""

import io
import zipfile

import numpy as np
import pytest
from board_on_a_port import PORT, plugged_in, scara, scara_json

from host_tools.errors import BadInput, Failure
from host_tools.link.connect import Target, open_controller
from host_tools.machines.load import load_machine
from host_tools.tuning import excitation, pulses, springs, trial
from host_tools.tuning.ringing import fit, modes, moves, simulated
from host_tools.tuning.ringing.recording import Recording, read_recording
from lib.joints import JOINT_NAMES

NO_SWITCHES = [f"{name}.home_switch=false" for name in JOINT_NAMES]
PARKED = [*NO_SWITCHES, "sim.start=[-40,98,0,-58]"]
STEPPERS = ("--machine", "reference-stepper")


def true_springs(shoulder, elbow):
    return [f"sim.true.shoulder.stiffness={shoulder}", f"sim.true.elbow.stiffness={elbow}"]


def stiffness(result):
    return [result["fitted"][f"{name}_stiffness"]["after"] for name in ("shoulder", "elbow")]


@pytest.fixture(scope="module")
def phone():
    """Makes samples of the test moves on the reference belts."""
    settings = load_machine("reference-stepper", [*PARKED, *true_springs(15, 6)])
    trace = simulated.run(moves.plan(settings), settings, Target())
    return lambda *how: simulated.phone_samples(trace, settings, *how)


def test_a_phones_recording_gives_the_stiffness_within_3_percent(phone, tmp_path):
    simulated.write_phyphox(tmp_path / "Raw Data.csv", phone(100, 0.15, 1))
    out = tmp_path / "arm.toml"
    result = scara_json("tune", *STEPPERS, "--recording", tmp_path / "Raw Data.csv", "--out", out)
    assert stiffness(result) == pytest.approx([15, 6], rel=0.03)
    assert load_machine(out)["elbow"]["stiffness"] == stiffness(result)[1]


def test_masses_that_are_all_too_light_give_the_same_lead(phone):
    light = load_machine("reference-stepper")
    for key in light["dynamics"]:
        light["dynamics"][key] *= 1 if key.endswith("centre") else 0.8
    samples = phone(100, 0.05, 2)
    samples[:, 1] += 0.3 * np.sin(2 * np.pi * 33 * samples[:, 0])  # a fan
    ringing = modes.find_ringing(Recording(samples[:, 0], samples[:, 1:]), moves.plan(light))
    fitted = fit.fit_recorded(light, ringing).after
    assert [fitted[name]["stiffness"] for name in fit.ARM_JOINTS] == pytest.approx(
        [12, 4.8], rel=0.03
    )


def table(samples, heading, delimiter, comma=False):
    rows = (delimiter.join(f"{value:.9E}" for value in row) for row in samples)
    return "\r\n".join([heading, *(row.replace(".", ",") if comma else row for row in rows)])


def zipped(text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("meta/device.csv", '"property","value"\n')
        archive.writestr("Raw Data.csv", text)
    return data.getvalue()


NAMES = ['"Zeit (s)"', *(f'"Lineare Beschleunigung {axis} (m/s²)"' for axis in "xyz")]
DIALECTS = {
    "comma": lambda rows: table(rows, ",".join(NAMES), ",").encode(),
    "tab": lambda rows: table(rows, "\t".join(NAMES), "\t").encode("utf-8-sig"),
    "tab, decimal comma": lambda rows: table(rows, "\t".join(NAMES), "\t", True).encode("utf-16"),
    "semicolon, decimal comma": lambda rows: table(rows, ";".join(NAMES), ";", True).encode(),
    "zip": lambda rows: zipped(table(rows, ",".join(NAMES), ",")),
    "klipper": lambda rows: table(
        rows + (9e2, 0, 0, 0), "#time,accel_x,accel_y,accel_z", ","
    ).encode(),
    "milliseconds": lambda rows: table(rows * (1000, 1, 1, 1), "t [ms],x,y,z", ",").encode(),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_dialect_reads_the_same(dialect, tmp_path):
    rows = np.column_stack([np.arange(200) / 100, np.random.default_rng(0).normal(size=(200, 3))])
    (tmp_path / "file").write_bytes(DIALECTS[dialect](rows))
    recording = read_recording(tmp_path / "file")
    assert np.column_stack([recording.t, recording.axes]) == pytest.approx(rows, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no rows"),
        ("freq,psd_x,psd_y,psd_z\n" + "".join(f"{n},1,1,1\n" for n in range(200)), "spectrum"),
        ("".join(f"{n / 10},1,1,1\n" for n in range(200)), "10 samples a second"),
        ("".join(f"{n % 3},1,1,1\n" for n in range(200)), "must be the time"),
        ("0,1,1,1\n" + "0.01,1,x,1\n" * 200, ":2: "),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_is_no_recording_is_refused(text, words, tmp_path):
    (tmp_path / "file.csv").write_text(text)
    with pytest.raises(BadInput, match=words):
        read_recording(tmp_path / "file.csv")


@pytest.mark.parametrize("kind", ["noise", "hum", "silence", "thuds", "short"])
def test_a_recording_without_ringing_gives_no_number(kind):
    settings, t = load_machine("reference-stepper"), np.arange(0, 40, 0.01)
    test = moves.plan(settings)
    axes = np.random.default_rng(0).normal(0, 0.03 * (kind != "silence"), (len(t), 3))
    if kind == "hum":
        axes[:, 0] += np.sin(2 * np.pi * 12 * t)
    if kind == "thuds":
        starts = 5 + np.cumsum([0] + [move.seconds + move.pause for move in test.moves[:-1]])
        axes[np.searchsorted(t, starts), 0] += 5
    rows = 500 if kind == "short" else None
    with pytest.raises(Failure, match="no ringing|lasts 5.0 s"):
        modes.find_ringing(Recording(t[:rows], axes[:rows]), test)


def test_a_forearm_that_rings_alone_leaves_the_shoulder_rigid():
    settings = load_machine("reference-stepper")
    fitted = fit.fit_recorded(settings, [modes.Ringing(elbow, (14.0,)) for elbow in (45, 80, 115)])
    assert fitted.changes == {"elbow.stiffness": pytest.approx(6, rel=0.03)}


def test_typed_frequencies_give_the_stiffness():
    # The forearm alone: sqrt(6 N m/deg in series with its stepper's 357, over 0.0433 kg m^2).
    result = scara_json("tune", *STEPPERS, "--ringing", "80=8.95", "--ringing", "forearm=14.06 Hz")
    assert stiffness(result) == pytest.approx([15, 6], rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--ringing", "90=9.6"], 1, "two frequencies"),
        (["--ringing", "90=9.6+17"], 1, "and also"),
        (["--ringing", "20=15", "--ringing", "120=7", "--ringing", "forearm=9"], 1, "No stiffness"),
        (["--ringing", "90=9,6"], 2, "decimal points"),
        (["--record", "x.csv"], 2, "--sim"),
        (["--test-moves", __file__], 2, "exists already"),
        (["--recording", "x.csv", "--machine", "reference-geared"], 2, "has a servo"),
    ],
)
def test_what_does_not_settle_it_is_refused(arguments, status, words):
    assert words in scara("tune", *STEPPERS, *arguments, status=status).output


def test_the_test_moves_pass_the_check(tmp_path):
    scara(
        "tune", *STEPPERS, "--set", "geometry.elbow=left", "--test-moves", tmp_path / "ring.gcode"
    )
    assert scara_json("check", tmp_path / "ring.gcode", *STEPPERS, "--set", "geometry.elbow=left")[
        "ok"
    ]


def test_a_servos_encoder_gives_its_stiffness_under_the_safe_gains():
    changes = [*PARKED, *true_springs(90, 40), "sim.mass_error=0.2", "servo.flexible=true"]
    settings = load_machine(overrides=changes)
    with open_controller(Target(), settings) as controller:
        controller.home()
        capture = controller.capture(pulses.pulse_lines(excitation.plan(settings)), every_ticks=8)
    measured = springs.measure([capture], settings)
    assert measured.stiffness == pytest.approx([90, 40], rel=0.03)
    assert measured.rotor_inertia == pytest.approx([0.036, 0.012], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("effort", "size"), [(0.15, 0.4), (0.3, 1.0)])
def test_a_light_rigid_arm_shows_no_spring(effort, size):
    settings = load_machine(overrides=[*NO_SWITCHES, "sim.mass_error=-0.3"])
    with open_controller(Target(), settings) as controller:
        captures = trial.run_with_pulses(controller, excitation.plan(settings, effort, size))
    assert not springs.measure(captures, settings).stiffness.any()


@pytest.mark.slow
@pytest.mark.parametrize("true", [(90, 40), (15, 6)])
def test_tune_gets_from_a_rigid_arms_file_to_one_that_runs(true, tmp_path):
    options = [word for change in true_springs(*true) for word in ("--set", change)]
    result = scara_json("tune", "--sim", *options, "--out", tmp_path / "arm.toml")
    assert stiffness(result) == pytest.approx(true, rel=0.03)
    assert result["following_error_after_mm"] < 0.1


@pytest.mark.slow
def test_a_real_arm_is_spared_the_rigid_gains_when_the_result_is_to_be_stored(monkeypatch):
    settings = load_machine(overrides=["sim.start=[-125,140,45,-350]", *true_springs(90, 40)])
    with plugged_in(monkeypatch, "tune", settings) as board:
        board.simulated = False
        output = scara("tune", *PORT, "--store", "--yes", "--effort", 0.6, "--size", 0.4).output
        stored = board.pull_settings()
    assert "gains that are safe" in output and "alarm" not in output
    assert [stored[name]["stiffness"] for name in fit.ARM_JOINTS] == pytest.approx(
        [90, 40], rel=0.03
    )
    assert not stored["servo"]["flexible"]


@pytest.mark.slow
def test_the_kicks_tell_the_springs_of_an_arm_with_both_motors_at_its_base_apart(tmp_path):
    changes = [*PARKED, *true_springs(30, 2), "coupling.shoulder_to_elbow=1"]
    options = [word for change in changes for word in ("--set", change)]
    result = scara_json("tune", "--sim", *STEPPERS, *options, "--record", tmp_path / "phone.csv")
    assert stiffness(result) == pytest.approx([30, 2], rel=0.03)
