"""Hobby servos, the brake and a long z, from the pins of an emulated chip."""

import pytest
from arm_support import STEPPER, switched_on

from host_tools.emulator.image import named_images
from lib.servo.io import IO_GRIPPER, IO_OUTPUTS, IO_PEN, OUT_BRAKE

pytestmark = pytest.mark.slow


@pytest.fixture
def rp2040():
    if not (images := named_images()):
        pytest.skip("no MicroPython image is named")
    return {"runtime": "rp2040", "image": images[0]}


def test_servos_brake_and_the_top_of_a_long_z(rp2040):
    changes = ("wrist.drive=hobby-servo", "tool.servos=2", "z.brake=true", "z.travel=[0, 2000]")
    coupled = ("coupling.shoulder_to_elbow=1", "elbow.home_senses=motor", "elbow.home_position=17")
    quick = ("shoulder.home_latch_speed=5", "elbow.home_latch_speed=5", "z.home_latch_speed=10")
    park = "homing.park=[57, -150, 1990, 15]"
    start = [-128, 143, 1998, 0]
    with switched_on(STEPPER, *changes, *coupled, *quick, park, start=start, **rp2040) as rig:
        rig.ok("$H", "G53 G0 Z2000", "G91 G1 X-5 Z-5 C20 F6000", "M280 P0 S0", "M280 P1 S180 T100")
        rig.ok("M400")
        words = rig.sim.outputs
        assert (words[IO_PEN], words[IO_GRIPPER]) == pytest.approx((1000, 2000), abs=2)
        assert words[IO_OUTPUTS] == OUT_BRAKE
        assert rig.sim.arm.tool_pose() == pytest.approx((52, -150, 1995, 35), abs=0.3)
        rig.ok("$DRIVES=0")
        assert not rig.powered and not rig.outputs and rig.sim.arm.braked
