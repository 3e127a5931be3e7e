"""Tables of numbers, however a spreadsheet saved them."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from math import pi
from pathlib import Path

from host_tools.errors import BadInput
from host_tools.machines.reading import decode_text

FORMAT = 1
MAX_BYTES = 2_000_000
MAX_ROWS = 5000
_LARGEST = 1e6
_DELIMITERS = ",;\t| "
_LENGTHS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "inch": 25.4, "inches": 25.4}
_ANGLES = {"deg": 1.0, "degrees": 1.0, "°": 1.0, "rad": 180 / pi, "radians": 180 / pi}
_ANGLE_COLUMNS = re.compile(r"(shoulder|elbow|wrist|c$|target_c$)")
_HEADING = re.compile(r"(.*?)(?:\s*[(\[]\s*(.*?)\s*[)\]]|[ _/]+(mm|cm|m|in|inch|deg|rad|°))?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_REMARK = re.compile(r"#(?![A-Z#][A-Z#/0!?]+$)")  # but not #N/A or #DIV/0!
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass
class Row:
    """One line of the file, by lower-case column name."""

    line: int
    cells: dict[str, str]


@dataclass
class Sheet:
    """The rows under the header; blank ones are left out."""

    path: Path
    text: str
    delimiter: str
    decimal_mark: str
    columns: list[str]
    units: dict[str, str]  # by column; "" where the heading gives none
    rows: list[Row]

    def has(self, *columns: str) -> bool:
        """Whether the header names all of these."""
        return all(column in self.units for column in columns)

    def filled(self, *columns: str) -> list[Row]:
        """The rows with something in any of these columns."""
        return [row for row in self.rows if any(row.cells.get(column) for column in columns)]

    def number(self, row: Row, column: str, default: float | None = None) -> float:
        """A cell in mm or degrees. `default` stands in if the sheet lacks the column."""
        if default is not None and column not in self.units:
            return default
        text = row.cells.get(column, "")
        where = f"{self.path}:{row.line}: {column}"
        if not text:
            raise BadInput(f"{where} is empty; fill it in, or delete the row")
        unit = self.units[column] or ("deg" if _ANGLE_COLUMNS.match(column) else "mm")
        scales = _ANGLES if _ANGLE_COLUMNS.match(column) else _LENGTHS
        if unit not in scales:
            raise BadInput(f"{where} is in '{unit}'; use one of {', '.join(scales)}")
        text = text.lower().removesuffix(unit).removesuffix("°" if unit == "deg" else "").strip()
        if _GROUPED.fullmatch(text) and self.decimal_mark not in text:
            raise BadInput(
                f"{where} is '{text}', but the other numbers have '{self.decimal_mark}' before "
                "their decimals; write it the same way, with no thousands separator"
            )
        value = parse_number(text)
        if value is None:
            raise BadInput(f"{where} is '{row.cells[column][:40]}', which is not a usable number")
        return value * scales[unit]

    def put(self, row: Row, column: str, value: float) -> None:
        """Fills in a cell, in the column's own unit."""
        row.cells[column] = f"{value:.10g}".replace(".", self.decimal_mark)

    def save(self) -> None:
        """Writes the file again as UTF-8, with its titles, remarks and separators."""
        rows = {row.line: row.cells for row in self.rows}
        records = []
        for line, cells in _records(self.path, self.text, self.delimiter, blank_too=True):
            if line in rows:
                named = zip_longest(self.columns, cells, fillvalue="")
                cells = [rows[line].get(name, "") if name else cell for name, cell in named]
            records.append(cells)
        _write(self.path, records, self.delimiter)


def parse_number(text: str) -> float | None:
    """A number with a decimal point or comma, or None."""
    text = re.sub(r"[−–]", "-", unicodedata.normalize("NFKC", text).strip().lower())
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text)
    if re.fullmatch(r"[+-]?\d{1,3}(,\d{3}\.|\.\d{3},)\d*", text):
        text = re.sub(r"[.,]", "", text, count=1)
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) and abs(float(text)) < _LARGEST else None


