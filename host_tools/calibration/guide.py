"""Guided measuring: moves the arm through a sheet, and asks for each reading."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np

from host_tools.calibration import iso9283, programs
from host_tools.calibration.measurements import (
    ARM_JOINTS,
    DISTANCE_COLUMNS,
    POSITION_COLUMNS,
    read_visits,
)
from host_tools.calibration.model import values_of
from host_tools.calibration.programs import Stop
from host_tools.calibration.sheet import Row, Sheet, parse_number, read_sheet
from host_tools.errors import BadInput
from host_tools.link.controller import Controller

if TYPE_CHECKING:
    from lib.hints import Settings


class _Quit(Exception):  # noqa: N818
    """The user has had enough for now."""


def open_sheet(path: Path) -> Sheet:
    """A sheet of any of the three kinds, which must be writable before anything moves."""
    sheet = read_sheet(path, [POSITION_COLUMNS, DISTANCE_COLUMNS, iso9283.COLUMNS])
    if not sheet.rows:
        raise BadInput(f"{path} has no poses; write a sheet with `scara calibrate plan`")
    sheet.save()
    return sheet


class Guide:
    """One sitting. The sheet is saved after every reading, and filled rows are not asked again."""

    def __init__(self, sheet: Sheet, controller: Controller, settings: "Settings") -> None:
        self.sheet = sheet
        self.controller = controller
        self.settings = settings
        self.by_distance = not (sheet.has(*POSITION_COLUMNS) or sheet.has(*iso9283.COLUMNS))
        self.started = False

    def open_rows(self) -> list[Row]:
        """The rows that have no reading yet."""
        column = "distance" if self.by_distance else "x"
        return [row for row in self.sheet.rows if not row.cells.get(column)]

    def run(self) -> None:
        """Goes through the open rows, until the last one or until the user quits."""
        rows = self.open_rows()
        if not rows:
            return
        click.echo("Type s to skip a reading, or q to stop and go on another time.", err=True)
        try:
            if self.by_distance:
                self._distances(rows)
            elif self.sheet.has(*POSITION_COLUMNS):
                self._positions(rows, self._marking_stops(rows, "mark", ""), "xyz")
            else:
                self._positions(rows, self._target_stops(rows), "xyzc")
        except _Quit:
            pass
        if self.started:
            self.controller.run([programs.back_to_park(self.settings), programs.USUAL_CORNERS])

    def _positions(self, rows: list[Row], stops: list[Stop], axes: str) -> None:
        columns = [axis for axis in axes if self.sheet.has(axis)]
        self._begin(stops)
        for row, stop in zip(rows, stops[len(stops) - len(rows) :]):
            self.controller.run(stop.arrive)
            try:
                self._ask(row, stop.name, columns, self._true_pose()[: len(columns)])
            except _Quit:
                self.controller.run(stop.leave)
                raise
            self.controller.run(stop.leave)

    def _distances(self, rows: list[Row]) -> None:
        if not self.sheet.has("from", "to"):
            raise BadInput(f"{self.sheet.path} needs the columns from and to, to name the marks")
        ends = self._marking_stops(rows, "from", "_1") + self._marking_stops(rows, "to", "_2")
        stops = list({stop.name: stop for stop in ends}.values())
        stops.sort(key=lambda stop: (len(stop.name), stop.name))
        places = {}
        fresh = len(rows) == len(self.sheet.rows)
        if self.controller.simulator or (
            fresh and click.confirm("Make the marks? No, if you have them.", True, err=True)
        ):
            self._begin(stops)
            for row in rows:
                self._note_backlash(row)
            self.sheet.save()
            for stop in stops:
                self.controller.run(stop.arrive)
                places[stop.name] = self._true_pose()[:2]
                self.controller.run(stop.leave)
                _prompt(f"Label {stop.name}, take your hands away and press Enter", "")
        for row, first, second in zip(rows, ends, ends[len(rows) :]):
            span = np.subtract(places.get(first.name, []), places.get(second.name, []))
            hint = [float(np.hypot(*span))] if span.size else []
            self._ask(row, f"{first.name} to {second.name}", ["distance"], hint)

    def _marking_stops(self, rows: list[Row], label: str, suffix: str) -> list[Stop]:
        visits = read_visits(self.sheet, rows, values_of(self.settings), suffix)
        names = [
            f"mark {row.cells[label]}" if row.cells.get(label) else f"line {row.line}"
            for row in rows
        ]
        park = self.settings["homing"]["park"][2]
        heights = [self.sheet.number(row, "z_joint", park) for row in rows]
        return programs.marking_stops(self.settings, names, visits, heights)

    def _target_stops(self, rows: list[Row]) -> list[Stop]:
        """With one more at the start: the first pose must be approached as in every cycle."""
        rows = [self.sheet.rows[self.sheet.rows.index(rows[0]) - 1], *rows]
        park = dict(zip("xyzc", self.settings["homing"]["park"]))
        targets = [
            [self.sheet.number(row, f"target_{axis}", park[axis]) for axis in park] for row in rows
        ]
        names = [f"line {row.line} {row.cells.get('pose', '')}".strip() for row in rows]
        return programs.target_stops(names, np.array(targets))

    def _begin(self, stops: list[Stop]) -> None:
        if not self.controller.simulator:
            question = (
                f"The arm will home if need be and go to {len(stops)} poses, moving on as soon as "
                "you answer at each. Is its workspace clear?"
            )
            click.confirm(question, abort=True, err=True)
        self.controller.ensure_homed()
        self.controller.run([programs.OPENING])
        self.started = True
        if not stops[0].leave:
            self.controller.run(stops[0].arrive)

    def _true_pose(self) -> list[float]:
        """What a perfect instrument would read on the simulated arm; nothing for a real one."""
        simulator = self.controller.simulator
        return list(simulator.arm.tool_pose()) if simulator else []

    def _note_backlash(self, row: Row) -> None:
        """The board's setting may have changed since the sheet was planned."""
        for joint in ARM_JOINTS:
            if self.sheet.has(f"{joint}_backlash"):
                self.sheet.put(row, f"{joint}_backlash", self.settings[joint]["backlash"])

    def _ask(self, row: Row, name: str, columns: list[str], hint: Sequence[float]) -> None:
        needed = min(2, len(columns))
        wanted = " ".join(columns[:needed] + [f"[{column}]" for column in columns[needed:]])
        unit = self.sheet.units[columns[0]] or "mm"
        offer = " ".join(f"{value:.3f}" for value in hint) if hint and unit == "mm" else None
        while (answer := _prompt(f"{name}: {wanted} in {unit}", offer)) != "s":
            # A comma is a decimal comma, unless the numbers have points or it ends a word.
            words = re.split(r"[\s;,]+" if "." in answer else r",?[\s;]+", answer)
            numbers = [number for number in map(parse_number, words) if number is not None]
            if needed <= len(numbers) == len(words) <= len(columns):
                for column, number in zip(columns, numbers):
                    self.sheet.put(row, column, number)
                if not self.by_distance:
                    self._note_backlash(row)
                self.sheet.save()
                return
            click.echo(f"Type {wanted} as numbers with spaces between, or s, or q.", err=True)


def _prompt(question: str, default: str | None) -> str:
    answer: str = click.prompt(question, default, show_default=bool(default), err=True)
    if answer.strip().lower() == "q":
        raise _Quit
    return answer.strip().lower()
