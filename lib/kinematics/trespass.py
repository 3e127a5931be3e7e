"""The envelope's rarely needed parts: the words for a refusal, and joint-space paths."""

from math import sqrt

from lib.joints import JOINT_NAMES
from lib.kinematics.arm import SLACK, TRAVEL_EXCEEDED, Scalars
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from lib.hints import Joints, Pose
    from lib.kinematics.envelope import Envelope
    from lib.motion.moves import Line

_KEEP_OUT = 2  # index among the envelope's margins; the joints follow
_CURE = "; place the program elsewhere or change the move"


def refuse(envelope: "Envelope", limit: int, move: "Line", pose: "Pose", shoulder: float) -> None:
    """Raises the Refusal for a move that passes margin number `limit` at `pose`."""
    arm = envelope.arm
    try:
        arm.inverse(move.end, move.conditions.side)
    except Refusal as refusal:
        raise Refusal(TRAVEL_EXCEEDED, "machine " + refusal.message + _CURE) from None
    where = f" at machine X{pose[0]:.2f} Y{pose[1]:.2f} Z{pose[2]:.2f}"
    if limit < _KEEP_OUT:
        why = "the path goes out of reach"
    elif limit == _KEEP_OUT:
        why = _keep_out(envelope)
    else:
        joint = limit - _KEEP_OUT - 1
        value = arm.solve(pose, None, move.conditions.side, shoulder, Scalars)[0][joint]
        why = _travel(envelope, joint, value)
    raise Refusal(TRAVEL_EXCEEDED, why + where + _CURE)


def check_joint_path(envelope: "Envelope", start: "Joints", end: "Joints") -> None:
    for joint, (low, high) in enumerate(envelope.travel):
        if not min(low, start[joint]) - SLACK <= end[joint] <= max(high, start[joint]) + SLACK:
            raise Refusal(TRAVEL_EXCEEDED, _travel(envelope, joint, end[joint]))
    # Only the elbow and, with a tool offset, the wrist change the tool's distance from the base.
    arm = envelope.arm
    offset = abs(arm.tool_offset[0]) + abs(arm.tool_offset[1])
    sweep = abs(end[1] - start[1]) * (arm.forearm + offset) + abs(end[3] - start[3]) * offset
    length = sweep / 57.0  # at least the mm that this distance can change by
    share = 0.0
    floor = None
    while True:
        x, y = arm.forward(tuple(a + (b - a) * share for a, b in zip(start, end)))[:2]
        margin = sqrt(x * x + y * y) - envelope.keep_out
        if floor is not None and margin < floor:
            raise Refusal(TRAVEL_EXCEEDED, _keep_out(envelope) + "; open the elbow further")
        floor = max(min(margin, 0.0) - SLACK, -1e9 if floor is None else floor)
        if share == 1.0 or not length:
            return
        share = min(share + max(margin, 1.0) / length, 1.0)


def _keep_out(envelope: "Envelope") -> str:
    return f"the tool would enter the keep-out radius of {envelope.keep_out:g} mm round the base"


def _travel(envelope: "Envelope", joint: int, value: float) -> str:
    low, high = envelope.travel[joint]
    return f"{JOINT_NAMES[joint]} would reach {value:.2f}, outside its travel of {low:g} to {high:g}"
