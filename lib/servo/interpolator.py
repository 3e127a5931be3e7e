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
_RING_STEP = const(24)
_RING_ORIGIN = const(30)
_RING_POSITION = const(34)
_RING_FIRST = const(38)
_SEG_LENGTH = const(0)
_SEG_POSITION = const(16)
_SEG_BULGE = const(20)
_SEG_INVERSE = const(28)


@micropython.viper
def interpolate(ring: ptr32, state: ptr32) -> object:
    entry = ring[_RING_TRAIL]
    ring[_RING_TAIL] = ring[_RING_TRAIL + 2]
    ring[_RING_TRAIL + 2] = ring[_RING_TRAIL + 1]
    ring[_RING_TRAIL + 1] = entry
    at = ring[_RING_TRAIL_AT] + ring[_RING_STEP]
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
    if not ring[_RING_STEP]:
        state[_INCOMING] = state[_INCOMING + 1] = state[_INCOMING + 2] = state[_INCOMING + 3] = 0
        return None
    ring[_RING_TRAIL_AT] = at

    u = 1 << 24 if length else 0
    if at ^ length:
        u = ring[entry + _SEG_INVERSE]
        at = at << (u & 31) >> 6
        high = u >> 17
        u = ((at & 4095) * high + (u >> 5 & 4095) * (at >> 12) >> 11) + ((at >> 12) * high << 1)
    high = u >> 12
    low = u & 4095
    at = (high * low >> 11) + high * high  # u^2
    late = at - ((((at >> 12) * low + (at & 4095) * high) >> 12) + (at >> 12) * high)
    early = u - at - late
    early_low = early >> 5 & 255
    late_low = late >> 5 & 255
    early >>= 13
    late >>= 13

    joint = 4
    entry += _SEG_POSITION
    word = entry + (_SEG_BULGE + 8 - _SEG_POSITION)
    while joint:
        joint -= 1
        word -= 2
        at = ring[joint + _RING_ORIGIN]
        if u:
            span = ring[entry + joint] - at
            at += (((span >> 12) * low + (span & 4095) * high) >> 12) + (span >> 12) * high
            first = ring[word]
            last = ring[word + 1]
            at += (((first * early_low + last * late_low) >> 8) + first * early + last * late) >> 11
        state[joint + _INCOMING] = at - ring[joint + _RING_POSITION]
        ring[joint + _RING_POSITION] = at
