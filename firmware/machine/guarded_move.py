"""A guarded move: one that ends when an input changes. Probing and homing are made of them."""

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from firmware.machine.machine import Machine
    from lib.hints import Joints

    Guarded = Generator[Any, None, Joints | None]


def move_until(machine: "Machine", move: "Any", mask: int, active: bool) -> "Guarded":
    """Gives the joints at the tick when the input became `active`; None if it never did."""
    servo, planner = machine.servo, machine.planner
    servo.watch(mask, 0 if active else mask)
    planner.add(move)
    planner.flush()
    while not (servo.latched or planner.idle):
        yield
    latched = servo.latched
    servo.unwatch()
    yield from machine.drop_motion()
    return latched
