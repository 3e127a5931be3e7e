"""Absolute angle sensors as their buses see them: one file each, and one row of `MODELS`."""

from collections.abc import Callable
from typing import Any

from host_tools.sim.absolute.as5047p import As5047p
from host_tools.sim.absolute.as5600 import As5600
from host_tools.sim.absolute.mt6701 import Mt6701
from host_tools.wires import SensorModel

MODELS: dict[str, type[SensorModel]] = {
    "as5600": As5600,
    "mt6701": Mt6701,
    "as5047p": As5047p,
}

_ANY_ZERO = (73.0, 211.5, 340.25, 128.0)  # degrees: as a magnet happens to be glued on


def fit_sensor(joint: int, keys: dict[str, Any], position: Callable[[], float]) -> SensorModel:
    """The magnet sits as `sensor_zero` says; without that, at an angle that nobody was told."""
    zero = keys["sensor_zero"] if keys["sensor_zero"] >= 0 else _ANY_ZERO[joint]
    return MODELS[keys["sensor"]](lambda: zero / 360 + position() / keys["sensor_travel"], joint)
