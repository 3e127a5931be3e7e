"""The links, springs, friction, stops and brake of the arm, stepped by MuJoCo.

Torques are N m (N for z). `step` works in radians and metres, the rest in degrees and mm.
"""

import copy
import math
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mujoco

from host_tools.errors import Failure
from host_tools.sim.model import (
    DAMPER_S,
    MM,
    NEGLIGIBLE,
    SI,
    describe,
    limited_motors,
    sprung_joints,
)
from host_tools.sim.options import joint_range, motor_range, sim_options, true_machine
from lib.joints import JOINT_NAMES, Z, is_absent

if TYPE_CHECKING:
    from lib.hints import Settings

_BRAKE_GRAVITIES = 3  # the brake holds this many times the heaviest load

# Left to itself, MuJoCo would write a log file, put the arm back at zero and go on.
_warnings: list[str] = []
mujoco.set_mju_user_warning(_warnings.append)


class _FourJoints:
    """Shows one of MuJoCo's arrays as a value a joint, for an arm that lacks some: those are 0."""

    def __init__(self, array: Any, present: list[int]) -> None:
        self._array, self._present = array[: len(present)], present

    def tolist(self) -> list[float]:
        values = [0.0] * 4
        for joint, value in zip(self._present, self._array.tolist()):
            values[joint] = value
        return values

    def __setitem__(self, everything: slice, values: Sequence[float]) -> None:
        self._array[:] = [values[joint] for joint in self._present]


