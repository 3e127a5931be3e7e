"""Finds the arm that a command names: built in, the machine's SCARA, or a table in a file."""

from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from host_tools.errors import BadInput
from host_tools.machines.reading import parse_text, read_text
from lib.chains.arms import ARMS
from lib.chains.chain import UNLIMITED, Chain, Link
from lib.chains.frames import frame

Number = Annotated[float, Field(ge=-1e6, le=1e6, strict=True)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Frame(_Table):
    position: tuple[Number, Number, Number] = (0, 0, 0)
    rotation: tuple[Number, Number, Number] = (0, 0, 0)


class _Link(_Table):
    type: Literal["revolute", "prismatic"] = "revolute"
    d: Number = 0
    a: Number = 0
    alpha: Number = 0
    theta: Number = 0
    limits: tuple[Number, Number] = UNLIMITED

    @field_validator("limits")
    @classmethod
    def _in_order(cls, limits: tuple[float, float]) -> tuple[float, float]:
        if limits[0] >= limits[1]:
            raise ValueError("give the low limit first, then the high one")
        return limits


class _Arm(_Table):
    format: Literal[1] = 1
    name: str = ""
    link: Annotated[list[_Link], Field(min_length=1, max_length=24)]
    base: _Frame = _Frame()
    tool: _Frame = _Frame()
    station: _Frame = _Frame()


def load_arm(name: str, lengths: Sequence[tuple[str, int, float]] = ()) -> Chain:
    """A built-in arm or a TOML file, with `lengths` such as ("a", 2, 400.0) replaced."""
    if name.lower() in ARMS:
        chain = ARMS[name.lower()]()
    elif Path(name).exists():
        chain = _read_arm(Path(name))
    else:
        raise BadInput(f"{name} is neither a file nor a built-in arm: scara, {', '.join(ARMS)}")
    for column, row, value in lengths:
        if not 1 <= row <= len(chain.links):
            raise BadInput(f"--length {column}{row}: this arm has rows 1 to {len(chain.links)}")
        setattr(chain.links[row - 1], column, value)
    return chain


def _read_arm(path: Path) -> Chain:
    tables = parse_text(read_text(path).text, str(path))
    if "geometry" in tables:
        raise BadInput(f"{path} is a machine file; name the arm as: scara --machine {path}")
    try:
        arm = _Arm.model_validate(tables)
    except ValidationError as error:
        problems = (f"{path}: {_explain(each)}" for each in error.errors())
        raise BadInput("\n".join(problems)) from error
    links = [
        Link(row.d, row.a, row.alpha, row.limits, row.theta, row.type == "prismatic")
        for row in arm.link
    ]
    frames = (frame(*each.position, *each.rotation) for each in (arm.base, arm.tool, arm.station))
    return Chain(links, *frames)


def _explain(problem: Any) -> str:
    place = " ".join(str(part + 1) if isinstance(part, int) else part for part in problem["loc"])
    if problem["type"] != "extra_forbidden":
        return f"{place}: {problem['msg']}"
    known = [*_Arm.model_fields, *_Link.model_fields, *_Frame.model_fields]
    close = get_close_matches(problem["loc"][-1].lower(), known, n=1)
    return f"{place}: unknown key" + (f"; did you mean {close[0]}?" if close else "")
