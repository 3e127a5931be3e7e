"""Runs the Viper kernels that come before a batch on seeded integers. For any interpreter."""

from lib import array_fallback
from lib.motion import corners, legs, merging
from lib.motion.ring import Ring
from lib.motion.vectors import zeros

WORDS = globals()["DATA"]  # a board's modules have lost their constants


def fold(digest, words):
    return sum([word * (index + 3) for index, word in enumerate(words)], 31 * digest) % 1000003


def front_end():
    """Merges, joins and samples a seeded scribble, and puts it through the fallback's rows."""
    ring, line, knot = Ring(), zeros(WORDS["LINE_WORDS"]), zeros(8)
    older, newer, noise, digest, columns = legs.Leg(), legs.Leg(), 1, 0, zeros(42)
    line[WORDS["LEG_TOLERANCE"]], line[WORDS["LEG_FEED"]], line[WORDS["LEG_END"]] = (
        5000,
        40000,
        50 << 18,
    )
    newer.words[WORDS["LEG_LABEL"]] = WORDS["SEALED"]
    for index in range(120):
        for axis in range(4):
            noise = noise * 75 % 65537
            line[axis] = line[WORDS["LEG_END"] + axis]
            line[WORDS["LEG_END"] + axis] += (axis - 1) * 20000 + (noise - 32768 >> index % 7)
        if not merging.merge(newer.words, line, ring.words):
            if index:
                newer.close(True)
                turn = corners.join(older.words, newer.words, knot) if older.length else 0
                digest = fold(fold(digest + turn % 999, knot), newer.words)
                newer.locate(newer.length // 3, knot)
                digest = fold(digest, knot)
            older, newer = newer, older
            merging.begin(newer.words, line)
        columns[2 + index % 40] = line[index % 4] * 9 - 30000000
    x, y = (array_fallback.from_fixed(columns, first, 20, 24) for first in (2, 22))
    rows = [array_fallback.sqrt(x * x + y * y) / y, array_fallback.arctan2(y, x) - 0.25]
    for row in rows + [array_fallback.sin(y), array_fallback.floor(array_fallback.maximum(x, y))]:
        digest = fold(digest, row.words)
    return digest


print(front_end())
