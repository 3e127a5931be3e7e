"""Whatever comes in: a clean refusal that changes nothing, or moves that join up and fit."""

from gcode_support import Random, lasting, parked
from support import assert_close

from lib.gcode.actions import Probe
from lib.motion.moves import JointMove, Line
from lib.portable import ON_MICROPYTHON
from lib.refusal import Refusal

LINES = 300 if ON_MICROPYTHON else 6000  # MicroPython compiles the reasons for every refusal
TEMPLATES = (
    "G0 X# Y# Z#|G1 X# Y# F600|X# C#|Z#|G2 I# J#|G3 X# Y# R40|G2 K# I# P2|G3 J# Z#|G4 P#|G17|G18|"
    "G19|G20|G21|G21|G90|G90|G91|G90.1|G91.1|G93 F#|G94 F600|G54|G55|G10 L2 P2 X260 Y# R#|G80|"
    "G10 L20 P0 X# Y#|G10 L21 P0|G92 X# Z#|G92.1|G28|G30 Z#|G30.1|G53 G0 X265 Y#|G43.1 Z#|G49|"
    "G43 H1|G61.1|G64 P#|G81 X# Z-9 R#|G83 Z-9 R1 Q#|G82 Y# Z-1 R1 P1 L2|G98|G99|G38.3 Z#|"
    "G770 A# B90|G771 X# Y#|M770|M771|M772 P1|M3 S#|M5|M8|M62 P1|M65 P0|M280 S#|T2 M6|M0|M2|M114|"
    "G0 X# M62 P1 D#|G2 I# M63 P1 D#|M66 P1 L3 Q#|G38.3 P2 X#|M204 S#|M201 X#|G92 E0|"
    "M400|M117 text|(MSG,text)|G772 X#"
).split("|")
JOGS = ("G91 X# Y# F99", "G91 S# E# F99", "Z# F#", "G20 Z# F9", "G53 Y#", "W# F9", "G90", "M3")
ODD_NUMBERS = ("0", "-0", ".000001", "999999", "-999999.9999999", "999999999", "1" * 30, "1e9", "")


def random_line(random, templates):
    line = " ".join(random.choice(templates) for _ in range(random.choice((1, 1, 1, 2, 3))))
    while "#" in line:
        odd = random.uniform(0, 1) < 0.08
        value = random.choice(ODD_NUMBERS) if odd else f"{random.uniform(-20, 30):.3f}"
        line = line.replace("#", value, 1)
    return line.encode()


def damaged(random, line):
    for _ in range(random.choice((1, 1, 2, 20))):
        at = int(random.uniform(0, len(line)))
        byte = random.choice((random.choice(b"();*%/.-, GMN09"), int(random.uniform(0, 255.9))))
        line = line[:at] + bytes([byte]) + line[at + random.choice((0, 1, 2)) :]
    return line


def attempt(state, take, line):
    """Whether the line was taken."""
    before, pose = lasting(state), state.pose()
    try:
        actions = take(line)
    except Refusal as refusal:
        assert lasting(state) == before
        assert 0 < refusal.code <= 40 and refusal.message
        assert all(32 <= byte < 127 for byte in refusal.message.encode()), refusal.message
        return False
    for action in actions:
        move = action.move if isinstance(action, Probe) else action
        if isinstance(move, Line):
            assert_close(move.start, pose, 2e-3)
            assert move.length > 0 and move.feed >= 0
            for share in (0.3, 0.7, 1.0):
                x, y, z, _ = move.point(share)
                assert 99.9**2 < x * x + y * y < 400.1**2 and -100.1 < z < 50.1
            pose = move.end
        elif isinstance(move, JointMove):
            pose = state.arm.forward(move.end)
    assert_close(state.pose(), pose, 2e-3)
    return True


def fuzz(seed, count, damage=False, how="execute"):
    random = Random(seed)
    taken = 0
    for index in range(count):
        if not index % 100:
            state = parked("F600")
        line = random_line(random, TEMPLATES if how == "execute" else JOGS)
        if damage:
            line = damaged(random, line)
        try:
            taken += attempt(state, getattr(state, how), line)
        except Exception:
            print(f"seed {seed}, line {index}: {line}")
            raise
    return taken / count


def test_random_lines():
    assert 0.3 < fuzz(1, LINES) < 0.9


def test_damaged_lines():
    assert 0.05 < fuzz(2, LINES, damage=True) < 0.6


def test_random_jogs():
    assert fuzz(3, LINES // 4, how="jog") and fuzz(4, LINES // 4, how="jog_joints")
