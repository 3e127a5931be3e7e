"""Chooses the path speed each tick: as fast as the ring's limits and braking curves allow.

A speed is the mean over its tick, so it is compared with the limits at the middle of the tick.
"""

from lib.motion.lookahead import headroom
from lib.portable import const, micropython, ptr32

_RING_HEAD = const(0)
_RING_STRIDE = const(2)
_RING_END = const(3)
_RING_WINDOW = const(4)
_RING_HOLD = const(1)
_RING_UNDERRUNS = const(8)
_RING_LEAD = const(9)
_RING_LEAD_AT = const(14)
_RING_SPEED = const(16)
_RING_WAIT = const(17)
_RING_SETTLING = const(18)
_RING_OLDEST = const(19)
_RING_SUM = const(20)
_RING_SUM_REST = const(21)
_RING_CARRY = const(22)
_RING_GAIN = const(31)
_RING_FIRST = const(32)
_SEG_LENGTH = const(0)
_SEG_ACCEL = const(1)
_SEG_TOP = const(2)
_SEG_SHADE = const(4)
_SEG_CAP = const(9)
_SEG_EXIT = const(11)
_SEG_DECEL = const(12)

_ONE = const(16384)
_PIPELINE = const(3)  # ticks from the interpolator to the commanded position


@micropython.viper
def follow(ring: ptr32) -> int:
    """Returns the length of path for this tick, after smoothing."""
    entry = ring[_RING_LEAD]
    speed = ring[_RING_SPEED]
    left = ring[entry + _SEG_LENGTH] - ring[_RING_LEAD_AT]
    if ring[_RING_HOLD] and not speed:
        left = 0
    elif not left:
        left = int(_set_out(ring))
        entry = ring[_RING_LEAD]

    moved = 0
    if left:
        moved = speed = int(_choose_speed(ring, entry, left))
        left -= speed
        while left <= 0:
            if not ring[entry + _SEG_EXIT]:
                moved += left
                speed = left = 0
                if entry == ring[_RING_HEAD] and not ring[_RING_HOLD]:
                    ring[_RING_UNDERRUNS] += 1
                break
            entry += ring[_RING_STRIDE]
            if entry == ring[_RING_END]:
                entry = _RING_FIRST
            left += ring[entry + _SEG_LENGTH]
        ring[_RING_GAIN] = speed - ring[_RING_SPEED] if speed else 0
        ring[_RING_SPEED] = speed
        ring[_RING_LEAD] = entry
        ring[_RING_LEAD_AT] = ring[entry + _SEG_LENGTH] - left

    window = ring[_RING_WINDOW]
    if moved:
        ring[_RING_SETTLING] = window + _PIPELINE
    elif ring[_RING_SETTLING]:
        ring[_RING_SETTLING] -= 1
    else:
        return 0

    # The mean of the window's speeds, with every remainder kept so that no length is lost.
    entry = ring[_RING_OLDEST]
    ring[_RING_OLDEST] = entry + 1 if entry + 1 < window else 0
    entry += ring[_RING_END]
    left = ring[_RING_SUM_REST] + moved - ring[entry]
    ring[entry] = moved
    speed = left // window
    left -= speed * window
    ring[_RING_SUM_REST] = left
    speed += ring[_RING_SUM]
    ring[_RING_SUM] = speed
    left += ring[_RING_CARRY]
    if left >= window:
        left -= window
        speed += 1
    ring[_RING_CARRY] = left
    return speed


@micropython.viper
def _set_out(ring: ptr32) -> int:
    """At rest at a segment's end: dwells, or enters the next. Returns its length if it does."""
    entry = ring[_RING_LEAD]
    if ring[_RING_WAIT]:
        ring[_RING_WAIT] -= 1
        return 0
    if entry == ring[_RING_HEAD]:
        return 0
    entry += ring[_RING_STRIDE]
    if entry == ring[_RING_END]:
        entry = _RING_FIRST
    length = ring[entry + _SEG_LENGTH]
    if not length:
        if ring[_RING_SETTLING] > _PIPELINE + 1:  # the smoothed motion has not arrived yet
            return 0
        ring[_RING_WAIT] = ring[entry + _SEG_ACCEL]
    ring[_RING_LEAD] = entry
    ring[_RING_LEAD_AT] = 0
    return length


@micropython.viper
def _choose_speed(ring: ptr32, entry: int, ahead: int) -> int:
    """`ahead` is the length left in the segment."""
    speed = ring[_RING_SPEED]
    decel = ring[entry + _SEG_DECEL]
    ahead += (decel >> 1) - (decel >> 3) - (speed >> 1)  # exact while braking steadily
    if ahead < 0 and ring[entry + _SEG_EXIT]:
        entry += ring[_RING_STRIDE]
        if entry == ring[_RING_END]:
            entry = _RING_FIRST
        ahead += ring[entry + _SEG_LENGTH]
        decel = ring[entry + _SEG_DECEL]
    if ahead < 0:
        ahead = 0
    allowed = ring[entry + _SEG_EXIT] + (ahead >> 19) * decel + ((ahead >> 9 & 1023) * decel >> 10)

    cap = speed - decel + (decel >> 4)
    part = cap >> 10
    if cap <= 0 or part * part + (part * (cap & 1023) >> 9) <= allowed:
        # Not yet braking in full for the curve: towards the cap, as hard as the joints allow.
        unit = (ring[entry + _SEG_LENGTH] >> 12) + 1
        cap = 0
        if not ring[_RING_HOLD]:
            cap = ring[entry + _SEG_CAP + 1]
            part = ring[entry + _SEG_CAP] - cap
            if part:
                share = ahead // unit
                if share > 4096:
                    share = 4096
                cap += (part >> 12) * share + ((part & 4095) * share >> 12)
        if speed != cap:
            # The speed changes at the start of the tick, so the rows are read there.
            ahead = (ahead + (speed >> 1)) // unit
            if ahead > 4096:
                ahead = 4096
            part = (speed + (ring[_RING_GAIN] >> 1) << 4) // ring[entry + _SEG_TOP] << 1
            part = part * part >> 14 if part < _ONE else _ONE
            share = int(headroom(ring, entry, part if speed < cap else 0 - part, ahead))
            if ring[entry + _SEG_SHADE] >> 9:
                part = (speed << 5) // (ring[entry + _SEG_SHADE] >> 9)
                part = 1024 - (part * part >> 18) if part < _ONE - 128 else 16
                if part < share:
                    share = part
            part = (ring[entry + _SEG_ACCEL] * share >> (10 if speed else 11)) + 1
            if speed < cap:
                speed = speed + part if speed + part < cap else cap
            else:
                speed = speed - part if speed - part > cap else cap

    # Down onto the curve by Newton's method: the speed falls by excess * 2**19 / speed.
    decel >>= 1
    while speed > decel:
        part = speed >> 10
        part = part * part + (part * (speed & 1023) >> 9) - allowed
        if part <= 0:
            break
        if part >> 21:
            part = ((part if part >> 26 == 0 else 1 << 26) << 4) // (speed >> 15)
        elif part >> 11:
            part = (part << 9) // (speed >> 10)
        else:
            part = (part << 19) // speed
        speed -= part
        if speed < decel:
            speed = decel
        if part <= speed >> 5:
            break
    return speed