class Mechanics:
    """The arm that `settings` describe, with the errors of `[sim]`."""

    def __init__(self, settings: "Settings") -> None:
        self.machine = true_machine(settings)
        self.sprung = sprung_joints(self.machine)
        margins = sim_options(settings).stop_margin
        self.present = [j for j in range(4) if not is_absent(self.machine[JOINT_NAMES[j]])]
        self.stops = [joint_range(self.machine, joint, margins[joint]) for joint in range(4)]
        self.motor_stops = {
            joint: motor_range(self.machine[JOINT_NAMES[joint]], margins[joint])
            for joint in limited_motors(self.machine)
        }
        self.disc_slip: float | None = None  # the farthest that it has been from its place, in mm
        self._scratch_lock = threading.Lock()  # poses are asked for from other threads too
        self._compile(disc_friction=0.0)
        for joint in self.present:
            self.confine(joint, *self.stops[joint])

    def _joints(self, array: Any) -> Any:
        return array[:4] if len(self.present) == 4 else _FourJoints(array, self.present)

    def _compile(self, disc_friction: float) -> None:
        self.model: Any = mujoco.MjModel.from_xml_string(describe(self.machine, disc_friction))
        self.data: Any = mujoco.MjData(self.model)
        with self._scratch_lock:
            self._scratch: Any = mujoco.MjData(self.model)
        self._position, self._velocity = self._joints(self.data.qpos), self._joints(self.data.qvel)
        self._torque = self._joints(self.data.qfrc_applied)
        for tendon, (joint, stops) in enumerate(self.motor_stops.items(), len(self.sprung)):
            self.model.tendon_range[tendon] = [stop * SI[joint] for stop in stops]
        rotors = slice(self.model.nv - len(self.sprung), None)
        self._rotor_position, self._rotor_velocity = self.data.qpos[rotors], self.data.qvel[rotors]
        self.rotor_torque = self.data.qfrc_applied[rotors]  # for each of `sprung`, until changed

    def place(self, joints: Sequence[float]) -> None:
        """Puts the arm there, at rest."""
        self._position[:] = [value * unit for value, unit in zip(joints, SI)]
        self.data.qvel[: len(self.present)] = self._rotor_velocity[:] = 0
        shoulder, elbow = self.data.qpos[:2]
        slack = shoulder, elbow + self.machine["coupling"]["shoulder_to_elbow"] * shoulder
        self._rotor_position[:] = [slack[joint] for joint in self.sprung]

    def step(self, torques: Sequence[float]) -> tuple[list[float], list[float]]:
        """Applies `torques` for one step, and returns `state`."""
        self._torque[:] = torques
        mujoco.mj_step(self.model, self.data)
        if _warnings:
            cause = _warnings[0]
            _warnings.clear()
            raise Failure(f"the simulated arm broke down; check its masses and [sim]: {cause}")
        if self.disc_slip is not None:
            slip = math.hypot(*self.data.qpos[len(self.present) :][:2])
            self.disc_slip = max(self.disc_slip, slip / MM)
        return self._position.tolist(), self._velocity.tolist()

    def state(self) -> tuple[list[float], list[float]]:
        """Positions half a step ahead, and velocities now.

        MuJoCo's Euler method is a leapfrog. Taking its positions for the present ones would hide
        half a step of the delay that a real drive has.
        """
        return self._position.tolist(), self._velocity.tolist()

    def rotors(self) -> tuple[list[float], list[float]]:
        """As `state`, for the motors of `sprung`."""
        return self._rotor_position.tolist(), self._rotor_velocity.tolist()

    def spring_rates(self) -> list[tuple[float, int]]:
        """How fast each spring rings or is damped, in 1/s, with its joint."""
        squares = self.model.tendon_stiffness * self.model.tendon_invweight0
        rates = (max(math.sqrt(square), DAMPER_S * square) for square in squares.tolist())
        return list(zip(rates, self.sprung))

    def confine(self, joint: int, low: float, high: float) -> None:
        """Moves a joint's hard stops."""
        self.model.jnt_range[self.present.index(joint)] = low * SI[joint], high * SI[joint]

    def set_brake(self, closed: bool) -> None:
        """The brake of z."""
        if Z not in self.present:
            return
        dynamics, z = self.machine["dynamics"], self.machine["z"]
        heaviest = dynamics["quill_mass"] + dynamics["max_payload"]
        holding = _BRAKE_GRAVITIES * heaviest * -self.model.opt.gravity[2]
        self.model.dof_frictionloss[Z] = z["coulomb_friction"] + (holding if closed else 0)

    def set_payload(self, mass: float) -> None:
        self.machine["dynamics"]["payload"] = mass
        self.model.body("payload").mass = max(mass, NEGLIGIBLE)
        with self._scratch_lock:
            mujoco.mj_setConst(self.model, self._scratch)

    def inertias(self, joint: int) -> tuple[float, float]:
        """What a joint's motor drives on a straight arm: with the others free, and held."""
        if joint in self.sprung:
            return (max(self.machine[JOINT_NAMES[joint]]["rotor_inertia"], NEGLIGIBLE),) * 2
        index = self.present.index(joint)
        return 1 / float(self.model.dof_invweight0[index]), float(self.model.dof_M0[index])

    def inverse_dynamics(
        self,
        position: Sequence[float],
        velocity: Sequence[float],
        acceleration: Sequence[float],
        friction: bool = False,
    ) -> list[float]:
        """The joint torques for that motion: links, rotors, gravity and, if asked, friction.

        Where there is a spring, it is the torque on the link alone.
        """
        model = copy.copy(self.model)
        off = mujoco.mjtDisableBit
        model.opt.disableflags |= int(off.mjDSBL_LIMIT) | int(off.mjDSBL_FRICTIONLOSS)
        model.tendon_stiffness[:] = model.tendon_damping[:] = 0
        if not friction:
            model.dof_damping[:] = 0
        data = mujoco.MjData(model)
        for target, values in zip(
            (data.qpos, data.qvel, data.qacc), (position, velocity, acceleration)
        ):
            self._joints(target)[:] = [value * unit for value, unit in zip(values, SI)]
        mujoco.mj_inverse(model, data)
        torques: list[float] = self._joints(data.qfrc_inverse).tolist()
        for joint, name in enumerate(JOINT_NAMES):
            if friction and velocity[joint] and joint not in self.sprung:
                sliding = self.machine[name]["coulomb_friction"]
                torques[joint] += math.copysign(sliding, velocity[joint])
        return torques

    def tool_position(self, joints: Sequence[float]) -> list[float]:
        """X, Y and Z of the tool if the joints were there."""
        with self._scratch_lock:
            self._joints(self._scratch.qpos)[:] = [value * unit for value, unit in zip(joints, SI)]
            mujoco.mj_kinematics(self._scratch.model, self._scratch)
            return [length / MM for length in self._scratch.site_xpos[0].tolist()]

    def place_disc(self, friction: float) -> None:
        """Lays a loose disc on the tool. Do it with the arm at rest."""
        old_model, old_data = self.model, self.data
        rotors = self.rotors()
        self._compile(friction)
        self.model.opt.timestep = old_model.opt.timestep
        arm = slice(len(self.present))
        self.model.jnt_range[arm] = old_model.jnt_range[arm]
        self.model.dof_frictionloss[arm] = old_model.dof_frictionloss[arm]
        self.data.qpos[arm], self.data.qvel[arm] = old_data.qpos[arm], old_data.qvel[arm]
        self._rotor_position[:], self._rotor_velocity[:] = rotors
        self.disc_slip = 0.0
