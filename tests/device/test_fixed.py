"""Fixed-point arithmetic, and rows on their way to and from it."""

from array import array
from math import sqrt

from seeded import Seeded

from lib.arrays import from_fixed, put_scaled
from lib.fixed import ONE, ratio, root, times
from lib.motion.vectors import norm


def sizes(random, bits):
    """Of every magnitude below 2**bits."""
    for top in range(2, bits + 1):
        for _ in range(8):
            yield int(random.uniform(0.5, 1) * (1 << 20)) * ((1 << top) - 1) >> 20


def test_products_quotients_and_roots_are_right_to_their_last_bits():
    random = Seeded(1)
    for value in sizes(random, 30):
        share = int(random.uniform(-2, 2) * (1 << 20)) * 255
        assert abs(times(value, share) * ONE - value * share) <= ONE * 6 // 10
        assert abs(times(-value, share) * ONE + value * share) <= ONE * 6 // 10
        part = value * share // ONE
        assert abs(ratio(part, value) * value - part * ONE) <= 4 * value
        assert (root(value) - 2) ** 2 <= value * ONE <= (root(value) + 2) ** 2


def test_a_vectors_length_is_right_at_every_size():
    random = Seeded(2)
    for size in sizes(random, 29):
        words = array("i", [int(random.uniform(-1, 1) * size) for _ in range(4)])
        assert abs(norm(words, 0) - sqrt(sum([word * word for word in words]))) <= 1 + size / 5e6


def test_integers_come_back_from_a_row_as_they_went_in():
    for values in ([0, 1, -1, 5000, -77777, 1 << 23], [2000 << 18, -2000 << 18, 0, 3 << 12]):
        words = array("i", [9, 9] + values + [9])
        row = from_fixed(words, 2, len(values), 18)
        assert [row[index] * (1 << 18) for index in range(len(values))] == values
        put_scaled(row, 20, words, 2)
        assert list(words) == [9, 9] + [4 * value for value in values] + [9]
