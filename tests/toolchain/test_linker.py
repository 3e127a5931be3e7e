"""A linked program must do what its sources do. CPython runs both here."""

import json
import subprocess
import sys
import textwrap

import pytest

from host_tools.linker.link import link
from host_tools.linker.naming import name_hash
from host_tools.linker.program import LinkError
from host_tools.runtimes.stage import ROOT

OWN = {name: (ROOT / name).read_text("utf-8") for name in ("lib/overlay.py", "lib/portable.py")}
# CPython minds if a module removes itself from `sys.modules`, as a passing piece does.
RUN = """
import builtins, json, sys
Modules = type("Modules", (), dict(__delitem__=lambda *_: None))
real, stand_in = builtins.__import__, type("sys", (), dict(modules=Modules()))
builtins.__import__ = lambda name, *more: real(name, *more) if more or name != "sys" else stand_in
{}
print(json.dumps(run()))
"""

SHAPES = """
    from math import sqrt
    from lib.overlay import rarely
    from lib.portable import const
    SIDES = const(4)
    LABEL = "a {} of {:.1f}"
    made = []
    class Square:
        corners = SIDES
        def __init__(self, settings: "Settings", side=2):
            self._side = side * settings["scale"]
            self.name = settings["name"] + "-" + settings["name"].upper() + str(side)
            made.append(self._side)
        @property
        def area(self):
            return self._side**2
        def describe(self):
            return LABEL.format(self.name, self._diagonal())
        def _diagonal(self):
            return sqrt(2) * self._side
        def but(self, **changes):
            return dict(self.__dict__, **changes)["name"]
        def never_called(self):
            return "dead text"
        @rarely
        def grow(self, by, *more, times=1):
            self._side += times * (by + sum(more)) + _only_for_growing()
    class Circle:
        def __init__(self):
            self._side = "round"
        def describe(self):
            return f"{self._side!r:>{SIDES * 2}} {{}}"
    class TooLarge(ValueError):
        pass
    def _only_for_growing():
        return len("rare text")
"""
OPTIONS = """
    from lib import shapes
    TABLE = {}
    TABLE["twice"] = lambda side: 2 * side
    def check(square):
        for SIDES in range(2):
            yield [square.area + SIDES for square in (square,)]
        raise shapes.TooLarge("too " + "large")
"""
MAIN = """
    import lib.shapes
    from lib.shapes import Circle, Square as Box, TooLarge, made
    def run():
        box = Box({"scale": 1.5, "name": "box"}, side=4)
        found = [each.describe() for each in (box, Circle())] + [Box.describe(box), box.corners]
        box.grow(1, 2, times=2)
        def count(step):
            nonlocal box
            from lib import options
            try:
                found.extend(options.check(box))
            except TooLarge as error:
                found.append(repr(error))
            return options
        module = count(1)
        found += [module.TABLE["twice"](3), box.but(), getattr(box, "name"), made, lib.shapes.SIDES]
        return found
"""


def sources(**modules):
    return OWN | {f"lib/{name}.py": textwrap.dedent(text) for name, text in modules.items()}


def run_in(folder, files, start):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    command = [sys.executable, "-S", "-c", RUN.format(start)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return json.loads(done.stdout)


def run_linked(folder, linked):
    start = "import {}\nfrom {} import {} as run".format(", ".join(linked.core), *linked.entries[0])
    return run_in(folder, {f"{name}.py": text for name, text in linked.texts.items()}, start)


@pytest.fixture(scope="module")
def example():
    written = sources(shapes=SHAPES, options=OPTIONS, main=MAIN)
    return written, link(written, ["lib.main:run"], set())


def test_a_linked_program_gives_the_same_results(example, tmp_path):
    written, linked = example
    expected = run_in(tmp_path / "written", written, "from lib.main import run")
    assert run_linked(tmp_path / "linked", linked) == expected
    assert "TooLarge('too large')" in expected


def test_only_what_runs_all_the_time_is_in_the_core(example):
    linked = example[1]
    core = "".join(linked.texts[name] for name in linked.core)
    whole = "".join(linked.texts.values())
    for text in ("rare text", ".upper()", "too "):
        assert text in whole and text not in core
    for name in ("dead text", "_side", "describe", "Square", "area"):
        assert name not in whole
    assert "lib.shapes Square.area" in linked.true_names.values()


def test_a_large_core_is_cut_into_dictionaries_without_collisions(tmp_path):
    """The first module calls a method of the last, which thus becomes a function further on."""
    chain = "".join(f"def f{n}(thing): return f{n - 1}(thing) + 1\n" for n in range(1, 500))
    written = sources(
        chain="def f0(thing): return thing.weigh()\n" + chain,
        main="from lib.chain import f499\nclass Thing:\n def weigh(self): return 7\n"
        "def run(): return f499(Thing())",
    )
    linked = link(written, ["lib.main:run"], set())
    assert len(linked.core) == 3 and run_linked(tmp_path, linked) == 506
    names = [name for file, name in linked.true_names if file == linked.core[0]]
    assert len({name_hash(name) % 223 for name in names}) == len(names) > 190


def test_a_small_viper_helper_is_written_out_where_viper_calls_it(tmp_path):
    main = """
        from lib.portable import micropython
        @micropython.viper
        def mix(value: int, share: int) -> int:
            high = low = share >> 2
            low &= 3
            value += 1
            return value * high - low
        @micropython.viper
        def run() -> int:
            value, high = 5, 90
            while int(mix(value, 8)) < 40:
                value += int(mix(int(mix(value, high)), int(mix(1, 20)))) % 7 + 1
            return value + high + (int(mix(value, -77)) if value else int(mix(0, 0)))
    """
    written = sources(main=main)
    linked = link(written, ["lib.main:run"], set())
    assert list(linked.true_names.values()) == ["lib.main run"]
    expected = run_in(tmp_path, written, "from lib.main import run")
    linked.texts = {
        name: text.replace("@micropython.viper", "") for name, text in linked.texts.items()
    }
    assert run_linked(tmp_path, linked) == expected


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("return getattr(run, 'on_' + name)", "cannot be computed"),
        ("global name", "`global`"),
        ("return __import__('lib.' + name)", "import statement"),
        ("from lib import missing", "no missing"),
        ("return globals()[name]", "no meaning"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_file_and_line(line, complaint):
    with pytest.raises(LinkError, match=f"lib/main.py, line 3: .*{complaint}"):
        link(sources(main=f"name = 'x'\ndef run():\n    {line}"), ["lib.main:run"], set())
