"""Finds the joints' home switches, in joint space.

    fast seek   ---------------->|--      the switch closes at |
    back off               <-----|--
    slow latch             ----->|        this edge is `home_position`
    leave               <--------|        into the joint's travel

Each move is of one joint alone. The servo turns the other motors as their belts require, so the
shoulder's search never folds the elbow.
"""

from math import sqrt

from firmware.machine.alarms import SWITCH_NOT_FOUND, SWITCH_STUCK, Alarm
from firmware.machine.guarded_move import move_until
from lib.errors import OUTSIDE_WORKSPACE
from lib.joints import ELBOW, JOINT_NAMES, Z
from lib.kinematics.arm import DEGREES, SLACK
from lib.kinematics.dynamics import inertias
from lib.motion.limits import Limits
from lib.motion.moves import JointMove
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal
from lib.servo.io import IN_HOME, IN_LIMIT

if TYPE_CHECKING:
    from collections.abc import Sequence

    from firmware.hints import Task
    from firmware.machine.guarded_move import Guarded
    from firmware.machine.machine import Machine
    from lib.hints import Settings

_SEARCH_MARGIN = 1.1
_OVERRUN = 2.0  # times the back-off
_PARK_SPEED = 2.0  # times the seek speed


def home(machine: "Machine", settings: "Settings", joints: "Sequence[int]") -> "Task":
    """Homes `joints` in that order. Raises Alarm, naming the joint, if a switch fails."""
    for joint in joints:
        machine.set_homed(machine.homed & ~(1 << joint))
    yield from machine.drives_on()
    for joint in joints:
        # With the elbow taken as straight, the planner allows for the arm's greatest inertia.
        machine.rename(joint, 0.0)
    for joint in joints:
        machine.limit_switches.ignore(IN_LIMIT << joint)  # one switch may serve as both
        yield from _Search(machine, settings, joint).run()
        machine.set_homed(machine.homed | 1 << joint)
    machine.limit_switches.ignore(0)


def park(machine: "Machine", settings: "Settings") -> "Task":
    """Moves to `homing.park`: the arm first, and z last, so that the tool swings round high."""
    here = machine.servo.commanded()
    middle = sum(settings["shoulder"]["travel"]) / 2
    target = machine.arm.inverse(tuple(settings["homing"]["park"]), machine.arm.side, middle)
    for name, position in zip(JOINT_NAMES, target):
        low, high = settings[name]["travel"]
        if not low - SLACK <= position <= high + SLACK:
            raise Refusal(OUTSIDE_WORKSPACE, f"homing.park is outside {name}.travel")
    swung = list(target)
    swung[Z] = max(here[Z], target[Z])
    for end in (swung, target):
        spans = [abs(to - at) for to, at in zip(end, machine.servo.commanded())]
        seconds = max(
            span / (_PARK_SPEED * settings[name]["home_seek_speed"])
            for span, name in zip(spans, JOINT_NAMES)
        )
        if seconds > 1e-6:
            yield from _move(machine, end, sqrt(sum(span * span for span in spans)) / seconds)
    machine.take_usual_side()


def _move(machine: "Machine", end: "Sequence[float]", speed: float) -> "Task":
    machine.planner.add(_joint_move(machine, end, speed))
    yield from machine.finish_motion()
    machine.take_position()


def _joint_move(machine: "Machine", end: "Sequence[float]", speed: float) -> JointMove:
    return JointMove(tuple(end), speed, machine.interpreter.conditions, 0)


def _seek_speed(machine: "Machine", settings: "Settings", joint: int) -> float:
    """`home_seek_speed`, or less where braking from it would overrun the switch too far."""
    keys, limits = settings[JOINT_NAMES[joint]], Limits(settings)
    braking = limits.acceleration[joint]
    if joint < Z:
        whole, _, elbow, cross = inertias(settings, machine.interpreter.conditions.payload)
        inertia = elbow if joint == ELBOW else whole + 2.0 * cross
        braking = min(braking, DEGREES * limits.torque[joint] / inertia)
        if limits.tool_acceleration:
            lever = limits.forearm if joint == ELBOW else limits.upper_arm + limits.forearm
            braking = min(braking, limits.tool_acceleration / lever)
    # overrun = speed * smoothing / 2 + speed**2 / (2 * braking)
    lag, overrun = 0.5 * braking * limits.smoothing, _OVERRUN * keys["home_backoff"]
    return float(min(keys["home_seek_speed"], sqrt(lag * lag + 2.0 * braking * overrun) - lag))


