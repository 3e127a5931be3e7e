"""Work offsets, station frames, tool lengths and stored places."""

from math import sqrt

from gcode_support import NEAR, PARK, kinds, parked, refused, run
from support import assert_close


def end_of(state, *lines):
    run(state, *lines)
    return state.pose()


def test_offsets_add_up():
    state = parked()
    assert kinds(run(state, "G10 L2 P2 X250 Y10 Z-20")) == "OffsetsChanged"
    assert not run(state, "G10 L2 P2 X250")
    assert_close(end_of(state, "G55 G0 X1 Y2 Z3"), (251, 12, -17, 0), NEAR)
    assert_close(end_of(state, "G92 X0 Y0", "X5"), (256, 12, -17, 0), NEAR)
    assert_close(end_of(state, "G43.1 Z10", "Z0"), (256, 12, -10, 0), NEAR)
    assert_close(end_of(state, "G53 X300 Z0"), (300, 12, 0, 0), NEAR)
    assert_close(end_of(state, "G49", "G92.1 G0 X0 Y0 Z0"), (250, 10, -20, 0), NEAR)
    assert_close(end_of(state, "G772 X5 Z-1", "X0 Z0"), (255, 10, -21, 0), NEAR)


def test_l20_names_the_place_of_the_tool():
    state = parked("G10 L2 P3 R30", "G92 X7", "G10 L20 P3 X1 Y2 Z3", "G56")
    assert_close([value / 1e6 for value in state.programmed[:3]], (1, 2, 3), NEAR)
    assert_close(state.pose(), PARK, NEAR)


def test_a_station_frame_turns_moves_arcs_and_the_tool():
    state = parked("G10 L2 P1 X250 Y0 R90 F600")
    assert_close(end_of(state, "G0 X10 Y0 C0"), (250, 10, 0, 90), NEAR)
    assert_close(end_of(state, "G91 Y5"), (245, 10, 0, 90), NEAR)
    (arc,) = run(state, "G3 I5")
    assert_close(arc.point(0.5), (245, 20, 0, 90), NEAR)
    assert "[ROT:90.00000,0.00000,0.00000,0.00000,0.00000,0.00000]" in state.report("offsets")


def test_an_upright_arc_turns_with_its_frame():
    state = parked("G10 L2 P1 X250 Y0 R45 F600", "G0 X0 Y0")
    chords = run(state, "G18 G2 X20 I10")
    assert_close(chords[-1].end, (250 + sqrt(200), sqrt(200), 0, 0), NEAR)
    for before, chord in zip(chords, chords[1:]):
        assert chord.start == before.end
        x, y, z, _ = chord.point(0.5)
        assert_close(x - 250, y, NEAR)
        assert z < 0 and 9.9975 < sqrt((y * sqrt(2) - 10) ** 2 + z * z) < 10.0001
    refused(state, "G2 K-60", 15)
    assert not run(state, "G2 K0.000001")


def test_a_frame_is_taught_from_two_points():
    state = parked("G53 G0 X240 Y10", "G10 L20 P2 X0 Y0", "G53 G0 X280 Y40", "G10 L21 P2")
    assert_close(end_of(state, "G55 G0 X100 Y0")[:2], (320, 70), NEAR)
    run(state, "G10 L21 P2 X0 Y1")  # the same point, now taken to be on the Y axis
    assert_close(end_of(state, "X0 Y50")[:2], (280, 40), NEAR)
    run(state, "X0 Y0")
    refused(state, "G10 L21 P2", 33, "1 mm or more")


def test_malformed_g10():
    state = parked()
    refused(state, "G10 P1 X1", 28)
    refused(state, "G10 L1 P1 Z1", 20)
    refused(state, "G10 L2 P7 X1", 29)
    refused(state, "G10 L2 P1 X3000", 4)
    refused(state, "G10 L2 P1 X1 Q1", 36)
    refused(state, "G10 L2 P1 G2 X1", 24)


def test_tool_lengths():
    state = parked(changes={"gcode.tool_lengths": [5.0, 12.5]})
    assert_close(end_of(state, "G43 H2 G0 Z0")[2], 12.5, NEAR)
    assert_close(end_of(state, "T1 M6 G43 Z0")[2], 5, NEAR)
    refused(state, "G43 H3", 38)
    assert "adds no length" in run(parked(), "G43 H3")[0].text


def test_g28_rises_first_and_moves_only_the_named_axes():
    state = parked("G0 X0 Y0 Z-20")
    assert_close([move.end for move in run(state, "G28")], [(200, -50, 0, 0), PARK], NEAR)
    run(state, "G0 X0 Y0 Z-20", "G30.1", "G0 X30 Z-10")
    assert_close(end_of(state, "G91 G28 Z0"), (230, -50, 0, 0), NEAR)
    ends = [move.end for move in run(state, "G30")]
    assert_close(ends, [(200, -50, 0, 0), (200, -50, -20, 0)], NEAR)


def test_stored_offsets_come_back_exactly_or_not_at_all():
    state = parked("G10 L2 P4 X-1.234567 Y1500 R-179.5", "G0 X1", "G28.1")
    record = state.stored_offsets()
    other = parked(changes={"gcode.work_offset": [210.0, 0.0, 0.0, 0.0]})
    assert other.load_offsets(record)
    assert other.frames[1:] == state.frames[1:]
    assert other.frames[0][0] == 210000000  # never set, so it follows the machine file
    for index in range(len(record)):
        damaged = bytearray(record)
        damaged[index] ^= 4
        assert not other.load_offsets(bytes(damaged))
    assert not other.load_offsets(record[:50])
    assert other.frames[3] == (0, 0, 0, 0, 0)


def test_reports():
    state = parked("G55 G18 G20 G91 G1 F10 M4 S900 M8 T3", "G21 G43.1 Z2.5")
    assert state.report("modes") == ["[GC:G1 G55 G18 G21 G91 G94 M4 M8 T3 F254 S900]"]
    offsets = state.report("offsets")
    assert offsets[0] == "[G54:200.000,-50.000,0.000,0.000]"
    assert offsets[-2:] == ["[TLO:2.500]", "[PRB:0.000,0.000,0.000,0.000:0]"]
    assert state.report("position") == ["X:265.000 Y:0.000 Z:-2.500 C:0.000"]
