"""Each kind of absolute sensor, from storing its zero to all that can go wrong with it."""

import os
import random

import numpy as np
import pytest
from rig import SERVO, STEPPER, powered_up

from host_tools.emulator.image import named_images
from host_tools.errors import BadInput
from host_tools.machines.load import load_machine
from lib.sensors.kinds import SENSORS

every_kind = pytest.mark.parametrize("kind", SENSORS)
NEAR_PARK = [-35.0, 95.0, -1.0, -55.0]


def sensor(joint, kind, zero=None, travel=None):
    keys = {"home_switch": "false", "sensor": kind, "sensor_zero": zero, "sensor_travel": travel}
    return [f"{joint}.{key}={value}" for key, value in keys.items() if value is not None]


def four_sensors(*kinds):
    geometry = zip(
        ("shoulder", "elbow", "z", "wrist"), kinds, (10, 359.9, 180, 0), (360, -360, 160, 800)
    )
    return [change for each in geometry for change in sensor(*each)]


def errors(rig):
    rig.run(0.2)
    return np.abs(np.subtract(rig.sim.arm.joints(), rig.sim.commanded()))


@every_kind
def test_a_stored_zero_gives_the_angle_after_a_power_cut_with_no_search(kind):
    with powered_up(STEPPER, *sensor("shoulder", kind), start=NEAR_PARK) as rig:
        rig.refused("$HS", 5, "shoulder sensor has no zero")
        rig.refused("$ZERO", 42, "First say where the shoulder is")
        rig.locate()
        told = rig.ok("$ZERO")[-1]
        assert float(told.strip("]").split("sensor_zero = ")[1]) == pytest.approx(73, abs=0.1)
        rig.refused("$ZERO", 42, "No joint lacks a zero")
        rig.locate()
        rig.ok("G91 G770 A25", "M400")
        rig.sim.power_cycle()
        rig.run(0.1)
        rig.record()
        rig.ok("$HS")
        assert np.ptp(rig.trace().actual, axis=0).max() < 0.01 and errors(rig)[0] < 0.15
        position = rig.ok("$SENSORS")[0].strip("]").split(",")[2]
        assert float(position) == pytest.approx(-10, abs=0.15)


@every_kind
def test_a_sensor_in_doubt_is_an_alarm_and_never_a_position(kind):
    with powered_up(STEPPER, *sensor("elbow", kind, 40), start=NEAR_PARK) as rig:
        for fault, words in (
            ("no_magnet", "no magnet"),
            ("sensor_unplugged", "wires"),
            *[("sensor_noise", "The elbow sensor")] * 5,
        ):
            rig.ok("$HE")
            rig.sim.inject(fault, "elbow")
            rig.send("$HE\n")
            number, sentence = rig.alarm()
            assert number == 29 and words in sentence
            rig.run(0.05)
            assert "E" not in rig.homed() and "elbow sensor" in rig.ok("$SENSORS")[0]
            rig.sim.clear(fault, "elbow")


@pytest.mark.parametrize("kind", [kind for kind in SENSORS if not SENSORS[kind].i2c_address])
@pytest.mark.parametrize("level", [0, 255])
def test_a_data_wire_that_is_stuck_is_no_angle(kind, level):
    with pytest.raises(ValueError, match="wires|magnet"):
        SENSORS[kind].read(lambda sent, count: bytes([level]) * count)


def test_geared_reversed_and_coupled_sensors_home_a_whole_arm():
    changes = four_sensors("as5600", "mt6701", "as5047p", "mt6701")
    changes += ["coupling.shoulder_to_elbow=1.0", "elbow.home_senses=motor"]
    choice = random.Random(3)
    for machine in (SERVO, STEPPER):
        start = [at + choice.uniform(-45, 45) for at in NEAR_PARK]
        with powered_up(machine, *changes, start=start) as rig:
            rig.ok("$H")
            assert errors(rig).max() < 0.15
            assert rig.sim.arm.tool_pose() == pytest.approx((265, 0, 0, 0), abs=0.8)


@pytest.mark.parametrize(
    ("truth", "words"),
    [("sensor_zero=190.0", "outside the travel"), ("sensor_travel=-360.0", "did not turn")],
)
def test_a_wrong_zero_or_sense_is_caught(truth, words):
    changes = [*four_sensors(*["mt6701"] * 4), f"sim.true.shoulder.{truth}"]
    with powered_up(STEPPER, *changes, start=[-10.0, *NEAR_PARK[1:]]) as rig:
        rig.send("$H\n")
        number, sentence = rig.alarm()
        assert number == 29 and words in sentence and "S" not in rig.homed()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["shoulder.sensor=as5600"], "home_switch must be false"),
        (sensor("wrist", "as5600"), "less than wrist.sensor_travel"),
        (sensor("z", "as5600", travel=0), "less than z.sensor_travel"),
        (["elbow.index=true"], "needs an encoder"),
        ([*sensor("z", "as5600"), "board.name=skr-pico"], "no pin for z_sensor, sensor_clock"),
    ],
)
def test_a_machine_that_cannot_use_its_sensor_is_refused(changes, words):
    with pytest.raises(BadInput, match=words):
        load_machine(STEPPER, changes)


@pytest.mark.skipif(not os.environ.get("SCARA_UF2"), reason="SCARA_UF2 names no image")
@pytest.mark.slow
def test_the_emulated_chip_reads_them_all_on_shared_wires():
    changes = four_sensors("as5600", "mt6701", "as5047p", "as5600")
    with powered_up(STEPPER, *changes, start=NEAR_PARK, runtime="rp2040") as rig:
        positions = [float(line.strip("]").split(",")[2]) for line in rig.ok("$SENSORS")]
        assert positions == pytest.approx(NEAR_PARK, abs=0.15)
        rig.sim.inject("sensor_unplugged", "shoulder")
        rig.sim.inject("sensor_noise", "elbow")
        rig.sim.inject("no_magnet", "z")
        said = rig.ok("$SENSORS")
        assert [line[:4] for line in said] == ["[MSG"] * 3 + ["[SEN"], said


@pytest.mark.slow
@pytest.mark.parametrize("image", named_images(), ids=lambda path: path.stem)
def test_the_emulated_chip_stores_zeros_and_homes_by_them(image):
    changes = four_sensors("as5600", "mt6701", "as5047p", "as5600")
    with powered_up(STEPPER, *changes, start=NEAR_PARK, runtime="rp2040", image=image) as rig:
        rig.locate()
        rig.ok("$ZERO=SEZW", "$H")
        assert errors(rig).max() < 0.15
