"""Random valid and invalid lines, with random holds, overrides and resets, on the stepper arm."""

import random
from collections import Counter, deque
from dataclasses import dataclass, field

import numpy as np
from rig import CANCEL_JOG, DOOR, RESET, STEPPER, joints_at, ready, resolutions

from host_tools.judge import judge
from lib.joints import JOINT_NAMES
from lib.servo.io import IO_STEPS

_ROUND = 500  # lines between two inspections, for which the arm comes to rest
_WINDOW = 1024
_OVERRIDES = b"\x90\x90\x91\x91\x91\x92\x93\x94\x95\x95\x96\x97\x99\x9a\x9b\x9e\xa0\xa1"
_FIXED = (
    *("G17", "G17", "G18", "G54", "G55", "G61", "G64", "G64 P0.5", "G92.1", "G80", "G49", "M5"),
    *("M3 S9000", "M8", "M9", "M62 P1", "M63 P1", "M280 S90", "(a comment)", "", "%", "T3"),
    *("$G", "$#", "$I", "$JOINTS", "$N", "$X", "G10 L20 P2 X0 Y0", "G92 X0", "M114", "G21 G94"),
)
_RARE = ("M0", "M2", "G4 P0.01", "M400", "$$", "G91 G38.3 Z-0.2 F3000", "G91 G81 X1 Z-1 R0 F9000")
_INVALID = (
    *("G1 X1,5", "G1 XNaN", "G1 X1e99", "G5", "M999", "G0 G1 X1", "G1 X1 X2", "G91 G1 Z900"),
    *("G53 G0 X0 Y0", "G91 G2 X5 R1", "G1 F-5", "$Q", "$J=X1", "$1=", "N5 G0 X1*0", "X" * 300),
)
# What a damaged line may be made of: no line ends, real-time bytes or Ctrl-C.
_DAMAGE = b"GMXYZCIJRPSNT0123456789.-+ ()*;#$=%\x00\x07\xff"


def _words(generator, size, letters):
    chosen = generator.sample(letters, generator.randint(1, len(letters)))
    return " ".join(f"{letter}{generator.uniform(-size, size):.3f}" for letter in chosen)


def _valid_line(generator):
    pick, feed = generator.random(), generator.choice((3000, 12000, 60000, 600000))
    if pick < 0.002:  # anywhere, in reach or not
        return f"G90 G53 G0 {_words(generator, 420, 'XY')} {_words(generator, 60, 'ZC')}"
    if pick < 0.003:
        return f"G90 G770 {_words(generator, 150, 'ABC')}"
    if pick < 0.013:
        return generator.choice(_RARE)
    if pick < 0.03:
        x, y = generator.uniform(-1, 1), generator.uniform(-1, 1)
        return f"G17 G91 G{generator.choice('23')} X{x:.3f} Y{y:.3f} R2 F{feed}"
    if pick < 0.06:
        return f"$J=G91 {_words(generator, 2, 'XYZ')} F{feed}"
    if pick < 0.07:
        return f"$JJ=G91 {_words(generator, 1, 'SEZW')} F{feed}"
    if pick < 0.35:
        return generator.choice(_FIXED)
    return f"G91 G1 {_words(generator, generator.choice((0.01, 0.1, 0.5)), 'XYZC')} F{feed}"


def random_line(generator):
    pick = generator.random()
    if pick < 0.15:
        return generator.choice(_INVALID).encode()
    if pick < 0.2:
        return bytes(generator.choices(_DAMAGE, k=generator.randint(1, 40))).replace(b"$", b"$Q")
    line = bytearray(_valid_line(generator).encode())
    if pick < 0.3 and len(line) > 3:  # a shorter one might become $C or $H
        line[generator.randrange(len(line))] = generator.choice(_DAMAGE)
    return bytes(line)


@dataclass
class Outcome:
    counts: Counter = field(default_factory=Counter)  # replies and real-time commands, by kind
    faults: list = field(default_factory=list)  # sentences
    worst_share: float = 0.0  # of any joint's velocity, acceleration or torque limit
    miscount: float = 0.0  # steps between the command and the pulses counted, at the worst
    slip: float = 0.0  # steps between the command and the true arm at rest, at the worst
    heap: list = field(default_factory=list)  # bytes, after each round
    seconds: float = 0.0
    runtime: str = ""


