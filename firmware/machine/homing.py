"""Gives the joints their positions one by one, and parks the arm."""

from math import sqrt

from firmware.machine.switch_search import Search, move_to, switch_place
from lib.errors import NO_HOME_SWITCH, OUTSIDE_WORKSPACE
from lib.homing import found_after, near_top, placed_by_hand, sensed_with
from lib.joints import JOINT_NAMES, Z, finds_itself
from lib.kinematics.arm import SLACK
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal
from lib.servo.io import IN_LIMIT

if TYPE_CHECKING:
    from collections.abc import Sequence

    from firmware.hints import Task
    from firmware.machine.machine import Machine
    from lib.hints import Settings

_TRANSIT_SPEED = 2.0  # times the seek speed


def unknown_by_hand(machine: "Machine", settings: "Settings") -> "list[int]":
    """The joints that `$H` takes to be at `homing.start`. One that is known has moved since."""
    joints = placed_by_hand(settings) if settings["homing"]["start"] else []
    return [joint for joint in joints if not machine.homed >> joint & 1]


def require_sources(
    machine: "Machine", settings: "Settings", joints: "Sequence[int]", by_hand: "Sequence[int]"
) -> None:
    """Raises Refusal if a switch also sees a joint whose position will not be known."""
    for joint in joints:
        for source in found_after(settings, joint):
            if not (source in joints or source in by_hand or machine.homed >> source & 1):
                name, other = JOINT_NAMES[joint], JOINT_NAMES[source]
                text = f"The {name}'s switch also sees the {other}; home that first, or use $POS="
                raise Refusal(NO_HOME_SWITCH, text)


def require_zeros(settings: "Settings", joints: "Sequence[int]") -> None:
    """Raises Refusal if an absolute sensor's reading means nothing yet."""
    for joint in joints:
        name = JOINT_NAMES[joint]
        if settings[name]["sensor"] != "none" and settings[name]["sensor_zero"] < 0:
            text = f"The {name} sensor has no zero; say where it is with $POS=, then send $ZERO"
            raise Refusal(NO_HOME_SWITCH, text)


def require_in_reach(machine: "Machine", settings: "Settings", joint: int) -> None:
    """For a joint that homes alone: raises Refusal if another would have to move for it."""
    if _turn_for(machine, settings, joint) != list(machine.servo.commanded()):
        text = f"The {JOINT_NAMES[joint]} cannot reach its switch from this pose; send $H"
        raise Refusal(OUTSIDE_WORKSPACE, text)


def forget_dependants(machine: "Machine", settings: "Settings", joint: int) -> None:
    """`joint` is about to get a new position. Those that were worked out from it are then void."""
    for other in range(4):
        if joint in found_after(settings, other) and other not in placed_by_hand(settings):
            machine.set_homed(machine.homed & ~(1 << other))
            forget_dependants(machine, settings, other)


def home(
    machine: "Machine", settings: "Settings", joints: "Sequence[int]", by_hand: "Sequence[int]"
) -> "Task":
    """Homes `joints` in that order. Raises Alarm, naming the joint, if a switch or sensor fails."""
    for joint in joints:
        machine.set_homed(machine.homed & ~(1 << joint))
        forget_dependants(machine, settings, joint)
    yield from machine.drives_on()
    yield from _lift_pen(machine)
    for joint in joints:
        # With the elbow taken as straight, the planner allows for the arm's greatest inertia.
        machine.rename(joint, 0.0)
    for joint in by_hand:
        machine.rename(joint, settings["homing"]["start"][joint])
        machine.set_homed(machine.homed | 1 << joint)
    for joint in joints:
        if settings[JOINT_NAMES[joint]]["home_switch"]:
            yield from _search(machine, settings, joint)
        else:
            from firmware.machine.absolute_sensor import locate

            yield from locate(machine, settings, joint)
        machine.set_homed(machine.homed | 1 << joint)
    machine.limit_switches.ignore(0)


