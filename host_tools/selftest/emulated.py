"""The self-test on an emulated board, with the jumper in place and a hand on the switches."""

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from host_tools.emulator import repl
from host_tools.emulator.chip import Chip, Wiring
from host_tools.emulator.harness import number_of
from host_tools.emulator.script import chip_at_repl
from host_tools.emulator.stm32_image import load_image
from host_tools.selftest.plan import Plan


class Emulated:
    def __init__(self, chip: Chip, plan: Plan) -> None:
        self._chip, self._plan = chip, plan
        self.press([])

    def run(self, source: str) -> str:
        return repl.execute(self._chip, source)

    def value(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print(repr({expression}))").strip())

    def press(self, signals: list[str]) -> None:
        """Holds these switches, and lets the others go."""
        levels = {
            number_of(pin.name, self._plan.pin_map): (signal in signals) != pin.inverted
            for signal, (pin, _) in self._plan.switches.items()
        }
        self._chip.run(0.001, inputs=levels)


@contextmanager
def emulated(plan: Plan, image: Path | None) -> Iterator[Emulated]:
    pin_map = plan.pin_map
    step, counter = (number_of(pin, pin_map) for pin in plan.jumper)
    found = load_image(image, pin_map.name) if pin_map.port == "stm32" else image
    with chip_at_repl(found, Wiring(jumpers=[(step, counter)])) as chip:
        yield Emulated(chip, plan)
