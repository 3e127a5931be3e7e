"""Starts and ends each kind of fault, at once or on a schedule."""

import heapq
import itertools

from host_tools.sim.arm import Arm
from host_tools.sim.cable import Cable
from host_tools.sim.chip import Chip
from host_tools.sim.drives import Stepper
from host_tools.sim.options import Fault
from lib.joints import JOINT_NAMES
from lib.servo.io import IN_DOOR, IN_DRIVE_FAULT, IN_ESTOP, IN_GENERAL, IN_HOME, IN_LIMIT

_FORCED_INPUTS = {
    "estop": IN_ESTOP,
    "drive_fault": IN_DRIVE_FAULT,
    "door": IN_DOOR,
    "limit_switch": IN_LIMIT,
    "stuck_switch": IN_HOME,
    **{f"input_{number}": IN_GENERAL << number for number in range(4)},
}


class Faults:
    """Call `update` whenever `waiting` is true."""

    def __init__(self, arm: Arm, cable: Cable, chip: Chip) -> None:
        self._arm, self._cable, self._chip = arm, cable, chip
        self._due: list[tuple[float, int, Fault, bool]] = []  # a heap: time, order, fault, start
        self._order = itertools.count()
        self._awaiting_line: list[Fault] = []
        self.waiting = False

    def schedule(self, fault: Fault, now: float) -> None:
        fault.check(self._arm.machine)
        if fault.line is None:
            self._queue(fault, now)
        else:
            self._awaiting_line.append(fault)
        self.update(now, 0)

    def _queue(self, fault: Fault, now: float) -> None:
        heapq.heappush(self._due, (now + fault.at, next(self._order), fault, True))
        if fault.duration:
            end = now + fault.at + fault.duration
            heapq.heappush(self._due, (end, next(self._order), fault, False))

    def update(self, now: float, line: int) -> None:
        for fault in [fault for fault in self._awaiting_line if line >= (fault.line or 0)]:
            self._awaiting_line.remove(fault)
            self._queue(fault, now)
        while self._due and self._due[0][0] <= now:
            self.switch(*heapq.heappop(self._due)[2:])
        self.waiting = bool(self._due or self._awaiting_line)

    def switch(self, fault: Fault, on: bool) -> None:
        arm, cable, value = self._arm, self._cable, fault.value or 0.0
        joint = JOINT_NAMES.index(fault.joint) if fault.joint else 0
        match fault.kind:
            case kind if kind in _FORCED_INPUTS:
                arm.forced_on = _with_bit(arm.forced_on, _FORCED_INPUTS[kind] << joint, on)
            case "dead_switch":
                arm.forced_off = _with_bit(arm.forced_off, IN_HOME << joint, on)
            case "encoder_unplugged":
                arm.encoders[joint].direction = 0 if on else 1
            case "encoder_reversed":
                arm.encoders[joint].direction = -1 if on else 1
            case "no_magnet":
                arm.sensor_wires.absolute[joint].has_magnet = not on
            case "sensor_unplugged":
                arm.sensor_wires.absolute[joint].plugged_in = not on
            case "sensor_noise":
                arm.sensor_wires.absolute[joint].garbled = on
            case "obstacle":
                stops = self._beside_obstacle(joint, fault.value)
                arm.mechanics.confine(joint, *(stops if on else arm.mechanics.stops[joint]))
            case "load":
                arm.loads[joint] = value if on else 0.0
            case "weak_motor":
                arm.drives[joint].strength = value if on else 1.0
            case "lost_steps":
                if isinstance(drive := arm.drives[joint], Stepper):
                    drive.pulses_to_drop = round(abs(value)) if on else 0
            case "probe":
                arm.probe = None
                if on:
                    arm.lay_probe_surface(value)
            case "unplug":
                cable.set_unplugged(on)
            case "host_stops_reading":
                cable.host_stopped_reading = on
            case "noise":
                cable.noise = value if on else 0.0
            case _:
                self._chip.inject(fault.kind, on)

    def _beside_obstacle(self, joint: int, place: float | None) -> tuple[float, float]:
        """The range that is left to a joint. Without a place, the obstacle is right in its way."""
        low, high = self._arm.mechanics.stops[joint]
        here = self._arm.joints()[joint]
        if place is None:
            return (low, here) if self._arm.velocities()[joint] >= 0 else (here, high)
        return (low, min(place, high)) if place >= here else (max(place, low), high)


def _with_bit(bits: int, bit: int, on: bool) -> int:
    return bits | bit if on else bits & ~bit
