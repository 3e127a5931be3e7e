"""A segment's limits.

With path speed v and path acceleration a, a joint's acceleration is q' a + q'' v^2, and its torque
has the same form. Over its limit, each is one row: a slope for a and a bend for v^2.
"""

from lib.motion.logarithms import log, power
from lib.portable import const, micropython, ptr32

_RING_STRIDE = const(2)
_SEG_LENGTH = const(0)
_SEG_ACCEL = const(1)
_SEG_TOP = const(2)
_SEG_BEND = const(3)
_SEG_LIMIT = const(5)
_SEG_BULGE = const(20)
_SEG_ROWS = const(29)
_COLUMN = const(29)
_TAB_LENGTH_SHIFT = const(2)
_TAB_LOG_SPEED = const(4)
_TAB_LOG_ACCEL = const(5)
_TAB_LOG_BEND = const(6)
_TAB_SPEED_WEIGHTS = const(7)
_TAB_ACCEL_WEIGHTS = const(11)
_TAB_LOG_PACE = const(21)
_TAB_LOG_JOLT = const(22)
_TAB_BEND_SHIFT = const(23)
_TAB_SECONDS = const(24)
_TAB_SLOPES = const(36)
_TAB_BENDS = const(52)
_TAB_TANGENT = const(184)
_TAB_COSINE = const(329)
_TAB_SINE = const(358)
_TAB_TORQUE_WEIGHTS = const(15)

_LOG_ONE = const(14 << 14)  # a row's 1 is 16384
_LOG_HARDEST = const((19 << 14) - 16)
_LOG_FASTEST = const((25 << 14) - 16)
# At a segment's straighter end the speed may be this much (12 %) above that for its tighter end.
# Any more, and a speed that suits both ends might not suit the middle.
_LOG_UNEVEN = const(2637)
_WHIRL_UNITS = const(229)  # 2**20 * 57.3 / 2**18


@micropython.viper
def weigh(table: ptr32, knot: int, ring: ptr32, entry: int) -> object:
    """Fills TAB_SLOPES and TAB_BENDS for the two torques and the four accelerations."""
    length = ring[entry + _SEG_LENGTH] >> 14 + table[_TAB_LENGTH_SHIFT]
    most = 0
    for side in range(2):
        word = side * 6 + _TAB_SECONDS
        for joint in range(4):
            at = entry + joint + joint + _SEG_BULGE
            table[word + joint] = (ring[at + 1 - side] - (ring[at + side] << 1)) << 1
        swing = (table[knot + side + _TAB_TANGENT] >> 10) * length >> 12
        fold = (table[knot + side + (_TAB_TANGENT + _COLUMN)] >> 10) * length >> 12
        table[word + 4] = (0 - fold) * (swing + swing + fold) // _WHIRL_UNITS
        table[word + 5] = swing * swing // _WHIRL_UNITS
    for word in range(_TAB_SECONDS, _TAB_SECONDS + 12):
        most |= table[word] if table[word] > 0 else 0 - table[word]
    shift = int(log(most)) >> 14
    shift = shift - 13 if shift > 13 else 0
    table[_TAB_BEND_SHIFT] = shift

    rows = (ring[_RING_STRIDE] - _SEG_ROWS) >> 1
    for side in range(2):
        word = side * 6 + _TAB_SECONDS
        at = side * rows
        for joint in range(2):  # the equations of lib/kinematics/dynamics.py
            most = joint * 3 + _TAB_TORQUE_WEIGHTS
            length = table[most + 2] * table[knot + _TAB_COSINE] >> 14
            swing = table[most] if joint else table[most] + length + length  # its own inertia
            fold = table[most + 1] + length  # and the other joint's
            length = table[most + 2] * table[knot + _TAB_SINE] >> 14
            table[at + _TAB_BENDS] = (
                (table[word + joint] >> shift) * swing
                + (table[word + 1 - joint] >> shift) * fold
                + (table[word + 4 + joint] >> shift) * length
            )
            most = knot + _TAB_TANGENT
            swing *= table[most + joint * _COLUMN] >> 10
            table[at + _TAB_SLOPES] = swing + (table[most + (1 - joint) * _COLUMN] >> 10) * fold
            at += 1
        for joint in range(4):
            most = table[joint + _TAB_ACCEL_WEIGHTS]
            table[at + _TAB_SLOPES] = (table[knot + joint * _COLUMN + _TAB_TANGENT] >> 10) * most
            table[at + _TAB_BENDS] = (table[word + joint] >> shift) * most
            at += 1
        knot += 1


