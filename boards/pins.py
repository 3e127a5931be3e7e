"""Reads the pins of `settings["board"]["pins"]`, each written `[!][^|~]NAME[:FUNCTION]`."""

from lib.joints import JOINT_NAMES
from lib.servo import io


def parse(text: str) -> "tuple[str, bool, int, str]":
    """(name, inverted, pull, function); pull is 1 for up, -1 for down, 0 for none."""
    pin, _, function = text.partition(":")
    name = pin.lstrip("!^~")
    marks = pin[: len(pin) - len(name)]
    return name, "!" in marks, ("^" in marks) - ("~" in marks), function


def lookup(pins: "dict[str, str]", signal: str) -> "tuple[str, bool, int, str] | None":
    """The parsed pin of `signal`, or None if it has none."""
    text = pins.get(signal, "none")
    return None if text == "none" else parse(text)


def floods_the_laser(board: str, pins: "dict[str, str]") -> bool:
    """Whether M8 would fire a laser: an SKR Pico's GP20 is its Laser socket as well as FAN3.

    Our first pin map gave that pin to `flood`, and stored settings and machine files still do.
    Such a `flood` gets no pin.
    """
    return board == "skr-pico" and parse(pins.get("flood", "").upper())[0] == "GP20"


def input_signals() -> "list[tuple[str, int]]":
    """Each switch input with its bit of IO_INPUTS."""
    signals = [
        ("estop", io.IN_ESTOP),
        ("estop_2", io.IN_ESTOP),
        ("drive_fault", io.IN_DRIVE_FAULT),
        ("probe", io.IN_PROBE),
        ("door", io.IN_DOOR),
    ]
    for joint, name in enumerate(JOINT_NAMES):
        signals.append((name + "_home", io.IN_HOME << joint))
        signals.append((name + "_limit", io.IN_LIMIT << joint))
    return signals + [("input_" + str(number), io.IN_GENERAL << number) for number in range(4)]


def output_signals() -> "list[tuple[str, int]]":
    """Each on/off output with its bit of IO_OUTPUTS."""
    return [("output_" + str(number), io.OUT_DIGITAL << number) for number in range(4)] + [
        ("spindle", io.OUT_SPINDLE),
        ("spindle_reverse", io.OUT_REVERSE),
        ("mist", io.OUT_MIST),
        ("flood", io.OUT_FLOOD),
        ("z_brake", io.OUT_BRAKE),
    ]


def servo_signals() -> "list[tuple[str, int]]":
    """Each hobby servo's output with the word that holds its pulse."""
    return [("pen", io.IO_PEN), ("gripper", io.IO_GRIPPER), ("wrist_pulse", io.IO_WRIST_PULSE)]
