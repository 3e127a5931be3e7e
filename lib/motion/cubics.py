"""A segment's shape: in each joint, the cubic that has two knots' positions and tangents."""

from lib.motion.logarithms import log, power
from lib.motion.ring import SEG_ACCEL, SEG_BULGE, SEG_FEED, SEG_INVERSE, SEG_LENGTH, SEG_POSITION
from lib.motion.table import (
    COLUMN,
    TAB_FOREARM,
    TAB_LENGTH_SHIFT,
    TAB_LONGEST,
    TAB_POSITION,
    TAB_SECONDS,
    TAB_STRETCH,
    TAB_TANGENT,
    TAB_UPPER_ARM,
)
from lib.portable import const, micropython, ptr32

_MOST_BULGE = const(0x3FFFFF)  # the interpolator has room for this
_ARM_REACH = const(6 << 20)  # UNITS that no segment comes near, for shoulder and elbow
_OTHER_REACH = const(16 << 20)


@micropython.viper
def normalise(table: ptr32, count: int) -> object:
    """Turns each knot's rates, in UNITS a mm of programmed path, into its tangents and stretch."""
    for knot in range(count):
        first = knot + TAB_TANGENT
        shift = 0
        for joint in range(4):
            value = table[first + joint * COLUMN]
            while (value ^ value >> 31) >> 21 + shift:
                shift += 1
        for joint in range(4):
            table[joint + TAB_SECONDS] = table[first + joint * COLUMN] >> shift
        size = int(_measure(table)) + 1
        table[knot + TAB_STRETCH] = size >> 7 - shift if shift < 7 else size
        size = int(_inverse(size))
        high = size >> 17
        for joint in range(4):
            value = table[first + joint * COLUMN] >> shift << (size & 31) >> 3
            part = (value & 4095) * high + (value >> 12) * (size >> 5 & 4095) >> 11
            table[first + joint * COLUMN] = ((value >> 12) * high << 1) + part


@micropython.viper
def shape(table: ptr32, knot: int, ring: ptr32, entry: int) -> int:
    """Writes the length, end, bulges and feeds of the segment from `knot` to the next.

    Returns the length, or 0 if the knots are further apart than any two on a path can be.
    """
    for joint in range(4):
        word = knot + joint * COLUMN + TAB_POSITION
        ring[entry + joint + SEG_POSITION] = table[word + 1]
        value = table[word + 1] - table[word]
        if (value if value > 0 else 0 - value) > (_ARM_REACH if joint < 2 else _OTHER_REACH):
            return 0
        table[joint + TAB_SECONDS] = value
    # An arc is longer than its chord by turn^2 / 24. With the true length, the cubics of a smooth
    # path have the same curvature either side of a knot.
    length = int(_measure(table)) + 1
    if length > table[TAB_LONGEST]:
        return 0
    for joint in range(4):
        word = knot + joint * COLUMN + TAB_TANGENT
        table[joint + TAB_SECONDS] = (table[word + 1] - table[word]) >> 13
    turn = int(_measure(table))  # 1 as 2**14
    turn = turn * turn >> 12
    length += (length >> 12) * (turn // 24) >> 4
    ring[entry + SEG_LENGTH] = length << table[TAB_LENGTH_SHIFT]
    ring[entry + SEG_INVERSE] = int(_inverse(ring[entry + SEG_LENGTH]))
    ring[entry + SEG_ACCEL] = turn  # for `rows.store`, which replaces it

    high = length >> 14
    low = length & 16383
    for side in range(2):
        for joint in range(4):
            word = knot + joint * COLUMN
            value = table[word + side + TAB_TANGENT]
            part = (value >> 12) * (low >> 2) + (value & 4095) * high
            value = ((value >> 12) * high + (part >> 12)) >> 1  # the slope: tangent * length
            value -= table[word + (TAB_POSITION + 1)] - table[word + TAB_POSITION]
            if (value if value > 0 else 0 - value) > _MOST_BULGE:
                value = _MOST_BULGE if value > 0 else 0 - _MOST_BULGE
            ring[entry + joint + joint + side + SEG_BULGE] = 0 - value if side else value

    feed = ring[entry + SEG_FEED]  # along the programmed path, until now
    for side in range(2):
        value = table[knot + side + TAB_STRETCH]
        if value >> 20:
            value = 1 << 20  # the joints' own limits bind long before
        part = (feed >> 10) * (value & 1023) + (feed & 1023) * (value >> 10)
        value = ((feed >> 10) * (value >> 10) << 4) + (part >> 6)
        ring[entry + side + SEG_FEED] = value if value or not feed else 1
    return int(ring[entry + SEG_LENGTH])


@micropython.viper
def _inverse(length: int) -> int:
    """1 / length in the form of SEG_INVERSE, by long division."""
    shift = 0
    while not length >> 29:
        length <<= 1
        shift += 1
    length >>= 6
    inverse = 0
    rest = 1 << 23
    for _ in range(4):
        rest <<= 6
        inverse = (inverse << 6) + rest // length
        rest %= length
    return inverse << 5 | shift


@micropython.viper
def _measure(table: ptr32) -> int:
    """The length of the change of joints in the first of TAB_SECONDS, with 3 more fraction bits."""
    fore = table[TAB_SECONDS] + table[TAB_SECONDS + 1]
    table[TAB_SECONDS] *= table[TAB_UPPER_ARM]
    table[TAB_SECONDS + 1] = fore * table[TAB_FOREARM]
    table[TAB_SECONDS + 2] <<= 3
    table[TAB_SECONDS + 3] = (fore + table[TAB_SECONDS + 3]) << 3
    most = 0
    for word in range(TAB_SECONDS, TAB_SECONDS + 4):
        if table[word] < 0:
            table[word] = 0 - table[word]
        most |= table[word]
    if most >> 29 or not most:
        return 0x3FFFFFFF if most else 0
    shift = (int(log(most)) >> 14) - 21  # to 22 bits
    total = 0
    for word in range(TAB_SECONDS, TAB_SECONDS + 4):
        most = table[word] >> shift if shift > 0 else table[word] << 0 - shift
        total += (most >> 8) * (most >> 8) + ((most >> 8) * (most & 255) >> 7)
    root = int(power(int(log(total)) >> 1))
    root = (root << 8) + ((total - root * root) << 7) // root  # one Newton step
    return root << shift if shift > 0 else root >> 0 - shift
