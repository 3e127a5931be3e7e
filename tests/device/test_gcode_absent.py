"""Programs on arms without z or wrist, with a pen, a limited motor, or links that fold flat."""

from gcode_support import NEAR, kinds, parked, refused, run
from support import assert_close

NO_Z = {"z.drive": "none"}
NO_WRIST = {"wrist.drive": "none"}
PEN = {"z.drive": "pen", "wrist.drive": "none"}
UP, DOWN = 1500, 1250


def pens(actions):
    return [action.conditions.pen for action in actions]


def test_a_z_that_never_changes_and_a_c0_are_taken():
    state = parked(changes=dict(NO_Z, **NO_WRIST))
    moves = run(state, "G0 X10 Y10 Z-1.5 C0", "G1 X20 Z-1.5 A0 F600", "G91 G1 X1 Z0", "G53 G0 Z0")
    assert kinds(moves) == "Line Line Line"
    assert all(move.start[2:] == move.end[2:] == (0, 0) for move in moves)
    assert state.report("position") == ["X:21.000 Y:10.000 Z:-1.500 C:0.000"]
    run(state, "G28", "M2", "G0 Z7")  # the next program has its own height


def test_moving_an_absent_axis_is_refused():
    state = parked("G0 Z0", changes=dict(NO_Z, **NO_WRIST))
    for line in ("G0 Z1", "G91 G0 X1 Z1", "G53 G0 Z5", "G770 Z5", "G771 X5 Z5", "G38.2 Z-5 F60"):
        refused(state, line, 20, "has no z")
    for line in ("G81 X1 Z-1 R1 F60", "G18 G2 X70 I2.5 F60"):
        refused(state, line, 20, "needs one")
    for line in ("G0 C5", "G1 X5 A5 F60", "G770 C5", "G771 C5"):
        refused(state, line, 20, "has no wrist")
    refused(parked(changes=NO_Z), "G91 Z1 F100", 20, "has no z", "jog")
    refused(parked("G1 X60 F100", changes=NO_Z), "G0 Z5", 20, "has no z")


def test_no_offset_reaches_an_absent_axis():
    state = parked("G10 L2 P1 Z5 C5 R30", "G92 Z3 C3", "G43.1 Z9", "G772 Z4", changes=PEN)
    (move,) = run(state, "G0 X60 Y0")
    assert move.end[2:] == (0, 0)
    assert pens(run(state, "G0 Z0")) == [DOWN]


def test_without_a_wrist_the_tool_turns_with_the_forearm():
    state = parked(changes=dict(NO_WRIST, **{"geometry.tool_offset": [10.0, 20.0]}))
    assert_close(state.arm.forward((0.0, 90.0, 0.0, 0.0)), (205.0, 185.0, 0.0, 90.0), NEAR)
    assert_close(state.arm.inverse((205.0, 185.0, 0.0, 0.0), 1), (0.0, 90.0, 0.0, 0.0), NEAR)


def test_the_pen_moves_as_z_crosses_the_threshold():
    state = parked("G0 Z5", changes=PEN)
    assert run(state, "G1 Z1 F600") == []
    ramp = run(state, "G1 X75 Z-1")
    assert (kinds(ramp), pens(ramp), ramp[1].seconds) == ("Line Dwell Line", [UP, DOWN, DOWN], 0.15)
    assert_close(ramp[0].end, (270.0, 0.0, 0.0, 0.0), NEAR)
    assert kinds(run(state, "G1 X80 Z-2")) == "Line"
    assert kinds(run(state, "G0 X60 Z5")) == "Dwell Line"  # a rapid draws nothing
    assert kinds(run(state, "G0 X70 Z-1")) == "Line Dwell"
    helix = run(state, "G2 X80 I5 Z1")
    assert (kinds(helix), pens(helix)) == ("Arc Dwell Arc", [DOWN, UP, UP])
    assert_close(helix[0].end, (275.0, 5.0, 0.0, 0.0), NEAR)


def test_a_refused_line_leaves_the_pen_alone():
    refused(parked("G0 Z5", changes=PEN), "G0 X900 Z-1", 15)


def test_retracts_and_a_programs_ends_lift_the_pen():
    for line in ("G53 G0 Z0", "G28", "G28 G91 Z0", "M2", "G772", "G771 X60 Z5"):
        state = parked("G0 Z-1", changes=PEN)
        assert run(state, line)[0].conditions.pen == UP, line
        assert pens(run(state, "G90 G0 Z-1")) == [DOWN], line


def test_m280_p1_has_a_servo_of_its_own_or_says_that_it_has_none():
    state = parked(changes={"tool.servos": 2})
    actions = run(state, "M280 P1 S90")
    assert (kinds(actions), actions[0].pulse, state.conditions.pen) == (
        "MoveGripper Dwell",
        1500,
        0,
    )
    refused(state, "M280 P2 S90", 4, "no servo P2")
    assert kinds(run(parked(), "M280 P1 S90", "M280 P1 S0")) == "Message Dwell Dwell"


def test_a_coupled_motors_travel_holds_along_the_whole_move():
    # The forearm's heading is greatest between the two ends of this line.
    limited = {"coupling.shoulder_to_elbow": 1.0, "elbow.motor_travel": [-100.0, 80.0]}
    state = parked("G53 G0 X390 Y-60", changes=limited)
    refused(state, "G53 G0 X150 Y200", 15, "the elbow's motor would reach")
    refused(state, "G770 A10 B80", 15, "the elbow's motor would reach 90.00")
    limited["elbow.motor_travel"] = [-100.0, 180.0]
    state = parked("G53 G0 X300 Y0", changes=limited)
    start = state.arm.inverse(state.pose(), 1)
    limited["elbow.motor_travel"][1] = start[0] + start[1] + 12.0
    state = parked("G53 G0 X300 Y0", changes=limited)
    refused(state, "G3 I-30 F600", 15, "the elbow's motor")  # it ends where it starts
    run(state, "G3 I-3 F600")


def test_the_shoulder_axis_is_passed_only_in_joint_space():
    folding = {
        "geometry.upper_arm": 175.0,
        "geometry.keep_out_radius": 0.0,
        "elbow.travel": [0.0, 180.0],
        "shoulder.travel": [-360.0, 360.0],
    }
    state = parked("G53 G0 X100 Y0", changes=folding)
    for line in ("G53 G0 X0 Y0", "G53 G0 X-50 Y0", "G53 G0 X-50 Y0.5"):
        refused(state, line, 15, "shoulder axis")
    refused(state, "G771 X-200 Y50", 15, "out of reach")
    run(state, "G770 A20 B180")
    refused(state, "G53 G0 X50 Y0", 15, "open the elbow")
    run(state, "G770 B150", "G53 G0 X50 Y0")
