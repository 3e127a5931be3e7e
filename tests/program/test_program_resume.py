"""--from-line: the rest of the program runs as it would have, after a safe approach."""

import pytest
from program_support import check, only

from host_tools.program.start import Start
from lib.gcode.actions import Pause
from lib.motion.moves import Dwell
from lib.servo.io import OUT_SPINDLE

PROGRAM = """G10 L2 P2 X250 Y-20 Z-30 R20
G55 G20 G64 P0.002
T1 M6
G43.1 Z0.1
M3 S9000 M8
G0 X0 Y0 Z0.5 C10
G1 Z-0.1 F40
X1 F200
G92 X0 Y0
G91 G3 X0 Y1 J0.5
G18 G2 X-0.1 Z0.1 K0.1
G17 G90 G21 G0 Z12
M64 P1
M772 P1.5
G99 G83 X5 Y5 Z-3 R2 Q2 F900
X10
G98 Y10
G80 G0 Z12
T2 M6
M771
M280 S40
G93 G1 X0 F200
G90.1 G2 X10 I5 J10 F100
G94 G61.1 G1 Y0 F3000
X0
M30""".splitlines()


def cuts_from(result, first):
    cuts = [move for move in result.cuts if move.line >= first]
    return [(*move.start, *move.end, move.feed, *vars(move.conditions).values()) for move in cuts]


@pytest.fixture(scope="module")
def whole():
    return check("|".join(PROGRAM), at=(260, 10, -35))


@pytest.mark.parametrize("first", range(1, len(PROGRAM)))
def test_the_rest_is_cut_as_in_the_whole_program(whole, first):
    elsewhere = Start(joints=(10, 70, -60, 0))
    resumed = check("|".join(PROGRAM), start=elsewhere, at=(260, 10, -35), from_line=first)
    assert not resumed.errors
    wanted = cuts_from(whole, first)
    found = cuts_from(resumed, first)
    assert len(found) - len(wanted) in (0, 1)  # the plunge
    for one, other in zip(reversed(found), reversed(wanted)):
        assert one == pytest.approx(other, abs=1e-4)
    assert sum(isinstance(action, Pause) for action in resumed.actions) == (first <= 19)


def test_the_approach_rises_crosses_and_plunges_with_the_spindle_running():
    program = "M3 S9000|G0 X0 Y0 Z15|G1 Z-2 F120|X10 F900|X20"
    result = check(program, start=Start(joints=(0, 90, -60, -90)), from_line=5)
    rise, cross, plunge, cut = result.moves
    assert rise.end == pytest.approx((225, 175, 15, 0))
    assert (cross.end, cross.conditions.outputs) == ((210, -50, 15, 0), 0)
    assert (plunge.end[2], plunge.feed, plunge.conditions.outputs) == (-2, 2, OUT_SPINDLE)
    assert cut.feed == 15 and not check(program + "|M5", from_line=5, at=(200, 0, 2)).warnings
    assert any(isinstance(action, Dwell) and action.seconds == 2 for action in result.actions)


def test_the_pen_is_up_on_the_way():
    cross, cut = check("M280 S90|G0 X0 Y0|M280 S0|G1 X5 F900|X9", from_line=5).moves
    assert (cross.conditions.pen, cut.conditions.pen) == (1500, 1000)


def test_the_approach_goes_round_the_base():
    result = check("G53 G0 X0 Y300|G1 Z-1 F600", start=Start((-120, 60, 0, 60)), from_line=2)
    assert result.ok and any(text.startswith("G770") for text in result.sent)


@pytest.mark.parametrize(
    ("program", "why"),
    [
        ("G0 X0|M2", "has ended"),
        ("G91 G0 X1|X1|X1|X1", "--at"),
        ("G0 X0 Y0 Z5|G38.2 Z-20 F60|G91 G0 Z2|X1", "probe move in line 2"),
        ("G38.2 Z-20 F60|G92 Z0|G0 X0 Y0 Z5|X1", "probe move in line 1"),
        ("G0 X0 Y0 Z5|G28.1|X1|G28", "G28.1"),
    ],
)
def test_what_cannot_be_rebuilt_is_refused(program, why):
    assert why in only(check(program, from_line=4).errors)[1]
