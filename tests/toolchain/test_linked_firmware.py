"""The firmware as `scara flash` links it must behave as its sources do."""

import json
import os
import re

import numpy as np
import pytest

from host_tools.emulator import repl
from host_tools.emulator.chip import Chip
from host_tools.emulator.image import named_images
from host_tools.emulator.script import run_script
from host_tools.flash import bundle, linked
from host_tools.flash.compile import sources_for
from host_tools.flash.drive import MANIFEST, Folder
from host_tools.flash.onboard import stored_settings
from host_tools.linker.spelling import built_in
from host_tools.machines.load import load_machine
from host_tools.runtimes.stage import ROOT, stage
from host_tools.sim import process
from host_tools.sim.driver import Driver
from host_tools.sim.simulator import simulate
from lib.true_names import TABLE, translate

needs_image = pytest.mark.skipif(not os.environ.get("SCARA_UF2"), reason="SCARA_UF2 names no image")

EVERY_CODE = (ROOT / "bench/programs/every-code.gcode").read_text("utf-8").splitlines()
COMMANDS = ["$", "$$", "$#", "$G", "$I", "$N0=G54", "$N", "$JOINTS", "$PULL", "$C", "G0 X1", "$C"]
MISTAKES = ["G0 X9000", "G2 X1", "G999", "G1 X1 X2", "$nonsense", "$110=1", "$PUSH=x", "M66 P9"]
OPTIONS = ["shoulder.stiffness=90", "elbow.backlash=0.02", "coupling.elbow_to_wrist=0.1"]
OPTIONS += ["calibration.tilt=[0.0001,0.0]", "motion.tool_acceleration=5000", "tool.laser=true"]

METHODS = """
things = [(x for x in ()), iter(""), open("/lib/joints.mpy"), open("/lib/joints.mpy", "rb")]
for name in "array builtins collections io machine re select sys uctypes ulab.numpy _rp2".split():
    try:
        module = __import__(name, None, None, ["*"])
    except ImportError:
        continue
    things += [getattr(module, member) for member in dir(module)]
print(*{name for thing in things if type(thing) is not type(module) for name in dir(thing)})
"""


@pytest.fixture(scope="module")
def texts():
    sources = {name: path.read_text("utf-8") for name, path in sources_for("sim").items()}
    return linked.link_firmware(sources, "sim")


def session(settings):
    """All that the controller says, and its commands to the joints."""
    with simulate(settings, "unix") as sim:
        driver, blocks = Driver(sim), []
        sim.start_trace(blocks.append)
        driver.command("$POS=" + ",".join(f"{value:.5f}" for value in sim.arm.joints()))
        replies = driver.stream(["G53 G0 X265 Y0 Z0 C0", *EVERY_CODE, "$J=G91 X1 F3000"])
        assert set(replies) == {"ok"}, driver.lines
        driver.wait_idle()
        for line in (*COMMANDS, *MISTAKES, "$X", "$DRIVES=0", "$120=2400", "$$"):
            driver.command(line)
            driver.run(0.05)
        sim.stop_trace()
        return driver.lines, np.concatenate(blocks)[:, :5]


@pytest.mark.parametrize(
    ("machine", "changes"),
    [
        ("reference-servo", OPTIONS),
        pytest.param("reference-stepper", [], marks=pytest.mark.slow),
        pytest.param(str(ROOT / "examples/machines/three-phase.toml"), [], marks=pytest.mark.slow),
    ],
)
def test_it_says_and_moves_the_same_on_a_board_that_is_not_linked(
    texts, machine, changes, monkeypatch
):
    settings = load_machine(machine, [*changes, "tool.spin_up=0", "inputs.wired=1"])
    said, moved = session(settings)
    files = {name: text for name, text in texts.items() if name != TABLE}
    monkeypatch.setattr(process, "stage", lambda dialect: stage(dialect, files))
    linked_said, linked_moved = session(settings)
    assert linked_said == said and np.array_equal(linked_moved, moved)
    assert not any("fault" in line for line in said)


def test_a_traceback_gets_its_true_names_back(texts):
    functions = {true: short for short, true in linked.true_names(texts[TABLE]).items()}
    file, name = functions["firmware.main", "run"]
    short, true = re.search(r"^\. (\w+) (\w+)$", texts[TABLE], re.MULTILINE).groups()
    printed = f"  File \"{file}\", line 1, in {name}\nAttributeError: no attribute '{short}'\n"
    assert translate(printed, texts[TABLE].splitlines()) == (
        f"  File \"firmware/main.py\", in run\nAttributeError: no attribute '{true}'\n"
    )


def test_flashing_over_a_released_board_leaves_none_of_its_firmware(tmp_path):
    bundle.build("pico", tmp_path, load_machine("reference-stepper", ["name=kept"]))
    released = ["firmware/controller.mpy", "firmware/kept.mpy", "lib/servo/power.mpy", "fw/x0x.mpy"]
    for name in released:
        (tmp_path / name).write_bytes(b"M")
    (tmp_path / MANIFEST).write_text(json.dumps({"format": 1, "files": released}))
    files = bundle.build("pico", tmp_path)
    found = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.mpy")}
    assert found == {name for name in files if name.endswith(".mpy")}
    assert stored_settings(Folder(tmp_path))["name"] == "kept"


@needs_image
def test_a_crash_on_the_chip_is_printed_with_true_names(tmp_path):
    bundle.build("pico", tmp_path)
    main = tmp_path / "main.py"
    main.write_text(main.read_text().replace("run(Board())", "run(None)"))
    with Chip(tmp_path) as chip:
        printed = chip.read_until(b">>> ").decode()
        repl.enter(chip)
        assert repl.execute(chip, "print(Board().name)") == "rp2040\n"
    assert 'File "firmware/main.py", in run' in printed, printed
    assert 'File "firmware/loop.py", in MainLoop.__init__' in printed, printed


@pytest.mark.parametrize("image", named_images(), ids=lambda image: image.stem)
@pytest.mark.slow
def test_no_name_of_an_image_is_missing_from_the_built_in_ones(image):
    """The linker would rename it, also where it means a method of one of MicroPython's objects."""
    names = {name for name in run_script(METHODS, image).split() if name.islower()}
    assert len(names) > 100 and {name for name in names if name[:2] != "__"} <= built_in()
