"""Seeded programs that mix everything the planner has to join."""

import cmath
import random

from motion_rig import moves_of

from lib.refusal import Refusal

_MODES = ("G61", "G61.1", "G64", "G64", "G64", "G64 P0.1", "G64 P1", "G64 P5")
_FEEDS = (1500, 6000, 20000, 600000, 600000)


def _words(point):
    return f"X{point.real:.3f} Y{point.imag:.3f}"


def _piece(chance, here):
    """Lines that start at `here`, and where they end."""
    size = 10 ** chance.uniform(-1.5, 1.9)
    heading = cmath.rect(1, chance.uniform(0, cmath.tau))
    end = here + size * heading
    kind = chance.randrange(8)
    if kind == 0:
        return [f"G0 {_words(end)} Z{chance.uniform(-20, 20):.3f}"], end
    if kind == 1:
        return [f"G1 {_words(end)} C{chance.uniform(-30, 30):.3f}"], end
    if kind == 2:
        radius = (size * chance.uniform(0.55, 3) + 0.002) * chance.choice([1, 1, 1, -0.999])
        return [f"G{chance.choice([2, 3])} {_words(end)} R{radius:.4f}"], end
    if kind == 3:
        return [f"G1 Z{chance.uniform(-10, 10):.3f}", chance.choice(["G4 P0.01", "M62 P0"])], here
    if kind == 4:
        return [f"G1 {_words(end)}"], end
    # A polyline: a curve, a zigzag or a scribble.
    step = 10 ** chance.uniform(-1.3, 0.9)
    bend, noise = chance.uniform(-0.4, 0.4), (0, 0.2, 1.5)[kind - 5]
    lines = []
    for _ in range(chance.randrange(3, 25)):
        heading *= cmath.rect(1, bend + chance.uniform(-noise, noise))
        here += step * heading * chance.choice([1, chance.uniform(0.3, 2)] if noise else [1])
        lines.append(f"G1 {_words(here)}")
    return lines, here


def mixed_program(settings, seed, pieces=14):
    """The start, and lines that the arm can run from there."""
    chance = random.Random(seed)
    reach = settings["geometry"]["upper_arm"] + settings["geometry"]["forearm"]
    here = cmath.rect(reach * chance.choice([0.45, 0.65, 0.85, 0.98]), chance.uniform(-0.5, 0.5))
    start = (round(here.real, 3), round(here.imag, 3), 0.0, 0.0)
    lines = [f"{chance.choice(_MODES)} F{chance.choice(_FEEDS)}"]
    while pieces:
        more, end = _piece(chance, here)
        if chance.random() < 0.2:
            more.insert(0, chance.choice([chance.choice(_MODES), f"F{chance.choice(_FEEDS)}"]))
        try:
            list(moves_of(settings, start, lines + more))
        except Refusal:
            continue
        lines, here, pieces = lines + more, end, pieces - 1
    return start, lines


def interruptions(seed, ticks=3000):
    """Holds and overrides for `Planned`, which end with the arm let go at 100 %."""
    chance = random.Random(seed)
    events, tick = [], 0
    while tick < ticks:
        tick += chance.randrange(20, 300)
        if chance.random() < 0.5:
            events.append([tick, "override", chance.choice([10, 50, 100, 200])])
        else:
            events.append([tick, "hold", 0])
            tick += chance.randrange(1, 300)
            events.append([tick, "resume", 0])
    return [*events, [tick, "override", 100]]
