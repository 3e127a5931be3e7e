"""The port and the emulated boards against MicroPython's stubs, pin lists and function tables."""

import ast
import csv
import importlib.metadata
import os
import re
from pathlib import Path

import pytest

from boards.stm32 import kernel, timers
from host_tools.emulator.stm32_boards import LAYOUTS, pin_number
from host_tools.flash.bundle import STM32_BOOT
from host_tools.pins.maps import load_map
from host_tools.pins.signals import Pin
from host_tools.pins.stm32 import functions_of, is_h7

FOLDERS = {"pyboard": "PYBV11", "pybd-sf6": "PYBD_SF6", "weact-h743": "WEACTSTUDIO_MINI_STM32H743"}
CHANNELS = ("CH1", "CH2", "CH3", "CH4", "BKIN")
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


def test_all_that_the_port_takes_from_pyb_machine_and_stm_is_in_the_stubs():
    sources = [path.read_text() for path in Path(kernel.__file__).parent.glob("*.py")]
    used = set(re.findall(r"\b((?:pyb|machine|stm)(?:\.\w+)+)", "".join(sources)))
    used |= set(re.findall(r"\b((?:pyb|stm)(?:\.\w+)+)", STM32_BOOT.decode()))
    assert len(used) > 20
    stubs = {module: stub(module) for module in ("pyb", "machine", "stm")}
    for dotted in used - {"pyb.Pin.board"}:
        module, *names = dotted.split(".")
        node = stubs[module]
        for name in names:
            assert name in members(node), dotted
            node = members(node)[name][0]


def test_the_kernel_has_st_s_addresses():
    real = stm_constants()
    for name in ("CR1", "SR", "EGR", "CNT", "ARR", "RCR", "BDTR"):
        assert 4 * getattr(kernel, f"_{name}") == real[f"TIM_{name}"]
    assert FIRST_PERIPHERAL + 4 * kernel._TIM7 == real[f"TIM{timers.TICK_TIMER}"]


@pytest.fixture
def boards_folder():
    if not (source := os.environ.get("SCARA_MICROPYTHON_SOURCE")):
        pytest.skip("SCARA_MICROPYTHON_SOURCE does not name MicroPython's source folder")
    return Path(source, "ports/stm32/boards")


def rows_of(path):
    return [[cell.strip() for cell in row] for row in csv.reader(path.read_text().splitlines())]


@pytest.mark.parametrize("board", FOLDERS)
def test_pin_names_are_micropython_s_and_none_is_reserved(board, boards_folder):
    rows = [row for row in rows_of(boards_folder / FOLDERS[board] / "pins.csv") if len(row) == 2]
    reserved = {
        port for name, port in rows if re.match(r"-|USB|SD|LED|MMA|EN_|PULL|QSPI|KEY", name)
    }
    if board == "weact-h743":  # named USB_VBUS and USB_ID, but the schematic joins them to neither
        reserved -= {"PA9", "PA10"}
    for name, port in load_map(board).pins.items():
        assert [name, port] in rows and port not in reserved


@pytest.mark.parametrize("board", FOLDERS)
def test_timer_channels_are_those_of_the_alternate_function_table(board, boards_folder):
    pin_map = load_map(board)
    table = {
        row[1]: row[2:18] for row in rows_of(boards_folder / f"{pin_map.chip}_af.csv") if row[1:]
    }
    modelled = LAYOUTS[board].for_renode()["functions"] if board in LAYOUTS else None
    for pin, port in pin_map.pins.items():
        real = {
            name: number
            for number, cell in enumerate(table[port])
            for name in cell.split("/")
            if re.fullmatch(r"TIM\d+_(CH\dN?|BKIN)", name)
        }
        numbers = {name: timers.split(name)[0] for name in functions_of(Pin(pin), pin_map)}
        on_h7 = is_h7(pin_map)
        assert real == {name: timers.alternate_function(n, on_h7) for name, n in numbers.items()}
        if modelled:
            assert real == {
                f"TIM{timer}_{CHANNELS[channel]}{'N' * inverse}": number
                for place, number, timer, channel, inverse in modelled
                if place == pin_number(port)
            }
