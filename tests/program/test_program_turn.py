"""--turn: a program turned about its zero."""

import pytest

from host_tools.machines.load import load_machine
from host_tools.program.check import check_program
from host_tools.program.options import ProgramOptions
from lib.motion.moves import Line

SETTINGS = load_machine("reference-servo")


def last_place(tmp_path, text, **options):
    (tmp_path / "job.nc").write_text(text)
    actions = []
    arguments = (tmp_path / "job.nc", SETTINGS, ProgramOptions(**options))
    with check_program(*arguments, on_action=actions.append) as program:
        assert program.errors == []
    return pytest.approx([move for move in actions if isinstance(move, Line)][-1].end[:3], abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "G0 X10 Y0 Z0\nG1 X30 F600\nG3 X40 Y10 J10\n",
        "G91 G0 X10\nG1 X30 Y10 F600\n",
        "G92 X5 Y7 Z0\nG1 X40 Y10 F600\n",
    ],
)
def test_a_quarter_turn(tmp_path, text):
    assert last_place(tmp_path, text, at=(280, 20, -5), turn=90) == (270, 60, -5)


def test_it_turns_in_place_and_is_kept_from_a_later_line(tmp_path):
    text = "G0 X10 Y0\nG1 X30 F600\nY10\n"
    assert last_place(tmp_path, text, turn=-90, from_line=3) == (210, -80, 0)


def test_fit_places_the_turned_program(tmp_path):
    x, y, _ = last_place(tmp_path, "G0 X0 Y0\nG1 X450 F600\n", fit=True, turn=90).expected
    assert abs(x) < 400 and 150 < y < 400
