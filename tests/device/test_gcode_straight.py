"""The quick way for straight lines must do just what `Interpreter.execute` does."""

from gcode_support import NEAR, Random, lasting, parked
from support import assert_close

from lib.gcode.straight import StraightLines
from lib.motion import legs
from lib.motion.moves import Line
from lib.motion.vectors import MM, zeros
from lib.refusal import Refusal

MODES = ("G90", "G91", "G20", "G21", "G93", "G94", "G0", "G1", "G2", "F0", "F900", "M3 S100")
FRAMES = ("G10 L2 P1 R20", "G10 L2 P1 R0", "G92 X5000 Y-3", "G92.1", "G53 G0 X265 Y0 Z0 C0", "M6")
ODD_WORDS = (
    "F1200",
    "F0",
    "F-5",
    "F0.001",
    "N7",
    "N1.5",
    "N-1",
    "S5",
    "S99999",
    "S0.5",
    "I1",
    "A1",
    "G1",
    "G0",
)
ENDINGS = ("; note", "(MSG, hello)", "*1", "X4294.967296", "Y-4294.967296", "Z99999999")


class Recorder:
    """Takes the planner's place."""

    speed_scale = 4194.304

    def __init__(self, state):
        self.line, self.moves = zeros(legs.LINE_WORDS), []
        self.straight = StraightLines(state, self)

    def ring_speed(self, feed):
        return int(feed * self.speed_scale + 1) if feed else 0

    def expect_lines(self, conditions):
        self.line[legs.LEG_OUTPUTS] = conditions.spindle << 8 | conditions.outputs
        return True

    def take_line(self):
        line = self.line
        ends = [value / MM for value in line[: legs.LEG_LENGTH]]
        feed, duty = line[legs.LEG_FEED] / self.speed_scale, line[legs.LEG_OUTPUTS] >> 8
        self.moves.append(ends + [feed / 10, duty, line[legs.LEG_NUMBER]])
        return True

    def run(self, *lines):
        """Whether all were taken the quick way."""
        if not self.straight.begin(False):
            return False
        taken = all([self.straight.take(line, len(line)) for line in lines])
        self.straight.end()
        return taken


def figures(move):
    return list(move.start + move.end) + [move.feed / 10, move.conditions.spindle, move.line]


def outcome(state, line, planner=None):
    """What the line asks for, or its error."""
    try:
        if planner and planner.run(line):
            move = planner.moves[-1]
            return [move] if move[:4] != move[4:8] else []
        return [
            figures(each) if isinstance(each, Line) else type(each) for each in state.execute(line)
        ]
    except Refusal as refusal:
        return refusal.code, refusal.message


def assert_same(quick, whole):
    assert len(quick) == len(whole), (quick, whole)
    for one, other in zip(quick, whole):
        if isinstance(one, list):
            assert_close(one, other, NEAR)
        else:
            assert one == other


def comparable(state):
    values = lasting(state)
    for own in ("arm", "envelope", "block", "setup"):
        del values[own]
    values["feed"] = round(values["feed"] * 1000)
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
    for changes in (None, {"tool.laser": True}):
        random = Random(5)
        quick, whole = parked("G1 F600", changes=changes), parked("G1 F600", changes=changes)
        planner = Recorder(quick)
        for _ in range(500):
            line = next_line(random, whole).encode()
            assert_same(outcome(quick, line, planner), outcome(whole, line))
            assert comparable(quick) == comparable(whole), line
        assert len(planner.moves) > 150


def test_a_run_of_lines_leaves_the_state_as_they_do_one_by_one():
    lines = (b"X0.1 S100", b"G0 Y0.2", b"G1 Z-0.1 F1234.5", b"X0.3 S700", b"N9 C1")
    quick, whole = parked("M3 S5 G91 G1 X1 F600"), parked("M3 S5 G91 G1 X1 F600")
    planner = Recorder(quick)
    assert planner.run(*lines)
    assert_same(planner.moves, [outcome(whole, line)[0] for line in lines])
    assert comparable(quick) == comparable(whole)


def test_small_steps_are_refused_at_each_limit_on_the_same_line():
    for start, step in (
        ("X390", b"X0.05"),
        ("X140", b"X-0.05"),
        ("Z45", b"Z0.05"),
        ("Z-95", b"Z-0.05"),
        ("C385", b"C0.05"),
    ):
        states = [parked("G53 G0 " + start, "G91 G1 F600") for _ in range(2)]
        planner = Recorder(states[0])
        for _ in range(3000):
            result = outcome(states[0], step, planner)
            assert_same(result, outcome(states[1], step))
            if isinstance(result, tuple):
                break
        assert result[0] == 15 and len(planner.moves) > 50, start
        assert comparable(states[0]) == comparable(states[1])


def test_a_line_that_is_not_taken_changes_nothing():
    state = parked("G1 X66 F600")
    before, planner = lasting(state), Recorder(state)
    assert not planner.run(b"X66.2 F700 S5 Y900")
    assert not planner.run(b"N1 X66.2*27")  # its checksum is right, but the lines before had none
    assert planner.straight.begin(True) and planner.straight.suits(b"N1 X66.2*27", 11)
    state.located = before["located"] = False
    assert not planner.run(b"X66.2 F700")
    assert lasting(state) == before
    state.located = True
    assert planner.run(b"X66.2 F700")
    assert_close(state.pose(), (266.2, 0, 0, 0), NEAR)


def test_the_safe_region_holds_for_one_elbow_side_only():
    state = parked("G1 X66 F600")
    state.conditions = state.conditions.but(side=-1)
    assert not Recorder(state).run(b"X66.2")
