"""Checks between keys, for settings in which each value is within its own range."""

import math

from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Settings

GRAVITY = 9.81

_DRIVE_NEEDS = {
    "stepper": ("steps_per_turn",),
    "torque": ("counts_per_turn",),
    "three-phase": (
        "counts_per_turn",
        "pole_pairs",
        "torque_constant",
        "resistance",
        "supply_voltage",
        "voltage_limit",
    ),
}


def check(settings: "Settings") -> None:
    """Raises ValueError for the first contradiction, naming the key to change."""
    for name in JOINT_NAMES:
        _check_joint(name, settings[name])
        _check_drive(name, settings)
    _check_arm(settings)


def drive_load(settings: "Settings", name: str, payload: float) -> float:
    """The most that a joint's limits ask of its drive, friction included: N m, or N for z."""
    joint = settings[name]
    to_si = 0.001 if name == "z" else math.pi / 180
    load = joint["coulomb_friction"]
    load += joint["viscous_friction"] * joint["max_velocity"] * to_si
    if "max_torque" in joint:
        load += joint["max_torque"]
    else:
        lifted = settings["dynamics"]["quill_mass"] + payload if name == "z" else 0
        load += (joint["rotor_inertia"] + lifted) * joint["max_acceleration"] * to_si
        load += lifted * GRAVITY
    return float(load)


def _need(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)


def _check_joint(name: str, joint: "dict[str, Any]") -> None:
    low, high = joint["travel"]
    _need(low < high, f"{name}.travel must be [low, high], with low below high")
    _need(joint["home_direction"] != 0, f"{name}.home_direction must be -1 or 1")
    towards_low = joint["home_direction"] < 0
    _need(
        not joint["home_switch"]
        or (joint["home_position"] < high if towards_low else joint["home_position"] > low),
        f"{name}.home_direction leads away from {name}.home_position",
    )
    _need(
        joint["home_seek_speed"] <= joint["max_velocity"],
        f"{name}.home_seek_speed must not be above {name}.max_velocity",
    )
    _need(
        joint["home_latch_speed"] <= joint["home_seek_speed"],
        f"{name}.home_latch_speed must not be above {name}.home_seek_speed",
    )


def _check_drive(name: str, settings: "Settings") -> None:
    joint = settings[name]
    drive = joint["drive"]
    for key in _DRIVE_NEEDS[drive]:
        _need(joint[key] > 0, f"{name}.{key} must be above 0 for a {drive} drive")
    load = drive_load(settings, name, settings["dynamics"]["payload"])
    limit = "max_torque" if "max_torque" in joint else "max_acceleration"
    _need(
        load <= joint["peak_torque"],
        f"{name}.peak_torque is less than the {load:.3g} that {name}.{limit} and friction need",
    )
    if joint["counts_per_turn"]:
        _need(
            joint["max_following_error"] >= 2 * joint["travel_per_turn"] / joint["counts_per_turn"],
            f"{name}.max_following_error must be two encoder counts or more",
        )
        _need(
            joint["bandwidth"] * 40 <= settings["servo"]["rate"],
            f"{name}.bandwidth must not be above servo.rate / 40, or the loop is unstable",
        )
    if drive == "three-phase":
        _need(
            joint["voltage_limit"] <= joint["supply_voltage"] / 2,
            f"{name}.voltage_limit must not be above half of {name}.supply_voltage",
        )


def _check_arm(settings: "Settings") -> None:
    geometry, dynamics = settings["geometry"], settings["dynamics"]
    _need(
        geometry["keep_out_radius"] < geometry["upper_arm"] + geometry["forearm"],
        "geometry.keep_out_radius must be less than the arm's reach",
    )
    low, high = settings["elbow"]["travel"]
    _need(
        high > 0 if geometry["elbow"] == "right" else low < 0,
        "geometry.elbow names a side that elbow.travel does not reach (right is positive)",
    )
    _need(
        dynamics["payload"] <= dynamics["max_payload"],
        "dynamics.payload must not be above dynamics.max_payload",
    )
    _need(
        dynamics["quill_mass"] <= dynamics["forearm_mass"],
        "dynamics.quill_mass is part of dynamics.forearm_mass, and must not be above it",
    )
    for link in ("upper_arm", "forearm"):
        _need(dynamics[link + "_mass"] > 0, f"dynamics.{link}_mass must be above 0")
        _need(dynamics[link + "_inertia"] > 0, f"dynamics.{link}_inertia must be above 0")
    _need(settings["wrist"]["rotor_inertia"] > 0, "wrist.rotor_inertia must be above 0")
    _need(
        settings["z"]["rotor_inertia"] + dynamics["quill_mass"] > 0,
        "z.rotor_inertia or dynamics.quill_mass must be above 0",
    )
    _need(len(set(settings["homing"]["order"])) == 4, "homing.order must name each joint once")
    _need(
        settings["motion"]["kinematic_period"] * settings["servo"]["rate"] > 1.99,
        "motion.kinematic_period must be two ticks of servo.rate or more",
    )
