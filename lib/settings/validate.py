"""The board's check of settings."""

from lib.portable import TYPE_CHECKING
from lib.settings import consistency, keys

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Settings
    from lib.settings.keys import Rule


def validate(settings: "Settings") -> None:
    """Raises ValueError, naming the key, unless `settings` are complete and can be run.

    The keys of `[board]` are left to the board's own `configure`.
    """
    _check_keys(settings)
    consistency.check(settings)


def _check_keys(settings: "Settings") -> None:
    if settings.get("format") != keys.FORMAT:
        raise ValueError(f"format must be {keys.FORMAT}")
    if not _is_text(settings.get("name"), keys.MAX_TEXT):
        raise ValueError("name must be a short line of text")
    for section in settings:
        if section not in keys.SECTIONS and section not in _FREE_FORM:
            raise ValueError(f"{section} is not a known section")
    for section, rules in keys.SECTIONS.items():
        table = _table(settings, section)
        for key in table:
            if key not in rules:
                raise ValueError(f"{section}.{key} is not a known key")
        for key, rule in rules.items():
            if not obeys(table.get(key), rule):
                raise ValueError(f"{section}.{key} must be {keys.describe(rule)}")
    mcodes = _table(settings, "mcodes")
    if len(mcodes) > keys.MAX_MCODES:
        raise ValueError(f"mcodes may hold {keys.MAX_MCODES} codes at most")
    for code, meaning in mcodes.items():
        if not (code[:1] == "M" and code[1:].isdigit() and _is_text(meaning, keys.MAX_TEXT)):
            raise ValueError(f"mcodes.{code} must map an M-code to a short line")


_FREE_FORM = ("format", "name", "mcodes", "board", "sim")


def _table(settings: "Settings", section: str) -> "dict[str, Any]":
    table = settings.get(section)
    if not isinstance(table, dict):
        raise ValueError(f"{section} is missing")
    return table


def _is_text(value: object, longest: int) -> bool:
    if not isinstance(value, str):
        return False
    return 0 < len(value) <= longest and min(value) >= " "


def obeys(value: "Any", rule: "Rule") -> bool:
    if len(rule) > 2:
        if not (isinstance(value, list) and rule[2] <= len(value) <= rule[3]):
            return False
        return all(obeys(item, rule[:2]) for item in value)
    kind, allowed = rule
    if not (type(value) is kind or (kind is float and type(value) is int)):
        return False
    if isinstance(value, bool):
        return True
    if isinstance(value, str):
        return value in allowed
    low, high = allowed
    if kind is float:  # a board may read a bound and a value equal to it one bit apart
        low, high = low - abs(low) * 1e-6, high + abs(high) * 1e-6
    return bool(low <= value <= high)
