"""Every key of a machine file and the values it may take, for the board and the host alike.

A rule is `(type, allowed)` for one value, or `(type, allowed, fewest, most)` for a list of them.
`allowed` is `(low, high)` for numbers and the choices for strings.
"""

from lib.drives.kinds import MOTORS
from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING
from lib.sensors.kinds import SENSORS

if TYPE_CHECKING:
    from typing import Any

    Rule = tuple[Any, ...]

FORMAT = 1
MAX_TEXT = 80  # characters in the name, and in what an M-code stands for
MAX_MCODES = 16
# tool.max_speed, where the user has not given it.
SPINDLE_FULL_SCALE = 24000.0
LASER_FULL_SCALE = 1000.0

_FLAG = (bool, None)
_LENGTH = (float, (20, 2000))
_FACTOR = (float, (-4, 4))
_MASS = (float, (0, 200))
_CENTRE = (float, (-2000, 2000))
_LINK_INERTIA = (float, (0, 100))
_POSE = (float, (-5000, 5000), 4, 4)
# Positions count 2**-20 in 32 bits, and the difference of any two must fit as well.
_POSITION = (-1020, 1020)
LONGEST_SPAN = 2040
_MOTORS = tuple(MOTORS)
_PULSES = (int, (300, 3000), 2, 2)
_SERVO_ANGLE = (float, (0, 180))
_MOTOR_TRAVEL = (float, (-5000, 5000), 0, 2)

_JOINT: "dict[str, Rule]" = {
    "travel": (float, (-1000, 1000), 2, 2),
    "max_velocity": (float, (0.1, 20000)),
    "max_acceleration": (float, (1, 1000000)),
    "drive": (str, _MOTORS),
    "peak_torque": (float, (0.001, 20000)),
    "rotor_inertia": (float, (0, 1000)),
    "viscous_friction": (float, (0, 10000)),
    "coulomb_friction": (float, (0, 10000)),
    "travel_per_turn": (float, (0.1, 1000)),
    "steps_per_turn": (int, (0, 1 << 20)),
    "counts_per_turn": (int, (0, 1 << 20)),
    "reverse_motor": _FLAG,
    "reverse_encoder": _FLAG,
    "bandwidth": (float, (0.5, 200)),
    "max_following_error": (float, (0.001, 30)),
    "backlash": (float, (0, 5)),
    "pole_pairs": (int, (0, 100)),
    "torque_constant": (float, (0, 100)),
    "resistance": (float, (0, 1000)),
    "supply_voltage": (float, (0, 100)),
    "voltage_limit": (float, (0, 100)),
    "home_switch": _FLAG,
    "home_position": (float, _POSITION),
    "home_direction": (int, (-1, 1)),
    "home_seek_speed": (float, (0.01, 2000)),
    "home_latch_speed": (float, (0.001, 200)),
    "home_backoff": (float, (0.01, 45)),
    "home_senses": (str, ("joint", "motor")),
    "home_width": (float, (0, 90)),
    "sensor": (str, ("none",) + tuple(SENSORS)),
    "sensor_travel": (float, (-5000, 5000)),
    "sensor_zero": (float, (-1, 360)),
    "index": _FLAG,
    "index_zero": (float, (-1, 1000)),
}
_ARM_JOINT = dict(_JOINT, max_torque=(float, (0.001, 10000)), stiffness=(float, (0, 100000)))

