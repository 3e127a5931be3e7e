"""The envelope's rarely needed parts: the words for a refusal, and joint-space paths."""

from lib.joints import JOINT_NAMES
from lib.kinematics.arm import RADIANS, SLACK, TRAVEL_EXCEEDED
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from lib.hints import Joints, Pose
    from lib.kinematics.envelope import Envelope
    from lib.motion.moves import Line

_KEEP_OUT = 2  # index among the envelope's margins; the joints follow
_ROUNDING = 0.0002  # mm or degrees, a few float32 steps
_SHORTEST_STEP = 0.5  # mm
_CURE = "; place the program elsewhere or change the move"


def refuse(envelope: "Envelope", limit: int, move: "Line", pose: "Pose", joints: "Joints") -> None:
    """Raises the Refusal for a move that passes margin number `limit` at `pose`."""
    try:
        at_end = envelope.arm.inverse(move.end, move.conditions.side, joints[0])
    except Refusal as refusal:
        raise Refusal(TRAVEL_EXCEEDED, "machine " + refusal.message + _CURE) from None
    if limit < _KEEP_OUT:
        why = "the path goes out of reach"
    elif limit == _KEEP_OUT:
        why = _keep_out(envelope)
    else:
        joint = limit - _KEEP_OUT - 1
        low, high = envelope.travel[joint]
        if not low - SLACK <= at_end[joint] <= high + SLACK:  # the end is what the program names
            pose, joints = move.end, at_end
        why = _travel(envelope, joint, joints[joint])
    where = f" at machine X{pose[0]:.2f} Y{pose[1]:.2f} Z{pose[2]:.2f}"
    raise Refusal(TRAVEL_EXCEEDED, why + where + _CURE)


def check_joint_path(envelope: "Envelope", start: "Joints", end: "Joints") -> None:
    """A limit that is passed at the start may stay passed, but not get worse."""
    for joint, (low, high) in enumerate(envelope.travel):
        now = start[joint]
        if (
            not min(low - SLACK, now - _ROUNDING)
            <= end[joint]
            <= max(high + SLACK, now + _ROUNDING)
        ):
            raise Refusal(
                TRAVEL_EXCEEDED, _travel(envelope, joint, end[joint]) + "; change the move"
            )
    # Only the elbow and, with a tool offset, the wrist change the tool's distance from the base.
    arm = envelope.arm
    offset = abs(arm.tool_offset[0]) + abs(arm.tool_offset[1])
    sweep = abs(end[1] - start[1]) * (arm.forearm + offset) + abs(end[3] - start[3]) * offset
    length = max(sweep * RADIANS, 1.0)  # the most mm that this distance can change by
    margin = arm.radius(arm.forward(start)) - envelope.keep_out
    floor = min(margin - _ROUNDING, -SLACK)
    share = 0.0
    while share < 1.0:
        share = min(share + max(margin, _SHORTEST_STEP) / length, 1.0)
        joints = tuple(a + (b - a) * share for a, b in zip(start, end))
        margin = arm.radius(arm.forward(joints)) - envelope.keep_out
        if margin < floor:
            raise Refusal(TRAVEL_EXCEEDED, _keep_out(envelope) + "; open the elbow further")
        floor = max(floor, min(margin, 0.0) - SLACK)


def _keep_out(envelope: "Envelope") -> str:
    return f"the tool would enter the keep-out radius of {envelope.keep_out:g} mm round the base"


def _travel(envelope: "Envelope", joint: int, value: float) -> str:
    low, high = envelope.travel[joint]
    return (
        f"{JOINT_NAMES[joint]} would reach {value:.2f}, outside its travel of {low:g} to {high:g}"
    )
