"""A segment's limits.

With path speed v and path acceleration a, a joint's acceleration is q' a + q'' v^2, and its torque
has the same form. Over its limit, each is one row: a slope for a and a bend for v^2.
"""

from lib.motion.logarithms import log, power
from lib.portable import const, micropython, ptr32

_RING_STRIDE = const(2)
_RING_WINDOW = const(4)
_SEG_LENGTH = const(0)
_SEG_ACCEL = const(1)
_SEG_TOP = const(2)
_SEG_BEND = const(3)
_SEG_SHADE = const(4)
_SEG_LIMIT = const(5)
_SEG_BULGE = const(20)
_SEG_ROWS = const(29)
_COLUMN = const(29)
_TAB_LENGTH_SHIFT = const(2)
_TAB_LOG_SPEED = const(4)
_TAB_LOG_ACCEL = const(5)
_TAB_LOG_BEND = const(6)
_TAB_LOG_SMOOTHING = const(7)
_TAB_SPEED_WEIGHTS = const(8)
_TAB_ACCEL_WEIGHTS = const(12)
_TAB_TORQUE_WEIGHTS = const(16)
_TAB_LOG_PACE = const(22)
_TAB_LOG_JOLT = const(23)
_TAB_BEND_SHIFT = const(24)
_TAB_SECONDS = const(25)
_TAB_FIRSTS = const(37)
_TAB_SLOPES = const(45)
_TAB_BENDS = const(61)
_TAB_TANGENT = const(193)
_TAB_COSINE = const(338)
_TAB_SINE = const(367)

_LOG_ONE = const(14 << 14)  # a row's 1 is 16384
_LOG_HARDEST = const((19 << 14) - 16)
# A segment's speed limit may be this much (12 %) higher at one end than at the other.
# Any more, and a speed that suits both ends might not suit the middle.
_LOG_UNEVEN = const(2637)
_LOG_SPARE = const(66458)  # from t^2 with 1 as 2**16, to the logarithm of 1 + t^2 / 6
_MOST_SPARE = const(2250)  # 10 %
_WHIRL_UNITS = const(229)  # 2**20 * 57.3 / 2**18


@micropython.viper
def differentiate(table: ptr32, knot: int, ring: ptr32, entry: int) -> object:
    """Fills TAB_FIRSTS, TAB_SECONDS and TAB_BEND_SHIFT."""
    length = (ring[entry + _SEG_LENGTH] >> 14 + table[_TAB_LENGTH_SHIFT]) + 1  # 1 mm as 512
    for joint in range(4):
        early = ring[entry + joint + joint + _SEG_BULGE]
        late = ring[entry + joint + joint + (_SEG_BULGE + 1)]
        table[joint + _TAB_SECONDS] = (late - early - early) << 1
        table[joint + (_TAB_SECONDS + 6)] = (early - late - late) << 1
        # Half-way, the tangent is this far off the line between its ends. Both ends take that on
        # if it makes the joint faster.
        hump = 6 * (late - early) // length
        if (hump if hump > 0 else 0 - hump) > 8192:
            hump = 8192 if hump > 0 else -8192
        early = table[knot + joint * _COLUMN + _TAB_TANGENT] >> 10
        late = table[knot + joint * _COLUMN + (_TAB_TANGENT + 1)] >> 10
        if (early + late + hump) ^ hump < 0:
            hump = 0
        table[joint + _TAB_FIRSTS] = early + hump
        table[joint + (_TAB_FIRSTS + 4)] = late + hump
    for side in range(2):
        swing = (table[knot + side + _TAB_TANGENT] >> 10) * length >> 12
        fold = (table[knot + side + (_TAB_TANGENT + _COLUMN)] >> 10) * length >> 12
        table[side * 6 + (_TAB_SECONDS + 4)] = (0 - fold) * (swing + swing + fold) // _WHIRL_UNITS
        table[side * 6 + (_TAB_SECONDS + 5)] = swing * swing // _WHIRL_UNITS
    shift = (int(_largest(table, _TAB_SECONDS, 12)) >> 14) - 13
    table[_TAB_BEND_SHIFT] = shift if shift > 0 else 0


@micropython.viper
def weigh(table: ptr32, knot: int, rows: int) -> object:
    """Fills TAB_SLOPES and TAB_BENDS for the two torques and the four accelerations."""
    shift = table[_TAB_BEND_SHIFT]
    for side in range(2):
        first = side * 4 + _TAB_FIRSTS
        second = side * 6 + _TAB_SECONDS
        row = side * rows
        for joint in range(2):  # the equations of lib/kinematics/dynamics.py
            weights = joint * 3 + _TAB_TORQUE_WEIGHTS
            along = table[weights + 2] * table[knot + side + _TAB_COSINE] >> 14
            across = table[weights + 2] * table[knot + side + _TAB_SINE] >> 14
            own = table[weights] if joint else table[weights] + along + along
            other = table[weights + 1] + along
            table[row + _TAB_SLOPES] = table[first + joint] * own + table[first + 1 - joint] * other
            table[row + _TAB_BENDS] = (
                (table[second + joint] >> shift) * own
                + (table[second + 1 - joint] >> shift) * other
                + (table[second + 4 + joint] >> shift) * across
            )
            row += 1
        for joint in range(4):
            own = table[joint + _TAB_ACCEL_WEIGHTS]
            table[row + _TAB_SLOPES] = table[first + joint] * own
            table[row + _TAB_BENDS] = (table[second + joint] >> shift) * own
            row += 1


