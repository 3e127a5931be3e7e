"""The simulated links against closed-form mechanics."""

import math
import random

import pytest

from host_tools.errors import BadInput, Failure
from host_tools.machines.load import load_machine
from host_tools.sim.arm import Arm
from host_tools.sim.mechanics import Mechanics
from lib.servo.io import IO_ENABLE, IO_TORQUE, IO_WORDS

GRAVITY = 9.81
FRICTIONLESS = [
    f"sim.true.{joint}.{kind}_friction=0.0"
    for joint in ("shoulder", "elbow", "z", "wrist")
    for kind in ("viscous", "coulomb")
]


def make_arm(*overrides):
    return Arm(load_machine("reference-servo", overrides))


def drive(arm, ticks, duties=(0, 0, 0, 0), enable=1):
    outputs = [0] * IO_WORDS
    outputs[IO_ENABLE] = enable
    outputs[IO_TORQUE : IO_TORQUE + 4] = [round(duty * 32767) for duty in duties]
    for _ in range(ticks):
        arm.step(outputs)


def two_link_torques(settings, position, velocity, acceleration):
    body = settings["dynamics"]
    l1, l2 = settings["geometry"]["upper_arm"] / 1e3, settings["geometry"]["forearm"] / 1e3
    c1, c2 = body["upper_arm_centre"] / 1e3, body["forearm_centre"] / 1e3
    m1, m2, payload = body["upper_arm_mass"], body["forearm_mass"], body["payload"]
    inner = body["upper_arm_inertia"] + m1 * c1**2 + (m2 + payload) * l1**2
    outer = body["forearm_inertia"] + m2 * c2**2 + payload * l2**2
    k = l1 * (m2 * c2 + payload * l2)
    cos, sin = k * math.cos(math.radians(position[1])), k * math.sin(math.radians(position[1]))
    vs, ve = map(math.radians, velocity[:2])
    as_, ae = map(math.radians, acceleration[:2])
    rotor = [settings[joint]["rotor_inertia"] for joint in ("shoulder", "elbow", "z", "wrist")]
    lifted = body["quill_mass"] + payload
    return [
        (inner + outer + 2 * cos + rotor[0]) * as_ + (outer + cos) * ae - sin * (2 * vs + ve) * ve,
        (outer + cos) * as_ + (outer + rotor[1]) * ae + sin * vs**2,
        (lifted + rotor[2]) * acceleration[2] / 1e3 + lifted * GRAVITY,
        rotor[3] * math.radians(acceleration[3]),
    ]


@pytest.mark.parametrize(
    "overrides",
    [
        [],
        ["geometry.upper_arm=260", "geometry.forearm=140", "dynamics.payload=2"],
        ["dynamics.payload=0", "geometry.tool_offset=[30,-10]", "calibration.base=[5,5,3]"],
        ["sim.mass_error=0.3"],
    ],
)
def test_inverse_dynamics_are_those_of_two_links(overrides):
    settings = load_machine("reference-servo", overrides)
    mechanics, scale = Mechanics(settings), 1 + settings["sim"]["mass_error"]
    rng = random.Random(1)
    for _ in range(20):
        state = [[rng.uniform(-top, top) for _ in range(4)] for top in (145, 450, 5000)]
        expected = [scale * torque for torque in two_link_torques(settings, *state)]
        assert mechanics.inverse_dynamics(*state) == pytest.approx(expected, abs=1e-6)


def test_inverse_dynamics_can_include_friction():
    mechanics = Mechanics(load_machine())
    torques = mechanics.inverse_dynamics([0] * 4, [0, 0, -100, 0], [0] * 4, friction=True)
    assert torques[2] == pytest.approx(0.8 * GRAVITY - 10 * 0.1 - 4)


def test_a_torque_acts_exactly_one_tick_late():
    arm = make_arm(*FRICTIONLESS)
    start = arm.joints()[3]
    drive(arm, 1, (0, 0, 0, 0.5))
    assert arm.joints()[3] == pytest.approx(start, abs=1e-9)
    drive(arm, 20, (0, 0, 0, 0.5))
    assert arm.joints()[3] - start == pytest.approx(math.degrees(500 * 0.01**2 / 2), rel=1e-3)


def test_torque_saturates():
    full, beyond = make_arm(), make_arm()
    drive(full, 50, (1, -1, 0, 0))
    drive(beyond, 50, (3, -3, 0, 0))
    assert beyond.joints() == full.joints() != make_arm().joints()


def test_dry_friction_holds_until_it_is_overcome():
    arm = make_arm()
    start = arm.joints()[3]
    drive(arm, 1000, (0, 0, 0.06, 0.019))
    assert arm.joints()[3] == pytest.approx(start, abs=1e-3)
    drive(arm, 1000, (0, 0, 0.06, 0.021))
    assert arm.joints()[3] > start + 1


def test_z_falls_without_torque_and_is_braked_when_the_drives_are_off():
    arm = make_arm()
    start = arm.joints()[2]
    drive(arm, 2000, enable=0)
    assert arm.joints()[2] == start
    drive(arm, 200)
    assert arm.joints()[2] < start - 5
    drive(arm, 100, enable=0)
    braked = arm.joints()[2]
    drive(arm, 2000, enable=0)
    assert arm.joints()[2] == braked > -100


