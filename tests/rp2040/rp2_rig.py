"""The RP2 port on the emulated chip, with a tick that plays back what a test gives it."""

import os
from contextlib import contextmanager
from dataclasses import replace

import pytest

from host_tools.emulator import repl
from host_tools.emulator.harness import Harness
from host_tools.emulator.image import named_images
from host_tools.emulator.script import chip_at_repl, define
from host_tools.machines.load import load_machine
from host_tools.pins.fit import fit
from lib.servo import io

needs_image = pytest.mark.skipif(
    not os.environ.get("SCARA_UF2"), reason="SCARA_UF2 does not name a MicroPython image"
)

every_image = pytest.mark.parametrize("image", named_images(), ids=lambda path: path.stem)

TICK_S = 0.0005

BOARD = """
import machine, micropython, time
from array import array
from boards.rp2.board import Board
from lib.servo.io import *

# A tick that looked up a global while their table grows would not find it: grow it now.
globals().update({"spare" + str(number): None for number in range(200)})
for number in range(200):
    del globals()["spare" + str(number)]

def timer_of(board):
    return [each for each in board.__dict__.values() if hasattr(each, "deinit")][0]

io = array("i", [0] * IO_WORDS)
plan = array("i", [0] * 1000)  # ticks played, ticks in all, then (4 steps, delay) a tick

@micropython.viper
def tick():
    words, script = ptr32(io), ptr32(plan)
    words[int(IO_TICKS)] += 1
    played = script[0]
    for joint in range(4):
        words[6 + joint] = script[2 + 5 * played + joint] if played < script[1] else 0
    if played < script[1]:
        script[0] = played + 1
        time.sleep_us(script[6 + 5 * played])

def play(rows):
    plan[1] = 0
    for index, value in enumerate(value for row in rows for value in row):
        plan[2 + index] = value
    plan[0] = 0
    plan[1] = len(rows)

board = Board()
"""


class Rig:
    def __init__(self, chip, harness):
        self.chip, self.harness, self.pins = chip, harness, harness.numbers

    def do(self, source):
        return repl.execute(self.chip, source).strip()

    def start(self, tick="tick"):
        self.do(f"board.configure(SETTINGS, io)\nboard.start({tick}, SETTINGS['servo']['rate'])")

    def run(self, seconds=2 * TICK_S, **arguments):
        return self.chip.run(
            seconds, outputs=self.harness.output_pins, words=io.IO_WORDS, **arguments
        )

    def at_pins(self, seconds=2 * TICK_S):
        """`io` as the pins show it after so long."""
        return self.harness.words(self.run(seconds))


@contextmanager
def rig(machine, *overrides, board="pico", record=(), image=None, **wiring):
    settings = fit(load_machine(machine, overrides), board)
    harness = Harness(settings)
    pins = [harness.numbers[signal] for signal in record]
    with chip_at_repl(image, replace(harness.wiring(), record=pins, **wiring)) as chip:
        define(chip, "SETTINGS", settings)
        repl.execute(chip, BOARD)
        yield Rig(chip, harness)
