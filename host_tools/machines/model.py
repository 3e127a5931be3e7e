"""Checks each value of a machine with pydantic, by the rules of `lib.settings.keys`."""

import difflib
import json
import re
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model

from host_tools.machines.reading import Tables
from host_tools.pins.options import BoardOptions
from host_tools.sim.options import Fault, SimOptions
from lib.settings.keys import FORMAT, MAX_MCODES, MAX_TEXT, SECTIONS, describe

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

    from lib.settings.keys import Rule

_CONFIG = ConfigDict(extra="forbid", allow_inf_nan=False)
_Text = Annotated[str, Field(min_length=1, max_length=MAX_TEXT, pattern=r"^[^\x00-\x1f]*$")]
_MCode = Annotated[str, Field(pattern=r"^M[0-9]{1,4}$")]

# What other controllers call things, for suggesting the key that was meant.
_OTHER_WORDS = {"speed": "velocity", "limits": "travel", "range": "travel", "rev": "turn"}


class SettingsError(Exception):
    """`problems` maps each wrong key's dotted name to a sentence about it."""

    def __init__(self, problems: dict[str, str]) -> None:
        super().__init__("\n".join(problems.values()))
        self.problems = problems


def check_values(tables: Tables) -> Tables:
    """`tables` with each value in its proper type. Raises SettingsError."""
    try:
        machine: Any = _machine_model().model_validate(tables)
    except ValidationError as error:
        raise SettingsError(dict(_problem(each, tables) for each in error.errors())) from error
    return {**machine.model_dump(), "sim": machine.sim.model_dump(exclude_unset=True)}


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _annotation(rule: "Rule") -> Any:
    kind, allowed, *count = rule
    one: Any
    if kind is bool:
        one = Annotated[bool, Field(strict=True)]
    elif kind is str:
        one = Annotated[Literal[allowed], BeforeValidator(_lower_case)]
    else:
        one = Annotated[kind, Field(strict=True, ge=allowed[0], le=allowed[1])]
        if kind is int:
            one = Annotated[one, BeforeValidator(_whole)]
    return Annotated[list[one], Field(min_length=count[0], max_length=count[1])] if count else one


@cache
def _machine_model() -> type[BaseModel]:
    sections: dict[str, Any] = {
        "format": _annotation((int, (1, FORMAT))),
        "name": _Text,
    }
    for section, rules in SECTIONS.items():
        fields: dict[str, Any] = {key: (_annotation(rule), ...) for key, rule in rules.items()}
        sections[section] = create_model(section, __config__=_CONFIG, **fields)
    sections["mcodes"] = Annotated[dict[_MCode, _Text], Field(max_length=MAX_MCODES)]
    sections |= {"board": BoardOptions, "sim": SimOptions}
    fields = {section: (annotation, ...) for section, annotation in sections.items()}
    return create_model("machine", __config__=_CONFIG, **fields)


def _problem(error: "ErrorDetails", tables: Tables) -> tuple[str, str]:
    path = [part for part in error["loc"] if isinstance(part, str) and part != "[key]"]
    name = ".".join(path)
    if error["type"] == "extra_forbidden":
        return name, _unknown(path, error["input"])
    if len(path) == 2 and path[0] in SECTIONS:
        value = tables[path[0]].get(path[1])
        rule = SECTIONS[path[0]][path[1]]
        return name, f"{name} must be {describe(rule)}, not {_shown(value)}{_slip(value, rule)}"
    if error["type"] in ("model_type", "dict_type"):
        return name, f"{name} is a section: give one of its keys, as {name}.KEY = VALUE"
    if path[0] == "mcodes" and len(path) == 2:
        example = 'M72 = "M3 S1000" or M888 = "ignore"'
        return name, f"{name} must be like {example}, in {MAX_TEXT} characters at most"
    reason = error["msg"].removeprefix("Value error, ")
    if error["type"] == "value_error":
        return name, f"{name}: {reason}"
    return name, f"{name} = {_shown(error['input'])}: {reason[0].lower()}{reason[1:]}"


def _shown(value: Any) -> str:
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."


def _slip(value: Any, rule: "Rule") -> str:
    if rule[0] not in (int, float):
        return ""
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value) and len(rule) == 2:
        return "; write a decimal point, not a decimal comma"
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+", value):
        return "; write it without quotes"
    if isinstance(value, list) and len(rule) > 2 and len(value) > rule[3]:
        return "; a decimal comma splits a number in two"
    return ""


def _unknown(path: list[str], value: Any) -> str:
    """Names an unknown key or section, and the known one that it most resembles."""
    name = ".".join(path)
    sections = _machine_model().model_fields
    if len(path) == 1 and isinstance(value, dict):
        nearest = difflib.get_close_matches(name.lower(), sections, n=1, cutoff=0.4)
        advice = f"did you mean [{nearest[0]}]?" if nearest else "see `scara config init`"
        return f"unknown section [{name}]; {advice}"
    if name == "extends":
        return "extends belongs in a machine file; on the command line, use --machine"
    known = [("", key) for key in ("format", "name", "extends")]
    known += [("sim.faults", key) for key in Fault.model_fields]
    for section, field in sections.items():
        known += [(section, key) for key in getattr(field.annotation, "model_fields", ())]

    typed = path[-1].lower()[:100]
    words = {typed, *(typed.replace(other, ours) for other, ours in _OTHER_WORDS.items())}

    def likeness(candidate: tuple[str, str]) -> float:
        section, key = candidate
        spelling = max(difflib.SequenceMatcher(None, word, key).ratio() for word in words)
        return spelling + (0.2 if section == ".".join(path[:-1]) else 0)

    return f"unknown key {name}; did you mean {'.'.join(max(known, key=likeness)).lstrip('.')}?"
