"""Does the firmware fit an STM32 board's file system and heap?

File systems are MicroPython's own FAT and littlefs drivers on the unix port, at the boards' sizes.
The heap is an emulated RP2040's, whose objects are as large, with all but so much of it taken.
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from host_tools.emulator.chip import Chip
from host_tools.errors import Failure
from host_tools.flash.bundle import build
from host_tools.machines.load import load_machine
from host_tools.runtimes import interpreters
from host_tools.selftest import checks
from host_tools.selftest.emulated import emulated
from host_tools.selftest.plan import make_plan

PYBOARD_HEAP_KB = 100
LARGER_HEAPS_KB = (140, 180, 200, 220, 240)
ESTOP_PIN = 26
BALLAST = "import gc\ntaken = bytearray(gc.mem_free() + gc.mem_alloc() - {})\n"

# Board, what holds its files, the driver, the size of a block, their number.
DRIVES = (
    ("pyboard", "its own flash, FAT", "VfsFat", 512, 224),
    ("pyboard", "a card, FAT (4 MB of it)", "VfsFat", 512, 8192),
    ("pybd-sf6", "its own flash, littlefs", "VfsLfs2", 4096, 512),
)

COPY = """
import json, os, sys, vfs

class Blocks:
    def __init__(self, size, count):
        self.size, self.data = size, bytearray(size * count)
    def readblocks(self, block, buffer, offset=0):
        start = block * self.size + offset
        buffer[:] = memoryview(self.data)[start : start + len(buffer)]
    def writeblocks(self, block, buffer, offset=0):
        start = block * self.size + offset
        self.data[start : start + len(buffer)] = buffer
    def ioctl(self, request, argument):
        return {4: len(self.data) // self.size, 5: self.size}.get(request, 0)

def free():
    facts = os.statvfs("/board")
    return facts[0] * facts[3]

def copy(source, target):
    for name, kind, *_ in os.ilistdir(source):
        if kind == 0x4000:
            os.mkdir(target + "/" + name)
            copy(source + "/" + name, target + "/" + name)
        else:
            with open(source + "/" + name, "rb") as file, open(target + "/" + name, "wb") as out:
                out.write(file.read())

folder, driver, size, count = sys.argv[1:]
blocks = Blocks(int(size), int(count))
getattr(vfs, driver).mkfs(blocks)
vfs.mount(getattr(vfs, driver)(blocks), "/board")
room = free()
try:
    copy(folder, "/board")
    print(json.dumps([room, room - free()]))
except OSError:
    print(json.dumps([room, None]))
"""

JOB = [
    "$POS=0,90,0,0",
    "G53 G0 X230 Y170 Z-2",
    "G91 G2 X0 Y0 I-4 J0 Z1 F6000",
    *["G1 X0.2 Y0.1", "G1 X0.2 Y-0.1"] * 20,
    "G81 X2 Z-1 R-1",
    "G80 M400",
    "$#",
    "$$",
    "$110=12000",  # stores the settings, and starts the machine anew
]


def file_systems() -> None:
    print("| Board | Files on | Room | Firmware and settings |\n|---|---|---|---|")
    for board, place, *drive in DRIVES:
        with tempfile.TemporaryDirectory() as folder:
            files = build(board, Path(folder), load_machine("reference-servo"))
            command = [*interpreters.unix().command, "-c", COPY, folder, *map(str, drive)]
            room, used = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        size = sum(map(len, files.values()))
        taken = f"{used / 1000:.0f} kB" if used else f"do not fit: the files are {size // 1000} kB"
        print(f"| {board} | {place} | {room / 1000:.0f} kB | {taken} |")


def run_job(heap_kb: int) -> tuple[bool, str]:
    """Whether the job ran in so much heap, and how it went."""
    with tempfile.TemporaryDirectory() as folder:
        build("pico", Path(folder), load_machine("reference-stepper"))
        Path(folder, "boot.py").write_text(BALLAST.format(1000 * heap_kb))
        chip = Chip(Path(folder))
    with chip:
        chip.run(0.001, inputs={ESTOP_PIN: False})
        heard = answer(chip, b"to unlock]")
        if "to unlock]" not in heard or "[MSG:No " in heard:
            return False, "does not start"
        for line in JOB:
            chip.send(line.encode() + b"\n")
            if not (heard := answer(chip, b"ok\r\n")).endswith("ok\r\n"):
                reply = heard.strip().partition("\r")[0]
                return False, f"starts, but answers `{line}` with `{reply}`"
        chip.send(b"$STATS\n")
        free = int(answer(chip, b"ok\r\n").partition("heap_free=")[2].partition(",")[0])
        return True, f"runs the job; {heap_kb - free / 1000:.0f} kB in use at rest"


def answer(chip: Chip, wanted: bytes) -> str:
    """What the chip says up to `wanted`, or up to a sign of trouble."""
    deadline = chip.seconds + 10
    endings = (wanted, b">>> ", b"error:", b"ALARM:")
    while not any(ending in chip.received for ending in endings) and chip.seconds < deadline:
        chip.run(0.002)
    heard = chip.received.decode(errors="replace")
    chip.received.clear()
    return heard


def self_test_passes(heap_kb: int) -> bool:
    plan = make_plan(load_machine("reference-stepper"), "pico")
    with emulated(plan, None) as prompt:
        prompt.run(BALLAST.format(1000 * heap_kb))
        checks.start(prompt, plan)
        return all(c.verdict != "FAIL" for c in checks.measure(prompt, plan, lambda _: False))


def heaps() -> None:
    print("\n| Heap | Result |\n|---|---|")
    verdict = "passes" if self_test_passes(PYBOARD_HEAP_KB) else "fails"
    print(f"| {PYBOARD_HEAP_KB} kB | the self-test {verdict} |")
    for heap_kb in (PYBOARD_HEAP_KB, *LARGER_HEAPS_KB):
        ran, outcome = run_job(heap_kb)
        print(f"| {heap_kb} kB | the controller {outcome} |", flush=True)
        if ran:
            return


if __name__ == "__main__":
    try:
        file_systems()
        if os.environ.get("SCARA_UF2"):
            heaps()
        else:
            print("\nHeap: skipped, as SCARA_UF2 does not name a MicroPython image")
    except Failure as failure:
        raise SystemExit(failure.message) from None
