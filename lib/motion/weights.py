"""Puts a machine's limits into the segment table."""

from array import array
from math import ceil

from lib.joints import UNITS
from lib.kinematics.arm import RADIANS
from lib.kinematics.dynamics import inertias
from lib.motion.logarithms import log_of_float
from lib.motion.table import (
    TAB_ACCEL_WEIGHTS,
    TAB_FOREARM,
    TAB_LENGTH_SHIFT,
    TAB_LOG_ACCEL,
    TAB_LOG_BEND,
    TAB_LOG_SMOOTHING,
    TAB_LOG_SPEED,
    TAB_LONGEST,
    TAB_SPEED_WEIGHTS,
    TAB_UPPER_ARM,
    TAB_WORDS,
)
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Settings
    from lib.motion.limits import Limits


def _torque_weights(settings: "Settings", limits: "Limits", payload: float) -> "list[float]":
    """Shares of each torque limit for a degree a second squared."""
    whole, outer, own, k = inertias(settings, payload)
    shoulder, elbow = (RADIANS / most for most in limits.torque)
    return [whole * shoulder, outer * shoulder, k * shoulder, own * elbow, outer * elbow, k * elbow]


def prepare(
    settings: "Settings", limits: "Limits"
) -> "tuple[array[int], list[float], list[float], float]":
    """The table; its torque weights unloaded and for each kg; and the weight of a limit of 1."""
    table = array("i", bytes(4 * TAB_WORDS))
    table[TAB_UPPER_ARM] = int(8.0 * limits.upper_arm)
    table[TAB_FOREARM] = int(8.0 * limits.forearm)
    table[TAB_LENGTH_SHIFT] = limits.length_shift
    table[TAB_LONGEST] = 0x33000000 >> max(limits.length_shift, 1)

    weights = [1.0 / most for most in limits.acceleration]
    heavy = _torque_weights(settings, limits, settings["dynamics"]["max_payload"])
    weights += [heavy[0] + 2.0 * abs(heavy[2]), heavy[1] + abs(heavy[2])]
    weights += [heavy[3], heavy[4] + abs(heavy[5])]
    if limits.tool_acceleration:
        geometry = settings["geometry"]
        reach = geometry["upper_arm"] + geometry["forearm"] + sum(map(abs, geometry["tool_offset"]))
        weights.append(reach * RADIANS / limits.tool_acceleration)
    unit = 16384.0 / max(weights)
    slowest = 16384.0 * min(limits.velocity)
    for joint in range(4):
        table[TAB_SPEED_WEIGHTS + joint] = ceil(slowest / limits.velocity[joint])
        table[TAB_ACCEL_WEIGHTS + joint] = ceil(unit / limits.acceleration[joint])
    table[TAB_LOG_SPEED] = log_of_float(slowest * 16384.0 * limits.scale)
    table[TAB_LOG_ACCEL] = log_of_float(unit * 16384.0 * limits.scale / limits.rate)
    table[TAB_LOG_BEND] = log_of_float(unit * UNITS / limits.rate**2)
    spare = min(0.3 * (limits.window - 1) / limits.rate, 0.04)
    table[TAB_LOG_SMOOTHING] = log_of_float(1.0 + spare)

    unloaded = [weight * unit for weight in _torque_weights(settings, limits, 0.0)]
    loaded = _torque_weights(settings, limits, 1.0)
    per_kg = [weight * unit - least for weight, least in zip(loaded, unloaded)]
    return table, [weight + 0.5 for weight in unloaded], per_kg, unit
