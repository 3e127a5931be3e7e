"""The checks of a whole machine: those that a board makes, and those that only the host can."""

from typing import TYPE_CHECKING

from host_tools.machines import park, stability
from host_tools.pins import fit
from host_tools.sim import options
from lib.gcode.mcodes import SUPPORTED
from lib.gcode.names import M_CODE
from lib.gcode.stored import mapped_codes
from lib.refusal import Refusal
from lib.servo import gains
from lib.settings import consistency

if TYPE_CHECKING:
    from lib.hints import Settings


def check(settings: "Settings") -> None:
    """Raises ValueError for the first contradiction, naming the keys involved."""
    consistency.check(settings)
    gains.check(settings)
    stability.check(settings)
    if reason := park.obstacle(settings):
        raise ValueError(f"homing.park is no place for the arm: {reason}")
    for name, meaning in settings["mcodes"].items():
        _check_mapping(name, meaning)
    fit.check(settings)
    options.check(settings)


def _check_mapping(name: str, meaning: str) -> None:
    try:
        ((codes, _),) = mapped_codes({"mcodes": {name: meaning}}).values()
    except Refusal as refusal:
        raise ValueError(
            f'mcodes.{name} must be "ignore" or a line of G-code: {refusal.message}'
        ) from None
    for code in codes:
        if code >= M_CODE and code - M_CODE not in SUPPORTED:
            raise ValueError(
                f"mcodes.{name} stands for M{(code - M_CODE) / 10:g}, "
                "which this controller does not have"
            )
