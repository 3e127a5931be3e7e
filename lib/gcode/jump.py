"""G773: a jump to a pose, H above the higher end, with the first and last Q straight."""

from lib import errors
from lib.gcode import reasons
from lib.gcode.joint_moves import present_joints, shoulder_hint, take_feed
from lib.gcode.names import AXES
from lib.joints import Z
from lib.motion.arch import arch, at_height
from lib.motion.moves import EXACT_PATH, JointMove
from lib.overlay import rarely
from lib.points import as_floats
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from typing import Any

    from lib.gcode.state import State
    from lib.hints import Joints, Pose


@rarely
def jump(state: "State", code: int) -> "list[Any]":
    """L1 lets it change the elbow's side, if the present one cannot get there."""
    block, feed = state.block, take_feed(state)
    if state.absent and state.absent.lacks_z:
        raise Refusal(errors.UNSUPPORTED, "a jump needs a z joint; use G771")
    if not block.left & AXES:
        raise reasons.no_axes(code)
    lift, straight = block.amount(b"H", 2000), block.amount(b"Q", 2000) or 0.0
    if lift is None:
        raise Refusal(errors.MISSING_WORD, "G773 needs H, the lift above the higher end")
    either_side = block.integer(b"L", 1)
    if not state.located:
        raise reasons.not_homed()
    unit = 25.4 if state.inches else 1.0
    programmed = state.target(state.programmed, state.relative)
    machine = state.to_machine(programmed)
    start, side = as_floats(present_joints(state)), state.conditions.side
    if state.absent:
        state.absent.check_joints([0, 0, 0, machine[3]])
    try:
        end, top = _checked(state, start, as_floats(machine), side, lift * unit)
    except Refusal as refusal:
        if not either_side:
            raise
        side = -side
        try:
            end, top = _checked(state, start, as_floats(machine), side, lift * unit)
        except Refusal:
            raise refusal from None

    state.conditions = state.conditions.but(side=side)
    state.machine, state.programmed = machine, programmed
    state.shoulder, state.joints = end[0], None
    whole = JointMove(end, feed, state.conditions.but(blend=EXACT_PATH), state.number)
    return arch(start, whole, top, straight * unit, state.setup.joint_limits)


def _checked(
    state: "State", start: "Joints", pose: "Pose", side: int, lift: float
) -> "tuple[Joints, float]":
    """The joints at the end, and z at the top. The arch lies within the three moves checked."""
    end = state.arm.inverse(pose, side, shoulder_hint(state))
    top = max(start[Z], end[Z]) + lift
    highest = state.setup.travels[Z][1]
    if top > highest + 0.002:
        why = f"the jump would lift z to {top:.3f}, past its travel of {highest:g}; lower H"
        raise Refusal(errors.OUTSIDE_WORKSPACE, why)
    for joints in (at_height(start, top), at_height(end, top), end):
        state.envelope.check_joints(start, joints)
        start = joints
    return end, top
