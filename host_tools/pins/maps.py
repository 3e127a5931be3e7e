"""The pin maps that ship with the ports: `boards/<port>/<board>.toml`."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

import boards
from host_tools.pins.signals import PinError

BOARDS_FOLDER = Path(boards.__file__).parent


class PinMap(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1]
    name: str
    port: str  # the folder under boards/
    title: str
    chip: str
    pins: dict[str, str]  # each usable pin, and where it is or what the chip calls it
    inputs_only: list[str] = []
    outputs_only: list[str] = []
    laser: str = ""  # a pin that leads to a laser's socket as well as to another
    common: dict[str, str] = {}  # signals of all layouts
    layouts: dict[str, dict[str, str]]
    selftest: dict[str, str] = {}  # a stepper with an encoder; the jumper joins step and encoder_a


def _files() -> dict[str, Path]:
    return {path.stem: path for path in BOARDS_FOLDER.glob("*/*.toml")}


def board_names() -> list[str]:
    return sorted(_files())


@cache
def load_map(name: str) -> PinMap:
    path = _files().get(name)
    if path is None:
        raise PinError(f"board.name: no board is called {name!r}; use {', '.join(board_names())}")
    return PinMap(name=name, port=path.parent.name, **tomllib.loads(path.read_text("utf-8")))
