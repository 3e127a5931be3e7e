"""Prints a traceback of the linked firmware with the names that its sources use."""

import io
import sys

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterable

FOLDER = "fw"  # where `scara flash` puts the linked files
# A line is "file name module true-name" for a function, and ". name true-name" for an attribute.
TABLE = FOLDER + "/names.txt"


def print_traceback(error: BaseException) -> None:
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    with open(TABLE) as table:
        print(translate(text.getvalue(), table), end="")


def translate(traceback: str, table: "Iterable[str]") -> str:
    for line in table:
        file, short, *true = line.split()
        if file == ".":
            traceback = traceback.replace(f"attribute '{short}'", f"attribute '{true[0]}'")
        elif f'"{file}"' in traceback:
            place = f'File "{true[0].replace(".", "/")}.py", in {true[1]}\n'
            traceback = traceback.replace(f'File "{file}", line 1, in {short}\n', place)
    return traceback
