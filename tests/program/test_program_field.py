"""Ordinary files of other machines run, or get one message with the true cause."""

from pathlib import Path

import pytest
from program_support import check, only

FIELD = Path(__file__).parents[1] / "field"
LASER = ("tool.laser=true",)


def test_inline_power_gets_one_message_that_names_the_profile():
    line, message = only(check("G0 X10 Y10|M3 I|G91|" + "G1 X2 F600 I S40|" * 20, LASER).errors)
    assert line == 2 and "GRBL" in message and "on 21 lines" in message
    line, message = only(check(FIELD / "laser-inline.gcode", LASER).errors)
    assert line == 4 and "GRBL" in message


def test_e0_runs_with_a_warning():
    result = check(FIELD / "e-zero.gcode")
    assert result.ok and only(result.warnings) == (2, "E0 is ignored: there is no E axis")
    assert "on 2 lines" in only(check("G92 E0|G0 X0 Y0 E0.000").warnings)[1]


@pytest.mark.parametrize("head", ["", "M82|G92 E0|"])
@pytest.mark.parametrize("strokes", [1, 2, 9])
def test_a_gripper_on_e_is_not_taken_for_a_printer(head, strokes):
    message = only(check(head + "G0 X0 Y0|" + "G1 X5 E-3 F600|" * strokes).errors)[1]
    assert "gripper" in message and "heater" not in message


def test_a_heater_that_is_only_switched_off_makes_no_printer():
    result = check("M104 S0|G1 E3 F60", ("mcodes.M104=ignore",))
    assert "heater" not in only(result.errors)[1]


@pytest.mark.parametrize(
    ("program", "doubted"),
    [
        (FIELD / "dwell-in-ms.gcode", True),
        ("G4 P20", True),
        ("M280 S30|G4 P5", True),
        ("M280 S30|G4 P0.5", False),
        ("M280 S30|G0 X0|G4 P5", False),
        ("G4 S100", False),
    ],
)
def test_a_dwell_that_may_be_in_milliseconds_gets_the_hint(program, doubted):
    assert ["--dwell-unit" in each.message for each in check(program).warnings] == [True] * doubted
    assert not check(program, dwell_unit="s").warnings


def test_a_place_that_the_other_elbow_reaches_names_its_code():
    line, message = only(check(FIELD / "other-elbow.gcode", at=(0, 0, 0)).errors)
    assert line == 3 and "M771" in message and "--at" not in message
    assert only(check(FIELD / "other-elbow.gcode").errors)[0] == 2  # from G54, truly too far
    assert check("G0 X200 Y-150|M771|G771 X-150 Y-250", at=(0, 0, 0)).ok
    assert "M770" in only(check("G771 X-350 Y300", ("geometry.elbow=left",)).errors)[1]


@pytest.mark.parametrize(
    "program",
    [
        FIELD / "laser-m3.gcode",
        FIELD / "laser-m4.gcode",
        "G0 X0 Y0|M3 S255|G1 X9 F600|M5|G0 Y9|M3|G1 X0|M5",
        "G0 X0 Y0 Z1|M3 S0|G1 Z0 F600|X9 S300|X12 S0|X19 S900|M5",
    ],
)
def test_a_lasers_program_is_warned_of_outside_laser_mode(program):
    assert "tool.laser" in only(check(program).warnings)[1]
    assert not check(program, LASER).warnings


def test_a_mills_program_is_not():
    assert not check("M3 S9000|G0 X0 Y0 Z2|G1 Z-1 F600|X9|G0 Z2|X0 Y9|G1 Z-1|X9|Z2|M5").warnings


def test_full_power_is_s1000_unless_the_machine_file_says_otherwise():
    program = "G0 X0 Y0|M4 S250|G1 X9 F600|M5"
    assert check(program, LASER).cuts[0].conditions.spindle == 8192
    assert check(program, (*LASER, "tool.max_speed=250")).cuts[0].conditions.spindle == 32767
    assert "S24000" in only(check(program, (*LASER, "tool.max_speed=24000")).warnings)[1]


def test_a_centre_word_outside_the_plane_is_not_dropped_in_silence():
    assert "K is ignored" in only(check("G0 X0 Y0|G2 I5 K2 F600|G2 I5 K0").warnings)[1]


def test_openpnps_lines_pass():
    assert check(FIELD / "openpnp.txt").ok


@pytest.mark.parametrize("head", ["M201 X500 Y500", "M92 X80 G0 Z1", "M92 X80 Y80"])
def test_the_words_of_another_code_do_not_mislead_the_placement(head):
    program = f"{head}|G92 X0 Y0|G0 X10 Y20|G1 X15 F600"
    (cut,) = check(program, ("mcodes.M92=ignore",), at=(280, -30, 0)).cuts
    assert cut.end[:2] == pytest.approx((295, -10))


def test_a_laser_that_resumes_in_the_middle_burns_nothing_on_its_way_there():
    program = "G0 X0 Y0 Z5|M3 S500|G1 Z0 F600|X10|Y10|M5"
    result = check(program, LASER, from_line=5)
    (lit,) = [move for move in result.moves if move.conditions.spindle]
    assert lit.start + lit.end == pytest.approx((210, -50, 0, 0, 210, -40, 0, 0))
