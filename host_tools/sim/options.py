"""The `[sim]` section of a machine file. Importing it does not load MuJoCo."""

import copy
import difflib
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from lib.joints import JOINT_NAMES, belts_to, is_absent
from lib.settings import keys, validate

if TYPE_CHECKING:
    from lib.hints import Settings

SensorFault = Literal["no_magnet", "sensor_unplugged", "sensor_noise"]
JointFault = Literal[
    SensorFault,
    "limit_switch",
    "dead_switch",
    "stuck_switch",
    "encoder_unplugged",
    "encoder_reversed",
    "obstacle",
    "load",
    "weak_motor",
    "lost_steps",
]
MachineFault = Literal[
    "estop", "drive_fault", "door", "probe", "input_0", "input_1", "input_2", "input_3"
]
LinkFault = Literal["unplug", "host_stops_reading", "noise"]
ChipFault = Literal["stall", "exception", "out_of_memory", "heap_full", "tick_stop"]
FaultKind = Literal[JointFault, MachineFault, LinkFault, ChipFault]
_NEED_A_VALUE = ("load", "weak_motor", "lost_steps", "probe", "noise")
_DRIVE_NEEDS = {
    "torque": (),
    "stepper": ("steps_per_turn",),
    "three-phase": ("pole_pairs", "torque_constant", "resistance", "supply_voltage"),
}
_PHYSICAL_SECTIONS = ("geometry", "coupling", "dynamics", "calibration", *JOINT_NAMES)

_Number = Annotated[float, Field(ge=-1e6, le=1e6)]
_Margin = Annotated[float, Field(gt=0, le=1000)]
_STRICT = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Fault(BaseModel):
    """Something that goes wrong; docs/simulator.md lists the kinds and their values."""

    model_config = _STRICT

    kind: FaultKind
    joint: Literal["shoulder", "elbow", "z", "wrist"] | None = None
    value: _Number | None = None
    at: float = Field(default=0.0, ge=0)  # seconds after power-on, or after `line` starts to run
    line: int | None = Field(default=None, ge=1)
    duration: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.kind in get_args(JointFault)) != (self.joint is not None):
            raise ValueError(f"{self.kind} {'takes no' if self.joint else 'needs a'} joint")
        if self.kind in _NEED_A_VALUE and self.value is None:
            raise ValueError(f"{self.kind} needs a value")
        if self.kind in ("noise", "weak_motor") and not 0 <= (self.value or 0) <= 1:
            raise ValueError(f"the value of {self.kind} must be from 0 to 1")
        return self

    def check(self, machine: "Settings") -> None:
        """Raises ValueError if this cannot happen to that arm."""
        if self.joint and is_absent(machine[self.joint]):
            raise ValueError(f"sim.faults: this arm has no {self.joint}")
        if self.kind in get_args(SensorFault) and machine[self.joint or ""]["sensor"] == "none":
            raise ValueError(f"sim.faults: {self.joint} has no sensor, for {self.kind}")
        if self.kind == "lost_steps" and machine[self.joint or ""]["drive"] != "stepper":
            raise ValueError(f"sim.faults: {self.joint} is no stepper, and cannot lose steps")


