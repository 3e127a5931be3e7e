"""The emulator's own parts: the fast core, the debugger, the profiler and the image reader."""

import os
import struct
from pathlib import Path

import pytest
from click.testing import CliRunner
from rp2_rig import needs_image

from host_tools.cli import main
from host_tools.emulator import image, profile, repl
from host_tools.emulator.chip import Chip
from host_tools.emulator.debugger import Debugger
from host_tools.errors import BadInput, Failure

WORK = """
import math, time
start = time.ticks_us()
values = sorted(math.atan2(n - 20, 7.5) * 3**n // 7 for n in range(40))
print(values, {str(n): -n // 3 for n in range(30)}, time.ticks_us() - start)
"""
CALLS = """
import time
def inner():
    time.sleep_us(300)
def outer():
    for _ in range(10):
        time.sleep_us(100)
        inner()
"""


@needs_image
def test_the_fast_core_agrees_with_rp2040js_to_the_microsecond():
    printed = []
    for fast in (True, False):
        with Chip(fast=fast) as chip:
            repl.enter(chip)
            printed.append(repl.execute(chip, WORK))
    assert printed[0] == printed[1] and len(printed[0]) > 500


@needs_image
def test_the_profiler_tells_own_time_from_that_of_callees():
    with Chip() as chip:
        repl.enter(chip)
        repl.execute(chip, CALLS)
        chip.profile(profile.function_types(chip))
        repl.execute(chip, "outer()")
        rows = {row.function: row for row in profile.name_rows(chip, chip.profile(None))}
    assert rows["inner"][2:] == pytest.approx((3, 3, 10), abs=0.25)
    assert rows["outer"][2:] == pytest.approx((1, 4, 1), abs=0.5)


@needs_image
def test_the_debugger_samples_live_memory_unnoticed_and_raises_errors():
    with Chip() as chip:
        debugger = Debugger(chip, Path(os.environ["SCARA_UF2"]))
        repl.enter(chip)
        repl.execute(chip, CALLS + "import gc\nkept = bytearray(50000)\nbytearray(70000)")
        debugger.sample_heap()
        assert int(repl.execute(chip, "inner(); print(gc.mem_alloc())")) > 120000
        assert 50000 < debugger.heap_samples()[0] < 60000
        debugger.raise_memory_error()
        with pytest.raises(Failure, match="MemoryError"):
            repl.execute(chip, "inner()")


def uf2(address=image.FLASH_START, family=0xE48BFF56, payload=b"MicroPython v1.28.0 on"):
    head = struct.pack("<8s6I", b"UF2\nWQ]\x9e", 0x2000, address, 256, 0, 1, family)
    return head + payload.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)


@pytest.mark.parametrize(
    ("contents", "complaint"),
    [
        (b"", "not a whole UF2"),
        (uf2()[:300], "not a whole UF2"),
        (uf2(family=0xE48BFF59), "not for the RP2040"),
        (uf2(address=0x101F0000), "does not fit"),
        (uf2(payload=b"blink"), "holds no MicroPython"),
    ],
    ids=["empty", "cut short", "Pico 2", "too large", "other program"],
)
def test_an_unusable_image_is_refused(tmp_path, contents, complaint):
    (tmp_path / "image.uf2").write_bytes(contents)
    with pytest.raises(BadInput, match=complaint):
        image.describe(tmp_path / "image.uf2")


def test_a_run_without_an_image_says_how_to_name_one(tmp_path, monkeypatch):
    monkeypatch.delenv("SCARA_UF2", raising=False)
    (tmp_path / "job.gcode").write_text("G0 X10")
    arguments = ["run", str(tmp_path / "job.gcode"), "--sim", "--runtime", "rp2040"]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 2 and "--image or in SCARA_UF2" in result.output