SECTIONS: "dict[str, dict[str, Rule]]" = {
    "geometry": {
        "upper_arm": _LENGTH,
        "forearm": _LENGTH,
        "elbow": (str, ("right", "left")),
        "keep_out_radius": (float, (0, 4000)),
        "tool_offset": (float, (-1000, 1000), 2, 2),
    },
    "coupling": {
        "shoulder_to_elbow": _FACTOR,
        "shoulder_to_wrist": _FACTOR,
        "elbow_to_wrist": _FACTOR,
        "wrist_to_z": (float, (-1, 1)),
    },
    "dynamics": {
        "upper_arm_mass": _MASS,
        "upper_arm_centre": _CENTRE,
        "upper_arm_inertia": _LINK_INERTIA,
        "forearm_mass": _MASS,
        "forearm_centre": _CENTRE,
        "forearm_inertia": _LINK_INERTIA,
        "quill_mass": _MASS,
        "payload": _MASS,
        "max_payload": _MASS,
    },
    "motion": {
        "path_tolerance": (float, (0.001, 5)),
        "smoothing_time": (float, (0, 0.5)),
        "kinematic_period": (float, (0.001, 0.05)),
        "tool_acceleration": (float, (0, 1000000)),
        "tool_jerk": (float, (0, 100000000)),
    },
    "servo": {
        "rate": (int, (500, 5000)),
        "feedforward": (str, ("none", "single", "coupled")),
        "flexible": _FLAG,
    },
    "shoulder": _ARM_JOINT,
    "elbow": dict(_ARM_JOINT, motor_travel=_MOTOR_TRAVEL),
    "z": dict(
        _JOINT,
        travel=(float, (-2000, 2000), 2, 2),
        home_position=(float, (-2020, 2020)),
        drive=(str, _MOTORS + ("none", "pen")),
        brake=_FLAG,
        brake_time=(float, (0, 2)),
    ),
    "wrist": dict(
        _JOINT,
        drive=(str, _MOTORS + ("none", "hobby-servo")),
        motor_travel=_MOTOR_TRAVEL,
        pulse=_PULSES,
    ),
    "pen": {
        "follows": (str, ("z", "spindle")),
        "up": _SERVO_ANGLE,
        "down": _SERVO_ANGLE,
        "threshold": (float, (-1000, 1000)),
        "full_scale": (float, (1, 1000000)),
        "settle_time": (float, (0, 5)),
    },
    "homing": {
        "order": (str, JOINT_NAMES, 2, 4),
        "park": _POSE,
        "start": (float, (-5000, 5000), 0, 4),
    },
    "gcode": {"work_offset": _POSE, "tool_lengths": (float, (-1000, 1000), 0, 32)},
    "tool": {
        "laser": _FLAG,
        "max_speed": (float, (1, 1000000)),
        "pen_pulse": _PULSES,
        "servos": (int, (1, 2)),
        "gripper_pulse": _PULSES,
        "spin_up": (float, (0, 30)),
        "unattended_time": (float, (0.5, 3600)),
    },
    "inputs": {"wired": (int, (0, 4)), "debounce": (float, (0, 0.025))},
    "calibration": {
        "base": (float, (-2000, 2000), 3, 3),
        "tilt": (float, (-0.1, 0.1), 2, 2),
        "offset": (float, (-45, 45), 2, 2),
        "ratio": (float, (-0.1, 0.1), 2, 2),
        "coupling": (float, (-0.1, 0.1)),
        "eccentricity_sin": (float, (-3, 3), 2, 2),
        "eccentricity_cos": (float, (-3, 3), 2, 2),
    },
}

_JOINT_DEFAULTS: "dict[str, Any]" = {
    "home_senses": "joint",
    "home_width": 0.0,
    "sensor": "none",
    "sensor_travel": 360.0,
    "sensor_zero": -1.0,
    "index": False,
    "index_zero": -1.0,
}

# The keys that the first release did not have. A stored record leaves out those that have their
# default, so a default never changes.
DEFAULTS: "dict[str, dict[str, Any]]" = {
    "servo": {"flexible": False},
    "shoulder": dict(_JOINT_DEFAULTS, stiffness=0.0),
    "elbow": dict(_JOINT_DEFAULTS, stiffness=0.0, motor_travel=[]),
    "z": dict(_JOINT_DEFAULTS, brake=False, brake_time=0.1),
    "wrist": dict(_JOINT_DEFAULTS, motor_travel=[], pulse=[500, 2500]),
    "pen": {
        "follows": "z",
        "up": 90.0,
        "down": 45.0,
        "threshold": 0.0,
        "full_scale": 1000.0,
        "settle_time": 0.15,
    },
    "homing": {"start": []},
    "tool": {"laser": False, "servos": 1, "gripper_pulse": [1000, 2000]},
    "inputs": {"wired": 0, "debounce": 0.005},
}


def fill_defaults(settings: "dict[str, Any]") -> None:
    """Adds the keys of DEFAULTS that `settings` lack."""
    for section, defaults in DEFAULTS.items():
        if section not in settings and len(defaults) == len(SECTIONS[section]):
            settings[section] = {}
        table = settings.get(section)
        if isinstance(table, dict):
            for key, value in defaults.items():
                table.setdefault(key, list(value) if isinstance(value, list) else value)


def without_defaults(settings: "dict[str, Any]") -> "dict[str, Any]":
    """A copy of `settings` that leaves out what `fill_defaults` will put back."""
    kept = dict(settings)
    for section, defaults in DEFAULTS.items():
        table = kept.get(section)
        if isinstance(table, dict):
            kept[section] = {
                key: value
                for key, value in table.items()
                if key not in defaults or value != defaults[key]
            }
            if not kept[section]:
                del kept[section]
    return kept


def describe(rule: "Rule") -> str:
    """What a rule accepts, worded to follow "must be"."""
    kind, allowed = rule[:2]
    if kind is bool:
        text = "true or false"
    elif kind is str:
        text = "one of " + ", ".join(allowed)
    else:
        noun = "a whole number" if kind is int else "a number"
        text = f"{noun} from {allowed[0]} to {allowed[1]}"
    if len(rule) == 2:
        return text
    count = f"{rule[2]} to {rule[3]}" if rule[2] else f"up to {rule[3]}"
    if rule[2] == rule[3]:
        count = rule[3]
    return f"a list of {count} values, each {text}"
