"""M codes and dwells."""

from gcode_support import NEAR, kinds, parked, refused, run
from support import assert_close

from lib.servo.io import OUT_DIGITAL, OUT_FLOOD, OUT_MIST, OUT_REVERSE, OUT_SPINDLE


def test_spindle_and_coolant_switch_at_rest_before_the_move():
    state = parked()
    stop, move = run(state, "G0 X1 M3 S12000 M8")
    assert (stop.seconds, stop.conditions.spindle) == (0, 16384)
    assert stop.conditions.outputs == move.conditions.outputs == OUT_SPINDLE | OUT_FLOOD
    assert not run(state, "M3 S12000")
    now = run(state, "M4 S99999 M7")[0].conditions
    assert (now.outputs, now.spindle) == (OUT_SPINDLE | OUT_REVERSE | OUT_FLOOD | OUT_MIST, 32767)
    now = run(state, "M5 M9")[0].conditions
    assert (now.outputs, now.spindle) == (0, 0)


def test_s_on_a_move_changes_the_power_without_a_stop():
    (move,) = run(parked("M3 S0"), "G1 X1 S6000 F600")
    assert move.conditions.spindle == 8192


def test_m62_waits_for_the_next_move_and_m64_does_not():
    state = parked()
    assert not run(state, "M62 P1")
    assert run(state, "G0 X1")[0].conditions.outputs == OUT_DIGITAL << 1
    assert run(state, "M64 P0")[0].conditions.outputs == 3 * OUT_DIGITAL
    assert run(state, "M63 P1", "M65 P0")[0].conditions.outputs == 0
    refused(state, "M64", 28)
    refused(state, "M64 P4", 4)


def test_pen():
    state = parked()
    (stop,) = run(state, "M280 P0 S90 T50")
    assert_close((stop.conditions.pen, stop.seconds), (1500, 0.05), 1e-6)
    assert run(state, "M280 S700")[0].conditions.pen == 700
    refused(state, "M280 S300", 4)


def test_payload():
    state = parked()
    assert run(state, "M772 P2")[0].conditions.payload == 2
    refused(state, "M772 P4", 4, "max_payload")


def test_dwells():
    state = parked()
    for line in ("G4 P1.5", "G4 S1.5", "G4 X1.5", "G4 P1.5 S100"):
        actions = run(state, line)
        assert (kinds(actions), actions[0].seconds) == ("Dwell Wait", 1.5), line
    assert kinds(run(state, "G4 P.001 G0 X1 S1000 M3")) == "Dwell Dwell Wait Line"
    assert kinds(run(state, "M400", "M114", "M1")) == "Wait ReportPosition"
    refused(state, "G4", 28)
    refused(state, "G4 P-1", 4)


def test_a_tool_change_pauses_with_the_spindle_off():
    state = parked()
    assert kinds(run(state, "T1 M6")) == "Message"
    run(state, "M3 S1000", "G1 X1 F600")
    assert kinds(run(state, "T1 M6")) == "Message"
    off, pause, on = run(state, "T2 M6")
    assert (off.conditions.outputs, on.conditions.outputs) == (0, OUT_SPINDLE)
    assert pause.text == "Change to tool 2"


def test_the_first_tool_change_pauses_too_if_something_has_cut():
    for cut in ("G1 X1 F600", "G81 Z-1 R0 F600"):
        for change in ("T1 M6", "M6"):
            assert "Pause" in kinds(run(parked(cut), change))


def test_the_end_of_a_program_keeps_the_gripper_closed():
    state = parked("G55 G91 G18 M3 S100 M8 M64 P0", "G772 X5")
    stop, _ = run(state, "M30")
    assert (stop.conditions.outputs, stop.conditions.spindle) == (OUT_DIGITAL, 0)
    assert state.report("modes")[0].startswith("[GC:G1 G54 G17 G21 G90 G94 M5 M9")
    assert list(state.origin) == [200000000, -50000000, 0, 0]


def test_codes_of_another_machine():
    mapped = {"M72": "G0 Z5", "M106": "M3", "M92": "ignore", "M3": "M280 S30"}
    state = parked(changes={"mcodes." + code: line for code, line in mapped.items()})
    assert_close(run(state, "M72")[0].end[2], 5, NEAR)
    assert run(state, "M106 S6000")[0].conditions.spindle == 8192
    assert not run(state, "M92 X80 E93")
    assert run(state, "M3 S1000")[0].conditions.pen == 1167
    assert kinds(run(state, "G0 X1 M92", "X2 M92")) == "Line Line"


def test_a_mapped_move_leaves_the_modes_as_they_were():
    state = parked("G20 G91 G1 F60", changes={"mcodes.M3": "G21 G90 G0 Z-1 F5"})
    down, cut = run(state, "M3", "X1")
    assert_close((down.end[2], down.feed, cut.end[0], cut.feed), (-1, 0, 290.4, 25.4), NEAR)


