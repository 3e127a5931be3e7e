"""Lines, arcs, cycles, joint moves, jogs and probing."""

from math import cos, pi, sin

from gcode_support import NEAR, PARK, Random, kinds, parked, refused, run
from support import assert_close

from lib.motion.moves import EXACT_PATH, EXACT_STOP, RAPID


def heights(moves):
    return [(round(move.end[2], 3), bool(move.feed)) for move in moves]


def test_g0_is_the_mode_at_power_on_and_a_names_c():
    (move,) = run(parked(), "X10 Y20 Z-5 A30")
    assert_close((move.start, move.end), (PARK, (210, -30, -5, 30)), NEAR)
    assert move.feed == RAPID


def test_inches_scale_lengths_and_feeds_but_not_angles():
    (move,) = run(parked(), "G20 G1 X1 Y2 C10 F60")
    assert_close(move.end + (move.feed,), (225.4, 0.8, 0, 10, 25.4), NEAR)


def test_a_feed_move_needs_a_feed():
    state = parked()
    refused(state, "G1 X1", 22, "G1 has no feed")
    refused(state, "G1 X1 F0", 22)
    refused(state, "G1 X1 F0.001", 22, "below")


def test_inverse_time():
    state = parked("G0 X0 Y0", "G93")
    assert_close(run(state, "G1 X30 Y40 F6")[0].feed, 5, NEAR)
    assert_close(run(state, "G2 I10 F60")[0].feed, 20 * pi, NEAR)
    refused(state, "G1 X0", 22, "G93")
    refused(state, "G94 G1 X0", 22)


def test_path_modes():
    state = parked()
    for line, blend in (("G61", EXACT_PATH), ("G61.1", EXACT_STOP), ("G64 P2", 2), ("G64", 0.02)):
        assert_close(run(state, line, "G91 X1")[0].conditions.blend, blend, 1e-6)


def test_a_thousand_tiny_moves_and_one_back_end_where_they_began():
    for setup, step, back in (
        ("G21", "X0.001 Y-0.0007 Z0.0003 C0.01", "X-1 Y0.7 Z-0.3 C-10"),
        ("G21", "X0.000001", "X-0.001"),
        ("G20", "X0.00013 Y0.00007", "X-0.13 Y-0.07"),
        ("G10 L2 P1 R31.7", "X0.013 Y0.007", "X-13 Y-7"),
    ):
        state = parked(setup, "G0 X2.123 Y1.456 Z-0.789", "G91 G1 F100")
        start = state.pose()
        run(state, *[step] * 1000)
        assert state.pose() != start
        assert run(state, back)[-1].end == start, setup


def test_a_refused_line_keeps_none_of_its_modes():
    state = parked("G1 F600")
    for line in ("X900 F5", "G0 X900", "G20 G91 G18 G55 G61 M3 S100 M8 T2 G43.1 G0 Z9 X1"):
        refused(state, line, 37 if "G43" in line else 15)
    refused(state, "G20 G91 G18 G61 M3 S100 M8 T2 F5 G0 X900", 15)
    refused(state, "G0 X-400", 15)  # the end is in reach; the way there is not


def test_nothing_moves_before_homing():
    state = parked("F600")
    state.located = False
    for line in ("G0 X1", "G28", "G81 Z-1 R1", "G770 A0", "G771 X1", "M771", "G38.2 Z-1"):
        refused(state, line, 9, "not homed")


def test_random_arcs_follow_their_circle_in_every_plane_and_form():
    random = Random(1)
    planes = (("G17", "XYZ", "IJ"), ("G18", "ZXY", "KI"), ("G19", "YZX", "JK"))
    for index in range(180):
        plane, axes, offsets = planes[index % 3]
        radius, angle = random.uniform(1, 20), random.uniform(-pi, pi)
        sweep = random.choice((-1, 1)) * random.choice((0.2, 3.5)) * random.uniform(1, 1.7)
        turns = random.choice((1, 1, 3))
        rise = random.uniform(-5, 5)
        centre = (-radius * cos(angle), -radius * sin(angle))
        end = (centre[0] + radius * cos(angle + sweep), centre[1] + radius * sin(angle + sweep))
        words = [f"{axis}{value:.6f}" for axis, value in zip(axes, end + (rise,))]
        if index % 2:
            words += [f"{letter}{value:.6f}" for letter, value in zip(offsets, centre)]
        else:
            words.append(f"R{radius if abs(sweep) < pi else -radius:.6f}")
        line = f"{plane} G91 G{3 if sweep > 0 else 2} F600 P{turns} " + " ".join(words)
        (arc,) = run(parked(), line)
        angle += 0.4 * (sweep + (turns - 1) * 2 * pi * (1 if sweep > 0 else -1))
        wanted = (centre[0] + radius * cos(angle), centre[1] + radius * sin(angle), 0.4 * rise)
        found = [arc.point(0.4)["XYZ".index(axis)] - PARK["XYZ".index(axis)] for axis in axes]
        assert_close(found, wanted, 1e-3)


def test_full_circles_and_absolute_centres():
    state = parked("G0 X10 Y0 F600")
    for line in ("G2 I5", "G2 X10 Y0 I5 J0", "G90.1 G2 I15 J0"):
        (arc,) = run(state, line)
        assert_close((arc.sweep, arc.point(0.5)), (-2 * pi, (220, -50, 0, 0)), NEAR)


