"""Chooses the path speed each tick: as fast as the ring's limits and braking curves allow.

A speed is the mean over its tick, so it is compared with the limits at the middle of the tick.
The stages are `aim`, `lib/servo/headroom.py` if the speed is to change, and `advance`.
"""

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
_RING_GAIN = const(23)
_RING_STEP = const(24)
_RING_NEAR = const(25)
_RING_AHEAD = const(26)
_RING_ALLOWED = const(27)
_RING_WANTED = const(28)
_RING_STEERING = const(29)
_RING_FIRST = const(38)
_SEG_LENGTH = const(0)
_SEG_ACCEL = const(1)
_SEG_CAP = const(9)
_SEG_EXIT = const(11)
_SEG_DECEL = const(12)

_PIPELINE = const(3)  # ticks from the interpolator to the commanded position


@micropython.viper
def aim(ring: ptr32) -> object:
    """Finds the braking curve and the cap for this tick."""
    entry = ring[_RING_LEAD]
    speed = ring[_RING_SPEED]
    ahead = ring[entry + _SEG_LENGTH] - ring[_RING_LEAD_AT]
    ring[_RING_NEAR] = ring[_RING_STEERING] = 0
    if not speed:
        if ring[_RING_HOLD]:
            return None
        if not ahead:  # at a segment's end: dwell, or enter the next
            if ring[_RING_WAIT]:
                ring[_RING_WAIT] -= 1
                return None
            if entry == ring[_RING_HEAD]:
                return None
            entry += ring[_RING_STRIDE]
            if entry == ring[_RING_END]:
                entry = _RING_FIRST
            ahead = ring[entry + _SEG_LENGTH]
            if not ahead:
                if ring[_RING_SETTLING] > _PIPELINE + 1:  # the smoothed motion is not there yet
                    return None
                ring[_RING_WAIT] = ring[entry + _SEG_ACCEL]
            ring[_RING_LEAD] = entry
            ring[_RING_LEAD_AT] = 0
            if not ahead:
                return None

    decel = ring[entry + _SEG_DECEL]
    ahead += (decel * 3 >> 3) - (speed >> 1)  # exact while braking steadily
    if ahead < 0:
        if ring[entry + _SEG_EXIT]:
            entry += ring[_RING_STRIDE]
            if entry == ring[_RING_END]:
                entry = _RING_FIRST
            ahead += ring[entry + _SEG_LENGTH]
            decel = ring[entry + _SEG_DECEL]
        if ahead < 0:
            ahead = 0
    allowed = (ahead >> 19) * decel + ((ahead >> 9 & 1023) * decel >> 10) + ring[entry + _SEG_EXIT]
    ring[_RING_NEAR] = entry
    ring[_RING_AHEAD] = ahead
    ring[_RING_ALLOWED] = allowed

    cap = speed - decel + (decel >> 4)
    part = cap >> 10
    if cap > 0 and part * part + (part * (cap & 1023) >> 9) > allowed:
        cap = speed  # the curve alone asks for all the braking there is
    elif ring[_RING_HOLD]:
        cap = 0
    else:
        cap = ring[entry + (_SEG_CAP + 1)]
        part = ring[entry + _SEG_CAP] - cap
        if part:
            ahead //= (ring[entry + _SEG_LENGTH] >> 12) + 1
            if ahead >> 12:
                ahead = 4096
            cap += (part >> 12) * ahead + ((part & 4095) * ahead >> 12)
    ring[_RING_WANTED] = cap
    ring[_RING_STEERING] = cap - speed


@micropython.viper
def advance(ring: ptr32) -> object:
    """Keeps the speed under the braking curve, moves on, and smooths the result into STEP."""
    speed = moved = 0
    if ring[_RING_NEAR]:
        # Newton's method: the speed falls by its square's excess * 2**19 / speed.
        speed = ring[_RING_WANTED]
        least = ring[ring[_RING_NEAR] + _SEG_DECEL] >> 1
        while speed > least:
            part = speed >> 10
            part = part * part + (part * (speed & 1023) >> 9) - ring[_RING_ALLOWED]
            if part <= 0:
                break
            if part >> 21:
                part = ((1 << 26 if part >> 26 else part) << 4) // (speed >> 15)
            elif part >> 11:
                part = (part << 9) // (speed >> 10)
            else:
                part = (part << 19) // speed
            speed -= part
            if speed < least:
                speed = least
            if part <= speed >> 5:
                break

        moved = speed
        entry = ring[_RING_LEAD]
        at = ring[_RING_LEAD_AT] + speed
        ring[_RING_GAIN] = speed - ring[_RING_SPEED]
        while at >= ring[entry + _SEG_LENGTH]:
            at -= ring[entry + _SEG_LENGTH]
            if not ring[entry + _SEG_EXIT]:
                moved -= at
                at = ring[entry + _SEG_LENGTH]
                speed = 0
                if entry == ring[_RING_HEAD] and not ring[_RING_HOLD]:
                    ring[_RING_UNDERRUNS] += 1
                break
            entry += ring[_RING_STRIDE]
            if entry == ring[_RING_END]:
                entry = _RING_FIRST
        ring[_RING_SPEED] = speed
        ring[_RING_LEAD] = entry
        ring[_RING_LEAD_AT] = at

    window = ring[_RING_WINDOW]
    if moved:
        ring[_RING_SETTLING] = window + _PIPELINE
    elif ring[_RING_SETTLING]:
        ring[_RING_SETTLING] -= 1
    else:
        return None

    # The mean of the window's speeds, with every remainder kept so that no length is lost.
    entry = ring[_RING_OLDEST]
    ring[_RING_OLDEST] = (entry or window) - 1
    entry += ring[_RING_END]
    part = moved - ring[entry] + ring[_RING_SUM_REST]
    ring[entry] = moved
    speed = part // window
    part -= speed * window
    ring[_RING_SUM_REST] = part
    speed += ring[_RING_SUM]
    ring[_RING_SUM] = speed
    part += ring[_RING_CARRY]
    if part >= window:
        part -= window
        speed += 1
    ring[_RING_CARRY] = part
    ring[_RING_STEP] = speed
