"""Short lines become legs that stay near them."""

from math import cos, sin, sqrt

from seeded import Seeded
from support import assert_close, settings

from lib.motion import legs as layout
from lib.motion.merging import SEALED, begin, merge
from lib.motion.ring import CHANGE_SLOTS, Ring
from lib.motion.vectors import MM, zeros

TOLERANCE = 0.02


def legs_of(points, blend=TOLERANCE, feeds=(40000,), duties=(0,)):
    """Each leg with the points, in millionths, that it stands for."""
    ring, line, legs = Ring(), zeros(layout.LINE_WORDS), [layout.Leg()]
    ring.allocate(settings(), 6, 1)
    legs[0].words[layout.LEG_LABEL] = SEALED
    line[layout.LEG_BLEND], line[layout.LEG_TOLERANCE] = int(blend * MM), int(TOLERANCE * MM)
    firsts = []
    for index in range(1, len(points)):
        for word, point in ((layout.LEG_START, index - 1), (layout.LEG_END, index)):
            layout.put_vector(line, word, [value / 1e6 for value in points[point]], MM)
        line[layout.LEG_FEED] = feeds[index % len(feeds)]
        line[layout.LEG_OUTPUTS] = duties[index % len(duties)] << 8
        if not merge(legs[-1].words, line, ring.words):
            legs.append(layout.Leg())
            begin(legs[-1].words, line)
            firsts.append(index - 1)
    for leg in legs[1:]:
        leg.close(False)
    lasts = firsts[1:] + [len(points)]
    return [(leg, points[first : last + 1]) for leg, first, last in zip(legs[1:], firsts, lasts)]


def strayed(leg):
    return leg.words[layout.LEG_STRAYED] / MM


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
        legs = legs_of(points)
        assert len(legs) < 0.8 * len(points)
        for leg, merged in legs:
            assert farthest(merged) - 2e-5 <= strayed(leg) <= 0.36 * TOLERANCE + 1e-6
            ends = [value / MM for value in leg.words[: layout.LEG_LENGTH]]
            assert_close(ends, [value / 1e6 for value in merged[0] + merged[-1]], 2e-5)


def test_a_steady_curve_uses_most_of_its_share_of_the_tolerance():
    for leg, merged in legs_of(circle(20, 0.2, digits=100))[:-1]:
        assert len(merged) == 6
        assert_close(strayed(leg), 1.0 / (8 * 20), 8e-4)


def test_a_straight_run_ends_so_that_the_arm_can_start_on_it():
    legs = legs_of([(200000 * index, 0, 0, 0) for index in range(200)])
    assert all(3.0 < leg.length / MM < 3.5 and strayed(leg) < 1e-4 for leg, _ in legs[:-1])


def test_a_long_line_takes_in_tiny_ones_on_either_side():
    points = [(x, 0, 0, 0) for x in (0, 10000, 200010000, 200020000, 201000000)]
    assert [len(merged) for _, merged in legs_of(points)] == [4, 2]


def test_a_repeated_point_with_other_last_digits_makes_no_corner():
    points = [(0, 0, 0, 0), (0, 20, 0, 0), (900000, 0, 0, 0), (900000, -30, 0, 0)]
    assert len(legs_of(points)) == 1


def test_reversals_other_feeds_and_exact_stops_are_not_merged():
    forward = [(2000 * index, 0, 0, 0) for index in range(9)]
    assert len(legs_of(forward)) == 1
    assert len(legs_of(forward[:2] * 4)) == 7
    assert len(legs_of(forward, feeds=(40000, 44000))) == 8
    assert len(legs_of(forward, blend=-1)) == 8


def test_feeds_that_are_nearly_the_same_give_way_to_their_mean():
    ((leg, _),) = legs_of([(200000 * index, 0, 0, 0) for index in range(9)], feeds=(40000, 40400))
    assert_close(leg.feed, 40200, 4)


def test_a_new_s_ends_no_leg_while_the_ring_has_room_for_its_change():
    legs = legs_of([(200000 * index, 0, 0, 0) for index in range(301)], duties=(10, 20, 30))
    counts = [leg.words[layout.LEG_CHANGES] for leg, _ in legs]
    assert sum(counts) == CHANGE_SLOTS and min(counts[:15]) > 14
    assert all(len(merged) == 2 for _, merged in legs[-40:])
