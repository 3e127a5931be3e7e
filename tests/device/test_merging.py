"""Short lines become legs that stay near them, whether they come as integers or as moves."""

from math import cos, sin, sqrt

from seeded import Seeded
from support import assert_close

from lib.motion.merging import Merger
from lib.motion.moves import EXACT_STOP, Conditions, Line
from lib.points import as_floats

TOLERANCE = 0.02
USUAL = Conditions(1, TOLERANCE, 0.5)


def legs_of(points, conditions=USUAL, feeds=(10.0,), as_moves=False):
    """Each leg with the points that it stands for."""
    merger, legs, first = Merger(TOLERANCE), [], 0
    for index in range(1, len(points)):
        start, end, feed = points[index - 1], points[index], feeds[index % len(feeds)]
        move = Line(as_floats(start), as_floats(end), feed, conditions, index)
        assert as_moves or merger.measure(start, end)
        if merger.grow_by(move) if as_moves else merger.grow(end, feed, conditions):
            continue
        if merger.open:
            legs.append((merger.close(), points[first:index]))
        if as_moves:
            merger.begin_with(move)
        else:
            merger.begin(move.start, end, feed, conditions, index)
        first = index - 1
    return legs + [(merger.close(), points[first:])]


def circle(radius, step, count=120, rise=0, digits=1000):
    angles = [index * step / radius for index in range(count + 1)]
    return [
        (
            round(radius * cos(a) * 1e6 / digits) * digits,
            round(radius * sin(a) * 1e6 / digits) * digits,
            rise * index,
            0,
        )
        for index, a in enumerate(angles)
    ]


def wander(seed, step, swerve):
    random, points, heading = Seeded(seed), [(0, 0, 0, 0)], [1.0, 0.5, -0.3, 0.2]
    for _ in range(150):
        heading = [each + random.uniform(-swerve, swerve) for each in heading]
        size = random.uniform(0.1, 1.0) * step * 1e4 / sqrt(sum(each * each for each in heading))
        points.append(tuple(at + round(size * to) * 100 for at, to in zip(points[-1], heading)))
    return points


def farthest(points):
    """Of these from the line between the first and the last, in mm."""
    chord = [b - a for a, b in zip(points[0], points[-1])]
    squared, most = sum(each * each for each in chord), 0
    for point in points:
        offset = [b - a for a, b in zip(points[0], point)]
        along = min(max(sum(a * b for a, b in zip(offset, chord)), 0), squared)
        most = max(most, sum((a - b * along // squared) ** 2 for a, b in zip(offset, chord)))
    return sqrt(most) / 1e6


def test_no_point_is_further_from_its_leg_than_the_leg_says():
    paths = [circle(20, 0.2), circle(3, 0.05, rise=7000), circle(150, 0.6), circle(0.2, 0.01)]
    paths += [wander(1, 0.3, 0.02), wander(2, 0.03, 0.8), wander(3, 3.0, 0.003)]
    for points in paths:
        for as_moves in (False, True):
            legs = legs_of(points, as_moves=as_moves)
            assert len(legs) < 0.8 * len(points)
            for leg, merged in legs:
                assert farthest(merged) - 2e-5 <= leg.strayed <= 0.36 * TOLERANCE + 1e-6
                assert (leg.move.start, leg.move.end) == (
                    as_floats(merged[0]),
                    as_floats(merged[-1]),
                )


def test_a_steady_curve_uses_most_of_its_share_of_the_tolerance():
    for leg, merged in legs_of(circle(20, 0.2, digits=100))[:-1]:
        assert len(merged) == 6
        assert_close(leg.strayed, 1.0 / (8 * 20), 8e-4)


def test_a_straight_run_ends_so_that_the_arm_can_start_on_it():
    legs = legs_of([(200000 * index, 0, 0, 0) for index in range(200)])
    assert all(3.0 < leg.move.length < 3.5 and leg.strayed < 1e-4 for leg, _ in legs[:-1])


def test_a_long_line_takes_in_tiny_ones_on_either_side():
    points = [(x, 0, 0, 0) for x in (0, 10000, 200010000, 200020000, 201000000)]
    assert [len(merged) for _, merged in legs_of(points)] == [4, 2]


def test_a_repeated_point_with_other_last_digits_makes_no_corner():
    points = [(0, 0, 0, 0), (0, 20, 0, 0), (900000, 0, 0, 0), (900000, -30, 0, 0)]
    assert len(legs_of(points, as_moves=True)) == 1


def test_reversals_other_feeds_and_exact_stops_are_not_merged():
    forward = [(2000 * index, 0, 0, 0) for index in range(9)]
    assert len(legs_of(forward)) == 1
    assert len(legs_of(forward[:2] * 4)) == 7
    assert len(legs_of(forward, feeds=(10.0, 11.0))) == 8
    assert len(legs_of(forward, USUAL.but(blend=EXACT_STOP))) == 8


def test_lines_beyond_the_range_of_the_integers_stay_whole():
    merger = Merger(TOLERANCE)
    assert not merger.measure((0, 0, 0, 0), (0, 999, 0, 0))
    assert not merger.measure((0, 0, 0, 0), (0, 0, -1900000000, 0))
    points = [(x, 0, 0, 0) for x in (-2000100000, -2000000000, 2295067296, 2295167296)]
    assert len(legs_of(points, as_moves=True)) == 3
