"""What holds for every source file: who may import whom, and that chips can run it."""

import ast
import importlib.metadata
import re
import sys
import tomllib

import pytest

from host_tools.flash.compile import compile_line_for_line
from host_tools.runtimes.stage import ROOT, portable_sources

MAY_IMPORT = {
    "lib": ("lib",),
    "firmware": ("lib", "firmware"),
    "boards": ("lib", "boards"),
    "host_tools": ("lib", "host_tools"),
}
# Tables that describe a board. They touch no hardware, and the host must read the same ones.
BOARD_DATA = ("boards.pins", "boards.sim.frames", "boards.stm32.timers")
HARDWARE = ("machine", "pyb", "rp2", "stm")


def imported_names(node):
    """The dotted names that a module imports when it runs, inside functions too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    only_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if only_for_types else ast.iter_child_nodes(node):
        yield from imported_names(child)


@pytest.fixture(scope="module")
def imports():
    """(file, dotted name) of every import, by top folder."""
    return {
        folder: [
            (path.relative_to(ROOT).as_posix(), name)
            for path in sorted((ROOT / folder).rglob("*.py"))
            for name in imported_names(ast.parse(path.read_text("utf-8")))
        ]
        for folder in MAY_IMPORT
    }


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_the_layers_below_it(imports, folder):
    allowed = MAY_IMPORT[folder] + (BOARD_DATA if folder == "host_tools" else ())
    ours = [(file, name) for file, name in imports[folder] if within(name, MAY_IMPORT)]
    ours = [(file, name) for file, name in ours if name != "boards"]  # to find its pin maps
    assert ours
    assert [(file, name) for file, name in ours if not within(name, allowed)] == []


def test_no_port_imports_another(imports):
    ports = [f"boards.{path.parent.name}" for path in ROOT.glob("boards/*/board.py")]
    crossings = [
        (file, name)
        for file, name in imports["boards"]
        if within(name, [port for port in ports if not within(file.replace("/", "."), [port])])
    ]
    assert len(ports) >= 3 and crossings == []


def test_only_boards_touch_hardware(imports):
    portable = imports["lib"] + imports["firmware"]
    assert [(file, name) for file, name in portable if within(name, HARDWARE)] == []


def test_every_library_of_the_host_is_a_dependency(imports):
    def normal(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = set(map(normal, project["dependencies"]))
    providers = importlib.metadata.packages_distributions()
    libraries = {name.partition(".")[0] for _, name in imports["host_tools"]}
    libraries -= {*sys.stdlib_module_names, *MAY_IMPORT}
    undeclared = {
        name
        for name in libraries
        if not declared & {*map(normal, [name, *providers.get(name, ())])}
    }
    assert "mujoco" in libraries and undeclared == set()


@pytest.mark.parametrize("architecture", ["armv6m", "armv7emsp"])
def test_all_firmware_compiles_with_mpy_cross(architecture):
    modules = compile_line_for_line(portable_sources(), architecture)
    assert all(module.startswith(b"M") for module in modules)
    assert any(module[2] >> 2 for module in modules), "none holds machine code"