def test_the_words_of_an_ignored_or_mapped_code_reach_no_other():
    mapped = {"M205": "ignore", "M300": "G0 Z-1", "M106": "M280 S30", "M8": "ignore"}
    changes = {"mcodes." + code: line for code, line in mapped.items()}
    for line, speed, x, y in (
        ("M205 S500 G0 X10 Y10", 100, 10, 10),
        ("G0 X10 Y10 M205 S500", 100, 10, 10),
        ("G0 M205 S500 X10 Y10", 100, 10, 10),
        ("M205 X8 F1 T3 G0 Y10", 100, 65, 10),
        ("M205 X8 Y8 S500", 100, 65, 50),
        ("S500 M205", 100, 65, 50),
        ("M300 S30", 100, 65, 50),
        ("M106 S255", 100, 65, 50),
        ("G1 X10 S700 M106", 700, 10, 50),
        ("M3 M8 S700", 700, 65, 50),
        ("M8 X10", 100, 10, 50),
    ):
        state = parked("M3 S100 F600", changes=changes)
        run(state, line)
        assert (state.speed, state.feed, state.tool) == (speed, 10, 0), line
        assert list(state.programmed[:2]) == [x * 1000000, y * 1000000], line
    refused(parked(changes=changes), "M205 S1 G0 X1 Q2", 36, "Q2")
    refused(parked(changes=changes), "M300 G1 X1", 22)


def test_a_code_that_stands_for_a_stop_follows_the_move():
    state = parked(changes={"mcodes.M600": "M0"})
    assert kinds(run(state, "M600 G0 X1")) == "Line Pause"
    assert run(state, "M600 (another pen)")[0].text == "another pen"


def test_the_acceleration_codes_of_openpnp_keep_their_words():
    state = parked("M3 S100 F600")
    said, move = run(state, "M204 S500 G1 X10 Y10 A15 F3000")
    assert "M204 is ignored" in said.text and move.feed == 50 and move.end[3] == 15
    assert kinds(run(state, "G1 X20 M204 S900", "S700 M204", "M204 P1 T2 R3", "M82")) == "Line"
    assert kinds(run(state, "M201 X500 Y500 Z80 A90", "M201 Y500 G1 X30")) == "Message Line"
    assert (state.speed, state.tool) == (100, 0)
    assert list(state.programmed) == [30000000, 10000000, 0, 15000000]
    assert kinds(run(state, "M115")) == "ReportFirmware"


def test_a_word_without_effect_is_remarked_on_once():
    state = parked(changes={"mcodes.M106": "M3 S9", "mcodes.M300": "G0 Z-1"})
    for line, text in (
        ("G0 E0", "E0"),
        ("G40 D1", "D is"),
        ("G64 P0.1 Q0.1", "Q of"),
        ("G49 H2", "H of"),
        ("M106 P2", "P is"),
        ("M300 S30", "S is"),
    ):
        assert text in run(state, line)[0].text, line
        assert not run(state, line), line
    assert kinds(run(parked(), "G92 E0")) == "Message"
    refused(state, "G0 X1 E0.1", 20, "E axis")


def test_an_output_switches_at_a_distance_before_the_end():
    state = parked("G61.1")
    first, last = run(state, "G0 Z-20 M62 P1 D5")
    assert (first.conditions.outputs, last.conditions.outputs) == (0, OUT_DIGITAL << 1)
    assert first.conditions.blend == 0 and first.end == last.start
    assert_close((last.start[2], last.end[2]), (-15, -20), NEAR)
    assert run(state, "X60")[0].conditions.outputs == OUT_DIGITAL << 1

    (whole,) = run(state, "Z-18 M63 P1 D5")
    assert whole.conditions.outputs == 0
    assert kinds(run(state, "Z0 M62 P0 D0", "Z0 M63 P0 D5")) == "Line Dwell Dwell"
    refused(state, "M62 P0 D5", 28, "same line")
    refused(state, "G771 X0 M62 P0 D5", 36, "D counts")
    refused(state, "G81 Z-5 R0 F600 M62 P0 D1", 36, "D counts")


def test_an_arc_that_is_cut_for_an_output_keeps_its_shape():
    line = "G3 X45 Y70 Z-8 I-20 F600"
    (whole,) = run(parked(), line)
    first, last = run(parked(), line + " M62 P0 D10")
    share = 1 - 10 / whole.length
    assert_close(last.length, 10, NEAR)
    assert_close(first.point(0.5), whole.point(share / 2), NEAR)
    assert_close(last.point(0.5), whole.point((1 + share) / 2), NEAR)


def test_m66_is_worded_as_in_linuxcnc():
    state = parked()
    (wait,) = run(state, "M66 P2 L3 Q1.5")
    assert (wait.number, wait.until, wait.seconds) == (2, 3, 1.5)
    assert run(state, "M66 P0")[0].until == 0
    for line, code, text in (
        ("M66", 28, "P, the input"),
        ("M66 P4 L0", 4, "P4"),
        ("M66 P0 L5 Q1", 4, "L5"),
        ("M66 P0 L3", 28, "Q, the most"),
        ("M66 P0 Q1", 28, "L1 to L4"),
        ("M66 E0 L0", 28, "analogue"),
    ):
        refused(state, line, code, text)
