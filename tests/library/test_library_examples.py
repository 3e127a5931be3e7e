"""The jump, the tray example, and the examples of the README and of docs/library.md."""

import os
import re
import runpy
import shutil
import sys

import pytest
import scara
from library_support import QUICK, homed, near

from host_tools.judge import judge, tool_pose
from host_tools.link import connect
from host_tools.link.port import PacedPort
from host_tools.machines.load import load_machine
from host_tools.runtimes.stage import ROOT
from host_tools.sim.simulator import simulate
from host_tools.trace import Trace

TRAYS = str(ROOT / "examples/trays.py")
CELL = ROOT / "examples/machines/tray-cell.toml"
FILLED = [(230 + 25 * (index % 4), 100 + 25 * (index // 4), -25) for index in range(11)]
needs_a_chip = pytest.mark.skipif(
    not (os.environ.get("SCARA_UF2") and shutil.which("node")),
    reason="needs Node.js, and a MicroPython image in SCARA_UF2",
)


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture
def arms(monkeypatch):
    """Those that a script simulates. They are told where they are, which spares the homing."""
    made, original = [], scara.simulate

    def quick(machine="reference-servo", *, overrides=(), **options):
        made.append(original(machine, overrides=[*QUICK, *overrides], **options))
        return made[-1]

    monkeypatch.setattr(scara, "simulate", quick)
    return made


@pytest.mark.parametrize(
    "runtime", [None, pytest.param("rp2040", marks=[needs_a_chip, pytest.mark.slow])]
)
def test_the_standard_cycle(tmp_path, runtime):
    with homed(trace=tmp_path / "cycle.csv", runtime=runtime) as arm:
        arm.move_to(x=280, y=-152.5, z=-25, c=0)
        arm.dwell(0.5)
        for y in (152.5, -152.5):
            arm.jump(x=280, y=y, z=-25, lift=25, straight=5)
        arm.wait()
    trace = Trace.read_csv(tmp_path / "cycle.csv")
    verdict = judge(trace, arm.settings)
    changed = trace.t[1:][(trace.commanded[1:] != trace.commanded[:-1]).any(axis=1)]
    began = changed[1:][changed[1:] - changed[:-1] > 0.45][-1]
    print(f"{arm.runtime}: {changed[-1] - began:.3f} s")
    assert verdict.faults() == [] and changed[-1] - began <= 0.85
    path = tool_pose(trace.commanded[trace.t > began], arm.settings)
    assert path[:, 2].max() == pytest.approx(0, abs=0.05) and path[:, 1].max() > 152.49
    assert abs(abs(path[path[:, 2] < -20.05, 1]) - 152.5).max() < 0.03


def test_a_jump_may_change_the_elbow_s_side():
    with homed() as arm:
        with pytest.raises(scara.Refused):
            arm.jump((-200, -200), lift=10)
        arm.jump((-200, -200), lift=10, either_elbow=True)
        arm.move_joints(z=-3)
        arm.wait()
        assert arm.joints.elbow < 0 and near(arm.pose) == (-200, -200, -3, 0)


def test_the_tray_is_emptied(arms, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [TRAYS])
    runpy.run_path(TRAYS, run_name="__main__")
    assert capsys.readouterr().out == "Place 7 is empty.\nMoved 11 parts.\n"
    assert [near(place, 0.1) for place in arms[0].simulator.arm.parts.places] == FILLED


@needs_a_chip
@pytest.mark.slow
def test_the_same_script_runs_over_a_port_on_the_emulated_chip(monkeypatch, capsys):
    settings = load_machine(CELL, ["sim.start=[-128, 143, 48, -355]"])  # near the switches
    with simulate(settings, "rp2040", link="pty") as sim:
        sim.run(5, lambda: any(sim.outputs))
        # The port's time-outs go by the chip's clock, which a busy PC slows fiftyfold.
        monkeypatch.setattr(connect, "Port", lambda name: PacedPort(name, sim))
        monkeypatch.setattr(sys, "argv", [TRAYS, sim.port])
        runpy.run_path(TRAYS, run_name="__main__")
    assert capsys.readouterr().out == "Place 7 is empty.\nMoved 11 parts.\n"
    assert [near(place, 0.1) for place in sim.arm.parts.places] == FILLED


def test_the_manual_s_examples(arms, monkeypatch, capsys):
    """The first opens an arm of its own. The rest share one, and say what they print."""
    monkeypatch.chdir(ROOT)
    first, *rest = examples("docs/library.md")
    (in_the_readme,) = examples("README.md")
    with homed("sim.parts=[[280, 0, -25]]") as arm:
        names = {"scara": scara, "arm": arm}
        for text, known in [(in_the_readme, {}), (first, {}), *((text, names) for text in rest)]:
            exec(text, known)
            promised = re.findall(r"print\(.*\)  # (.*)", text)
            assert capsys.readouterr().out.splitlines() == promised, text
    assert len(in_the_readme.strip().splitlines()) <= 7 and len(rest) >= 5
