"""Changes of S and F along a line that was sent as many short ones."""

import numpy as np
import pytest
from motion_rig import Rig
from planned import Planned, machine

from host_tools.judge import rates, tool_pose
from lib.joints import UNITS
from lib.servo.io import FULL_DUTY, IO_SPINDLE

PARK = (265.0, 0.0, 0.0, 0.0)


def duties_along(settings, lines, hold_at=None):
    """The tool's place in the middle of each tick, and the duty during it."""
    rig, rows = Rig(settings), []

    def record():
        rows.append([*rig.position(), rig.io[IO_SPINDLE]])
        if hold_at and len(rows) in (hold_at, hold_at + 200):
            (rig.servo.hold if len(rows) == hold_at else rig.servo.resume)()

    rig.on_tick = record
    rig.run(lines)
    table = np.array(rows, float)
    places = tool_pose(table[:, :4] / UNITS, settings)
    return (places[1:] + places[:-1]) / 2, table[:-1, 4]


@pytest.mark.parametrize(
    "name, pitch, hold_at",
    [
        ("reference-stepper", 0.1, None),
        ("reference-servo", 0.3, 300),
        ("reference-belt", 0.2, None),
    ],
)
def test_each_s_holds_over_its_own_line(name, pitch, hold_at):
    """More changes than the ring has room for, so that some get segments of their own."""
    settings, count = machine(name, tool__max_speed=1000), 400
    powers = [1 + index * 37 % 999 for index in range(count)]
    lines = [f"G1 X{265 + pitch * (n + 1):.1f} S{power}" for n, power in enumerate(powers)]
    places, duties = duties_along(settings, ["M3 S1 F6000", *lines], hold_at)
    changes = np.flatnonzero(np.diff(duties[np.argmax(duties > 0) :])) + np.argmax(duties > 0) + 1
    assert np.round(duties[changes] / FULL_DUTY * 1000).tolist() == powers[1:]
    switched = (places[changes, 0] + places[changes - 1, 0]) / 2
    assert np.abs(switched - 265 - pitch * np.arange(1, count)).max() <= 0.05


def test_changes_keep_their_order_round_cut_corners():
    corners = [(265 + 0.25 * n, 0.25 * (n // 3 % 2)) for n in range(1, 40)]
    lines = [f"G1 X{x} Y{y} S{10 * n + 10}" for n, (x, y) in enumerate(corners)]
    _, duties = duties_along(machine(tool__max_speed=1000), ["M3 S10 G64 P0.2 F3000", *lines])
    assert np.diff(duties).min() >= 0 and len(set(duties[duties > 0])) == len(corners)


def test_a_feed_that_differs_on_every_line_is_kept_to():
    settings = machine()
    feeds = [round(3000 + 1000 * np.sin(n / 60)) for n in range(400)]
    lines = [f"G1 X{265 + 0.1 * (n + 1):.1f} F{feed}" for n, feed in enumerate(feeds)]
    run = Planned(settings, PARK, lines)
    places = tool_pose(run.trace.commanded, settings)
    speeds = rates(run.trace.t, places[:, :3])[0][:, 0]
    inside = (places[:, 0] > 268) & (places[:, 0] < 302)
    asked = np.array(feeds)[((places[inside, 0] - 265) / 0.1).astype(int)] / 60
    assert speeds[inside[: len(speeds)]] == pytest.approx(asked, rel=0.03)
