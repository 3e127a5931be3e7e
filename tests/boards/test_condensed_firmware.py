"""What is compiled for a board must still mean what its sources say."""

import ast
import builtins
import symtable

import pytest

from host_tools.errors import Failure
from host_tools.flash import compile as compiler
from host_tools.flash.condense import condense, source_of
from host_tools.runtimes.stage import portable_sources, stage

KNOWN_TO_THE_COMPILER = {"const", "micropython", "ptr8", "ptr16", "ptr32", "uint"}
SOURCES = {
    "lib/words.py": "from lib.portable import const\nLOW = const(-3)\nHIGH = const(LOW + 10)\n",
    "lib/stage.py": """
from lib import words
from lib.portable import TYPE_CHECKING, const
from lib.words import LOW as LEAST
if TYPE_CHECKING:
    from typing import Any
SPAN = const(words.HIGH - LEAST)
ASKED = const(2)
_HALF = 0.5
def result(stage: "Any", times=SPAN):
    return LEAST**2, abs(-LEAST), times * _HALF, stage.ASKED
""",
}


def test_constants_become_their_values():
    condensed = condense(SOURCES)
    stage = {}
    exec(condensed["lib/stage.py"], {"const": int}, stage)
    assert set(stage) == {"abs", "ASKED", "result"}
    assert stage["result"](type("Module", (), stage)) == (9, 3, 5.0, 2)
    assert "HIGH = const(" in condensed["lib/words.py"]


def test_writing_a_module_out_again_leaves_its_compiled_code_as_it_was(tmp_path):
    again, staged = tmp_path / "again.py", stage("viper32")
    for name in portable_sources():
        written = staged / name
        again.write_text(source_of(ast.parse(written.read_text("utf-8"))), "utf-8")
        first, second = (compiler.compile_module(name, file, "armv6m") for file in (written, again))
        assert first == second, name


def globals_read(table):
    names = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(globals_read, table.get_children()))


def bound_and_missing(text):
    table = symtable.symtable("from __future__ import annotations\n" + text, "", "exec")
    bound = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_local()}
    return bound, globals_read(table) - bound - set(dir(builtins))


def test_every_name_that_the_firmware_needs_is_still_there():
    written = {path: file.read_text("utf-8") for path, file in portable_sources().items()}
    condensed = condense(written)
    names = {path: bound_and_missing(text) for path, text in condensed.items()}
    for path, text in condensed.items():
        mnemonics = bound_and_missing(written[path])[1]
        assert names[path][1] <= KNOWN_TO_THE_COMPILER | mnemonics, path
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom):
                if source := names.get(node.module.replace(".", "/") + ".py"):
                    assert {alias.name for alias in node.names} <= source[0], path


@pytest.mark.parametrize("mistake", ["def broken(:", "return 1"])
def test_a_mistake_is_reported_in_the_file_as_written(mistake, tmp_path, monkeypatch):
    source = tmp_path / "stage.py"
    source.write_text(f"# A comment\n\n{mistake}\n")
    monkeypatch.setattr(compiler, "portable_sources", lambda: {"lib/stage.py": source})
    with pytest.raises(Failure, match="line 3") as caught:
        compiler.compile_firmware("rp2", compiler.CHIPS["rp2040"])
    assert str(source) in str(caught.value)