def test_a_hard_stop_ends_the_travel():
    arm = make_arm()
    drive(arm, 2000, (-0.3, 0.3, 0.5, 0))
    assert arm.joints()[:3] == pytest.approx((-138, 153, 58), abs=0.05)


def test_physics_that_diverge_are_a_failure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arm = make_arm()
    arm.loads[3] = 1e12
    with pytest.raises(Failure, match="broke down"):
        drive(arm, 10)
    assert list(tmp_path.iterdir()) == []


def test_a_belt_turns_the_elbow_motor_with_the_shoulder_and_pulls_on_both():
    coupled = make_arm("coupling.shoulder_to_elbow=1", *FRICTIONLESS)
    plain = make_arm(*FRICTIONLESS)
    start = plain.joints()
    drive(coupled, 100, (0, 0.5, 0, 0))
    drive(plain, 100, (0.25, 0.5, 0, 0))  # 6 N m on each
    assert coupled.joints() == pytest.approx(plain.joints(), abs=0.01)
    turned = sum(coupled.joints()[:2]) - sum(start[:2])
    assert coupled.counts[1] == pytest.approx(turned * 16384 / 12, abs=1)


def test_backlash_is_lost_on_each_reversal():
    arm = make_arm("sim.true.wrist.backlash=0.4")
    start = arm.joints()[3]
    for duty, lost in ((0.1, 0.2), (-0.1, -0.2)):
        drive(arm, 100, (0, 0, 0.06, duty))
        drive(arm, 600, (0, 0, 0.06, 0))
        motor = arm.counts[3] * 36 / 8192
        assert motor - (arm.joints()[3] - start) == pytest.approx(lost, abs=0.005)


def test_hidden_errors_move_the_true_tool_only():
    hidden = {
        "geometry.upper_arm": 226,
        "geometry.tool_offset": [10, 0],
        "calibration.base": [3, -2, 1],
        "calibration.tilt": [0.01, 0],
        "calibration.offset": [0.5, -0.25],
        "calibration.ratio": [0.01, 0],
        "calibration.coupling": 0.02,
        "calibration.eccentricity_sin": [0.2, 0],
        "calibration.eccentricity_cos": [0, 0.4],
    }
    arm = make_arm("sim.start=[30,60,-5,10]", *(f"sim.true.{k}={v}" for k, v in hidden.items()))
    upper = 1 + 30 + 0.5 + 0.3 + 0.1
    fore = upper + 60 - 0.25 + 0.6 + 0.2
    links = ((226, upper), (175, fore), (10, fore + 10))
    x = 3 + sum(length * math.cos(math.radians(angle)) for length, angle in links)
    y = -2 + sum(length * math.sin(math.radians(angle)) for length, angle in links)
    assert arm.joints() == pytest.approx((30, 60, -5, 10))
    assert arm.tool_pose() == pytest.approx((x, y, -5 + 0.01 * x, fore + 10))


@pytest.mark.parametrize(("gravities", "slides"), [(0.29, False), (0.31, True)])
def test_a_loose_disc_slides_when_acceleration_passes_its_friction(gravities, slides):
    mechanics = Mechanics(load_machine("reference-servo", FRICTIONLESS))
    mechanics.model.opt.timestep = 0.0005
    mechanics.place([0, 0, 0, 0])
    mechanics.place_disc(0.3)
    for tick in range(400):
        # Straight and slow, so the tool's acceleration is all but tangential.
        acceleration = math.degrees(gravities * GRAVITY / 0.4) * min(tick / 100, 1)
        position, velocity = ([math.degrees(x) for x in part] for part in mechanics.state())
        position[2] = velocity[2] = 0
        torques = mechanics.inverse_dynamics(position, velocity, [acceleration, 0, 0, 0])
        disc_force = 0.05 * min(0.3 * GRAVITY, math.radians(acceleration) * 0.4)
        carrying = (0.4 * disc_force, 0.175 * disc_force, 0.05 * GRAVITY, 0)
        mechanics.step([own + extra for own, extra in zip(torques, carrying)])
    slip = mechanics.disc_slip
    assert slip > 1 if slides else slip < 0.002


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("sim.start=[0,170,0,0]", "elbow at 170"),
        ("sim.true.geometry.forarm=170", "did you mean forearm"),
        ("sim.true.geometry.forearm=-1", "geometry.forearm must be"),
        ("sim.true.motion.path_tolerance=1", "does not describe the arm"),
        ("sim.true.dynamics.quill_mass=5", "quill_mass"),
        ('sim.true.z.drive="stepper"', "steps_per_turn"),
        ('sim.faults=[{kind="obstacle"}]', "needs a joint"),
        ("sim.mass_error=-1", "mass_error"),
    ],
)
def test_an_impossible_arm_is_refused_by_name(override, words):
    with pytest.raises(BadInput, match=words):
        make_arm(override)