class SimOptions(BaseModel):
    """How the simulated arm differs from, and adds to, what the controller is told."""

    model_config = _STRICT

    mass_error: float = Field(
        default=0.0,
        gt=-1,
        le=10,
        description="0.05 makes the simulated masses and inertias 5 % larger than stated",
    )
    true: dict[str, dict[str, Any]] = Field(
        default={}, description="keys of the other sections, as they are on the simulated arm"
    )
    start: list[_Number] | None = Field(
        default=None, min_length=4, max_length=4, description="the joints at power-on"
    )
    follow_payload: bool = Field(
        default=True, description="the tool picks up the payload that a program announces"
    )
    drive_delay: int = Field(
        default=1, ge=0, le=20, description="ticks before a torque-mode drive acts"
    )
    stepper_corner_speed: float = Field(
        default=12.0, gt=0, description="turns a second at which a stepper keeps 71 % of its torque"
    )
    stepper_damping: float = Field(
        default=0.15, ge=0, le=1, description="damping ratio of a stepper's resonance"
    )
    winding_time_constant: float = Field(
        default=0.0003, ge=1e-6, le=1, description="inductance over resistance, three-phase motors"
    )
    limit_margin: list[_Margin] = Field(
        default=[3.0, 3.0, 3.0, 8.0],
        min_length=4,
        max_length=4,
        description="from each joint's travel or home switch to its limit switches",
    )
    stop_margin: list[_Margin] = Field(
        default=[6.0, 6.0, 6.0, 15.0],
        min_length=4,
        max_length=4,
        description="from each joint's travel or home switch to its hard stops",
    )
    probe_height: _Number | None = Field(
        default=None, description="machine Z of a surface that closes the probe"
    )
    disc_friction: float = Field(
        default=0.0, ge=0, le=10, description="above 0: a loose disc lies on the tool in a program"
    )
    parts: list[Annotated[list[_Number], Field(min_length=3, max_length=3)]] = Field(
        default=[], description="X, Y, Z of parts that output 0 picks up, and input 0 then senses"
    )
    faults: list[Fault] = Field(default=[], description="faults to inject, and when")

    @field_validator("true")
    @classmethod
    def _names_physical_keys(cls, tables: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        for section, table in tables.items():
            if section not in _PHYSICAL_SECTIONS:
                nearest = difflib.get_close_matches(section, _PHYSICAL_SECTIONS, 1, 0)[0]
                raise ValueError(f"{section} does not describe the arm; did you mean {nearest}?")
            rules = keys.SECTIONS[section]
            for key, value in table.items():
                if key not in rules:
                    nearest = difflib.get_close_matches(key, rules, 1, 0)[0]
                    raise ValueError(f"{section}.{key} is no key; did you mean {nearest}?")
                if not validate.obeys(value, rules[key]):
                    raise ValueError(f"{section}.{key} must be {keys.describe(rules[key])}")
        return tables


def sim_options(settings: "Settings") -> SimOptions:
    return SimOptions.model_validate(settings.get("sim", {}))


def true_machine(settings: "Settings") -> "Settings":
    """The settings that describe the simulated arm: `[sim.true]` and then `mass_error` applied."""
    options = sim_options(settings)
    machine = copy.deepcopy(settings)
    for section, table in options.true.items():
        machine[section].update(table)
    scale = 1 + options.mass_error
    for key in machine["dynamics"]:
        if key.endswith(("_mass", "_inertia", "payload")):
            machine["dynamics"][key] *= scale
    for joint in JOINT_NAMES:
        machine[joint]["rotor_inertia"] *= scale
    return machine


def check(settings: "Settings") -> None:
    """Raises ValueError, naming the key, if no such arm can be built. It may be a poor one."""
    options, machine = sim_options(settings), true_machine(settings)
    if machine["dynamics"]["quill_mass"] > machine["dynamics"]["forearm_mass"]:
        raise ValueError("sim.true.dynamics.quill_mass must not be above the true forearm_mass")
    for index, name in enumerate(JOINT_NAMES):
        joint = machine[name]
        if joint["travel"][0] >= joint["travel"][1]:
            raise ValueError(f"sim.true.{name}.travel must be [low, high], with low below high")
        for key in _DRIVE_NEEDS.get(joint["drive"], ()):
            if not joint[key]:
                raise ValueError(f"sim.true.{name}.{key} must be above 0 for that drive")
        low, high = joint_range(machine, index, options.stop_margin[index])
        if options.start and not is_absent(joint) and not low <= options.start[index] <= high:
            raise ValueError(
                f"sim.start puts {name} at {options.start[index]:g},"
                f" beyond its stops at {low:g} and {high:g}"
            )
    for fault in options.faults:
        fault.check(machine)


def swept_range(joint: "dict[str, Any]", margin: float) -> tuple[float, float]:
    """A joint's travel, widened to take in its home switch and then by `margin`."""
    ends = [*joint["travel"], *([joint["home_position"]] if joint["home_switch"] else [])]
    return min(ends) - margin, max(ends) + margin


def joint_range(machine: "Settings", joint: int, margin: float) -> tuple[float, float]:
    """As `swept_range`. A switch at the motor counts where it comes nearest to the travel."""
    keys = machine[JOINT_NAMES[joint]]
    if keys["home_senses"] == "motor":
        least = most = keys["home_position"]
        for source, factor in belts_to(machine["coupling"], joint):
            shares = [factor * end for end in machine[JOINT_NAMES[source]]["travel"]]
            least, most = least - max(shares), most - min(shares)
        keys = keys | {"home_position": min(max(keys["travel"][0], least), most)}
    return swept_range(keys, margin)


def motor_range(keys: "dict[str, Any]", margin: float) -> tuple[float, float]:
    """As `swept_range`, for a motor with a `motor_travel`."""
    at_motor = keys["home_switch"] and keys["home_senses"] == "motor"
    return swept_range(keys | {"travel": keys["motor_travel"], "home_switch": at_motor}, margin)