def read_sheet(path: Path, layouts: Sequence[Collection[str]]) -> Sheet:
    """Reads a table whose header has all the columns of one of `layouts`."""
    text = _decode(path)
    delimiter, header_line, headings = _find_header(path, text, layouts)
    names = [name for name, _ in headings]
    for name in set(filter(None, names)):
        if names.count(name) > 1:
            raise BadInput(f"{path}:{header_line}: two columns are called '{name}'; rename one")
    units = dict(headings)
    rows: list[Row] = []
    for line, cells in _records(path, text, delimiter):
        if line <= header_line:
            _check_format(path, " ".join(cells))
        elif not rows and (given := _units_row(names, cells)):
            units |= given
        elif not _is_decoration(cells, headings):
            if any(cells[len(names) :]):
                raise BadInput(
                    f"{path}:{line}: the row has more cells than the header; with decimal "
                    "commas, save the file with semicolons between the cells"
                )
            rows.append(Row(line, dict(zip(names, cells))))
    if len(rows) > MAX_ROWS:
        raise BadInput(f"{path} has {len(rows)} rows; the limit is {MAX_ROWS}")
    numbers = [cell for row in rows for cell in row.cells.values() if parse_number(cell)]
    commas = sum("," in cell for cell in numbers) > sum("." in cell for cell in numbers)
    return Sheet(path, text, delimiter, ".,"[commas], names, units, rows)


def write_sheet(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Writes a new sheet."""
    _write(path, [[f"# SCARA measurement sheet format {FORMAT}"], headings, *rows], ",")


def _write(path: Path, records: Sequence[Sequence[object]], delimiter: str) -> None:
    """Replaces `path` whole, so that an interruption loses no readings."""
    draft = path.with_name(path.name + ".part")
    encoding = "utf-8" if str(records).isascii() else "utf-8-sig"  # Excel needs the mark
    try:
        with draft.open("w", newline="", encoding=encoding) as file:
            csv.writer(file, delimiter=delimiter).writerows(records)
        draft.replace(path)
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from error


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise BadInput(f"{path} is larger than the limit of {MAX_BYTES // 1_000_000} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise BadInput(f"{path} is a workbook; save it from the spreadsheet as CSV")
    return decode_text(data)


def _records(
    path: Path, text: str, delimiter: str, blank_too: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, with their line numbers."""
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            cells = [cell.strip().strip("\ufeff\u200b") for cell in record]
            if blank_too or any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise BadInput(f"{path}:{reader.line_num}: not a CSV table: {error}") from error


def _heading(cell: str) -> tuple[str, str]:
    """A column's name and unit: 'Shoulder direction', 'X (mm)', 'x_mm'."""
    match = _HEADING.fullmatch(" ".join(cell[:80].lower().split()).lstrip("# "))
    assert match
    return re.sub(r"[ -]+", "_", match[1]), match[2] or match[3] or ""


def _is_decoration(cells: Sequence[str], headings: Sequence[tuple[str, str]]) -> bool:
    """A remark, a rule of dashes, or the header again."""
    if _REMARK.match(cells[0]) or not "".join(cells).strip("-=:"):
        return True
    return [_heading(cell) for cell in cells] == headings


def _units_row(names: Sequence[str], cells: Sequence[str]) -> dict[str, str]:
    """The units, if this row has those and no numbers."""
    units = {name: cell.lower().strip("()[]") for name, cell in zip(names, cells)}
    if any(parse_number(cell) is not None for cell in cells):
        return {}
    return {name: unit for name, unit in units.items() if unit in _LENGTHS | _ANGLES}


def _find_header(
    path: Path, text: str, layouts: Sequence[Collection[str]]
) -> tuple[str, int, list[tuple[str, str]]]:
    closest = (0, 0, "")
    for delimiter in _DELIMITERS:
        for _, (line, cells) in zip(range(50), _records(path, text, delimiter)):
            headings = [_heading(cell) for cell in cells]
            for layout in layouts:
                missing = [column for column in layout if column not in dict(headings)]
                if not missing:
                    return delimiter, line, headings
                closest = max(closest, (len(layout) - len(missing), line, ", ".join(missing)))
    if closest[0] >= 2:
        raise BadInput(f"{path}:{closest[1]}: the header has no column called {closest[2]}")
    wanted = " or ".join(",".join(layout) for layout in layouts)
    raise BadInput(f"{path} has no header row; it needs the columns {wanted}")


def _check_format(path: Path, title: str) -> None:
    match = re.search(r"SCARA measurement sheet format (\d{1,9})", title)
    if match and int(match[1]) > FORMAT:
        raise BadInput(f"{path} has format {match[1]}, and this program reads {FORMAT}; update it")
