"""Laser mode, judged by the spindle's output: in the simulator, and on the emulated chip's pin."""

import os
from pathlib import Path

import numpy as np
import pytest
from rig import DOOR, STEPPER, joints_at, powered_up, ready

from host_tools.judge import signals, tool_pose
from host_tools.report.workspace import BURN_SHADES, Drawing
from lib.servo.io import FULL_DUTY, IO_SPINDLE

FIELD = Path(__file__).parents[1] / "field"
ZERO = np.array([200, -50])  # of G54


@pytest.fixture(
    scope="module", params=["simulator", pytest.param("rp2040", marks=pytest.mark.slow)]
)
def shared_rig(request):
    on_chip = request.param == "rp2040"
    if on_chip and not os.environ.get("SCARA_UF2"):
        pytest.skip("SCARA_UF2 names no MicroPython image")
    runtime = "rp2040" if on_chip else None
    with ready(STEPPER, "tool.laser=true", start=joints_at(210, -40), runtime=runtime) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    rig = shared_rig
    rig.reset()
    rig.ok("$X", "G0 X10 Y10", "M400")
    return rig


def power(rig):
    return rig.sim.outputs[IO_SPINDLE] / FULL_DUTY


def is_dark(rig):
    return not (power(rig) or rig.tool_on)


def burn(rig, *lines):
    """For each tick: the tool's place in G54, its speed in that tick, and the beam's power."""
    rig.record()
    assert set(rig.stream([*lines, "M400"])) == {"ok"}, rig.lines[-5:]
    rig.run(0.02)
    rig.last_trace = trace = rig.trace()
    place = tool_pose(trace.commanded, rig.settings)[:, :2] - ZERO
    speed = np.linalg.norm(np.diff(place, axis=0), axis=1) / np.diff(trace.t)
    return place[:-1], speed, trace.power[:-1]


def start_cut(rig, code):
    rig.ok(f"{code} S800", "G1 X60 F1200")
    rig.wait(lambda: power(rig) > 0.79, 2)
    rig.run(0.05)


@pytest.mark.parametrize("name", ["laser-m3.gcode", "laser-m4.gcode"])
def test_the_beam_burns_only_the_cuts(rig, name):
    lines = (FIELD / name).read_text().replace("F600", "F3000").splitlines()
    place, _, beam = burn(rig, *lines)
    x, y = place.T
    astray = np.minimum(np.hypot(x - x.clip(10, 30), y - 10), np.hypot(x - x.clip(60, 80), y - 60))
    assert astray[beam > 0].max() < 0.05
    within = (astray < 0.02) & (np.minimum(abs(x - 20), abs(x - 70)) < 8)
    assert beam[within] == pytest.approx(0.8, abs=0.01) and is_dark(rig)


def test_under_m4_the_power_follows_the_speed_in_every_tick(rig):
    path = ("G1 X40 F9000", "Y30", "G3 X20 R10", "G1 X10 Y10")
    _, speed, beam = burn(rig, "M4 S600", *path)
    assert speed.max() > 149 and np.count_nonzero((speed > 5) & (speed < 100)) > 50
    assert beam == pytest.approx(0.6 * speed / 150, abs=0.01)
    assert is_dark(rig)


def test_on_an_arm_that_flexes_the_power_keeps_time_with_the_tool():
    with ready("reference-belt", "tool.laser=true", start=joints_at(210, -40)) as rig:
        _, speed, beam = burn(rig, "M4 S1000", "G1 X40 F6000")
        assert speed.max() > 99 and beam == pytest.approx(speed / 100, abs=0.015)


def test_changes_of_s_cause_no_stop_and_land_in_their_place(rig):
    levels = [200, 900, 0, 500, 1000, 100] * 3
    lines = ["M3 S0", "G1 X15 F1800"]
    for index, level in enumerate(levels):  # in each way that programs write it
        move = f"X{16 + index}"
        lines += [[f"{move} S{level}"], ["S1", f"S{level}", move], [f"M3 S{level}", move]][
            index % 3
        ]
    place, speed, beam = burn(rig, *lines, "X40 S0")
    x = place[:, 0]
    assert speed[(x > 14) & (x < 35)].min() > 25
    clear = (x > 15) & (x < 33) & (abs(x - x.round()) > 0.05)
    wanted = np.take(levels, (x[clear] - 15).astype(int)) / 1000
    assert beam[clear] == pytest.approx(wanted, abs=0.005)


@pytest.mark.parametrize("code", ["M3", "M4"])
def test_a_hold_puts_the_beam_out_and_the_cut_goes_on_whole(rig, code):
    start_cut(rig, code)
    rig.record()
    rig.send("!")
    rig.run(0.2)
    assert rig.state() == "Hold:0" and is_dark(rig)
    rig.send("~")
    rig.run(0.1)
    trace = rig.trace()
    step = np.abs(np.diff(tool_pose(trace.commanded, rig.settings)[:, 0]))
    assert power(rig) == pytest.approx(0.8, abs=0.01)
    assert step[trace.power[:-1] == 0].sum() < 0.005
    assert np.count_nonzero(trace.power[:-1][step == 0]) <= 6


