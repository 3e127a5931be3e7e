"""Adjusts the keys that a user left to the built-in machine, so that they suit the keys given.

An inherited value moves only as far as it must. A value that the user gave never moves.
"""

import math
from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING, Any

from host_tools.machines.park import nearest_park
from lib.homing import near_top
from lib.joints import JOINT_NAMES, belts_to, has_motor
from lib.settings.consistency import drive_load
from lib.settings.keys import LASER_FULL_SCALE, SECTIONS

if TYPE_CHECKING:
    from lib.hints import Settings

Proposals = Iterator[tuple[str, str, Any]]  # section, key, value
Rule = Callable[["Settings", "Settings"], Proposals]


def follow(settings: "Settings", base: "Settings", given: Collection[str]) -> None:
    """Changes `settings` in place. `base` is the built-in machine; `given` holds dotted names."""
    rules: tuple[Rule, ...] = (_masses, _keep_out, _park, _homing, _drives, _laser)
    for rule in rules:
        # Each value is set before the rule goes on, so later ones build on it.
        for section, key, value in rule(settings, base):
            if f"{section}.{key}" not in given and value != settings[section][key]:
                settings[section][key] = _tidy(value, *SECTIONS[section][key][1])


def _tidy(value: Any, low: float, high: float) -> Any:
    """A number within its key's range, so that a refusal names a key that the user gave."""
    return value if isinstance(value, list) else float(min(max(round(value, 4), low), high))


def _masses(settings: "Settings", base: "Settings") -> Proposals:
    dynamics = settings["dynamics"]
    if dynamics["quill_mass"] > dynamics["forearm_mass"]:
        share = base["dynamics"]["quill_mass"] / base["dynamics"]["forearm_mass"]
        yield "dynamics", "quill_mass", share * dynamics["forearm_mass"]
    yield "dynamics", "max_payload", max(dynamics["max_payload"], dynamics["payload"])
    yield "dynamics", "payload", min(dynamics["max_payload"], dynamics["payload"])


def _keep_out(settings: "Settings", base: "Settings") -> Proposals:
    shrink = min(1.0, _inner_radius(settings) / _inner_radius(base))
    yield "geometry", "keep_out_radius", base["geometry"]["keep_out_radius"] * shrink


def _inner_radius(settings: "Settings") -> float:
    """How near the shoulder axis the wrist comes with the elbow folded."""
    upper_arm, forearm = settings["geometry"]["upper_arm"], settings["geometry"]["forearm"]
    fold = math.radians(min(180.0, max(abs(end) for end in settings["elbow"]["travel"])))
    return math.hypot(upper_arm + forearm * math.cos(fold), forearm * math.sin(fold))


def _park(settings: "Settings", base: "Settings") -> Proposals:
    if has_motor(settings["z"]) and settings["z"]["travel"] != base["z"]["travel"]:
        x, y, _, c = settings["homing"]["park"]
        yield "homing", "park", [x, y, near_top(settings), c]
    yield "homing", "park", nearest_park(settings)


def _homing(settings: "Settings", base: "Settings") -> Proposals:
    for index, name in enumerate(JOINT_NAMES):
        joint, was = settings[name], base[name]
        if not has_motor(joint):
            continue
        overtravel = abs(was["home_position"] - was["travel"][was["home_direction"] > 0])
        end = joint["travel"][joint["home_direction"] > 0]
        if joint["home_senses"] == "motor":  # met with the other joints at their own switches
            for source, factor in belts_to(settings["coupling"], index):
                keys = settings[JOINT_NAMES[source]]
                end += factor * keys["travel"][keys["home_direction"] > 0]
        yield name, "home_position", end + joint["home_direction"] * overtravel
        # Braking from the seek must not take more room behind the switch than it did.
        slower = math.sqrt(min(1.0, joint["max_acceleration"] / was["max_acceleration"]))
        seek = math.floor(min(was["home_seek_speed"] * slower, joint["max_velocity"]) * 100) / 100
        yield name, "home_seek_speed", seek
        yield name, "home_latch_speed", min(was["home_latch_speed"], joint["home_seek_speed"])


def _drives(settings: "Settings", base: "Settings") -> Proposals:
    """Higher limits get a drive that keeps the built-in one's margin."""
    for name in JOINT_NAMES:
        joint, was = settings[name], base[name]
        if not has_motor(joint):
            continue
        load = drive_load(settings, name, settings["dynamics"]["max_payload"])
        usual_load = drive_load(base, name, base["dynamics"]["max_payload"])
        yield name, "peak_torque", was["peak_torque"] * max(1.0, load / usual_load)
        if joint["drive"] == "stepper":  # its torque falls with its speed
            faster = max(1.0, joint["max_velocity"] / was["max_velocity"])
            yield name, "travel_per_turn", was["travel_per_turn"] * faster
        slower = min(1.0, settings["servo"]["rate"] / base["servo"]["rate"])
        yield name, "bandwidth", was["bandwidth"] * slower  # which keeps the phase margin


def _laser(settings: "Settings", base: "Settings") -> Proposals:
    if settings["tool"]["laser"] and not base["tool"]["laser"]:
        yield "tool", "max_speed", LASER_FULL_SCALE