@micropython.viper
def store(table: ptr32, knot: int, ring: ptr32, entry: int) -> object:
    """Writes the speed limits, and the rows scaled so that the largest fill their 15 bits."""
    rows = (ring[_RING_STRIDE] - _SEG_ROWS) >> 1
    length = int(log(ring[entry + _SEG_LENGTH]))
    # In logarithms, a weighted bend is at its limit when it and speed^2 add up to `full`.
    full = length + length + table[_TAB_LOG_BEND] - (table[_TAB_BEND_SHIFT] << 14)
    early = int(_largest(table, _TAB_BENDS, rows))
    late = int(_largest(table, rows + _TAB_BENDS, rows))
    sharpest = early if early > late else late
    jolt = table[_TAB_LOG_JOLT]
    bend = (full - sharpest >> 1) - 240  # 1 % below, which leaves a hold room to start braking
    top = bend if bend < jolt else jolt
    ring[entry + _SEG_BEND] = int(power(top if top < _LOG_FASTEST else _LOG_FASTEST)) + 1

    top = 0
    for side in range(2):
        most = 0
        for joint in range(4):
            value = table[knot + side + joint * _COLUMN + _TAB_TANGENT] >> 10
            value = (value if value > 0 else 0 - value) * table[joint + _TAB_SPEED_WEIGHTS]
            if value > most:
                most = value
        most = table[_TAB_LOG_SPEED] - int(log(most))
        value = sharpest - (late if side else early) >> 1
        value = bend + (value if value < _LOG_UNEVEN else _LOG_UNEVEN)
        most = value if value < most else most
        most = jolt if jolt < most else most
        most = table[_TAB_LOG_PACE] if table[_TAB_LOG_PACE] < most else most
        most = length if length < most else most  # so that the tick sees each segment's limits
        ring[entry + side + _SEG_LIMIT] = int(power(most)) + 1
        top = most if most > top else top
    top = (int(power(top)) >> 9) + 1
    ring[entry + _SEG_TOP] = top

    steepest = int(_largest(table, _TAB_SLOPES, rows + rows))
    accel = table[_TAB_LOG_ACCEL] - steepest
    if accel > _LOG_HARDEST:
        accel = _LOG_HARDEST
    # Inside a bend, a slope is up to turn^2 / 8 above the line between its values at the ends.
    ring[entry + _SEG_ACCEL] = int(power(accel - (ring[entry + _SEG_ACCEL] * 3 >> 6))) + 1

    # Each kind is shifted to 14 bits, and then multiplied by a factor with 1 as 2**14.
    steepest = steepest - (13 << 14) >> 14 if steepest >> 14 > 13 else 0
    sharpest = sharpest - (13 << 14) >> 14 if sharpest >> 14 > 13 else 0
    early = int(power(accel - table[_TAB_LOG_ACCEL] + (steepest << 14) + 2 * _LOG_ONE))
    late = int(power(2 * (int(log(top)) + (9 << 14)) - full + (sharpest << 14) + 2 * _LOG_ONE))
    for side in range(rows + rows):
        value = (table[side + _TAB_BENDS] >> sharpest) * late >> 14
        if (value if value > 0 else 0 - value) > 32767:
            value = 32767 if value > 0 else -32767
        most = (table[side + _TAB_SLOPES] >> steepest) * early >> 14
        ring[entry + side + _SEG_ROWS] = (value << 16) + most + 32768


@micropython.viper
def _largest(table: ptr32, first: int, count: int) -> int:
    """The logarithm of the greatest magnitude among those words."""
    most = 0
    for word in range(first, first + count):
        value = table[word] if table[word] > 0 else 0 - table[word]
        if value > most:
            most = value
    return int(log(most))
