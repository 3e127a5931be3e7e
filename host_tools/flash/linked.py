"""The linked firmware as files for a board, and the true names of its functions."""

import ast
import keyword
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from host_tools import linker
from host_tools.errors import Failure
from host_tools.flash.compile import Chip, compile_line_for_line, compile_module, sources_for
from host_tools.linker.link import Linked, link
from host_tools.runtimes import constants, unparse
from host_tools.runtimes.cache import cached_folder, content_key
from host_tools.runtimes.stage import ROOT
from host_tools.thumb.mpy import interned_names
from lib.true_names import FOLDER, TABLE

_PACKING_BYTES = 16384  # of garbage between collections, so that what stays lies close together

_NAMES = "all_names"  # see `_names_module`

# Stands in for firmware/main.py.
_LOADER = """
import gc
import sys

sys.path.insert(0, __file__.rpartition("firmware/")[0] + {folder!r})
gc.threshold({packing})
for name in {core!r}:
    __import__(name)
    gc.collect()
import {names}
del sys.modules[{names!r}], {names}
gc.collect()
gc.threshold(-1)
from {run[0]} import {run[1]} as run
from {board[0]} import {board[1]} as Board
"""


def link_firmware(sources: Mapping[str, str], port: str) -> dict[str, str]:
    """The linked files' texts by path, before they are compiled."""
    linked = link(sources, ["firmware.main:run", f"boards.{port}.board:Board"], _interface())
    run, board = linked.entries
    texts = {f"{FOLDER}/{name}.py": text for name, text in linked.texts.items()}
    places = {"folder": FOLDER, "names": _NAMES, "run": run, "board": board}
    texts["firmware/main.py"] = _LOADER.format(packing=_PACKING_BYTES, core=linked.core, **places)
    texts[f"{FOLDER}/{_NAMES}.py"] = _names_module([])
    return texts | {TABLE: _table(linked)}


def _names_module(names: Iterable[str]) -> str:
    """Loading it interns `names`, and does nothing else.

    Later, each would pin a little of the free memory for good, and their table might not fit.
    """
    uses = (f"__name__.{name}" if _is_name(name) else repr(name) for name in sorted(set(names)))
    return f"if not __name__:\n    [{', '.join(uses)}]\n"


def _is_name(text: str) -> bool:
    return text.isidentifier() and not keyword.iskeyword(text)


def linked_files(port: str, chip: Chip) -> dict[str, bytes]:
    """Each file of the linked firmware with this folder of `boards`, by its path on the board."""
    paths = sources_for(port)
    sources = {name: path.read_text("utf-8") for name, path in paths.items()}

    def fill(folder: Path) -> None:
        for name, text in link_firmware(sources, port).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, "utf-8")

    tools = sorted(path for path in Path(linker.__file__).parent.iterdir() if path.is_file())
    tools += [Path(str(file)) for file in (constants.__file__, unparse.__file__, __file__)]
    try:
        folder = cached_folder("linked", content_key(sources, _interface_text(), *tools), fill)
        return _compiled(folder, chip.architecture) | {TABLE: (folder / TABLE).read_bytes()}
    except (Failure, SyntaxError):
        compile_line_for_line(paths, chip.architecture)  # to name the file and line to correct
        raise


def _compiled(folder: Path, architecture: str) -> dict[str, bytes]:
    files = {}
    for source in sorted(folder.glob("*/*.py")):
        name = source.relative_to(folder).with_suffix(".mpy").as_posix()
        files[name] = compile_module(source.stem, source, architecture)
    names = [*files, *(name for module in files.values() for name in interned_names(module))]
    with TemporaryDirectory() as scratch:
        (source := Path(scratch, "names.py")).write_text(_names_module(names), "utf-8")
        return files | {f"{FOLDER}/{_NAMES}.mpy": compile_module(_NAMES, source, architecture)}


def true_names(table: str) -> dict[tuple[str, str], tuple[str, str]]:
    """From the text of TABLE: each function's module and name, by the file and name that it has."""
    rows = re.findall(r"^(\S+) (\S+) (\S+) (\S+)$", table, re.MULTILINE)
    return {(file, short): (module, name) for file, short, module, name in rows}


def _table(linked: Linked) -> str:
    lines = [f"{file} {short} {true}\n" for (file, short), true in linked.true_names.items()]
    return "".join(lines + [f". {short} {true}\n" for short, true in linked.attributes.items()])


def _interface_text() -> str:
    return (ROOT / "boards/interface.pyi").read_text("utf-8")


def _interface() -> set[str]:
    """Its names stay, so that `run` also takes a board that was not linked with it."""
    nodes = ast.walk(ast.parse(_interface_text()))
    members = [each for node in nodes if isinstance(node, ast.ClassDef) for each in node.body]
    targets = [each.target for each in members if isinstance(each, ast.AnnAssign)]
    methods = {each.name for each in members if isinstance(each, ast.FunctionDef)}
    return methods | set(map(ast.unparse, targets))
