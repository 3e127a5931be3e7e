"""Changes of S within a segment, which the tick makes as it passes them.

Each is a word in the ring's RING_CHANGES: the new duty << 16 | its place. That is a distance along
its leg while the leg is planned, and then a share of its segment, with 1 as 4096.
"""

from lib.fixed import ratio
from lib.motion.legs import LEG_CHANGES, LEG_LENGTH, LEG_OUTPUTS
from lib.motion.ring import (
    CHANGE_SLOTS,
    RING_CHANGES,
    RING_NOTED,
    RING_PLACED,
    RING_TAIL,
    SEG_CHANGES,
)
from lib.portable import const, micropython, ptr32

_COARSE = const(4)  # bits that a distance loses
_AT_END = const(0xFFFF)
# 3.5 mm. Along longer legs, the joints' path would not keep step with the tool's.
FARTHEST_CHANGE = const(0xE000 << _COARSE)
_MOST_A_LEG = const(100)  # a segment across a corner counts those of two legs in a byte


@micropython.viper
def note_change(leg: ptr32, ring: ptr32, duty: int) -> int:
    """Notes a change at the growing leg's present end. 0 if there is no room for it."""
    noted = ring[RING_NOTED]
    waiting = noted - (ring[ring[RING_TAIL] + SEG_CHANGES] >> 8) & 0xFFFF
    if waiting >= CHANGE_SLOTS or leg[LEG_CHANGES] == _MOST_A_LEG:
        return 0
    place = _AT_END if leg[LEG_LENGTH] > FARTHEST_CHANGE else leg[LEG_LENGTH] + 15 >> _COARSE
    ring[(noted & CHANGE_SLOTS - 1) + RING_CHANGES] = duty << 16 | place
    ring[RING_NOTED] = noted + 1 & 0xFFFF
    leg[LEG_CHANGES] += 1
    return 1


@micropython.viper
def place_changes(leg: ptr32, ring: ptr32, entry: int, start: int, end: int) -> object:
    """Gives a segment, from `start` to `end` along the leg, the changes that lie in it."""
    while leg[LEG_CHANGES]:
        word = (ring[RING_PLACED] & CHANGE_SLOTS - 1) + RING_CHANGES
        duty = ring[word] >> 16
        place = (ring[word] & 0xFFFF) << _COARSE
        if place == _AT_END << _COARSE or place > leg[LEG_LENGTH]:
            place = leg[LEG_LENGTH]
        if place > end:
            break
        place = int(ratio(place - start, end - start)) >> 16 if place > start else 0
        ring[word] = duty << 16 | place
        ring[RING_PLACED] = ring[RING_PLACED] + 1 & 0xFFFF
        ring[entry + SEG_CHANGES] += 1
        leg[LEG_OUTPUTS] = duty << 8 | leg[LEG_OUTPUTS] & 255
        leg[LEG_CHANGES] -= 1