class _Sender:
    """Counts characters, interferes at random, and recovers as an operator would."""

    def __init__(self, rig, generator, outcome):
        self.rig, self.generator, self.outcome = rig, generator, outcome
        self.unanswered = deque()
        self.locked = False
        rig.lines.clear()
        self.answered_at = self.resumed_at = rig.sim.now()

    def send(self, line, counted=True):
        while self.unanswered and sum(size for size, _ in self.unanswered) + len(line) >= _WINDOW:
            self.pump()
        self.rig.send(line + b"\n")
        self.unanswered.append((len(line) + 1, counted))

    def pump(self):
        rig, pick = self.rig, self.generator.random()
        rig.run(0.01)
        self.read()
        if self.locked:
            self.locked = False
            self.send(b"$X", False)
        now = rig.sim.now()
        if pick < 0.002 or now - self.answered_at > 3:  # damage may have made a move very slow
            self.reset()
        elif pick < 0.012:
            self.interfere("holds", self.generator.choice((b"!", b"!", b"!", DOOR)))
        elif pick < 0.02:
            self.interfere("jog cancels", CANCEL_JOG)
        elif pick < 0.07:
            self.interfere("overrides", bytes([self.generator.choice(_OVERRIDES)]))
        elif pick > 0.8:
            rig.send("~")

    def interfere(self, kind, byte):
        self.outcome.counts[kind] += 1
        self.rig.send(byte)

    def read(self):
        for reply in self.rig.lines:
            if reply == "ok" or reply.startswith("error:"):
                self.outcome.counts[reply[:5]] += self.unanswered.popleft()[1]
                self.answered_at = self.rig.sim.now()
            elif reply == "ALARM:2":
                self.outcome.counts["ended jobs"] += 1
                self.locked = True
            elif reply.startswith("ALARM:") and reply != "ALARM:3":
                self.outcome.faults.append(f"{reply} at {self.rig.sim.now():.3f} s")
            elif reply.startswith("Grbl"):
                self.unanswered.clear()
        self.rig.lines.clear()

    def reset(self):
        self.interfere("resets", RESET)
        self.rig.wait(lambda: any(line.startswith("Grbl") for line in self.rig.lines), 5)
        self.read()
        self.answered_at = self.rig.sim.now()
        self.send(b"$X")

    def finish(self):
        """Returns with every line answered, or dropped by a reset, and the arm at rest."""
        self.send(b"$STRICT=0", False)
        self.send(b"M400")
        while self.unanswered or self.rig.state() != "Idle":
            self.pump()
        self.rig.run(0.1)


def soak(lines, seed):
    """Runs until `lines` have been answered."""
    generator, outcome = random.Random(seed), Outcome()
    counts = outcome.counts
    with ready(STEPPER, "tool.spin_up=0.02", start=joints_at(265, 0)) as rig:
        sim, step = rig.sim, resolutions(rig.settings)
        start, pulses = np.array(sim.commanded()), [0, 0, 0, 0]

        def count_pulses():
            for joint in range(4):
                pulses[joint] += sim.outputs[IO_STEPS + joint]

        sim.on_tick = count_pulses
        sender = _Sender(rig, generator, outcome)
        while counts["ok"] + counts["error"] < lines and not outcome.faults:
            rig.record()
            for index in range(_ROUND):
                # Strict mode, begun afresh, lets the lines behind a refused move run.
                sender.send(b"$STRICT=%d" % (index < 0.8 * _ROUND), False)
                sender.send(random_line(generator))
            sender.finish()
            _inspect(rig, outcome)
            moved = (sim.commanded() - start) / step
            outcome.miscount = max(outcome.miscount, np.abs(moved - pulses).max())
            slip = np.subtract(sim.commanded(), sim.arm.joints()) / step
            outcome.slip = max(outcome.slip, np.abs(slip).max())
        outcome.seconds, outcome.runtime = sim.now(), sim.runtime
    return outcome


def _inspect(rig, outcome):
    trace = rig.trace()
    verdict = judge(trace, rig.settings)
    outcome.faults += verdict.faults()
    outcome.worst_share = max(outcome.worst_share, verdict.worst_share)
    for name, positions in zip(JOINT_NAMES, trace.commanded.T):
        low, high = rig.settings[name]["travel"]
        if positions.min() < low - 0.01 or positions.max() > high + 0.01:
            outcome.faults.append(f"{name} left its travel before {rig.sim.now():.3f} s")
    outcome.heap.append(int(rig.stats()["heap_used"]))
    rig.lines.clear()