@micropython.viper
def store(table: ptr32, ring: ptr32, entry: int) -> object:
    """Writes the segment's limits. Most figures here are logarithms."""
    rows = (ring[_RING_STRIDE] - _SEG_ROWS) >> 1
    length = int(log(ring[entry + _SEG_LENGTH]))
    # A weighted bend is at its limit when it and speed^2 add up to `full`.
    full = length + length + table[_TAB_LOG_BEND] - (table[_TAB_BEND_SHIFT] << 14)
    early = int(_largest(table, _TAB_BENDS, rows))
    late = int(_largest(table, rows + _TAB_BENDS, rows))
    sharpest = early if early > late else late
    bend = (full - sharpest >> 1) - 240  # 1 % below, which leaves a hold room to start braking
    early = int(_speed_limit(table, _TAB_FIRSTS, length, bend + (sharpest - early >> 1)))
    late = int(_speed_limit(table, _TAB_FIRSTS + 4, length, bend + (sharpest - late >> 1)))
    early = early if early < late + _LOG_UNEVEN else late + _LOG_UNEVEN
    late = late if late < early + _LOG_UNEVEN else early + _LOG_UNEVEN
    top = early if early > late else late

    # Smoothing mixes limits that hold in different directions. If the path can turn by t within
    # the window, that takes up to t^2 / 6 of them. Beyond that, the segment is shaded.
    turn = ring[entry + _SEG_ACCEL]  # squared, with 1 as 2**16, from `cubics.shape`
    spare = int(log(turn)) + 2 * (top + int(log(ring[_RING_WINDOW])) - length)
    spare = int(power(spare - _LOG_SPARE)) if turn else 0
    winding = spare > _MOST_SPARE
    spare = (_MOST_SPARE if winding else spare) + table[_TAB_LOG_SMOOTHING]

    ring[entry + _SEG_LIMIT] = int(power(early - (spare >> 1))) + 1
    ring[entry + _SEG_LIMIT + 1] = int(power(late - (spare >> 1))) + 1
    ring[entry + _SEG_TOP] = (int(power(top)) >> 9) + 1
    bend = bend if bend < table[_TAB_LOG_JOLT] else table[_TAB_LOG_JOLT]
    ring[entry + _SEG_BEND] = bend = int(power(bend - (spare >> 1))) + 1
    ring[entry + _SEG_SHADE] = bend if winding else 0

    steepest = int(_largest(table, _TAB_SLOPES, rows + rows))
    unit = table[_TAB_LOG_ACCEL] - spare  # the limit for a weighted slope of 1
    accel = unit - steepest if unit - steepest < _LOG_HARDEST else _LOG_HARDEST
    # A torque's slope may be up to turn^2 / 8 above the line between its values at the ends.
    ring[entry + _SEG_ACCEL] = int(power(accel - (turn * 3 >> 6))) + 1

    # The rows are scaled to ACCEL and TOP: shifted to 14 bits, then multiplied by a factor.
    steepest = (steepest >> 14) - 13 if steepest >> 14 > 13 else 0
    sharpest = (sharpest >> 14) - 13 if sharpest >> 14 > 13 else 0
    by_accel = int(power(accel - unit + (steepest << 14) + 2 * _LOG_ONE))
    rounded = int(log(ring[entry + _SEG_TOP])) + (9 << 14)
    top = rounded if rounded < top + _LOG_UNEVEN else top + _LOG_UNEVEN  # keeps bends below 2
    by_speed = int(power(top + top + spare - full + (sharpest << 14) + 2 * _LOG_ONE))
    for row in range(rows + rows):
        bend = (table[row + _TAB_BENDS] >> sharpest) * by_speed >> 14
        slope = (table[row + _TAB_SLOPES] >> steepest) * by_accel >> 14
        ring[entry + row + _SEG_ROWS] = (bend << 16) + slope + 32768


@micropython.viper
def _speed_limit(table: ptr32, first: int, length: int, bend: int) -> int:
    """At the end whose tangents start at word `first`, and where curvature allows `bend`."""
    most = 0
    for joint in range(4):
        value = table[first + joint]
        value = (value if value > 0 else 0 - value) * table[joint + _TAB_SPEED_WEIGHTS]
        most = value if value > most else most
    most = table[_TAB_LOG_SPEED] - int(log(most))
    most = bend if bend < most else most
    most = table[_TAB_LOG_JOLT] if table[_TAB_LOG_JOLT] < most else most
    most = table[_TAB_LOG_PACE] if table[_TAB_LOG_PACE] < most else most
    return int(length if length < most else most)  # so that the tick sees each segment's limits


@micropython.viper
def _largest(table: ptr32, first: int, count: int) -> int:
    """The logarithm of the greatest magnitude among those words."""
    most = least = 0
    for word in range(first, first + count):
        value = table[word]
        if value > most:
            most = value
        elif value < least:
            least = value
    return int(log(most if most + least > 0 else 0 - least))
