"""Motion that lasts only while the page keeps saying that it is wanted."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial

from host_tools.errors import Failure
from host_tools.library import Arm, Joints, Pose, Refused
from host_tools.ui.station import Station
from lib.errors import OUTSIDE_WORKSPACE
from lib.joints import JOINT_NAMES

SILENCE_S = 0.26  # with the server's own delay, the jog ends within 0.3 s of the last sign of life
FASTEST = 250.0  # mm/s of the tool, while a person guides it
TASK = "a jog"
_PIECE_S = 0.1
_AHEAD_S = 0.35  # of motion in the controller: all that runs if this very program hangs
_SHORTEST_PIECE = 0.05  # mm or degrees, up to which the edge of the workspace is approached
_GLANCE_S = 0.01


class _Jog:
    """One press of a key."""

    def __init__(self) -> None:
        self.heard = time.monotonic()
        self.ended = threading.Event()
        self.sending = False

    def wanted(self, for_s: float = 0.0) -> bool:
        return not self.ended.wait(for_s) and time.monotonic() - self.heard < SILENCE_S


class Jogger:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._jog = _Jog()
        self._jog.ended.set()

    def hold_key(self, in_joints: bool, axis: int, speed: float) -> None:
        """Moves one axis until `end`. The sign of `speed` is the direction."""
        self._begin(
            partial(self._continuously, self._limited(in_joints, axis, speed), in_joints, axis)
        )

    def step(self, in_joints: bool, axis: int, distance: float, speed: float) -> None:
        steps = [distance if index == axis else None for index in range(4)]
        slowed = self._limited(in_joints, axis, speed)
        self._begin(lambda arm, jog: _send(arm, jog, in_joints, steps, slowed))

    def go_to(self, x: float, y: float, speed: float) -> None:
        def go(arm: Arm, jog: _Jog) -> None:
            here = arm.pose
            _send(arm, jog, False, (x - here.x, y - here.y, None, None), speed)

        self._begin(go)

    def keep(self) -> None:
        """A sign of life from the page. One that comes too late restarts nothing."""
        if self._jog.wanted():
            self._jog.heard = time.monotonic()

    def end(self) -> None:
        jog = self._jog
        if not jog.ended.is_set():
            jog.ended.set()
            if jog.sending:  # its own thread is waiting for the controller, and cannot
                self._station.aside(Arm.end_jog)

    def mind_silence(self) -> None:
        """Call often."""
        if not self._jog.wanted():
            self.end()

    def _limited(self, in_joints: bool, axis: int, speed: float) -> float:
        """What the controller would slow down is slowed here, or pieces would pile up in it."""
        settings = self._station.settings
        top = settings[JOINT_NAMES[axis]][
            "max_velocity" if self._station.homed else "home_seek_speed"
        ]
        if axis < 2:
            reach = settings["geometry"]["upper_arm"] + settings["geometry"]["forearm"]
            top = min(top, math.degrees(FASTEST / reach))
        return max(-top, min(speed, top)) if in_joints or axis >= 2 else speed

    def _begin(self, queue: Callable[[Arm, _Jog], None]) -> None:
        station = self._station
        if station.status.state not in ("Idle", "Jog"):
            raise Failure("The arm cannot be jogged in a hold or an alarm.")
        jog = _Jog()

        def work(arm: Arm) -> None:
            try:
                if jog.wanted():
                    queue(arm, jog)
                while jog.wanted(_GLANCE_S) and arm.state == "Jog":
                    pass
            finally:
                jog.ended.set()
                arm.end_jog()
            while arm.state == "Jog":
                time.sleep(_GLANCE_S)

        self.end()
        station.begin(TASK, work, after=TASK)
        self._jog = jog

    def _continuously(self, speed: float, in_joints: bool, axis: int, arm: Arm, jog: _Jog) -> None:
        now = arm.connection.controller.port.now
        piece, queued_until = speed * _PIECE_S, now()
        while jog.wanted():
            if queued_until > now() + _AHEAD_S:
                jog.ended.wait(_GLANCE_S)
                continue
            steps = [piece if index == axis else None for index in range(4)]
            try:
                _send(arm, jog, in_joints, steps, abs(speed))
                queued_until = max(queued_until, now()) + piece / speed
            except Refused as refusal:
                if refusal.code != OUTSIDE_WORKSPACE:
                    raise
                piece /= 2
                if abs(piece) < _SHORTEST_PIECE:
                    self._station.tell("That is as far as the arm goes in this direction.")
                    return


def _send(
    arm: Arm, jog: _Jog, in_joints: bool, steps: Sequence[float | None], speed: float
) -> None:
    move: Callable[..., None] = arm.jog_joints if in_joints else arm.jog
    jog.sending = True
    try:
        move(**dict(zip(Joints._fields if in_joints else Pose._fields, steps)), speed=speed)
    finally:
        jog.sending = False
