"""`scara check`: its figures, its messages, and placing a program."""

import json
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from program_support import check, machine, only

from host_tools.cli import main
from host_tools.program.check import check_program
from host_tools.program.start import Start

EXAMPLES = Path(__file__).parents[2] / "examples"
SQUARE = "G0 X0 Y0 Z1|G1 Z0 F600|X{0}|Y{0}|X0|Y0"


def scara_check(folder, program, *arguments):
    path = folder / "job.nc"
    path.write_text(program.replace("|", "\n"))
    return CliRunner().invoke(main, ["check", str(path), *arguments])


def test_time_and_feed_length(tmp_path):
    done = scara_check(tmp_path, "G1 X85 F600|G4 P1.5|G2 I-10", "--json")
    result = json.loads(done.stdout)
    length = 20 + 20 * math.pi
    assert (done.exit_code, result["ok"], result["errors"]) == (0, True, [])
    assert result["feed_length_mm"] == pytest.approx(length, abs=1e-3)
    assert 0 < result["time_s"] - (length / 10 + 1.5) < 0.1


def test_every_problem_is_listed_with_its_line(tmp_path):
    done = scara_check(tmp_path, "G0 X0 Y0|G1 X5|N30 G2 X9|G1 X10|G41|G0 X900|X10", "--json")
    assert done.exit_code == 1
    errors = json.loads(done.stdout)["errors"]
    assert [error["line"] for error in errors] == [2, 3, 5, 6]
    for error, cure in zip(errors, ("--feed", "N30: ", "CAM", "--fit")):
        assert cure in error["message"]
        assert f"job.nc:{error['line']}: {error['message']}\n" in done.stderr


def test_long_lists_of_problems_are_cut_short():
    far = check("|".join(f"G0 X{900 + step}" for step in range(50)))
    assert only(far.errors)[1].endswith("or change the move (on 50 lines: 1, 2, 3, ..., 50)")
    two = check("G41|G42|" * 500 + "|".join(f"N{n} G0 X1 B{n}.5" for n in range(4)) + "|G5|G5")
    counts = [error.message.partition(" (on ")[2][:7] for error in two.errors]
    assert counts == ["500 lin", "500 lin", "4 lines", "2 lines"]
    unknown = check("|".join(f"G{100 + code}" for code in range(500)))
    assert "stops after 200" in unknown.errors[-1].message


@pytest.mark.parametrize(
    "arguments",
    ["--at 1,2", "--at 1,2,nan", "--at 1,2,3 --fit", "--shrink", "--feed nan", "--machine none"],
)
def test_a_wrong_call_exits_with_2(tmp_path, arguments):
    assert scara_check(tmp_path, "G0 X0", *arguments.split()).exit_code == 2


def test_feed_option_serves_until_the_program_gives_a_feed():
    result = check("G0 X0|G1 X1|X2 F0|X3 F60", feed=600)
    assert [move.feed for move in result.cuts] == [10, 10, 1]


@pytest.mark.parametrize(
    ("program", "warning"),
    [
        ("G1 X0 F600", "starts wherever the tool stands"),
        ("G0 X0|M2|G0 X1", "do not run"),
        ("G0 X0 Z10|G91 G28 Z0", "G28 lowers the tool by 10.0 mm"),
        ("M4 S100|G0 X0|M5", "no laser mode"),
        ("M3 S100", "M5 is added"),
        ("G38.2 Z-5 F600", "probe"),
    ],
)
def test_warnings(program, warning):
    result = check(program)
    assert result.ok and warning in only(result.warnings)[1]


@pytest.mark.parametrize(
    "program",
    [
        "G0 X10 Y20 Z3|G1 X15 F600",
        "G55|G0 Z3|X10 Y20|G1 X15 F600",
        "G10 L2 P1 X5 Y5 Z5|G0 X10 Y20 Z3|G1 X15 F600",
        "G92 X0 Y0 Z0|G0 X10 Y20 Z3|G1 X15 F600",
        "G20|G10 L20 P1 X1 Y1 Z1|G21 G0 X10 Y20 Z3|G1 X15 F600",
        "G91 G0 X10 Y20 Z3|G1 X5 F600",
        "G91 G0 Z3|X10 Y20|G1 X5 F600",
        "G91 G0 Z5|G90 X10 Y20|Z3|G1 X15 F600",
        "G91 G28 Z0|G90 G0 X10 Y20 Z3|G1 X15 F600",
    ],
)
def test_at_is_the_machine_position_of_the_programs_zero(program):
    (cut,) = check(program, at=(280, -30, -40)).cuts
    assert cut.start + cut.end == pytest.approx((290, -10, -37, 0, 295, -10, -37, 0))