def test_a_nearly_straight_arc_stays_accurate():
    (arc,) = run(parked("G0 X0 Y0"), "G2 X20 I10 J-100000 F600")
    assert_close(arc.point(0.5), (210, -49.9995, 0, 0), NEAR)


def test_impossible_arcs():
    state = parked("G0 X0 Y0 F600")
    refused(state, "G2 X10", 35, "no centre")
    refused(state, "G18 G2 X10 J5", 35, "I and K")
    refused(state, "G2 X10 I4", 33, "4.0000 mm from its centre")
    refused(state, "G2 X10 R4", 34, "enlarge R")
    refused(state, "G2 R4", 33, "cannot end where it starts")
    refused(state, "G2 I150", 15)


def test_drilling_returns_to_the_start_height_or_to_r():
    state = parked("G0 Z10 F600")
    assert heights(run(state, "G98 G81 X0 Y0 Z-3 R2")) == [
        (10, False),
        (2, False),
        (-3, True),
        (10, False),
    ]
    assert heights(run(state, "G99 X5"))[-2:] == [(-3, True), (2, False)]
    assert kinds(run(state, "G82 X10 P0.5")) == "Line Line Dwell Line"
    assert heights(run(state, "G85 X15"))[-1] == (2, True)
    assert heights(run(state, "G80", "Z5")) == [(5, False)]


def test_pecks():
    moves = run(parked("G0 Z1 F600"), "G83 Z-4 R1 Q2 P500")
    assert "P500 is ignored" in moves[0].text
    assert [z for z, _ in heights(moves[1:])] == [-1, 1, -0.746, -3, 1, -2.746, -4, 1]
    moves = run(parked("G0 Z1 F600"), "G73 Z-2 R1 Q2")
    assert [z for z, _ in heights(moves)] == [-1, -0.746, -2, 1]


def test_a_relative_cycle_repeats_along_a_row():
    moves = run(parked("G0 X0 Y0 Z10 F600"), "G91 G81 X5 Z-4 R-8 L3")
    bottoms = [move.end[:3] for move in moves if move.feed]
    assert_close(bottoms, [(205, -50, -2), (210, -50, -2), (215, -50, -2)], NEAR)


def test_a_cycle_is_refused_whole():
    state = parked("G0 Z10 F600")
    refused(state, "G81 Z-200 R2", 15)
    refused(state, "G91 G81 X20 Z-1 R-1 L20", 15)
    refused(state, "G81 X1 Z-1", 28)
    refused(state, "G83 Z-1 R1", 28, "Q")
    refused(state, "G81 Z5 R1", 33)


def test_joint_moves():
    state = parked()
    (move,) = run(state, "G770 A0 B90 Z-5 C-90 F600")
    assert_close((move.end, state.pose()), ((0, 90, -5, -90), (225, 175, -5, 0)), NEAR)
    assert_close(move.feed, 10, NEAR)
    assert_close(run(state, "G91 G770 A10")[0].end, (10, 90, -5, -90), NEAR)
    (move,) = run(state, "G90 G771 X65 Y50 Z0 C0")
    assert_close(state.arm.forward(move.end), PARK, 1e-3)
    refused(state, "G770 A131", 15, "shoulder")
    refused(state, "G771 X300", 15, "out of reach")


def test_the_elbow_changes_side_with_the_tool_in_place():
    state = parked()
    assert not run(state, "M770")
    (move,) = run(state, "M771")
    assert move.end[1] < 0
    assert_close(state.arm.forward(move.end), PARK, 1e-3)
    assert run(state, "G0 X60")[0].conditions.side == -1


def test_a_jog_changes_only_the_position():
    state = parked("G1 F600")
    modes = state.report("modes")
    (move,) = state.jog(b"G91 G20 X1 F10")
    assert_close(move.end + (move.feed,), (290.4, 0, 0, 0, 254 / 60), NEAR)
    assert_close(state.jog(b"X0 F100")[0].end, (200, 0, 0, 0), NEAR)
    assert_close(state.jog(b"G53 X300 F100")[0].end, (300, 0, 0, 0), NEAR)
    assert state.report("modes") == modes
    for line, code in (("X1", 22), ("G1 X1 F9", 16), ("F9", 26), ("G20 X900 F9", 15)):
        refused(state, line, code, how="jog")


def test_joint_jogs_before_homing_are_relative_and_slow():
    state = parked("G770 A0 B90")
    assert_close(state.jog_joints(b"E80 F600")[0].end[:2], (0, 80), NEAR)
    refused(state, "S140 F600", 15, how="jog_joints")
    state.located = False
    (move,) = state.jog_joints(b"G91 S140 F60000")
    assert_close((move.end[0], move.feed), (140, 40), NEAR)
    refused(state, "S0 F600", 9, how="jog_joints")
    refused(state, "G91 S300 F600", 15, how="jog_joints")


def test_probing():
    for code, wanted in ((2, (1, 1)), (3, (1, 0)), (4, (0, 1)), (5, (0, 0))):
        state = parked()
        (probe,) = run(state, f"G38.{code} Z-20 F60")
        assert (probe.contact, probe.required) == wanted
    rest, touch = (state.arm.inverse((265, 0, z, 0), 1) for z in (-7.1, -7))
    assert state.probed(rest, touch) == "[PRB:265.000,0.000,-7.000,0.000:1]"
    assert_close(run(state, "G91 G0 Z1")[0].end, (265, 0, -6.1, 0), NEAR)
    refused(state, "G38.2 Z0", 33)
    refused(state, "G38.2", 26)
