"""The backward pass: how fast each segment may be left, so that all after it can be braked for.

    speed^2 |      cap  ____
            |  ________/    \\  <- DECEL         The tick accelerates as hard as the rows
            | /              \\___ EXIT          allow until it meets a cap or this curve.
            |/                   \\
            +-------------------- + path        The newest segment always ends at rest.

All in integers and Viper, so that the whole ring can be planned again for each batch.
"""

from lib.motion.ring import (
    FASTEST,
    RING_END,
    RING_FEED,
    RING_FIRST,
    RING_HEAD,
    RING_LEAD,
    RING_RAPID,
    RING_STRIDE,
    RING_WINDOW,
    ROW_BIAS,
    ROW_ONE,
    SEG_ACCEL,
    SEG_BEND,
    SEG_CAP,
    SEG_DECEL,
    SEG_EXIT,
    SEG_FEED,
    SEG_LENGTH,
    SEG_LIMIT,
    SEG_MIXED_BEND,
    SEG_ROWS,
    SEG_TOP,
)
from lib.portable import const, micropython, ptr32

_MOST_SQUARED = const(0x3FFFFFFF)


@micropython.viper
def _ratio(part: int, whole: int) -> int:
    """part / whole with 1 as 16384, rounded up, and at most 16."""
    if part >> 4 >= whole:
        return 16 * ROW_ONE
    while part >= 1 << 16:
        part >>= 2
        whole >>= 2
    return (part << 14) // whole + 1


@micropython.viper
def _squared(speed: int) -> int:
    """At least 1, since 0 means a stop."""
    high = speed >> 10
    return high * high + (high * (speed & 1023) >> 9) + 1


@micropython.viper
def _rise(decel: int, length: int) -> int:
    """The squared speed that `decel` sheds over `length`."""
    return (length >> 19) * decel + ((length >> 9 & 1023) * decel >> 10)


@micropython.viper
def set_caps(ring: ptr32, entry: int) -> object:
    mixed = ring[entry + SEG_MIXED_BEND]
    for side in range(2):
        cap = ring[entry + SEG_LIMIT + side]
        wanted = ring[entry + SEG_FEED + side]
        override = ring[RING_FEED]
        if wanted == 0:
            wanted = cap
            override = ring[RING_RAPID]
        wanted = (wanted >> 10) * override + ((wanted & 1023) * override >> 10)
        if wanted < cap:
            cap = wanted
        if mixed and mixed - (mixed >> 6) < cap:
            cap = mixed - (mixed >> 6)
        ring[entry + SEG_CAP + side] = cap if cap else 1


@micropython.viper
def _braking(ring: ptr32, entry: int, squared: int) -> int:
    """The hardest steady braking over a segment that ends at the squared speed given."""
    accel = ring[entry + SEG_ACCEL]
    length = ring[entry + SEG_LENGTH]
    gain = int(_rise(accel, length))
    top = int(_squared(ring[entry + SEG_TOP] << 9))
    load = int(_ratio(squared, top))
    growth = int(_ratio(gain, top)) >> 4
    if load > ROW_ONE:
        load = ROW_ONE
    # A bend may leave room for more than ACCEL, but smoothing would carry that past the bend.
    share = 1024 if ring[RING_WINDOW] > 1 else 2048
    rows = (ring[RING_STRIDE] - SEG_ROWS) >> 1
    for word in range(entry + SEG_ROWS, entry + SEG_ROWS + rows):
        early = ring[word]
        late = ring[word + rows]
        # Most rows are far from binding. Their sizes, or-ed together, bound them cheaply.
        slope = early & 0x7FFF if early & ROW_BIAS else ROW_BIAS - (early & 0xFFFF)
        slope |= late & 0x7FFF if late & ROW_BIAS else ROW_BIAS - (late & 0xFFFF)
        bend = ((early ^ early >> 31 | late ^ late >> 31) >> 16) + 1
        if (slope + (bend * growth >> 10)) * share + (bend * load >> 4) <= ROW_ONE << 10:
            continue
        # Along the segment a row is a parabola, which stays under its three Bezier points. Harder
        # braking means a higher speed at the start: that counts by `rising`.
        for point in range(3):
            early = ring[word + rows] if point == 2 else ring[word]
            late = ring[word + rows] if point else early
            slope = ((early & 0xFFFF) + (late & 0xFFFF) >> 1) - ROW_BIAS
            bend = (early >> 16) + (late >> 16) >> 1
            rising = (late >> 16) * (2 - point) >> 1
            if slope < 0:
                slope = 0 - slope
                bend = 0 - bend
                rising = 0 - rising
            if rising < 0:
                slope -= rising * growth >> 10
            spare = (ROW_ONE << 10) + (bend * load >> 4)
            if slope * share > spare:
                share = spare // slope if spare > 0 else 0
    if ring[entry + SEG_MIXED_BEND]:
        top = int(_squared(ring[entry + SEG_MIXED_BEND]))
        spare = ((ROW_ONE - int(_ratio(squared, top))) << 10) // (ROW_ONE + int(_ratio(gain, top)))
        if spare < share:
            share = spare
    decel = accel * (share if share > 4 else 4) >> 10
    most = (_MOST_SQUARED - squared) // ((length >> 19) + 1)
    return int(decel if decel < most else most) + 1


