from dataclasses import replace

import numpy as np
import pytest
from synthetic_arm import (
    GEOMETRIC,
    NOMINAL,
    PRINTED,
    distances,
    plain_visits,
    positions,
    shape_error,
    true_places,
)

from host_tools.calibration import fit
from host_tools.calibration.design import allowed_poses, design_distances, design_positions
from host_tools.calibration.model import CORE, aligned, changes_to, rms, tool_places
from host_tools.calibration.result import calibrate
from host_tools.errors import Failure
from host_tools.machines.load import load_machine
from lib.kinematics.arm import Arm

POOL = allowed_poses(load_machine())
PLANNED = design_positions(POOL, NOMINAL, 30).visits


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turn", [0, 100, 180, -77])
def test_a_plain_file_in_any_frame(turn, mirrored):
    data = positions(GEOMETRIC, plain_visits(14), shift=900 - 350j, turn=turn, mirrored=mirrored)
    result = calibrate(data, NOMINAL)
    for name in CORE:
        assert result.values[name] == pytest.approx(GEOMETRIC[name], abs=0.03)
    assert result.mirrored == mirrored
    assert set(result.uncertainties) == set(CORE)
    assert result.values["base_x"] == 0 and "frame" in result.left_out["shoulder_offset"]
    truth = true_places(GEOMETRIC, data.visits)
    before = rms(aligned(true_places(NOMINAL, data.visits), truth) - truth)
    assert result.rms_before == pytest.approx(before, abs=0.02)
    assert result.rms_after < result.rms_held_out < 0.05


def test_an_arm_quite_unlike_the_machine_file():
    arm = NOMINAL | {"upper_arm": 98.0, "forearm": 140.5, "elbow_offset": -12.0}
    result = calibrate(positions(arm, plain_visits(10), turn=40), NOMINAL)
    assert [result.values[name] for name in CORE] == pytest.approx([98, 140.5, -12], abs=0.05)


def test_every_error_of_a_printed_arm_in_the_machines_frame():
    arm = PRINTED | {"base_x": 1.5, "base_y": -2.0, "base_turn": 0.4}
    data = positions(arm, PLANNED)
    rises = 3 + 0.002 * data.places.real - 0.001 * data.places.imag
    rises[4] += 1.0
    result = calibrate(replace(data, rises=rises), NOMINAL, machine_frame=True)
    arm |= {"tilt_x": 0.002, "tilt_y": -0.001}
    assert result.left_out == {"shoulder_offset": "cannot be separated from base_turn"}
    for name, spread in result.uncertainties.items():
        assert result.values[name] == pytest.approx(arm[name], abs=4 * spread), name
    assert rms(true_places(result.values, POOL) - true_places(arm, POOL)) < 0.03
    assert "Line 6: z is +1.000" in result.notes[1]


def test_uncertainties_match_the_scatter_of_repeated_fits():
    start = GEOMETRIC | {"upper_arm": 225.0}
    fits = [fit.fit_rows(positions(GEOMETRIC, plain_visits(12), seed=k), start) for k in range(60)]
    for name in CORE:
        stated = np.mean([each.uncertainties()[name] for each in fits])
        assert np.std([each.values[name] for each in fits]) == pytest.approx(stated, rel=0.3)


def test_calliper_distances_with_one_mistyped():
    design = design_distances(POOL, NOMINAL, 60, 150)
    data = distances(PRINTED, design)
    assert data.distances.max() < 150 and len(design.visits) <= 32
    data.distances[17] += 0.9
    result = calibrate(data, NOMINAL)
    assert list(result.outliers) == [19]
    assert shape_error(PRINTED, NOMINAL, POOL) > 2
    assert shape_error(PRINTED, result.values, POOL) < 0.15