class _Search:
    """One joint's search. Distances count towards the switch."""

    def __init__(self, machine: "Machine", settings: "Settings", joint: int) -> None:
        self.machine = machine
        self.joint = joint
        self.name = JOINT_NAMES[joint]
        self.keys = settings[self.name]
        self.switch = IN_HOME << joint
        self.direction = self.keys["home_direction"]
        self.fast = _seek_speed(machine, settings, joint)
        self.edge = 0.0  # where the switch last changed

    def run(self) -> "Task":
        machine, keys, joint = self.machine, self.keys, self.joint
        low, high = keys["travel"]
        home, backoff = keys["home_position"], keys["home_backoff"]
        fast, slow = self.fast, min(self.fast, keys["home_latch_speed"])
        far, near = (low, high) if self.direction > 0 else (high, low)
        # How far past the end of its travel a joint may have been left.
        slack = max(5.0 * backoff, 0.05 * (high - low))

        if not self._closed():
            yield from self._seek(abs(home - far) * _SEARCH_MARGIN + backoff, slack)
        # A switch inside the travel must stay closed from there to the end.
        yield from self._until(False, -slack - max(0.0, (near - home) * self.direction), fast)
        yield from self._go(self.edge - backoff * self.direction, fast)
        if self._closed():
            raise self._failure(False)
        yield from self._until(True, 2.0 * backoff + 0.2 * slack, slow)

        machine.rename(joint, home + machine.servo.commanded()[joint] - self.edge)
        clear = home - backoff * self.direction
        yield from self._go(min(high, max(low, clear)), fast)

    def _seek(self, reach: float, slack: float) -> "Task":
        """The fast search. A limit switch ends it too, which spares the hard stop behind it."""
        machine, joint = self.machine, self.joint
        limit, speed = IN_LIMIT << joint, self.fast
        start = -0.5 * reach * self.direction  # keeps the whole search within the integers
        machine.rename(joint, start)
        machine.set_seeking((joint, start, self.keys["max_following_error"] * self.direction))
        if machine.inputs() & limit:  # the far one, it is to be hoped
            yield from self._move_until(limit, False, slack, speed)
        if not machine.inputs() & limit:
            yield from self._move_until(self.switch | limit, True, reach, speed)
        machine.set_seeking(None)
        if not self._closed():
            raise self._failure(True)

    def _closed(self) -> bool:
        return bool(self.machine.inputs() & self.switch)

    def _with(self, position: float) -> "list[float]":
        joints = list(self.machine.servo.commanded())
        joints[self.joint] = position
        return joints

    def _go(self, position: float, speed: float) -> "Task":
        yield from _move(self.machine, self._with(position), speed)

    def _until(self, closed: bool, distance: float, speed: float) -> "Task":
        """Moves until the switch is closed, or open, but no further than `distance`."""
        latched = yield from self._move_until(self.switch, closed, distance, speed)
        if not latched:
            raise self._failure(closed)
        self.edge = latched[self.joint]

    def _move_until(self, inputs: int, active: bool, distance: float, speed: float) -> "Guarded":
        machine = self.machine
        end = self._with(machine.servo.commanded()[self.joint] + distance * self.direction)
        move = _joint_move(machine, end, speed)
        return move_until(machine, move, inputs, active)

    def _failure(self, closed: bool) -> Alarm:
        if closed:
            return Alarm(SWITCH_NOT_FOUND, f"The {self.name} home switch did not close")
        return Alarm(SWITCH_STUCK, f"The {self.name} home switch did not open")
