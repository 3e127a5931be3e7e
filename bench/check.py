"""The time and memory that `scara check` takes, for programs of several kinds and lengths."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import count, islice
from pathlib import Path

LENGTHS = (50_000, 500_000)


def engraving() -> Iterator[str]:
    """Endless wavy contours as CAM programs write them: short lines, some arcs, and plunges."""
    yield "G21 G90 M3 S12000"
    for contour in count():
        size = 8 + contour * 7 % 30
        yield "G0 Z3"
        for step in range(121):
            angle = step * math.tau / 120
            radius = size * (1 + 0.15 * math.sin(5 * angle + contour))
            place = f"X{65 + radius * math.cos(angle):.3f} Y{50 + radius * math.sin(angle):.3f}"
            if not step:
                yield from (f"G0 {place}", "G1 Z-0.5 F300", "F1500")
            else:
                yield f"G1 {place}" if step % 5 else f"G3 {place} R{size}"


def strokes() -> Iterator[str]:
    yield "G0 X20 Y0 F6000"
    yield from (f"G1 X{20 + (n + 1) // 2 % 2 * 100} Y{n // 2 * 0.04:.2f}" for n in count())


def hatch() -> Iterator[str]:
    yield "G0 X20 Y0 F6000"
    yield from (f"G1 X{20 + n * 0.02:.2f} Y{n % 2 * 0.3:.1f}" for n in count())


def raster() -> Iterator[str]:
    yield "M4 S0 G0 X20 Y0 F6000"
    for n in count():
        row, column = divmod(n, 400)
        x = 20 + 0.2 * (400 - column if row % 2 else column)
        yield f"G1 X{x:.1f} Y{0.2 * row:.1f} S{n * 37 % 1000}"


def arcs() -> Iterator[str]:
    yield "G0 X20 Y0 F3000"
    for n in count(1):
        row, column = divmod(n, 40)
        x = 20 + 2 * (40 - column if row % 2 else column)
        yield f"G{2 + n % 2} X{x} Y{0.5 * row} R1.5"


KINDS = {
    "engraving: short lines, arcs and plunges": engraving,
    "strokes of 100 mm": strokes,
    "a corner on every line": hatch,
    "a new S on every line": raster,
    "an arc on every line": arcs,
}


def check(kind: Callable[[], Iterator[str]], lines: int, folder: Path) -> str:
    """Table cells for the whole command: seconds, CPU seconds and peak megabytes."""
    path = folder / "program.nc"
    with path.open("w") as file:
        file.writelines(f"{line}\n" for line in islice(kind(), lines - 1))
        file.write("M30\n")
    command = [sys.executable, "-m", "host_tools", "check", str(path)]
    began = time.monotonic()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("scara check refused the program")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    seconds = time.monotonic() - began
    return f"{seconds:.1f} | {usage.ru_utime + usage.ru_stime:.1f} | {megabytes:.0f}"


if __name__ == "__main__":
    first = next(iter(KINDS))
    rows = [(name, 5000) for name in KINDS]
    rows += [(first, int(lines)) for lines in sys.argv[1:] or LENGTHS]
    print("| Program | Lines | Time, s | CPU time, s | Peak memory, MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, lines in rows:
            print(f"| {name} | {lines:,} | {check(KINDS[name], lines, Path(folder))} |", flush=True)
