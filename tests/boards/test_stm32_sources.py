"""The port and its model against MicroPython's type stubs, pin lists and function tables."""

import ast
import csv
import importlib.metadata
import os
import re
from pathlib import Path

import pytest
from board_rigs import HERTZ, MODEL, machine, stm32_rig

from boards.stm32 import kernel, timers
from host_tools.flash.bundle import STM32_BOOT
from host_tools.pins.maps import load_map
from host_tools.pins.stm32 import TIMER_FUNCTIONS

FOLDERS = {"pyboard": "PYBV11", "pybd-sf6": "PYBD_SF6"}
FIRST_PERIPHERAL = 0x40000000


def stub(module):
    try:
        package = importlib.metadata.distribution("micropython-stm32-pybv11-stubs")
    except importlib.metadata.PackageNotFoundError:
        pytest.skip("micropython-stm32-pybv11-stubs is not installed")
    return ast.parse(package.locate_file(f"{module}.pyi").read_text("utf-8"))


def members(node):
    """The definitions in a module or class by name; overloads make several."""
    found = {}
    for child in node.body:
        targets = getattr(child, "targets", None) or [getattr(child, "target", child)]
        for leaf in targets[0].elts if isinstance(targets[0], ast.Tuple) else targets:
            found.setdefault(getattr(leaf, "name", getattr(leaf, "id", "")), []).append(child)
    return found


def stm_constants():
    values = {
        name: getattr(nodes[0], "value", None) for name, nodes in members(stub("stm")).items()
    }
    return {name: node.value for name, node in values.items() if isinstance(node, ast.Constant)}


def accepts(overloads, fake):
    """Whether the stub has each of the stand-in's parameters."""
    places = max(len(real.args.posonlyargs + real.args.args) for real in overloads)
    keywords = {word.arg for real in overloads for word in real.args.args + real.args.kwonlyargs}
    return len(fake.args.args) <= places and {w.arg for w in fake.args.kwonlyargs} <= keywords


def test_all_that_the_port_takes_from_pyb_machine_and_stm_is_in_the_stubs():
    sources = [path.read_text() for path in Path(kernel.__file__).parent.glob("*.py")]
    used = set(re.findall(r"\b((?:pyb|machine|stm)(?:\.\w+)+)", "".join(sources)))
    used |= set(re.findall(r"\b((?:pyb|stm)(?:\.\w+)+)", STM32_BOOT.decode()))
    assert len(used) > 20
    stubs = {module: stub(module) for module in ("pyb", "machine", "stm")}
    for dotted in used:
        module, *names = dotted.split(".")
        node = stubs[module]
        for name in names:
            assert name in members(node), dotted
            node = members(node)[name][0]


@pytest.mark.parametrize("module, classes", [("pyb", "Pin Timer USB_VCP"), ("machine", "WDT")])
def test_the_stand_ins_take_no_argument_that_the_stubs_lack(module, classes):
    real, fake = members(stub(module)), members(ast.parse((MODEL / f"{module}.py").read_text()))
    for name in classes.split():
        for method, (node, *_) in members(fake[name][0]).items():
            if isinstance(node, ast.FunctionDef) and not re.match("_[a-z]", method):
                overloads = members(real[name][0])[method]
                assert accepts(overloads, node), f"{name}.{method}"


def test_the_model_and_the_kernel_have_st_s_addresses():
    real = stm_constants()
    with stm32_rig(machine(), runtime="cpython") as rig:
        rig.do("import stm")
        modelled = rig.value("{k: v for k, v in vars(stm).items() if k[:3] in 'TIM GPI IWD'}")
    assert len(modelled) > 35 and modelled == {name: real[name] for name in modelled}
    for name in ("CR1", "SR", "EGR", "CNT", "ARR", "RCR", "BDTR"):
        assert 4 * getattr(kernel, f"_{name}") == real[f"TIM_{name}"]
    assert FIRST_PERIPHERAL + 4 * kernel._TICK_TIMER == real[f"TIM{timers.TICK_TIMER}"]
    for name in ("WWDG_CR", "WWDG_CFR", "RCC_APB1RSTR", "RCC_APB1ENR"):
        address = real[name.partition("_")[0]] + real[name]
        assert FIRST_PERIPHERAL + 4 * getattr(kernel, f"_{name}") == address


@pytest.fixture
def boards_folder():
    if not (source := os.environ.get("SCARA_MICROPYTHON_SOURCE")):
        pytest.skip("SCARA_MICROPYTHON_SOURCE does not name MicroPython's source folder")
    return Path(source, "ports/stm32/boards")


def rows_of(path):
    return [[cell.strip() for cell in row] for row in csv.reader(path.read_text().splitlines())]


@pytest.mark.parametrize("board", HERTZ)
def test_pin_names_are_micropython_s_and_none_is_reserved(board, boards_folder):
    rows = [row for row in rows_of(boards_folder / FOLDERS[board] / "pins.csv") if len(row) == 2]
    reserved = {port for name, port in rows if re.match(r"-|USB|SD|LED|MMA|EN_|PULL", name)}
    for name, port in load_map(board).pins.items():
        assert [name, port] in rows and port not in reserved


@pytest.mark.parametrize("board", HERTZ)
def test_timer_channels_are_those_of_the_alternate_function_table(board, boards_folder):
    pin_map = load_map(board)
    table = {
        row[1]: row[2:18] for row in rows_of(boards_folder / f"{pin_map.chip}_af.csv") if row[1:]
    }
    for port in pin_map.pins.values():
        real = {
            name: number
            for number, cell in enumerate(table[port])
            for name in cell.split("/")
            if re.fullmatch(r"TIM\d+_(CH\dN?|BKIN)", name)
        }
        ours = TIMER_FUNCTIONS.get(port, "").split()
        assert real == {name: timers.alternate_function(timers.split(name)[0]) for name in ours}
