"""The tables of the built-in arms."""

from lib.chains.chain import Chain, Link
from lib.chains.frames import frame
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Settings


def stanford() -> Chain:
    """The Stanford arm: two turns, a slide and a spherical wrist."""
    return Chain(
        [
            Link(0, 0, -90, (-170, 170)),
            Link(154, 0, 90, (-170, 170)),
            Link(0, 0, 0, (304.8, 1270), prismatic=True),
            Link(0, 0, -90, (-170, 170)),
            Link(0, 0, 90, (-90, 90)),
            Link(0, 0, 0, (-170, 170)),
        ]
    )


def yasukawa() -> Chain:
    """A five-joint Yasukawa arm, without joint limits."""
    return Chain([Link(0, 0, -90), Link(0, 260, 0), Link(0, 270, 0), Link(0, 0, 90), Link(0, 0, 0)])


def puma560() -> Chain:
    """The PUMA 560 with its origin at the shoulder."""
    return Chain(
        [
            Link(0, 0, -90, (-160, 160)),
            Link(0, 431.8, 0, (-225, 45)),
            Link(149.09, -20.32, 90, (-45, 225)),
            Link(433.07, 0, -90, (-110, 170)),
            Link(0, 0, 90, (-100, 100)),
            Link(0, 0, 0, (-266, 266)),
        ]
    )


def puma560_floor() -> Chain:
    """The PUMA 560 with its origin on the floor."""
    return Chain(
        [
            Link(671.8, 0, 90, (-160, 160)),
            Link(150.05, 431.8, 0, (-45, 225)),
            Link(0, 20.3, -90, (-225, 45)),
            Link(431.8, 0, 90, (-110, 170)),
            Link(0, 0, -90, (-100, 100)),
            Link(0, 0, 0, (-266, 266)),
        ]
    )


def scara(settings: "Settings") -> Chain:
    """A machine's geometry, without its [calibration]. Joints: shoulder, elbow, z, wrist."""
    geometry = settings["geometry"]
    return Chain(
        [
            Link(0, geometry["upper_arm"], 0, tuple(settings["shoulder"]["travel"])),
            Link(0, geometry["forearm"], 0, tuple(settings["elbow"]["travel"])),
            Link(0, 0, 0, tuple(settings["z"]["travel"]), prismatic=True),
            Link(0, 0, 0, tuple(settings["wrist"]["travel"])),
        ],
        tool=frame(*geometry["tool_offset"]),
    )


ARMS = {
    "stanford": stanford,
    "yasukawa": yasukawa,
    "puma560": puma560,
    "puma560-floor": puma560_floor,
}
