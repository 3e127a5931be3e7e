"""`scara check` against the length of a program, and the interpreter's cost on an RP2040."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

from host_tools.emulator.script import run_script
from host_tools.machines.load import load_machine

LENGTHS = (5_000, 50_000, 500_000)
ON_CHIP = """
import gc, json, time
from lib.kinematics.arm import Arm
from lib.kinematics.envelope import Envelope
import lib.motion.moves

def used():
    gc.collect()
    return gc.mem_alloc()

arm = Arm(MACHINE)
envelope = Envelope(MACHINE, arm)
empty = used()
from lib.gcode import straight
from lib.gcode.interpreter import Interpreter
state = Interpreter(MACHINE, arm, envelope)
state.set_position(arm.inverse((265.0, 0.0, 0.0, 0.0), 1))
heap = {"after start-up": used() - empty}
for line in (b"G92.1", b"G81 Z-1 R1 F600", b"G80 G770 Z0", b"M3"):
    state.execute(line)
heap["after every kind of code"] = used() - empty

def signed(line):
    total = 0
    for byte in line:
        total ^= byte
    return line + b"*%d" % total

class Taker:  # in the planner's place
    def offer(self, start, end, feed, conditions, line):
        return True

taker = Taker()
times = {}
for name, form in FORMS.items():
    state.execute(b"G0 X40 Y40")
    spent = 0
    for index in range(1, 401):
        line = form.format(n=index, at=40 + 0.14 * index).encode()
        line = signed(line) if form[0] == "N" else line
        start = time.ticks_us()
        straight.run(state, line, taker) or state.execute(line)
        spent += time.ticks_diff(time.ticks_us(), start)
    times[name] = spent / 400
print(json.dumps([heap, times]))
"""
FORMS = {
    "0.2 mm line": "G1 X{at:.3f} Y{at:.3f}",
    "the same with N, F and a checksum": "N{n} G1 X{at:.3f} Y{at:.3f} F1200",
    "0.2 mm arc": "G2 X{at:.3f} Y{at:.3f} I3.07 J-2.93",
    "0.2 mm line with a new S": "G1 X{at:.3f} Y{at:.3f} S{n}0",
}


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


def check(lines: int, folder: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes of the whole command."""
    path = folder / "engraving.nc"
    with path.open("w") as file:
        file.writelines(f"{line}\n" for line in islice(engraving(), lines - 1))
        file.write("M30\n")
    command = [sys.executable, "-m", "host_tools", "check", str(path)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("scara check refused the program")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return usage.ru_utime + usage.ru_stime, megabytes


def on_host(lengths: list[int]) -> None:
    print("| Lines | CPU time, s | Peak memory, MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for lines in lengths:
            seconds, megabytes = check(lines, Path(folder))
            print(f"| {lines:,} | {seconds:.1f} | {megabytes:.0f} |", flush=True)


def on_chip() -> None:
    if not os.environ.get("SCARA_UF2"):
        print("\nThe RP2040's figures are skipped: SCARA_UF2 names no image.")
        return
    values = {"MACHINE": load_machine("reference-servo", []), "FORMS": FORMS}
    heap, times = json.loads(run_script(ON_CHIP, values=values).splitlines()[-1])
    print("\n| Interpreter on the emulated RP2040 | |\n|---|---|")
    for name in FORMS:
        print(f"| {name} | {times[name] / 1000:.2f} ms |")
    for name, size in sorted(heap.items(), key=lambda item: item[1]):
        print(f"| heap {name} | {size / 1000:.1f} kB |")


if __name__ == "__main__":
    on_host([int(argument) for argument in sys.argv[1:]] or list(LENGTHS))
    on_chip()
