"""Loading machine files and --set: what is accepted, what follows, and how a refusal reads."""

import random
import re
from pathlib import Path

import pytest

from host_tools.errors import BadInput
from host_tools.machines import meanings
from host_tools.machines.layers import flatten
from host_tools.machines.load import load_machine
from host_tools.machines.park import park_joints
from host_tools.machines.reading import MAX_FILE_BYTES
from host_tools.machines.render import render
from lib.joints import JOINT_NAMES
from lib.settings.keys import SECTIONS
from lib.settings.validate import validate

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples/machines").glob("*.toml"))
REFERENCES = ("reference-servo", "reference-stepper")
SHORT_FILE = '# Bras à café\n[geometry]\nupper_arm = 250.5  # mm\nelbow = "left"\n'


def written(folder, content, name="arm.toml"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def refusal(machine="reference-servo", *overrides):
    with pytest.raises(BadInput) as caught:
        load_machine(machine, overrides)
    return caught.value.message


@pytest.mark.parametrize("machine", REFERENCES)
def test_the_reference_arm_has_its_published_figures(machine):
    settings = load_machine(machine)
    assert [settings["geometry"][key] for key in ("upper_arm", "forearm")] == [225, 175]
    assert [settings[name]["travel"] for name in JOINT_NAMES] == [
        [-130, 130],
        [-145, 145],
        [-100, 50],
        [-360, 360],
    ]
    assert [settings[name]["max_velocity"] for name in JOINT_NAMES] == [300, 450, 600, 1200]
    accelerations = [settings[name]["max_acceleration"] for name in JOINT_NAMES]
    assert accelerations == [2500, 5000, 8000, 12000]
    assert [settings[name]["max_torque"] for name in JOINT_NAMES[:2]] == [12, 5]
    assert [settings[name]["rotor_inertia"] for name in JOINT_NAMES[:2]] == [0.03, 0.01]
    assert settings["homing"]["park"] == [265, 0, 0, 0]
    assert settings["gcode"]["work_offset"] == [200, -50, 0, 0]


@pytest.mark.parametrize("machine", [*REFERENCES, *EXAMPLES], ids=lambda path: Path(path).stem)
def test_a_shipped_machine_suits_the_board_and_survives_being_written_out(machine, tmp_path):
    settings = load_machine(machine)
    validate(settings)
    assert load_machine(written(tmp_path, render(settings))) == settings


def test_faults_and_the_true_arm_survive_being_written_out(tmp_path):
    overrides = ['sim.faults=[{kind="estop", at=5}]', "sim.true.geometry.forearm=176"]
    settings = load_machine("reference-servo", overrides)
    assert load_machine(written(tmp_path, render(settings))) == settings


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("geometry.elbow=left", "left"),
        ('geometry.elbow="Left"', "left"),
        ("dynamics.payload=2", 2.0),
        ("dynamics.payload = .5", 0.5),
        ("z.travel=[-50, 20]", [-50.0, 20.0]),
        ("homing.order=[z,shoulder,elbow,wrist]", ["z", "shoulder", "elbow", "wrist"]),
        ("servo.rate=1e3", 1000),
        ("sim.mass_error=0.05", 0.05),
    ],
)
def test_set_takes_toml_values_and_bare_words(override, expected):
    settings = load_machine("reference-servo", [override])
    value = dict(flatten(settings))[override.partition("=")[0].strip()]
    assert value == expected and type(value) is type(expected)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("geometry.uper_arm=200", "did you mean geometry.upper_arm?"),
        ("geomtry.upper_arm=200", "did you mean [geometry]?"),
        ("shoulder.max_speed=200", "did you mean shoulder.max_velocity?"),
        ("payload=1", "did you mean dynamics.payload?"),
        ("sim.mass_eror=1", "did you mean sim.mass_error?"),
        ("board.nme=pico", "did you mean board.name?"),
        ("geometry.forearm=-1", "geometry.forearm must be a number from 20 to 2000"),
        ("geometry.forearm=nan", "geometry.forearm must be"),
        ("geometry.forearm=true", "geometry.forearm must be"),
        ("geometry.forearm=17,5", "decimal comma"),
        ("geometry.forearm", "write section.key=VALUE"),
        ("geometry.elbow=up", "one of right, left"),
        ("shoulder=3", "shoulder is a section"),
        ("z.travel=[50,-100]", "z.travel must be [low, high]"),
        ("elbow.travel=[-145,0]", "geometry.elbow names a side"),
        ("elbow.max_velocity=1e9", "elbow.max_velocity must be"),
        ("elbow.max_velocity=19000", "elbow.max_velocity is over"),
        ("shoulder.max_velocity=5000", "cannot hold it (because of shoulder.max_velocity)"),
        ("z.max_acceleration=1e6", "cannot hold it (because of z.max_acceleration)"),
        ("elbow.max_acceleration=0", "elbow.max_acceleration must be"),
        ("elbow.peak_torque=5", "elbow.peak_torque is less than"),
        ("elbow.bandwidth=100", "elbow.bandwidth must not be above"),
        ("elbow.drive=three-phase", "elbow.pole_pairs must be above 0"),
        ("shoulder.home_position=132", "leads away from shoulder.home_position"),
        ("homing.order=[z,z,elbow,wrist]", "each joint once"),
        ("homing.park=[900,0,0,0]", "out of reach"),
        ("homing.park=[265,0,80,0]", "outside z.travel"),
        ("mcodes.M72=M999", "mcodes.M72 stands for M999"),
        ("mcodes.M72=laser", 'mcodes.M72 must be "ignore" or a line of G-code'),
        ("sim.mass_error=-1", "sim.mass_error"),
    ],
)
def test_a_wrong_key_or_value_is_refused_by_name(override, words):
    assert words in refusal("reference-servo", override)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forarm = 175", "did you mean geometry.forearm?"),
        ("forearm = 175,5", "decimal comma"),
        ("forearm = 175mm", "without a unit"),
        ('forearm = "175"', "without quotes"),
        ("forearm = inf", "geometry.forearm must be"),
        ("elbow = left", "put text in quotes"),
        ("elbow = \u201cleft\u201d", "straight quotes"),
        ("upper_arm = 2", "given twice"),
    ],
)
def test_a_slip_in_a_file_is_named_with_its_line(line, words, tmp_path):
    path = written(tmp_path, f"[geometry]\nupper_arm = 200\n{line}\n")
    message = refusal(path)
    assert message.startswith(f"{path}:3: ") and words in message


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_end_gives_the_same_machine(encoding, newline, tmp_path):
    expected = load_machine(written(tmp_path, SHORT_FILE))
    assert expected["geometry"]["upper_arm"] == 250.5
    content = SHORT_FILE.rstrip().replace("\n", newline).encode(encoding)
    assert load_machine(written(tmp_path, content)) == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"\x7fELF\0\1\2\3 and so on", "not a text file"),
        (b"#" * (MAX_FILE_BYTES + 1), "256 kB at most"),
        (b"format = 2\n", "needs a newer release"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b'extends = "arm.toml"\n', "in a circle"),
        (b'extends = "reference-steper"\n', "did you mean reference-stepper?"),
        ('name = "Рука"\n'.encode("cp1251"), "save the file as UTF-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_machine_says_why(content, words, tmp_path):
    assert words in refusal(written(tmp_path, content))


def test_later_layers_win(tmp_path):
    written(tmp_path, 'extends = "reference-stepper"\n' + SHORT_FILE, "base.toml")
    top = written(tmp_path, 'extends = "base.toml"\ngeometry.upper_arm = 240\nz.backlash = 1\n')
    settings = load_machine(top, ["z.backlash=0.3", "z.backlash=0.2"])
    assert settings["z"]["drive"] == "stepper" and settings["geometry"]["elbow"] == "left"
    assert (settings["geometry"]["upper_arm"], settings["z"]["backlash"]) == (240, 0.2)


def random_overrides(rng):
    side = rng.choice([1, -1])
    elbow = sorted([side * rng.uniform(60, 170), side * rng.uniform(-150, 20)])
    choices = [
        f"geometry.upper_arm={rng.uniform(80, 600)}",
        f"geometry.forearm={rng.uniform(80, 500)}",
        f"dynamics.payload={rng.uniform(0, 2)}",
        f"shoulder.travel={[rng.uniform(-175, 10), rng.uniform(30, 175)]}",
        f"z.travel={[rng.uniform(-400, 10), rng.uniform(20, 300)]}",
        f"wrist.travel={[rng.uniform(-720, -10), rng.uniform(10, 720)]}",
    ]
    reference = load_machine()
    for name in JOINT_NAMES:
        for key in ("max_velocity", "max_acceleration"):
            choices.append(f"{name}.{key}={reference[name][key] * 2 ** rng.uniform(-5, 1)}")
    chosen = rng.sample(choices, rng.randint(1, len(choices)))
    return [*chosen, f"geometry.elbow={'right' if side > 0 else 'left'}", f"elbow.travel={elbow}"]


@pytest.mark.parametrize("machine", REFERENCES)
def test_other_lengths_travels_and_limits_alone_give_an_arm_that_can_home(machine):
    rng = random.Random(1)
    masses = load_machine(machine)["dynamics"]
    for _ in range(100):
        overrides = random_overrides(rng)
        settings = load_machine(machine, overrides)
        validate(settings)
        assert settings["dynamics"] | {"payload": 0.5} == masses
        for name, parked in zip(JOINT_NAMES, park_joints(settings)):
            joint = settings[name]
            low, high = joint["travel"]
            assert low - 0.01 <= parked <= high + 0.01, overrides
            end = high if joint["home_direction"] > 0 else low
            assert 1 < (joint["home_position"] - end) * joint["home_direction"] < 4, overrides


def test_the_park_position_moves_only_when_it_must():
    longer = load_machine("reference-servo", ["geometry.upper_arm=300", "geometry.elbow=left"])
    assert longer["homing"]["park"] == [265, 0, 0, 0]
    higher = load_machine("reference-servo", ["z.travel=[10, 210]"])
    assert higher["homing"]["park"] == [265, 0, 200, 0]  # near the top


def test_a_given_value_never_follows():
    overrides = ["z.travel=[-20, 20]", "z.home_position=52"]
    assert load_machine("reference-servo", overrides)["z"]["home_position"] == 52


def test_a_joint_given_another_drive_takes_that_drives_keys():
    settings = load_machine("reference-servo", ["z.drive=stepper"])
    assert settings["z"] == load_machine("reference-stepper")["z"]


def test_every_key_is_explained_in_a_starting_file_and_in_the_manual():
    documented = set(re.findall(r"`([\w.]+)`", (ROOT / "docs/machine-file.md").read_text("utf-8")))
    for section, rules in SECTIONS.items():
        assert rules.keys() <= meanings.KEYS[section].keys()
        assert rules.keys() <= documented
