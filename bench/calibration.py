"""Calibration from end to end in the simulator: plan, move, measure, fit, upload, home, test."""

import tempfile
from pathlib import Path

import numpy as np

from host_tools.calibration import apply, design
from host_tools.calibration.measurements import (
    DISTANCE_COLUMNS,
    POSITION_COLUMNS,
    read_measurements,
)
from host_tools.calibration.model import Array, aligned, rms, values_of
from host_tools.calibration.plan import calibration_plan
from host_tools.calibration.result import calibrate
from host_tools.calibration.sheet import read_sheet
from host_tools.link.connect import Target, open_controller
from host_tools.link.controller import Controller
from host_tools.machines.load import load_machine
from lib.joints import JOINT_NAMES

HIDDEN = (
    "geometry.upper_arm=227.0",
    "geometry.forearm=173.4",
    "geometry.tool_offset=[0.6, -0.4]",
    "calibration.base=[1.0, -0.8, 0.0]",
    "calibration.tilt=[0.002, -0.001]",
    "calibration.offset=[0.3, 1.6]",
    "calibration.ratio=[0.002, -0.003]",
    "calibration.coupling=0.0015",
    "calibration.eccentricity_sin=[0.1, -0.12]",
    "calibration.eccentricity_cos=[-0.07, 0.09]",
    "shoulder.backlash=0.08",
    "elbow.backlash=0.15",
)
POSITION_NOISE, CALLIPER_NOISE = 0.02, 0.05  # mm, standard deviation of each reading


def true_place(controller: Controller) -> Array:
    assert controller.simulator
    return np.array(controller.simulator.arm.tool_pose()[:3])


def measure(controller: Controller, by_distance: bool, readings: int, folder: Path) -> Path:
    """Plans, runs the planned program, and fills in the sheet as a noisy instrument would."""
    settings = controller.pull_settings()
    pool, values = design.allowed_poses(settings), values_of(settings)
    if by_distance:
        chosen = design.design_distances(pool, values, readings, 150.0)
    else:
        chosen = design.design_positions(pool, values, readings)
    paths = calibration_plan(settings, chosen, 0.0).write(folder)
    marks = []
    lines: list[str] = []
    for line in paths["program"].read_text().splitlines():
        if line.startswith("M0"):
            controller.run(lines)
            marks.append(true_place(controller))
            lines = []
        else:
            lines.append(line)
    controller.run(lines)
    noise = np.random.default_rng(0).normal
    sheet = read_sheet(paths["sheet"], [POSITION_COLUMNS, DISTANCE_COLUMNS])
    for row in sheet.rows:
        if by_distance:
            first, second = (marks[int(row.cells[end]) - 1] for end in ("from", "to"))
            sheet.put(row, "distance", np.linalg.norm(first - second) + noise(0, CALLIPER_NOISE))
        else:
            for axis, value in zip("xyz", marks[int(row.cells["mark"]) - 1]):
                sheet.put(row, axis, value + noise(0, POSITION_NOISE))
    sheet.save()
    return paths["sheet"]


def error_at_new_points(controller: Controller, count: int, shape_only: bool) -> float:
    """The rms miss of straight moves. Callipers cannot see where the arm stands, or its tilt."""
    radius, bearing, z, angle = (
        np.random.default_rng(7).uniform([190, -80, -20, -60], [380, 110, 20, 60], (count, 4)).T
    )
    bearing = np.radians(np.sort(bearing))  # in order, so that no move crosses the keep-out
    targets = np.column_stack([radius * np.cos(bearing), radius * np.sin(bearing), z]).round(3)
    controller.run(["G770 A-40 B90"])
    reached = []
    for (x, y, z), c in zip(targets, angle):
        controller.run([f"G53 G1 X{x} Y{y} Z{z} C{c:.3f} F18000", "G4 P0.2"])
        reached.append(true_place(controller))
    if shape_only:
        made, wanted = (
            np.array([complex(x, y) for x, y, _ in each]) for each in (reached, targets)
        )
        return rms(aligned(made, wanted) - wanted)
    return rms(np.linalg.norm(reached - targets, axis=1))


def trial(
    machine: str, by_distance: bool, readings: int, points: int = 30
) -> tuple[float, float, str]:
    """The error before and after calibrating, and the runtime."""
    settings = load_machine(machine, [f"sim.true.{each}" for each in HIDDEN])
    with open_controller(Target(), settings) as controller, tempfile.TemporaryDirectory() as folder:
        controller.home()
        before = error_at_new_points(controller, points, shape_only=by_distance)
        sheet = measure(controller, by_distance, readings, Path(folder))
        stored = controller.pull_settings()
        data, _ = read_measurements(sheet, values_of(stored))
        result = calibrate(data, values_of(stored), machine_frame=not by_distance)
        apply.upload(result, controller, stored, drives_off=True)
        controller.home()
        after = error_at_new_points(controller, points, shape_only=by_distance)
        return before, after, controller.runtime()


def circle_errors(feed: int, take_up: bool) -> Array:
    """How far the true tool is from a circle of 100 mm, on an arm that is otherwise calibrated."""
    hide = "" if take_up else "sim.true."
    changes = [hide + each if "backlash" in each else each for each in HIDDEN]
    # Homing would shift each zero by half the play, which only a fitted offset takes in.
    changes += [f"{joint}.home_switch=false" for joint in JOINT_NAMES]
    with open_controller(Target(), load_machine(overrides=changes)) as controller:
        controller.home()
        controller.run(["G53 G0 X320 Y0 Z0", "G4 P0.2"])
        places = []
        assert controller.simulator
        controller.simulator.on_tick = lambda: places.append(true_place(controller))
        controller.run([f"G91 G2 X0 Y0 I-50 J0 F{feed}"])
    errors: Array = np.abs(np.linalg.norm(np.array(places)[:, :2] - [270, 0], axis=1) - 50)
    return errors


if __name__ == "__main__":
    print("| Machine | Readings | Before, mm rms | After | Target |\n|---|---|---|---|---|")
    for name in ("reference-servo", "reference-stepper"):
        for by_distance, count, target in ((False, 30, 0.05), (True, 60, 0.15)):
            before, after, runtime = trial(name, by_distance, count)
            readings = f"{count} {'distances' if by_distance else 'positions'}"
            print(f"| {name} | {readings} | {before:.2f} | {after:.3f} | {target} |", flush=True)
    print("\n| Circle | Backlash left, mm rms | worst | Taken up, mm rms | worst |")
    print("|---|---|---|---|---|")
    for label, feed in (("at 100 mm/s", 6000), ("at full speed", 600000)):
        both = (circle_errors(feed, take_up) for take_up in (False, True))
        cells = " | ".join(f"{rms(errors):.3f} | {errors.max():.2f}" for errors in both)
        print(f"| {label} | {cells} |", flush=True)
    print(f"\nOn the {runtime}.")
