"""How much the path speed may change in this tick before a joint reaches a limit."""

from lib.portable import const, micropython, ptr32

_RING_STRIDE = const(2)
_RING_WINDOW = const(4)
_RING_SPEED = const(16)
_RING_GAIN = const(23)
_RING_NEAR = const(25)
_RING_AHEAD = const(26)
_RING_WANTED = const(28)
_RING_STEERING = const(29)
_SEG_LENGTH = const(0)
_SEG_ACCEL = const(1)
_SEG_TOP = const(2)
_SEG_SHADE = const(4)
_SEG_ROWS = const(29)

_ONE = const(16384)
_BIAS = const(32768)


@micropython.viper
def headroom(ring: ptr32) -> object:
    """Brings WANTED within reach of SPEED. A share is of the segment's ACCEL, with 1 as 1024."""
    word = entry = ring[_RING_NEAR]
    speed = ring[_RING_SPEED]
    # The speed changes at the start of the tick, so the rows are read there.
    ahead = (ring[_RING_AHEAD] + (speed >> 1)) // ((ring[entry + _SEG_LENGTH] >> 12) + 1)
    if ahead >> 12:
        ahead = 4096
    load = 0  # load is (speed / TOP)**2, and negative when braking
    if speed:
        load = ((speed << 4) + (ring[_RING_GAIN] << 3)) // ring[entry + _SEG_TOP]
        load = load * load >> 12 if load < _ONE >> 1 else _ONE
        if ring[_RING_STEERING] < 0:
            load = 0 - load
    share = 1024 if ring[_RING_WINDOW] > 1 else 2048  # as in `lookahead._braking`
    bend = ring[entry + _SEG_SHADE] >> 9
    if bend and speed >> 9 <= bend:  # any faster, and braking matters more
        bend = (speed << 5) // bend
        share = 1024 - (bend * bend >> 18) if bend < _ONE - 128 else 16

    rows = left = (ring[_RING_STRIDE] - _SEG_ROWS) >> 1
    word += _SEG_ROWS
    while left:
        late = ring[word + rows]
        bend = (((ring[word] >> 16) - (late >> 16)) * ahead >> 12) + (late >> 16)
        late &= 0xFFFF
        slope = (((ring[word] & 0xFFFF) - late) * ahead >> 12) + late - _BIAS
        sign = slope >> 31  # -1 or 0; the limit holds both ways, so only the nearer side counts
        slope = (slope ^ sign) - sign
        spare = (_ONE << 10) - (bend * load >> 4 ^ sign)
        if slope * share > spare:
            share = spare // slope if spare > 0 else 0
        word += 1
        left -= 1

    most = (ring[entry + _SEG_ACCEL] * share >> (10 if speed else 11)) + 1
    if ring[_RING_AHEAD] + speed > ring[entry + _SEG_LENGTH] and speed:
        # Within half a tick of a knot the last segment's rows count too, so the gain grows slowly.
        share = ring[_RING_GAIN] if ring[_RING_STEERING] > 0 else 0 - ring[_RING_GAIN]
        share = (share if share > 0 else 0) + (ring[entry + _SEG_ACCEL] >> 3) + 1
        if share < most:
            most = share
    if ring[_RING_STEERING] > most:
        ring[_RING_WANTED] = speed + most
    elif ring[_RING_STEERING] + most < 0:
        ring[_RING_WANTED] = speed - most