@micropython.viper
def _mix_bends(ring: ptr32, entry: int) -> object:
    """Lets a new segment and those just before it take on each other's tight curvature.

    Smoothing averages speeds over half a window either way, so the speed and acceleration that
    suit a bend must hold for that long before and after it. A bend that comes on gradually needs
    only the allowance that `rows.store` makes.
    """
    half = ring[RING_WINDOW] >> 1
    bend = ring[entry + SEG_BEND]
    gap = 0  # between the two, in lengths / half a window, so that it compares with speeds
    other = entry
    abrupt = ring[entry + SEG_MIXED_BEND] != 0
    while other != ring[RING_LEAD] and gap < ring[entry + SEG_TOP] << 10:
        later = ring[other + SEG_LIMIT]
        other = (ring[RING_END] if other == RING_FIRST else other) - ring[RING_STRIDE]
        if ring[other + SEG_LENGTH] == 0:
            break
        earlier = ring[other + SEG_LIMIT + 1]
        if earlier > later + (later >> 3) or later > earlier + (earlier >> 3):
            abrupt = True
        tighter = entry if bend < ring[other + SEG_BEND] else other
        gentler = entry + other - tighter
        tight = ring[tighter + SEG_BEND]
        reach = ring[tighter + SEG_CAP]
        middle = gap + ring[gentler + SEG_LENGTH] // (2 * half)
        margin = 0 if abrupt else tight >> 1
        if tight + margin < ring[gentler + SEG_BEND] and (2 * gap < reach or middle < reach):
            mixed = ring[gentler + SEG_MIXED_BEND]
            if mixed == 0 or tight < mixed:
                ring[gentler + SEG_MIXED_BEND] = tight
                set_caps(ring, gentler)
        gap += ring[other + SEG_LENGTH] // half


@micropython.viper
def publish(ring: ptr32, count: int) -> object:
    """Plans the `count` segments after HEAD, hands them to the tick, and replans those before.

    With none, plans the whole ring again for new overrides.
    """
    stride = ring[RING_STRIDE]
    entry = ring[RING_HEAD]
    for _ in range(count):
        entry += stride
        if entry == ring[RING_END]:
            entry = RING_FIRST
        ring[entry + SEG_EXIT] = -1
        if ring[entry + SEG_LENGTH]:
            set_caps(ring, entry)
            if ring[RING_WINDOW] > 1:
                _mix_bends(ring, entry)
    _brake_back(ring, entry, count)


@micropython.viper
def _brake_back(ring: ptr32, entry: int, count: int) -> object:
    """From the newest segment, `entry`, to where nothing changes any more."""
    new_head = entry
    old_head = ring[RING_HEAD]
    lead = ring[RING_LEAD]
    window = ring[RING_WINDOW]
    published = False
    squared = 0  # the most at the start of the segment after `entry`
    # A bend yet to come may be mixed into the last segments, and curves cannot be lowered. So near
    # an open end the speed is kept to the length left / window: `now`, and `before` this batch.
    now = before = 0 if window > 1 else FASTEST << 3
    while True:
        previous = (ring[RING_END] if entry == RING_FIRST else entry) - ring[RING_STRIDE]
        if entry == old_head:
            ring[RING_HEAD] = new_head
            published = True
        length = ring[entry + SEG_LENGTH]
        if length == 0:
            ring[entry + SEG_EXIT] = squared = 0
            if published and count:
                return None
            now = FASTEST
        else:
            if count == 0:
                set_caps(ring, entry)
            cap = ring[entry + SEG_CAP + 1]
            most = int(_squared(cap if cap < now else now))
            if most < squared:
                squared = most
            if squared > ring[entry + SEG_EXIT]:
                decel = int(_braking(ring, entry, squared))
                ring[entry + SEG_EXIT] = squared  # first: the curve must never dip
                # A new bend may soften the braking, but not under a curve the tick may be on.
                most = squared + int(_rise(decel, length))
                if not published or most >= ring[previous + SEG_EXIT]:
                    ring[entry + SEG_DECEL] = decel
            elif count and before > cap << 2:
                return None
            squared = ring[entry + SEG_EXIT] + int(_rise(ring[entry + SEG_DECEL], length))
            most = int(_squared(ring[entry + SEG_CAP]))
            if most < squared:
                squared = most
            elif squared == 0:
                squared = 1
            length //= window
            if now < FASTEST:
                now += length
            if published and before >> 28 == 0:
                before += length
        if entry == lead:
            return None
        entry = previous
