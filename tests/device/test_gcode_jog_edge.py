"""A long jog ends at the workspace's edge, from wherever the last one ended."""

from gcode_support import Random, parked
from seeded import CALIBRATED

from lib.refusal import Refusal


def is_refused(state, line, to_edge):
    before = state.snapshot()
    try:
        state.jog(line.encode(), to_edge)
    except Refusal as refusal:
        assert refusal.code == 15, refusal.message
        return True
    state.restore(before)
    return False


def wander(changes, count):
    state, random = parked(changes=changes), Random(3)
    moved = 0
    for _ in range(count):
        signs = [random.choice((-1, 0, 0, 1)) for _ in range(4)]
        if not any(signs):
            continue
        long, short = [
            "G91 F3000" + "".join([f" {axis}{size * sign}" for axis, sign in zip("XYZC", signs)])
            for size in (3000, 0.15)
        ]
        if not is_refused(state, long, True):
            start = list(state.machine)
            state.jog(long.encode(), True)
            for was, now, sign in zip(start, state.machine, signs):
                assert (now - was) * sign > 0 if sign else now == was, long
            moved += 1
        assert is_refused(state, short, False), f"{long} left room at {state.machine}"
    assert moved > count // 3


def test_the_reference_arm():
    wander(None, 15)


def test_a_calibrated_arm_with_a_tool_offset():
    wander(CALIBRATED, 15)
