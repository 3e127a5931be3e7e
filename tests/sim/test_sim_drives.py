"""Steppers, three-phase motors and sensors, driven at their pins with no firmware."""

import cmath
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from host_tools.errors import BadInput
from host_tools.machines.load import load_machine
from host_tools.sim.arm import Arm
from host_tools.sim.sensors import Encoder, Switches
from lib.servo.io import IN_HOME, IN_LIMIT, IN_PROBE, IO_ENABLE, IO_PHASES, IO_STEPS, IO_WORDS

MICROSTEP = 14.4 / 3200  # of the shoulder
THREE_PHASE = {
    "drive": "three-phase",
    "pole_pairs": 7,
    "torque_constant": 0.1,
    "resistance": 5.0,
    "supply_voltage": 24.0,
    "voltage_limit": 12.0,
}


def enabled_outputs():
    outputs = [0] * IO_WORDS
    outputs[IO_ENABLE] = 1
    return outputs


def follow(arm, microsteps_at, ticks):
    """Steps the shoulder, lets it settle, and returns by how many microsteps it falls short."""
    outputs, start, sent = enabled_outputs(), arm.joints()[0], 0
    for tick in range(ticks + 1000):
        outputs[IO_STEPS] = round(microsteps_at(min(tick / ticks, 1))) - sent
        sent += outputs[IO_STEPS]
        arm.step(outputs)
    return sent - (arm.joints()[0] - start) / MICROSTEP


def smoothly(degrees):
    return lambda part: degrees / MICROSTEP * (1 - math.cos(math.pi * part)) / 2


def stepper_arm(*overrides):
    return Arm(load_machine("reference-stepper", overrides))


def test_a_stepper_keeps_its_steps_within_the_limits():
    assert follow(stepper_arm(), smoothly(70), 760) == pytest.approx(0, abs=0.2)


def test_an_overloaded_stepper_loses_whole_teeth():
    lost = follow(stepper_arm(), smoothly(70), 200)
    assert lost > 60
    assert math.remainder(lost, 64) == pytest.approx(0, abs=0.2)


def test_a_stepper_is_weaker_at_speed():
    slow, fast = stepper_arm(), stepper_arm("sim.stepper_corner_speed=1")
    assert abs(follow(slow, smoothly(70), 760)) < 1 < follow(fast, smoothly(70), 760)


def test_a_load_bends_a_stepper_by_the_sine_law():
    arm = stepper_arm("sim.true.shoulder.coulomb_friction=0.0")
    for part in range(1, 5):
        arm.loads[0] = -47.5 / 2 * part / 4
        follow(arm, lambda _: 0, 1)
    assert (-60 - arm.joints()[0]) / MICROSTEP == pytest.approx(64 * 30 / 360, abs=0.05)


def test_a_reversed_motor_turns_the_other_way():
    arm = stepper_arm("shoulder.reverse_motor=true")
    follow(arm, smoothly(5), 300)
    assert arm.joints()[0] == pytest.approx(-65, abs=0.01)


def test_a_motor_without_inertia_is_refused():
    with pytest.raises(BadInput, match="wrist.rotor_inertia"):
        stepper_arm("wrist.rotor_inertia=1e-9")


def three_phase_arm():
    return Arm(load_machine("reference-servo", [f"wrist.{k}={v}" for k, v in THREE_PHASE.items()]))


def phase_outputs(volts, angle):
    """A voltage vector of that length and direction."""
    outputs = enabled_outputs()
    for phase in range(3):
        duty = 0.5 + volts / 24 * math.cos(angle - phase * math.tau / 3)
        outputs[IO_PHASES + 9 + phase] = round(duty * 32767)
    return outputs


def magnet_angle(arm):
    return arm.drives[3].electrical_angle(math.radians(arm.joints()[3]))


def test_a_steady_voltage_aligns_the_rotor():
    arm = three_phase_arm()
    for _ in range(2000):
        arm.step(phase_outputs(10, 2.0))
    assert math.remainder(magnet_angle(arm) - 2.0, math.tau) == pytest.approx(0, abs=0.011)
    assert abs(arm.drives[3].current) == pytest.approx(2.0, rel=1e-3)


def test_commutated_speed_is_limited_by_back_emf():
    arm = three_phase_arm()
    for _ in range(1000):
        arm.step(phase_outputs(2, magnet_angle(arm) + math.pi / 2))
    per_amp = 0.1 * 10  # N m at the joint
    expected = (per_amp * 2 / 5 - 0.02) / (per_amp**2 / 1.5 / 5 + 0.002)
    assert math.radians(arm.velocities()[3]) == pytest.approx(expected, rel=0.01)


def test_the_windings_agree_with_a_numerical_solution_in_phase_quantities():
    motor = three_phase_arm().drives[3]
    motor.command(phase_outputs(9, 0.7))
    position, velocity, step = 0.3, 25.0, motor.step
    shifts = np.arange(3) * math.tau / 3

    def slopes(t, state):
        angle = motor.electrical_angle(position + velocity * (t - step / 2))
        shape = -np.sin(angle - shifts) * 0.1 / 1.5  # volts a rad/s, and N m an ampere
        volts = 9 * np.cos(0.7 - shifts) - 5 * state[:3] - shape * velocity * 10
        return [*(volts / (5 * 0.0003)), 10 * shape @ state[:3] / step]

    *currents, torque = solve_ivp(slopes, (0, step), [0] * 4, rtol=1e-9, atol=1e-12).y[:, -1]
    assert motor.torque(position, velocity) == pytest.approx(torque, rel=1e-3)
    phases = [(motor.current * cmath.rect(1, -shift)).real for shift in shifts]
    assert phases == pytest.approx(currents, abs=1e-3)


def test_an_encoder_counts_whole_edges_from_zero_and_wraps():
    keys = {"reverse_encoder": False, "counts_per_turn": 100, "travel_per_turn": 10}
    encoder = Encoder(keys, 5.03)
    assert [encoder.read(place) for place in (5.09, 5.11, 4.99)] == [0, 1, -1]
    encoder.count = (1 << 31) - 1
    assert encoder.read(5.01) == -(1 << 31)
    assert Encoder({**keys, "reverse_encoder": True}, 5.03).read(5.25) == -2


def test_switches_close_beyond_the_travel_and_open_with_hysteresis():
    switches = Switches(1, load_machine()["elbow"], 3.0)
    home, limit = IN_HOME << 1, IN_LIMIT << 1
    places = (146.99, 147.0, 146.99, 146.9, 150.1, -147.9, -148.1)
    assert [switches.read(place) for place in places] == [0, home, home, 0, home | limit, 0, limit]


def test_the_probe_closes_at_its_surface():
    arm = stepper_arm("sim.probe_height=9")
    outputs = enabled_outputs()
    outputs[IO_STEPS + 2] = -1
    while not arm.inputs & IN_PROBE and arm.joints()[2] > 0:
        arm.step(outputs)
    assert arm.tool_pose()[2] == pytest.approx(9, abs=0.02)
