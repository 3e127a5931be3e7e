"""Reads an accelerometer's recording: phyphox's CSV or its zip, or Klipper's raw CSV.

Each has a column of times and then one for each axis. The axes' unit does not matter.
"""

import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from host_tools.errors import BadInput
from host_tools.machines.reading import decode_text
from host_tools.trace import Floats

MAX_BYTES = 100_000_000
LEAST_RATE = 45.0  # samples a second
MOST_RATE = 400.0  # faster recordings are averaged down to this
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_DELIMITERS = ("\t", ";", ",", "|", " ")
_EXPORT = "In phyphox, choose Export Data and one of the CSV formats."


@dataclass(frozen=True)
class Recording:
    t: Floats  # seconds from its first sample; they need not be evenly spaced
    axes: Floats  # a column an axis

    @property
    def rate(self) -> float:
        return 1 / float(np.median(np.diff(self.t)))


def read_recording(path: Path) -> Recording:
    """Raises BadInput, naming the line, for a file that is no such recording."""
    lines = decode_text(_contents(path)).splitlines()
    table, heading = _table(path, lines)
    if re.search(r"freq|psd", heading, re.IGNORECASE):
        raise BadInput(
            f"{path} holds a spectrum. Give the raw samples: phyphox's Acceleration experiment, "
            "or Klipper's ACCELEROMETER_MEASURE."
        )
    unit = re.match(r"[^(\[,;\t]*[(\[]\s*(\w+)\s*[)\]]", heading)
    t = (table[:, 0] - table[0, 0]) * _TIME_UNITS.get(unit[1] if unit else "s", 1.0)
    steps = np.diff(t)
    if np.mean(steps > 0) < 0.9 or steps.min() < -0.1:
        raise BadInput(f"{path}: the first column must be the time, rising from row to row.")
    kept = t > np.maximum.accumulate(np.concatenate([[-1.0], t[:-1]]))
    recording = Recording(t[kept], table[kept, 1:])
    if recording.rate < LEAST_RATE:
        raise BadInput(
            f"{path} has {recording.rate:.3g} samples a second, taking its first column for "
            "seconds. Record 100 or more."
        )
    return _thinned(recording)


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) <= MAX_BYTES and data.startswith(b"PK\x03\x04"):
        data = _unzipped(path, data)
    if len(data) > MAX_BYTES:
        raise BadInput(f"{path} is larger than the limit of {MAX_BYTES // 1_000_000} MB.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput(f"{path} is a workbook. {_EXPORT}")
    return data


def _unzipped(path: Path, data: bytes) -> bytes:
    """phyphox packs the samples with small tables about the phone, in `meta/`."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            tables = [each for each in archive.infolist() if each.filename.lower().endswith(".csv")]
            if not tables:
                raise BadInput(f"{path} is a workbook, or a zip file with no CSV in it. {_EXPORT}")
            named = [each for each in tables if re.search("raw|acc", each.filename, re.IGNORECASE)]
            with archive.open(max(named or tables, key=lambda each: each.file_size)) as file:
                return file.read(MAX_BYTES + 1)
    except (zipfile.BadZipFile, RuntimeError, EOFError) as error:
        raise BadInput(f"{path} is a zip file that cannot be opened: {error}.") from error


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == "," and '"' in line:  # decimal commas may stand within the quotes
        line = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(",", "."), line)
    cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip("\"' \u00a0\ufeff") for cell in cells]


def _numbers(line: str, delimiter: str, first: int = 0) -> list[float] | None:
    """The time and the three axes, if the line has them from its cell `first` on."""
    cells = _cells(line, delimiter)[first : first + 4]
    try:
        values = [float(cell.replace(",", ".").replace("\u2212", "-")) for cell in cells]
    except ValueError:
        return None
    return values if len(values) == 4 else None


def _table(path: Path, lines: list[str]) -> tuple[Floats, str]:
    """The samples, and the last line above them that has words in it."""
    layouts = [(delimiter, first) for first in (0, 1) for delimiter in _DELIMITERS]
    found = (
        (index, layout)
        for index, line in enumerate(lines[:200])
        for layout in layouts
        if _numbers(line, *layout)
    )
    start, layout = next(found, (0, None))
    if layout is None:
        raise BadInput(f"{path} has no rows of a time and three axes. {_EXPORT}")
    headings = [line for line in lines[:start] if len(_cells(line, layout[0])) > 3]
    heading = next((line for line in reversed(headings) if re.search(r"[^\W\d]", line)), "")
    rows, spoiled = [], []
    for number, line in enumerate(lines[start:], start + 1):
        values = _numbers(line, *layout)
        if values and np.isfinite(sum(values)) and max(map(abs, values[1:])) < 1e12:
            rows.append(values)
        elif line.strip('\t;, "\x1a') and not line.startswith("#"):
            spoiled.append(number)
    # A sensor may drop a sample, and the last line may be cut short.
    if len(spoiled) > 3 + len(rows) // 100:
        text = lines[spoiled[0] - 1][:60]
        raise BadInput(f"{path}:{spoiled[0]}: {text!r} is not a time and three numbers.")
    if len(rows) < 100:
        raise BadInput(f"{path} has only {len(rows)} samples. Record the whole of the test moves.")
    return np.array(rows), heading.lstrip("\t;,| \"'")


def _thinned(recording: Recording) -> Recording:
    group = int(recording.rate / MOST_RATE + 0.1)
    if group < 2:
        return recording
    rows = np.column_stack([recording.t, recording.axes])
    means = rows[: len(rows) // group * group].reshape(-1, group, rows.shape[1]).mean(axis=1)
    return Recording(means[:, 0], means[:, 1:])