@pytest.mark.parametrize(
    ("count", "slips"),
    [(7, {2: 9}), (20, {5: 0.3j}), (20, {0: 900, 3: -40j, 11: 1}), (12, {4: 250_000})],
)
def test_mistyped_points_are_named_and_do_no_harm(count, slips):
    data = positions(GEOMETRIC, plain_visits(count), turn=30)
    for row, slip in slips.items():
        data.places[row] += slip
    result = calibrate(data, NOMINAL)
    assert list(result.outliers) == [row + 2 for row in slips]
    assert result.values["forearm"] == pytest.approx(174.1, abs=0.05)
    assert result.rms_after < 0.04


def test_a_mistyped_angle_is_named_too():
    data = positions(GEOMETRIC, plain_visits(15))
    data.visits.angles[6, 1] *= -1
    assert list(calibrate(data, NOMINAL).outliers) == [8]


def test_recalibrating_replaces_the_old_values():
    first = calibrate(positions(PRINTED, PLANNED), NOMINAL).values
    worn = PRINTED | {"elbow_backlash": 0.25, "shoulder_ratio": 0.0, "elbow_offset": 0.5}
    play = [first["shoulder_backlash"], first["elbow_backlash"]]
    visits = replace(PLANNED, taken_up=np.tile(play, (len(PLANNED), 1)))
    second = calibrate(positions(worn, visits, seed=1), first)
    assert second.values["elbow_backlash"] == pytest.approx(0.25, abs=0.01)
    assert second.values["shoulder_backlash"] == pytest.approx(0.08, abs=0.01)
    assert shape_error(worn, second.values, POOL) < 0.03
    unchanged = calibrate(positions(PRINTED, visits, seed=2), first)
    assert unchanged.rms_before < 0.05
    assert shape_error(PRINTED, unchanged.values, POOL) < 0.03


def test_what_the_data_cannot_separate_is_named():
    visits = plain_visits(20)
    visits.directions[:] = 1
    left_out = calibrate(positions(GEOMETRIC, visits), NOMINAL).left_out
    assert left_out["tool_x"] == "cannot be separated from forearm"
    assert left_out["elbow_backlash"] == "cannot be separated from elbow_offset"


def test_poor_spreads_say_what_to_measure_next():
    arm = Arm(load_machine())
    on_a_line = [arm.inverse((200 + k, 2 * k - 100, 0, 0), 1)[:2] for k in range(0, 120, 10)]
    sweep = np.linspace(20, 120, 12)
    for angles, words in (
        (plain_visits(3).angles, "Measure at least 2 more"),
        (np.tile(plain_visits(2).angles, (6, 1)), "too few"),
        (np.array(on_a_line), "each side of that line"),
        (np.column_stack([sweep, sweep * 0 + 70]), "nearer to the base"),
        (np.column_stack([sweep * 0, sweep]), "to the left and to the right"),
    ):
        visits = replace(plain_visits(len(angles)), angles=angles)
        with pytest.raises(Failure, match=words):
            calibrate(positions(GEOMETRIC, visits), NOMINAL)


def test_readings_in_the_wrong_rows_are_refused():
    data = positions(GEOMETRIC, plain_visits(20))
    with pytest.raises(Failure, match="no SCARA fits"):
        calibrate(replace(data, places=np.roll(data.places, 1)), NOMINAL)


def test_a_mirrored_frame_cannot_become_the_machines():
    with pytest.raises(Failure, match="mirror"):
        calibrate(positions(GEOMETRIC, plain_visits(9), mirrored=True), NOMINAL, machine_frame=True)


def test_the_board_applies_the_model_that_is_fitted():
    values = PRINTED | {"base_x": 3.0, "base_y": -2.0, "base_turn": 5.0, "shoulder_offset": 0.7}
    changes = changes_to(load_machine(), values)
    arm = Arm(load_machine(overrides=[f"{name}={value}" for name, value in changes.items()]))
    visits = replace(POOL, directions=POOL.directions * 0)
    for angles, wrist, place in zip(visits.angles, visits.wrist, tool_places(values, visits)):
        assert complex(*arm.forward((*angles, 0, wrist))[:2]) == pytest.approx(place, abs=1e-9)