def test_at_leaves_no_offset_behind():
    sent = check(SQUARE.format(5), at=(280, 0, -5)).sent
    assert sent[-1] == "G772" and not any("G10" in text for text in sent)


def test_a_boards_own_offsets_are_used():
    start = Start(reports=["[G55:250.000,10.000,-5.000,0.000]", "[GC:G0 G55 G17]"])
    assert check("G0 X1 Y1 Z1", start=start).moves[0].end == (251, 11, -4, 0)


@pytest.mark.parametrize("overrides", [(), ("geometry.elbow=left", "geometry.forearm=140")])
def test_fit_shifts_and_gives_a_place_that_at_takes(overrides):
    program = "G0 X1000 Y-800 Z90|G1 Z70 F6000|X1150|G3 Y-650 R120|G1 X1000"
    assert not check(program, overrides).ok
    fitted = check(program, overrides, fit=True)
    assert fitted.ok and fitted.scale == 1
    assert check(program, overrides, at=fitted.at).sent == fitted.sent


@pytest.mark.parametrize("approach", ["G0 X0 Y0 F6000", "F6000|G0 Z5|G90 X0 Y0 M8 (MSG,go)"])
def test_fit_swings_round_the_base_to_a_sheet_that_fits_only_beside_it(approach):
    a4 = f"{approach}|Z-1|G1 X297|Y210|X0|Y0"
    fitted = check(a4, fit=True, shrink=True)
    assert fitted.ok and fitted.scale == 1 and "joint move" in only(fitted.warnings)[1]
    assert fitted.feed_length_mm == pytest.approx(2 * (297 + 210))
    assert {round(cut.feed, 3) for cut in fitted.cuts} == {100}
    assert not check(a4, at=fitted.at).ok


def test_fit_takes_a_joint_move_to_need_only_its_end_in_reach():
    fitted = check("G771 X0 Y0|G1 X297 F6000|Y210|X0|Y0", fit=True)
    assert fitted.ok and not fitted.warnings


def test_fit_keeps_z_where_it_can():
    assert check(SQUARE.format(50), fit=True).at[2] == 0


def test_fit_leaves_the_wrist_room_for_a_turn_on_the_spot():
    assert check("G0 X0 Y0 C0|G1 X20 F3000|C-380", fit=True).ok


def test_fit_names_the_wrist_when_no_place_lets_it_turn_so_far():
    message = check("G0 X0 Y0 C0|G1 X20 F3000|C-800", fit=True, shrink=True).errors[0].message
    assert "wrist would reach" in message and "C from -800 to 0" in message


def test_fit_scales_only_when_asked():
    assert "--shrink" in check(SQUARE.format(900), fit=True).errors[0].message
    shrunk = check(SQUARE.format(900).replace("F600", "F60000"), fit=True, shrink=True)
    assert shrunk.ok and 230 < 900 * shrunk.scale < 900
    assert shrunk.feed_length_mm == pytest.approx(1 + 3600 * shrunk.scale)


def test_scale_changes_arcs_but_no_depths():
    result = check("G0 X10 Y0 Z-2|G2 X20 I5 F600", scale=2)
    assert result.cuts[0].point(0.5) == pytest.approx((230, -40, -2, 0))
    assert "G18" in only(check("G18 G2 X75 I5 F600", scale=2).errors)[1]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.gcode")), ids=lambda path: path.name)
def test_the_examples_pass_without_a_warning(path):
    result = check(path)
    assert result.ok and not result.warnings


def test_memory_does_not_grow_with_the_program(tmp_path):
    def peak(count):
        angles = np.arange(count) / 50
        moves = (
            f"X{60 + 9 * math.cos(angle):.3f} Y{50 + 9 * math.sin(angle):.3f}" for angle in angles
        )
        path = tmp_path / "circles.nc"
        path.write_text("G1 F6000\n" + "\n".join(moves))
        tracemalloc.start()
        try:
            with check_program(path, machine()) as result:
                assert result.ok
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1000) + 30_000 > peak(3000)
