"""Every G and M code: its group, and the handler that runs it.

A handler is called as `handler(state, code)`. It takes its words from `state.block`, changes
`state`, and gives its actions, or None. If it raises `Refusal`, the line's changes are undone.
"""

from lib.gcode import cycles, flow, frames, inputs, joint_moves, jump, modes, motion, probing, tool
from lib.gcode.names import M_CODE
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    from lib.gcode.state import State

    Handler = Callable[[State, int], Iterable[Any] | None]

# The groups, in the order in which a line runs them: that of RS274/NGC, but for the modes, which
# come first so that every word is read in the line's own units. A line may have one code of each.
NO_EFFECT = const(0)  # any number of these
CANCEL_CYCLE = const(1)
MOTION_MODE = const(2)  # no code's: the line's MOTION code becomes the mode
PLANE = const(3)
UNITS = const(4)
DISTANCE = const(5)
ARC_CENTRES = const(6)
FEED_MODE = const(7)
RETRACT = const(8)
WORK_FRAME = const(9)
TEXT = const(10)
DEVICE = const(11)  # codes for which S and T mean something else
SPEED = const(12)  # no code's: the S and T words
TOOL_CHANGE = const(13)
SPINDLE = const(14)
MIST = const(15)
FLOOD = const(16)
PAYLOAD = const(17)
DIGITAL = const(18)
ELBOW = const(19)
PATH_MODE = const(20)
TOOL_LENGTH = const(21)
NON_MODAL = const(22)
AXIS_COMMAND = const(23)  # non-modal too, and they take the axis words from the motion mode
MOTION = const(24)
SPARE_WORDS = const(25)  # no code's: F, D or E, if no code has taken them
WAIT = const(26)
REPORT = const(27)
FIRMWARE = const(28)
STOP = const(29)


def _g(number: float) -> int:
    return round(10 * number)


def _m(number: float) -> int:
    return M_CODE + _g(number)


CODES: "dict[int, tuple[int, Handler]]" = {
    _g(0): (MOTION, motion.move),
    _g(1): (MOTION, motion.move),
    _g(2): (MOTION, motion.move),
    _g(3): (MOTION, motion.move),
    _g(4): (NON_MODAL, flow.dwell),
    _g(8): (NO_EFFECT, modes.accept),  # no diameter mode
    _g(10): (AXIS_COMMAND, frames.set_frame),
    _g(15): (NO_EFFECT, modes.accept),  # no polar input
    _g(17): (PLANE, modes.choose_plane),
    _g(18): (PLANE, modes.choose_plane),
    _g(19): (PLANE, modes.choose_plane),
    _g(20): (UNITS, modes.choose_units),
    _g(21): (UNITS, modes.choose_units),
    _g(28): (AXIS_COMMAND, frames.go_to_stored),
    _g(28.1): (NON_MODAL, frames.store_place),
    _g(30): (AXIS_COMMAND, frames.go_to_stored),
    _g(30.1): (NON_MODAL, frames.store_place),
    _g(38.2): (MOTION, probing.probe),
    _g(38.3): (MOTION, probing.probe),
    _g(38.4): (MOTION, probing.probe),
    _g(38.5): (MOTION, probing.probe),
    _g(40): (NO_EFFECT, modes.accept),  # no cutter compensation
    _g(43): (TOOL_LENGTH, frames.length_from_table),
    _g(43.1): (TOOL_LENGTH, frames.length_as_given),
    _g(49): (TOOL_LENGTH, frames.no_length),
    _g(50): (NO_EFFECT, modes.accept),  # no scaling
    _g(53): (AXIS_COMMAND, motion.move_in_machine),
    _g(54): (WORK_FRAME, modes.choose_frame),
    _g(55): (WORK_FRAME, modes.choose_frame),
    _g(56): (WORK_FRAME, modes.choose_frame),
    _g(57): (WORK_FRAME, modes.choose_frame),
    _g(58): (WORK_FRAME, modes.choose_frame),
    _g(59): (WORK_FRAME, modes.choose_frame),
    _g(61): (PATH_MODE, modes.keep_to_path),
    _g(61.1): (PATH_MODE, modes.keep_to_path),
    _g(64): (PATH_MODE, modes.blend_corners),
    _g(69): (NO_EFFECT, modes.accept),  # no G68 rotation
    _g(70): (UNITS, modes.choose_units),
    _g(71): (UNITS, modes.choose_units),
    _g(73): (MOTION, cycles.drill),
    _g(80): (CANCEL_CYCLE, modes.cancel_cycle),
    _g(81): (MOTION, cycles.drill),
    _g(82): (MOTION, cycles.drill),
    _g(83): (MOTION, cycles.drill),
    _g(85): (MOTION, cycles.drill),
    _g(89): (MOTION, cycles.drill),
    _g(90): (DISTANCE, modes.choose_distance),
    _g(90.1): (ARC_CENTRES, modes.choose_centres),
    _g(91): (DISTANCE, modes.choose_distance),
    _g(91.1): (ARC_CENTRES, modes.choose_centres),
    _g(92): (AXIS_COMMAND, frames.shift_frames),
    _g(92.1): (NON_MODAL, frames.clear_shift),
    _g(92.2): (NON_MODAL, frames.clear_shift),
    _g(93): (FEED_MODE, modes.choose_feed_mode),
    _g(94): (FEED_MODE, modes.choose_feed_mode),
    _g(97): (NO_EFFECT, modes.accept),  # no constant surface speed
    _g(98): (RETRACT, modes.choose_retract),
    _g(99): (RETRACT, modes.choose_retract),
    _g(770): (AXIS_COMMAND, joint_moves.to_angles),
    _g(771): (AXIS_COMMAND, joint_moves.to_programmed_pose),
    _g(772): (AXIS_COMMAND, frames.place_program),
    _g(773): (AXIS_COMMAND, jump.jump),
    _m(0): (STOP, flow.pause),
    _m(1): (STOP, modes.accept),  # the host sends M0 for it, if asked to
    _m(2): (STOP, flow.end_program),
    _m(3): (SPINDLE, tool.start_spindle),
    _m(4): (SPINDLE, tool.start_spindle),
    _m(5): (SPINDLE, tool.stop_spindle),
    _m(6): (TOOL_CHANGE, tool.change_tool),
    _m(7): (MIST, tool.start_coolant),
    _m(8): (FLOOD, tool.start_coolant),
    _m(9): (FLOOD, tool.stop_coolant),
    _m(30): (STOP, flow.end_program),
    _m(62): (DIGITAL, tool.switch_with_move),
    _m(63): (DIGITAL, tool.switch_with_move),
    _m(64): (DIGITAL, tool.switch_at_rest),
    _m(65): (DIGITAL, tool.switch_at_rest),
    _m(66): (WAIT, inputs.await_input),
    _m(82): (NO_EFFECT, modes.accept),  # the mode of an E axis
    _m(83): (NO_EFFECT, modes.accept),
    _m(114): (REPORT, flow.report_position),
    _m(115): (FIRMWARE, flow.report_firmware),
    _m(117): (TEXT, flow.show_text),
    _m(201): (NO_EFFECT, modes.accept_acceleration),
    _m(204): (NO_EFFECT, modes.accept_acceleration),
    _m(280): (DEVICE, tool.move_servo),
    _m(400): (WAIT, flow.wait_for_rest),
    _m(770): (ELBOW, joint_moves.choose_side),
    _m(771): (ELBOW, joint_moves.choose_side),
    _m(772): (PAYLOAD, tool.set_payload),
}