@pytest.mark.parametrize("cause", ["door byte", "reset", "estop"])
def test_a_door_or_an_alarm_puts_it_out_before_the_arm_rests(rig, cause):
    start_cut(rig, "M3")
    if cause == "estop":
        rig.sim.inject("estop", duration=0.05)
    else:
        rig.send(DOOR if cause == "door byte" else b"\x18")
    assert rig.run(0.015, lambda: is_dark(rig))
    assert not rig.run(0.2, lambda: not is_dark(rig))
    if cause == "door byte":
        rig.send("~")
        assert rig.run(0.1, lambda: power(rig) > 0.79), "a laser needs no time to spin up"
    elif cause == "estop":
        rig.reset()
        rig.locate()


def test_the_tick_alone_puts_it_out_at_an_open_door(rig):
    if "RP2040" in rig.sim.runtime:
        pytest.skip("the Pico's map gives the door no pin")
    start_cut(rig, "M3")
    rig.sim.inject("stall", duration=0.05)
    rig.sim.inject("door", duration=0.1)
    assert rig.run(0.001, lambda: is_dark(rig))
    rig.run(0.15)


def test_it_is_out_when_the_lines_run_out(rig):
    rig.ok("M3 S800", "G1 X12 F1200")
    rig.wait(lambda: power(rig), 2)
    rig.run(0.2)
    assert is_dark(rig) and rig.state() == "Idle"
    rig.ok("X14")
    rig.wait(lambda: power(rig), 2)


def test_it_is_out_in_an_underrun(rig):
    underruns = int(rig.stats()["underruns"])
    rig.ok("M3 S800")
    rig.record()
    rig.ok("G2 I0.02 P200 F60000")  # tiny circles, which use up the ring quickly
    rig.wait(lambda: power(rig), 2)
    for _ in range(3):
        rig.sim.inject("stall", duration=0.22)
        rig.run(0.221)
    trace = rig.trace()
    still = ~np.diff(trace.commanded, axis=0).any(axis=1)
    assert int(rig.stats()["underruns"]) > underruns
    assert np.count_nonzero(still) > 200 and np.count_nonzero(trace.power[:-1][still]) <= 2


def test_at_rest_it_burns_only_where_m3_and_g1_ask_for_it(rig):
    for line, wanted in (
        ("M3 S100", 0),  # in G0
        ("G1 F600", 0.1),
        ("S50", 0.05),
        ("M8", 0.05),
        ("G0", 0),
        ("G1", 0.05),
        ("G0 X10", 0),
        ("G1 X10.1", 0),
        ("M9", 0),
        ("S70", 0.07),
        ("$J=G91 X0.2 F600", 0),
        ("G4 P0.2", 0.07),
        ("S0", 0),
        ("M4 S900", 0),
        ("G4 P0.1", 0),
    ):
        rig.send(line + "\n")
        rig.run(0.15)
        assert power(rig) == pytest.approx(wanted, abs=0.001), line
        rig.wait_idle()


def test_only_cuts_burn_and_a_cancelled_jog_leaves_the_power_set(rig):
    rig.ok("M3 S500", "G1 X11 F3000", "M400")
    others = ("G53 G0 X215", "G771 X20 F3000", "G38.3 X22 F3000", "G1 X22", "G28 Z0")
    assert not burn(rig, *others)[2].any()
    rig.ok("$J=G91 X20 F600")
    assert not rig.run(0.3, lambda: power(rig))
    rig.send(b"\x85")
    rig.wait_idle()
    assert burn(rig, "G1 X30")[2].max() == pytest.approx(0.5, abs=0.001)


def test_the_report_draws_each_power_where_it_burned(rig):
    burn(rig, "M3", "G1 X20 S1000 F3000", "G0 X30", "G1 X40 S250", "M5")
    drawing = Drawing([])
    for part in signals(rig.last_trace, rig.settings):
        drawing.add(part)
    ends = {
        share: [float(point.split()[0]) for point in data[1:].split("L")]
        for share, data in drawing.burns()
    }
    assert sorted(ends) == pytest.approx([0.25, 1], abs=1 / BURN_SHADES)
    spans = [(xs[0], xs[-1]) for _, xs in sorted(ends.items())]
    assert np.array(spans) == pytest.approx(np.array([(230, 240), (210, 220)]), abs=0.05)


def test_setting_32_switches_the_mode_and_the_usual_full_power():
    with powered_up() as rig:

        def shown():
            return [line for line in rig.ok("$$") if line.startswith(("$30=", "$32="))]

        for line, wanted in (
            ("$32=1", ["$30=1000", "$32=1"]),
            ("$32=0", ["$30=24000", "$32=0"]),
            ("$30=255", ["$30=255", "$32=0"]),
            ("$32=1", ["$30=255", "$32=1"]),
        ):
            rig.ok(line)
            assert shown() == wanted
        rig.locate()
        rig.ok("M3 S51", "G91 G0 X1", "M400")
        assert is_dark(rig)
        rig.ok("G1 X5 F600")
        rig.wait(lambda: power(rig) == pytest.approx(0.2, abs=0.001), 1)