def _search(machine: "Machine", settings: "Settings", joint: int) -> "Task":
    if joint < Z:
        yield from _lift_z(machine, settings)
    yield from _transit(machine, settings, _turn_for(machine, settings, joint))
    machine.limit_switches.ignore(IN_LIMIT << joint)  # one switch may serve as both
    yield from Search(machine, settings, joint).run()
    if settings[JOINT_NAMES[joint]]["index"]:
        from firmware.machine.index_pulse import refine

        yield from refine(machine, settings, joint)


def park(machine: "Machine", settings: "Settings") -> "Task":
    """Moves to `homing.park`. z rises first and sinks last, so that the tool swings round high."""
    middle = sum(settings["shoulder"]["travel"]) / 2
    target = machine.arm.inverse(tuple(settings["homing"]["park"]), machine.arm.side, middle)
    for name, position in zip(JOINT_NAMES, target):
        low, high = settings[name]["travel"]
        if not low - SLACK <= position <= high + SLACK:
            raise Refusal(OUTSIDE_WORKSPACE, f"homing.park is outside {name}.travel")
    if finds_itself(settings["z"]):
        yield from _lift_z(machine, settings)
    risen, swung = list(machine.servo.commanded()), list(target)
    risen[Z] = swung[Z] = max(risen[Z], target[Z])
    for end in (risen, swung, target):
        yield from _transit(machine, settings, end)
    machine.take_usual_side()
    for joint, name in enumerate(JOINT_NAMES):
        if settings[name]["sensor"] != "none":
            from firmware.machine.absolute_sensor import confirm

            yield from confirm(machine, settings, joint)


def _lift_pen(machine: "Machine") -> "Task":
    interpreter = machine.interpreter
    for stop in interpreter.absent.retract(interpreter) if interpreter.absent else ():
        machine.planner.add(stop)
        yield from machine.finish_motion()


def _lift_z(machine: "Machine", settings: "Settings") -> "Task":
    """Before the links sweep, unless z is absent, unknown, or up from its own search."""
    keys, end = settings["z"], list(machine.servo.commanded())
    homes_upwards = keys["home_switch"] and keys["home_direction"] > 0
    if (machine.homed & ~machine.motorless) >> Z & 1 and not homes_upwards:
        end[Z] = max(end[Z], near_top(settings))
        yield from _transit(machine, settings, end)


def _turn_for(machine: "Machine", settings: "Settings", joint: int) -> "list[float]":
    """The nearest pose from which `joint` meets its switch within its own travel.

    Where the switch sees the motor, that depends on the other joints that turn the motor.
    """
    keys, end = settings[JOINT_NAMES[joint]], list(machine.servo.commanded())
    if not keys["home_switch"]:
        return end
    (low, high), place = keys["travel"], switch_place(machine, settings, joint)
    # A switch may lie a little past the near end. Short of the far end, the joint must back off.
    shift = 2.0 * keys["home_backoff"] * keys["home_direction"]
    excess = place - min(max(place, low + shift), high + shift)
    for source, factor in sensed_with(settings, joint):
        low, high = settings[JOINT_NAMES[source]]["travel"]
        turned = min(max(end[source] + excess / factor, low), high)
        if abs(excess) > SLACK and abs(turned - end[source]) > SLACK:
            excess -= factor * (turned - end[source])
            end[source] = turned
    return end


def _transit(machine: "Machine", settings: "Settings", end: "Sequence[float]") -> "Task":
    spans = [abs(to - at) for to, at in zip(end, machine.servo.commanded())]
    seconds = max(
        span / (_TRANSIT_SPEED * settings[name]["home_seek_speed"])
        for span, name in zip(spans, JOINT_NAMES)
    )
    if seconds > 1e-6:
        yield from move_to(machine, end, sqrt(sum(span * span for span in spans)) / seconds)
