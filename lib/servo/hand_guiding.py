"""Lets a person push the joints. A stage of the tick, loaded only while it runs.

Each joint's command goes where its encoder has gone, so the feedback sees no error and gives no
torque, while z keeps the torque that held it. The command stays within a speed and the travel;
beyond them an error builds up, and the feedback resists. A person who overpowers the drive drags
the command along, which spares them a following error and the homing after it.
"""

from array import array

from lib.joints import JOINT_NAMES, UNITS, Z
from lib.portable import TYPE_CHECKING, const, micropython, ptr32
from lib.servo.io import IN_DOOR, IO_COMMAND, IO_INPUTS
from lib.servo.state import ERROR, ERROR_SUM, FAULT, FEEDBACK, HELD, MOVED, NOW, RUNAWAY, TOLERANCE

if TYPE_CHECKING:
    from lib.hints import Settings

# This stage's own words, four of each.
_SPEED = const(0)  # UNITS a tick
_LOW = const(4)
_HIGH = const(8)
_SLIP = const(12)  # the error at which the command is dragged along
_KEPT_SUM = const(16)  # ERROR_SUM: for z, the weight that the feedforward does not know of
_KEPT_RUNAWAY = const(20)
_SHARE = const(24)  # one word: of _SPEED, _WHOLE for all of it. It fades in and out
_WHOLE = const(256)

_TOOL_SPEED = 250.0  # mm/s, by the shoulder or the elbow alone
_Z_SPEED = 100.0  # mm/s
_WRIST_SPEED = 180.0  # degrees a second
_DEGREES = 57.29578  # a radian
_NEVER = const(0x3FFFFFFF)


class HandGuiding:
    """Make it at rest, with the drives on. A hold or a fault fades it out; then call `end`."""

    def __init__(self, settings: "Settings", state: "array[int]") -> None:
        self._state = state
        self._words = words = array("i", [0] * (_SHARE + 1))
        geometry = settings["geometry"]
        levers = (geometry["upper_arm"] + geometry["forearm"], geometry["forearm"])
        speeds = [_DEGREES * _TOOL_SPEED / lever for lever in levers] + [_Z_SPEED, _WRIST_SPEED]
        for joint, name in enumerate(JOINT_NAMES):
            words[_KEPT_RUNAWAY + joint] = state[RUNAWAY + joint]
            if state[FEEDBACK + joint]:  # others hold their motor, and only a belt turns them
                keys, here = settings[name], state[IO_COMMAND + joint]
                speed = min(speeds[joint], keys["max_velocity"])
                words[_SPEED + joint] = int(speed * UNITS / settings["servo"]["rate"])
                words[_LOW + joint] = min(here, int(keys["travel"][0] * UNITS))
                words[_HIGH + joint] = max(here, int(keys["travel"][1] * UNITS))
                words[_SLIP + joint] = state[TOLERANCE + joint] >> 1
                state[RUNAWAY + joint] = _NEVER  # a push at full torque is no reversed encoder
        words[_KEPT_SUM + Z] = state[ERROR_SUM + Z]

    @property
    def yielding(self) -> bool:
        return self._words[_SHARE] > 0

    def end(self) -> None:
        for joint in range(4):
            self._state[RUNAWAY + joint] = self._words[_KEPT_RUNAWAY + joint]

    @micropython.viper
    def follow_hand(self, state: ptr32) -> object:
        words = ptr32(self._words)
        share = words[_SHARE]
        if state[HELD] | state[FAULT] | state[IO_INPUTS] & IN_DOOR:
            share -= 1 if share else 0
        elif share < _WHOLE:
            share += 1
        words[_SHARE] = share
        for joint in range(4):
            gap = state[joint + MOVED] - state[joint + ERROR]  # from the command to the encoder
            here = state[joint + IO_COMMAND]
            step = gap
            if here + gap > words[joint + _HIGH]:
                step = words[joint + _HIGH] - here
            elif here + gap < words[joint + _LOW]:
                step = words[joint + _LOW] - here
            most = words[joint + _SPEED] * share // _WHOLE
            if step > most or step + most < 0:
                step = most if step > 0 else 0 - most
            most = words[joint + _SLIP]
            if gap - step > most:
                step = gap - most
            elif step - gap > most:
                step = gap + most
            state[joint + NOW] = step
            state[joint + ERROR_SUM] = words[joint + _KEPT_SUM]
