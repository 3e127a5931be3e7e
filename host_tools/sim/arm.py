"""The simulated arm as a board's pins see it: drive outputs in, counts and switches out."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from host_tools.errors import BadInput
from host_tools.pins.fit import fit, wiring_of
from host_tools.sim.absolute import fit_sensor
from host_tools.sim.chip import SensorWires
from host_tools.sim.drives import MODELS, Drive, Mount, NoDrive
from host_tools.sim.mechanics import Mechanics
from host_tools.sim.model import SI
from host_tools.sim.options import joint_range, sim_options
from host_tools.sim.parts import Parts
from host_tools.sim.sensors import Encoder, Switches
from lib.joints import (
    COUPLINGS,
    ELBOW,
    JOINT_NAMES,
    SHOULDER,
    WRIST,
    Z,
    belts_to,
    finds_itself,
    has_motor,
)
from lib.servo.io import IN_GENERAL, IN_PROBE, IO_ENABLE, IO_OUTPUTS, OUT_BRAKE, OUT_DIGITAL

if TYPE_CHECKING:
    from lib.hints import Joints, Pose, Settings

_USUAL_START = (-60.0, 110.0, 10.0, -120.0)
_LONGEST_STEP_S = 0.0005
_RADIANS_A_STEP = 0.8  # of the fastest resonance; the integrator is stable up to 2
_FASTEST_RATE = 200_000  # 1/s; real drives have about 1000
_STILL = 1e-6  # rad/s or m/s


class Arm:
    """Read `counts` and `inputs`, then `step` with the outputs; `faults.py` breaks things."""

    def __init__(self, settings: "Settings", lag_ticks: int = 0) -> None:
        """`lag_ticks` is delay that the caller adds itself, and that the drives leave out."""
        self.options = sim_options(settings)
        self.mechanics = Mechanics(settings)
        self.machine = machine = self.mechanics.machine
        self.enabled = False
        self.braked = True  # z; without `z.brake`, whenever the drives are off
        self._brake_moving = 0.0  # seconds for which it has been told otherwise
        self.forced_on = self.forced_off = 0  # IN_ bits
        self.loads = [0.0] * 4  # outside torque on each joint
        self.probe: Callable[[Pose], bool] | None = None  # whether the tool touches, if there
        self.input_sensors: dict[int, Callable[[], bool]] = {}  # whether a general input is on
        self.parts = Parts(self.options.parts, self.tool_pose) if self.options.parts else None
        if self.parts:
            self.input_sensors[0] = self.parts.is_holding
        if self.options.probe_height is not None:
            self.lay_probe_surface(self.options.probe_height)
        keys = [machine[name] for name in JOINT_NAMES]
        self._belts = [
            (joint, motor, machine["coupling"][key] * SI[motor] / SI[joint])
            for key, joint, motor in COUPLINGS
            if machine["coupling"][key]
        ]
        self._links = self._start()
        self._sprung = self.mechanics.sprung  # MuJoCo has their play
        self._play = [0 if j in self._sprung else keys[j]["backlash"] / 2 for j in range(4)]
        self.mechanics.place(self._links)
        self.mechanics.set_brake(True)
        self._ahead, self._velocity = self.mechanics.state()
        motors = self._at_motors(self._ahead)
        self.drives = [self._drive(joint, motors[joint], lag_ticks) for joint in range(4)]
        self.encoders = [Encoder(keys[j], motors[j] / SI[j]) for j in range(4)]
        self._switches = [
            Switches(j, keys[j], self._limit_margin(j, settings), joint_range(machine, j, 0.0))
            for j in range(4)
        ]
        self.sensor_wires = SensorWires()
        for joint in range(4):
            if keys[joint]["sensor"] != "none":
                sensor = fit_sensor(joint, keys[joint], functools.partial(self._at_sensor, joint))
                self.sensor_wires.absolute[joint] = sensor
        self._indexed = [joint for joint in range(4) if keys[joint]["index"]]
        self.counts = [0] * 4
        self._closed = 0
        self.set_period(1 / settings["servo"]["rate"])
        self._sense()

    def _start(self) -> list[float]:
        start = self.options.start or self._usual_start()
        return [start[joint] if joint in self.mechanics.present else 0.0 for joint in range(4)]

    def _usual_start(self) -> list[float]:
        """Within all travel, and where a person has put the joints that have no switch."""
        machine, start = self.machine, list(_USUAL_START)
        start[ELBOW] *= -1 if machine["geometry"]["elbow"] == "left" else 1
        for joint, name in enumerate(JOINT_NAMES):
            keys = machine[name]
            if limits := keys.get("motor_travel"):
                shared = sum(f * start[other] for other, f in belts_to(machine["coupling"], joint))
                start[joint] = min(max(start[joint], limits[0] - shared), limits[1] - shared)
            start[joint] = min(max(start[joint], keys["travel"][0]), keys["travel"][1])
            if machine["homing"]["start"] and has_motor(keys) and not finds_itself(keys):
                start[joint] = machine["homing"]["start"][joint]
        return start

    def _limit_margin(self, joint: int, settings: "Settings") -> float:
        """Infinite for a joint without limit switches. A named board has only the wired ones."""
        name = JOINT_NAMES[joint]
        if not has_motor(self.machine[name]):
            return math.inf
        if settings.get("board", {}).get("name") and f"{name}_limit" not in wiring_of(
            fit(settings)
        ):
            return math.inf
        return self.options.limit_margin[joint]

    def _drive(self, joint: int, position: float, lag_ticks: int) -> Drive:
        if joint not in self.mechanics.present:
            return NoDrive(joint, self.machine)
        kind, inertias = self.machine[JOINT_NAMES[joint]]["drive"], self.mechanics.inertias(joint)
        mount = Mount(joint, self.machine, self.options, inertias, position, lag_ticks)
        return MODELS[kind].on(mount)

    def set_period(self, period: float) -> None:
        """The time that one `step` takes."""
        springs = self.mechanics.spring_rates()
        for rate, joint in springs:
            if rate > _FASTEST_RATE:
                name = JOINT_NAMES[joint]
                raise BadInput(
                    f"{name}.stiffness is too high for {name}.rotor_inertia to be simulated;"
                    " give 0 for a rigid joint, or the rotor's inertia times the gear ratio squared"
                )
        fastest, joint = max([(drive.fastest_rate, drive.joint) for drive in self.drives] + springs)
        if fastest > _FASTEST_RATE:
            raise BadInput(
                f"{JOINT_NAMES[joint]}.rotor_inertia is too small for that motor to be simulated;"
                " give the rotor's inertia times the square of the gear ratio"
            )
        self.period = period
        self._substeps = math.ceil(period * max(fastest / _RADIANS_A_STEP, 1 / _LONGEST_STEP_S))
        self._substep = self.mechanics.model.opt.timestep = period / self._substeps
        for drive in self.drives:
            drive.period, drive.step = period, self._substep

    @property
    def inputs(self) -> int:
        """The IN_ bits."""
        return (self._closed | self.forced_on) & ~self.forced_off

    def step(self, outputs: Sequence[int]) -> None:
        """One tick passes. `outputs` is laid out as in `lib/servo/io.py`."""
        if self.enabled != bool(outputs[IO_ENABLE]):
            self.enabled = not self.enabled
            for drive in self.drives:
                drive.switch_off()
            self.mechanics.rotor_torque[:] = 0
        self._work_brake(outputs)
        if self.parts:
            self.parts.update(bool(outputs[IO_OUTPUTS] & OUT_DIGITAL))
        if self.enabled:
            for drive in self.drives:
                drive.command(outputs)
            for _ in range(self._substeps):
                self._ahead, self._velocity = self.mechanics.step(self._joint_torques())
        elif not self.braked or any(self.loads) or max(map(abs, self._velocity)) > _STILL:
            # Otherwise it rests: MuJoCo's friction would let z creep through its brake.
            for _ in range(self._substeps):
                self._ahead, self._velocity = self.mechanics.step(self.loads)
        self._sense()

    def _work_brake(self, outputs: Sequence[int]) -> None:
        z = self.machine["z"]
        wanted = not (outputs[IO_OUTPUTS] & OUT_BRAKE if z["brake"] else self.enabled)
        if wanted == self.braked:
            self._brake_moving = 0.0
            return
        self._brake_moving += self.period
        if not z["brake"] or self._brake_moving >= z["brake_time"]:
            self.braked = wanted
            self.mechanics.set_brake(wanted)

    def _joint_torques(self) -> list[float]:
        positions, velocities = self._at_motors(self._ahead), self._at_motors(self._velocity)
        if self._sprung:
            rotors = self.mechanics.rotors()
            positions = self._with_rotors(positions, rotors[0])
            velocities = self._with_rotors(velocities, rotors[1])
        motors = zip(self.drives, positions, velocities)
        made = [drive.torque(position, velocity) for drive, position, velocity in motors]
        for rotor, joint in enumerate(self._sprung):  # only its spring reaches the links
            self.mechanics.rotor_torque[rotor], made[joint] = made[joint], 0.0
        torques = [torque + load for torque, load in zip(made, self.loads)]
        for joint, motor, factor in self._belts:
            torques[joint] += factor * made[motor]
        return torques

    def _at_motors(self, joints: list[float]) -> list[float]:
        if not self._belts:
            return joints
        motors = joints.copy()
        for joint, motor, factor in self._belts:
            motors[motor] += factor * joints[joint]
        return motors

    def _with_rotors(self, motors: list[float], rotors: list[float]) -> list[float]:
        """`motors`, as the links would have them, with those behind a spring where they are."""
        motors = motors.copy()
        for joint, value in zip(self._sprung, rotors):
            motors[joint] = value
        return motors

    def _sense(self) -> None:
        half_step = self._substep / 2
        now = [ahead - half_step * speed for ahead, speed in zip(self._ahead, self._velocity)]
        motors = self._at_motors(now)
        if self._sprung:
            rotors = [ahead - half_step * speed for ahead, speed in zip(*self.mechanics.rotors())]
            motors = self._with_rotors(motors, rotors)
        links, closed = self._links.copy(), 0
        for joint, unit in enumerate(SI):
            self.counts[joint] = self.encoders[joint].read(motors[joint] / unit)
            driven, play = now[joint] / unit, self._play[joint]
            # Friction keeps a link where it is until the other flank of the gear pushes it.
            if links[joint] < driven - play:
                links[joint] = driven - play
            elif links[joint] > driven + play:
                links[joint] = driven + play
            closed |= self._switches[joint].read(links[joint], motors[joint] / unit)
        self._links, self._motors = links, motors
        if self._indexed:
            pulses = (self.encoders[joint].passed_index << joint for joint in self._indexed)
            self.sensor_wires.index_pulses = sum(pulses)
        for number, is_on in self.input_sensors.items():
            closed |= IN_GENERAL << number if is_on() else 0
        self._closed = closed | (IN_PROBE if self.probe and self.probe(self.tool_pose()) else 0)

    def _at_sensor(self, joint: int) -> float:
        at_motor = self.machine[JOINT_NAMES[joint]]["home_senses"] == "motor"
        return self._motors[joint] / SI[joint] if at_motor else self._links[joint]

    def joints(self) -> "Joints":
        """Where the links are, on the scales that the controller reads."""
        return tuple(self._links)

    def velocities(self) -> "Joints":
        return tuple(speed / unit for speed, unit in zip(self._velocity, SI))

    def true_joints(self) -> "Joints":
        """`joints` with the errors of the scales, those of `[calibration]`, put in."""
        errors, read = self.machine["calibration"], self._links
        true = read.copy()
        for joint in (SHOULDER, ELBOW):
            angle = math.radians(read[joint])
            true[joint] += errors["offset"][joint] + errors["ratio"][joint] * read[joint]
            true[joint] += errors["eccentricity_sin"][joint] * math.sin(angle)
            true[joint] += errors["eccentricity_cos"][joint] * math.cos(angle)
        true[ELBOW] += errors["coupling"] * read[SHOULDER]
        return tuple(true)

    def tool_pose(self) -> "Pose":
        """X, Y, Z and C of the tool, as a perfect instrument would measure them."""
        joints, errors = self.true_joints(), self.machine["calibration"]
        x, y, z = self.mechanics.tool_position(joints)
        z += errors["tilt"][0] * x + errors["tilt"][1] * y
        return x, y, z, errors["base"][2] + joints[SHOULDER] + joints[ELBOW] + joints[WRIST]

    def lay_probe_surface(self, height: float) -> None:
        """The probe input is active while the tool is at or below this machine Z."""
        self.probe = lambda pose: pose[Z] <= height
