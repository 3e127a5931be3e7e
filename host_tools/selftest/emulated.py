"""The self-test on an emulated RP2040, with the jumper in place and a hand on the switches."""

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from host_tools.emulator import repl
from host_tools.emulator.chip import Chip, Wiring
from host_tools.emulator.script import chip_at_repl
from host_tools.errors import BadInput
from host_tools.selftest.plan import Plan


def _number(pin: str) -> int:
    return int(pin.removeprefix("GP"))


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
            _number(pin.name): (signal in signals) != pin.inverted
            for signal, (pin, _) in self._plan.switches.items()
        }
        self._chip.run(0.001, inputs=levels)


@contextmanager
def emulated(plan: Plan, image: Path | None) -> Iterator[Emulated]:
    if plan.pin_map.port != "rp2":
        raise BadInput(f"There is no emulator for the {plan.pin_map.title}: use --port.")
    step, counter = plan.jumper
    with chip_at_repl(image, Wiring(jumpers=[(_number(step), _number(counter))])) as chip:
        yield Emulated(chip, plan)
