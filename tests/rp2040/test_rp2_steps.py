"""Step pulses, timed at the pins of the emulated chip."""

import random

import numpy as np
import pytest
from rp2_rig import TICK_S, needs_image, rig

from lib.joints import JOINT_NAMES

pytestmark = needs_image

CYCLE_NS = 5
STEP_PINS = [f"{joint}_step" for joint in JOINT_NAMES]


def play(board, rows):
    """Runs rows of (4 steps, microseconds that the tick takes); returns the edges' times."""
    board.do("io[IO_ENABLE] = 1")
    board.chip.edges()
    board.do(f"play({rows})")
    board.run((len(rows) + 20) * TICK_S)
    edges = board.chip.edges()

    def times(signal, level):
        pin = board.pins[signal]
        return np.array([edge.nanos for edge in edges if edge[1:] == (pin, level)])

    return times


@pytest.mark.parametrize(("megahertz", "pulse_ns"), [(200, 100), (125, 104)])
def test_pulses_keep_their_rhythm_across_ticks_of_any_length(megahertz, pulse_ns):
    steps = [500, -499, 37, 1]  # 499 and 37 do not divide a tick's cycles
    jitter = random.Random(1)
    rows = [[*steps, 0]] + [[*steps, jitter.randrange(100)] for _ in range(19)]
    shortest = ["board.step_pulse_us=0.1", "board.direction_setup_us=0.1"]
    clock = f"board.clock_mhz={megahertz}"
    with rig("reference-stepper", clock, *shortest, record=STEP_PINS) as board:
        board.start()
        times = play(board, rows)
        assert board.chip.sample.steps == [20 * count for count in steps]
    for signal, count in zip(STEP_PINS, map(abs, steps)):
        rises = times(signal, 1)[count - 1 :]  # from the end of the first tick, which is longer
        assert np.abs(np.diff(rises) - TICK_S * 1e9 / count).max() < 1000 / megahertz
        assert set(np.diff(rises[::count])) == {TICK_S * 1e9}
        assert set(times(signal, 0) - times(signal, 1)) == {pulse_ns}


@pytest.mark.parametrize("mark", ["", "!"])
def test_width_set_up_time_and_polarity_hold_through_reversals(mark):
    pulse, idle = (0, 1) if mark else (1, 0)
    choice = random.Random(2)
    rows = [[choice.choice([-90, -3, -1, 0, 1, 2, 90]), 0, 0, 0, 0] for _ in range(120)]
    with rig(
        "reference-stepper",
        "board.step_pulse_us=2.5",
        "board.direction_setup_us=20.0",
        f'board.pins.shoulder_step="{mark}GP2"',
        f'board.pins.shoulder_dir="{mark}GP3"',
        record=["shoulder_step", "shoulder_dir"],
    ) as board:
        board.start()
        before = board.run().steps[0]
        times = play(board, rows)
        assert board.chip.sample.steps[0] - before == sum(row[0] for row in rows)
    starts, ends = times("shoulder_step", pulse), times("shoulder_step", idle)
    assert 2500 <= min(ends - starts) and max(ends - starts) < 2500 + CYCLE_NS
    turns = np.concatenate([times("shoulder_dir", 0), times("shoulder_dir", 1)])
    assert len(turns) > 20
    for turn in turns:
        following = np.searchsorted(starts, turn)
        assert starts[following] - turn >= 20000
        assert following == 0 or ends[following - 1] <= turn


def test_more_steps_than_fit_a_tick_come_later_and_none_while_disabled():
    with rig("reference-stepper", record=STEP_PINS) as board:
        board.start()
        board.do("play([[5, 5, 5, 5, 0]] * 3)")
        assert board.run(10 * TICK_S).steps == [0, 0, 0, 0]
        times = play(board, [[1000, 0, 0, -300, 0]])
        assert board.chip.sample.steps == [1000, 0, 0, -300]
    assert np.diff(times("shoulder_step", 1)).min() >= 4000


def test_no_step_is_lost_when_ticks_come_late_and_in_a_burst():
    with rig("reference-stepper") as board:
        board.start()
        play(board, [[7, -7, 1, 0, 4000 if index == 5 else 0] for index in range(30)])
        assert board.chip.sample.steps == [210, -210, 30, 0]
