"""The quick way for straight lines must do just what `Interpreter.execute` does."""

from gcode_support import NEAR, Random, lasting, parked
from support import assert_close

from lib.gcode import straight
from lib.motion.moves import Line
from lib.points import as_floats
from lib.refusal import Refusal

MODES = ("G90", "G91", "G20", "G21", "G93", "G94", "G0", "G1", "G2", "F0", "F900", "M3 S100")
FRAMES = ("G10 L2 P1 R20", "G10 L2 P1 R0", "G92 X5000 Y-3", "G92.1", "G53 G0 X265 Y0 Z0 C0", "M6")
ODD_WORDS = ("F1200", "F0", "F-5", "F0.001", "N7", "N1.5", "N-1", "S5", "I1", "A1", "G1", "G0")
ENDINGS = ("; note", "(MSG, hello)", "*1", "X4294.967296", "Y-4294.967296", "Z99999999")


class Recorder:
    """Takes the planner's place."""

    def __init__(self, willing=True):
        self.willing, self.moves = willing, []

    def offer(self, start, end, feed, conditions, line):
        if not self.willing or list(start) == list(end):
            return False
        self.moves.append(Line(as_floats(start), as_floats(end), feed, conditions, line))
        return True


def outcome(state, line, planner=None):
    """What the line asks for, or its error."""
    try:
        if planner and straight.run(state, line, planner):
            actions = planner.moves[-1:]
        else:
            actions = state.execute(line)
        return [
            (each.start, each.end, each.feed, each.line) if isinstance(each, Line) else type(each)
            for each in actions
        ]
    except Refusal as refusal:
        return refusal.code, refusal.message


def comparable(state):
    values = lasting(state)
    for own in ("arm", "envelope", "block", "setup"):
        del values[own]
    return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}


def next_line(random, state):
    kind = random.uniform(0, 1)
    if kind < 0.1:
        return random.choice(MODES + FRAMES + ("G94 G1 F600",) * 6)
    words = []
    for axis, letter in enumerate("XYZC"):
        if random.uniform(0, 1) < 0.6:
            value = random.uniform(-0.5, 0.5)
            value += 0 if state.relative else state.programmed[axis] / 1e6
            words.append(letter + "%.5f" % (value / 25.4 if state.inches and axis < 3 else value))
    if kind < 0.3:
        words.insert(0, random.choice(ODD_WORDS))
    elif kind < 0.4:
        words.append(random.choice(ENDINGS))
    return " ".join(words)


def test_random_lines_come_out_the_same_both_ways():
    random, planner = Random(5), Recorder()
    quick, whole = parked("G1 F600"), parked("G1 F600")
    for _ in range(700):
        line = next_line(random, whole).encode()
        assert outcome(quick, line, planner) == outcome(whole, line), line
        assert comparable(quick) == comparable(whole), line
    assert len(planner.moves) > 200


def test_small_steps_are_refused_at_each_limit_on_the_same_line():
    for start, step in (
        ("X390", b"X0.05"),
        ("X140", b"X-0.05"),
        ("Z45", b"Z0.05"),
        ("Z-95", b"Z-0.05"),
        ("C385", b"C0.05"),
    ):
        states = [parked("G53 G0 " + start, "G91 G1 F600") for _ in range(2)]
        planner = Recorder()
        for _ in range(3000):
            result = outcome(states[0], step, planner)
            assert result == outcome(states[1], step)
            if isinstance(result, tuple):
                break
        assert result[0] == 15 and len(planner.moves) > 50, start
        assert comparable(states[0]) == comparable(states[1])


def test_a_line_that_is_not_taken_changes_nothing():
    state = parked("G1 X66 F600")
    before = lasting(state)
    assert not straight.run(state, b"X66.2 F700", Recorder(willing=False))
    state.located = before["located"] = False
    assert not straight.run(state, b"X66.2 F700", Recorder())
    assert lasting(state) == before
    state.located = True
    assert straight.run(state, b"X66.2 F700", Recorder())
    assert_close(state.pose(), (266.2, 0, 0, 0), NEAR)


def test_the_safe_region_holds_for_one_elbow_side_only():
    state = parked("G1 X66 F600")
    state.conditions = state.conditions.but(side=-1)
    assert not straight.run(state, b"X66.2", Recorder())
