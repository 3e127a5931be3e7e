"""Fine interpolation: from a length of path to each joint's motion in that tick.

With u the share of the segment covered, a joint is at

    origin + (end - origin) u + early u (1 - u)^2 + late u^2 (1 - u)

which is exactly `end` at u = 1. Products are made of 12-bit parts, to stay within 32 bits.
"""

from lib.portable import const, micropython, ptr32

_INCOMING = const(88)
_RING_STRIDE = const(2)
_RING_END = const(3)
_RING_LEAD = const(9)
_RING_TRAIL = const(10)
_RING_TAIL = const(13)
_RING_TRAIL_AT = const(15)
_RING_ORIGIN = const(23)
_RING_POSITION = const(27)
_RING_FIRST = const(32)
_SEG_LENGTH = const(0)
_SEG_POSITION = const(16)
_SEG_BULGE = const(20)


@micropython.viper
def interpolate(ring: ptr32, state: ptr32, step: int) -> object:
    entry = ring[_RING_TRAIL]
    ring[_RING_TAIL] = ring[_RING_TRAIL + 2]
    ring[_RING_TRAIL + 2] = ring[_RING_TRAIL + 1]
    ring[_RING_TRAIL + 1] = entry
    at = ring[_RING_TRAIL_AT] + step
    length = ring[entry + _SEG_LENGTH]
    while at >= length and entry != ring[_RING_LEAD]:
        if length:
            at -= length
            ring[_RING_ORIGIN] = ring[entry + _SEG_POSITION]
            ring[_RING_ORIGIN + 1] = ring[entry + (_SEG_POSITION + 1)]
            ring[_RING_ORIGIN + 2] = ring[entry + (_SEG_POSITION + 2)]
            ring[_RING_ORIGIN + 3] = ring[entry + (_SEG_POSITION + 3)]
        entry += ring[_RING_STRIDE]
        if entry == ring[_RING_END]:
            entry = _RING_FIRST
        length = ring[entry + _SEG_LENGTH]
        ring[_RING_TRAIL] = entry
        ring[_RING_TRAIL_AT] = at
    if not step:
        state[_INCOMING] = state[_INCOMING + 1] = state[_INCOMING + 2] = state[_INCOMING + 3] = 0
        return None
    ring[_RING_TRAIL_AT] = at

    # u, with 1 as 2**24, by long division.
    if length >> 27:
        length >>= 4
        at >>= 4
    while length >> 23:
        length >>= 1
        at >>= 1
    u = 0
    for _ in range(3 if length else 0):
        at <<= 8
        step = at // length
        at -= step * length
        u = (u << 8) + step
    high = u >> 12
    low = u & 4095
    at = high * high + (high * low >> 11)  # u^2
    late = at - (at >> 12) * high - (((at >> 12) * low + (at & 4095) * high) >> 12)
    early = u - at - late
    early_low = early >> 5 & 255
    late_low = late >> 5 & 255
    early >>= 13
    late >>= 13

    for joint in range(4):
        at = ring[joint + _RING_ORIGIN]
        if length:
            step = ring[entry + joint + _SEG_POSITION] - at
            at += (step >> 12) * high + (((step >> 12) * low + (step & 4095) * high) >> 12)
            step = ring[entry + joint + joint + _SEG_BULGE]
            u = ring[entry + joint + joint + (_SEG_BULGE + 1)]
            at += (step * early + u * late + ((step * early_low + u * late_low) >> 8)) >> 11
        state[joint + _INCOMING] = at - ring[joint + _RING_POSITION]
        ring[joint + _RING_POSITION] = at
