"""Checks the feedback of an arm that flexes on the two-mass model, as the tick would close it.

Friction is left out: it only calms the arm. Everything is in radians, N m and seconds.
"""

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from host_tools.trace import Floats
from lib.joints import JOINT_NAMES
from lib.kinematics.dynamics import is_flexible, link_inertias
from lib.kinematics.springs import DAMPING_S, RADIAN, field_compliance
from lib.servo.lead_gains import feedback_limits

if TYPE_CHECKING:
    from lib.hints import Settings

DOUBT = 0.3  # by which the masses, and each stiffness, may be off
ELBOW_ANGLES = 5  # that are tried
_RIGID = 1e3  # a joint without a spring gets one that rings at this many times the tick's rate


def link_matrix(settings: "Settings", elbow_degrees: float, payload: float) -> Floats:
    """The torques on the two links for a unit acceleration of each joint."""
    inner, outer, k = link_inertias(settings, payload)
    along = k * math.cos(math.radians(elbow_degrees))
    return np.array([[inner + outer + 2 * along, outer + along], [outer + along, outer]])


def arm_belts(settings: "Settings") -> Floats:
    """The two motors' travel for a unit of each joint's."""
    return np.array([[1.0, 0.0], [settings["coupling"]["shoulder_to_elbow"], 1.0]])


def flexing_servos(settings: "Settings") -> list[int]:
    """The joints whose feedback is designed for a spring."""
    arm = range(2) if is_flexible(settings) else ()
    return [joint for joint in arm if settings[JOINT_NAMES[joint]]["drive"] != "stepper"]


def gains(settings: "Settings", joint: int, elbow_degrees: float, payload: float) -> Floats:
    """kp, ki and kd, as `lib/servo/lead_gains.py` schedules them."""
    bandwidth, most = feedback_limits(settings, joint)
    inertia = link_matrix(settings, elbow_degrees, payload)[joint, joint]
    inertia += settings[JOINT_NAMES[joint]]["rotor_inertia"]
    w, held = math.tau * bandwidth, min(inertia, most)
    # The integrator's gain is a whole number of 4096ths a tick, rounded up.
    integral = w / 3 * held / inertia + settings["servo"]["rate"] / 4096
    return np.asarray(3 * w * held * np.array([w, w * integral, 1.0]))


def lowered_bandwidths(settings: "Settings") -> list[str]:
    """A sentence for each joint that gets less than its `bandwidth`."""
    notes = []
    for joint in flexing_servos(settings):
        name, allowed = JOINT_NAMES[joint], feedback_limits(settings, joint)[0]
        if allowed < 0.99 * (wanted := settings[name]["bandwidth"]):
            notes.append(
                f"{name}.bandwidth is lowered from {wanted:g} to {allowed:.3g} Hz: any more, and "
                "the motor would ring on its spring."
            )
    return notes


def check(settings: "Settings") -> None:
    """Raises ValueError, naming the bandwidth, unless the loop is stable within `DOUBT`."""
    if unstable := unstable_joints(settings):
        name = JOINT_NAMES[min(unstable)]
        raise ValueError(
            f"{name}.bandwidth is not stable with this {name}.stiffness and {name}.rotor_inertia, "
            f"if they are {DOUBT:.0%} off: lower it, or raise servo.rate"
        )


def unstable_joints(settings: "Settings", delay_ticks: int = 1) -> set[int]:
    """The motor that moves most in each motion that would grow. `delay_ticks` is the drive's."""
    servos, found = flexing_servos(settings), set()
    for case in _cases(settings) if servos else ():
        sizes, shapes = np.linalg.eig(_closed_loop(settings, *case, delay_ticks))
        for motion in np.abs(shapes[:2, np.abs(sizes) > 1 + 1e-9]).T:
            found.add(max(servos, key=motion.__getitem__))
    return found


def _cases(settings: "Settings") -> Iterator[tuple[float, float, float, Floats]]:
    """The elbow's angle, the payload, and the factors by which masses and springs are off."""
    low, high = settings["elbow"]["travel"]
    angles = np.linspace(max(low, -high, 0), min(max(high, -low), 180), ELBOW_ANGLES).tolist()
    errors = (1 - DOUBT, 1 + DOUBT)
    payloads = (0.0, settings["dynamics"]["max_payload"])
    for angle, payload, masses, *springs in itertools.product(angles, payloads, *[errors] * 3):
        yield angle, payload, masses, np.array(springs)


def plant(
    settings: "Settings", elbow: float, payload: float, masses: float = 1.0
) -> tuple[Floats, Floats]:
    """The inertias of the rotors and the links, and how far each spring is wound, in joints' terms.

    The four coordinates are the joints as the encoders read them, and the links.
    """
    belts = arm_belts(settings)
    rotors = np.diag([max(settings[name]["rotor_inertia"], 1e-9) for name in JOINT_NAMES[:2]])
    inertia = np.zeros((4, 4))
    inertia[:2, :2], inertia[2:, 2:] = (
        belts.T @ rotors @ belts,
        link_matrix(settings, elbow, payload),
    )
    return masses * inertia, np.hstack([belts, -belts])


def stiffness_matrix(settings: "Settings", winding: Floats, errors: Floats) -> Floats:
    """The torques of the springs, and of the steppers' fields, for a unit of each coordinate."""
    springs, fields = np.zeros(2), np.zeros(2)
    for joint, name in enumerate(JOINT_NAMES[:2]):
        keys = settings[name]
        rigid = max(keys["rotor_inertia"], 1e-6) * _RIGID * settings["servo"]["rate"] ** 2
        springs[joint] = errors[joint] * keys["stiffness"] / RADIAN or rigid
        if keys["drive"] == "stepper":
            fields[joint] = 1 / field_compliance(settings, joint)
    motors = winding * [1, 1, 0, 0]
    return np.asarray(winding.T @ np.diag(springs) @ winding + motors.T @ np.diag(fields) @ motors)


def _closed_loop(
    settings: "Settings", elbow: float, payload: float, masses: float, errors: Floats, delay: int
) -> Floats:
    """From one tick's state to the next one's: 4 positions, 4 speeds, then the controller's."""
    from scipy.linalg import expm  # here, so that loading a rigid machine does not wait for SciPy

    tick = 1 / settings["servo"]["rate"]
    inertia, winding = plant(settings, elbow, payload, masses)
    stiffness = stiffness_matrix(settings, winding, errors)
    mobility = np.linalg.inv(inertia)
    rates = np.zeros((10, 10))
    rates[:4, 4:8] = np.eye(4)
    rates[4:8] = mobility @ np.hstack([-stiffness, -DAMPING_S * stiffness, np.eye(4, 2)])

    state = np.eye(16 + 2 * (delay - 1))
    step = np.zeros_like(state)
    moved = expm(rates * tick)
    step[:8, :8], step[:8, -2:] = moved[:8, :8], moved[:8, 8:]
    pid = np.zeros((3, 2, 1))
    for joint in flexing_servos(settings):
        pid[:, joint, 0] = gains(settings, joint, elbow, payload)
    error, last, total = -state[:2], state[8:10], state[12:14]
    change = (error - last + state[10:12]) / 2
    step[8:10], step[10:12], step[12:14] = error, change, (total + error) * (pid[1] > 0)
    step[14:16] = pid[0] * error + pid[1] * total * tick + pid[2] * change / tick
    step[16:] = state[14:-2]
    return step
