"""Kinds of option value that `kin` and `calibrate` share."""

import re
from math import isfinite
from pathlib import Path
from typing import Any

import click


class Numbers(click.ParamType):  # type: ignore[type-arg]
    """A list of finite numbers. Brackets are ignored, so that printed output can be pasted."""

    name = "numbers"

    def __init__(self, *counts: int) -> None:
        self.counts = counts

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        numbers = []
        for word in re.findall(r"[^\s,;\[\]()]+", value.replace("\u2212", "-")):
            try:
                numbers.append(float(word))
            except ValueError:
                self.fail(f"'{word}' is not a number", param, ctx)
            if not isfinite(numbers[-1]) or abs(numbers[-1]) >= 1e9:
                self.fail(f"'{word}' is not a finite number below 1e9", param, ctx)
        if self.counts and len(numbers) not in self.counts:
            wanted = " or ".join(map(str, self.counts))
            self.fail(f"give {wanted} numbers, not {len(numbers)}", param, ctx)
        return numbers


class Picture(click.ParamType):  # type: ignore[type-arg]
    """A file that a plot can be saved in."""

    name = "file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(click.Path(dir_okay=False, writable=True).convert(value, param, ctx))  # type: ignore[arg-type]
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            self.fail(f"{path} must end in .png, .svg or .pdf", param, ctx)
        if not path.parent.is_dir():
            self.fail(f"there is no folder {path.parent}", param, ctx)
        return path
