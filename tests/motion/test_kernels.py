"""The Viper code gives the same integers everywhere, and they fit 32 bits."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from motion_rig import Rig
from planned import machine

from lib.motion import legs, merging, ring
from lib.motion.logarithms import log, power
from lib.motion.segments import SegmentWriter
from lib.servo import state

HERE = Path(__file__).parent
JOINTS = ("shoulder", "elbow", "z", "wrist")


def each_joint(**keys):
    return {f"{joint}__{key}": value for joint in JOINTS for key, value in keys.items()}


def test_logarithms_are_good_to_three_parts_in_ten_thousand():
    for value in (1.0007**n for n in range(13000, 29700)):
        assert abs(log(int(value)) / 16384 - math.log2(int(value))) < math.log2(1.0003)
        assert power(round(math.log2(value) * 16384)) == pytest.approx(value, rel=3e-4)


@pytest.fixture(scope="module")
def batch():
    """All integers of one batch before the kernels see it, on a machine with every stage."""
    settings = machine(
        str(HERE.parents[1] / "examples/machines/three-phase.toml"),
        coupling__shoulder_to_elbow=0.3,
        coupling__wrist_to_z=-0.01,
        elbow__backlash=0.1,
        z__drive="stepper",
        z__steps_per_turn=3200,
        z__counts_per_turn=4000,
    )
    rig, job = Rig(settings), {"settings": settings, "ticks": 700}
    rig.io[state.FREE] = rig.io[state.FREE + 1] = 0  # as if aligned
    write = SegmentWriter.write

    def keep(writer, position, count, *rest):
        words = rig.ring.words
        job.update(position=list(position), count=count, state=list(rig.io))
        job["ring"] = list(words[: ring.RING_FIRST + (count + 1) * words[ring.RING_STRIDE]])
        write(writer, position, count, *rest)
        job["table"] = list(writer._table)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SegmentWriter, "write", keep)
        rig.queue(["G64 P1 F600000", "G1 X250 Y-20 Z-5 C-10", "G1 X245 Y0"])
    assert job["position"] == rig.position(), "the program must be one batch"
    return job | {"end": list(rig.planner._knots.position)}


@pytest.fixture(scope="module")
def interpreted(batch, run_script):
    result = run_script("cpython", HERE / "replay_kernels.py", batch)
    assert result["end"] == batch["end"] and len(set(result["digests"])) > 30
    return result


@pytest.mark.parametrize("runtime", ["unix-pypi", "unix-custom", "wasm"])
def test_compiled_kernels_give_the_interpreted_integers(batch, interpreted, run_script, runtime):
    assert run_script(runtime, HERE / "replay_kernels.py", batch) == interpreted


@pytest.mark.skipif(not os.environ.get("SCARA_UF2"), reason="SCARA_UF2 names no image")
def test_so_do_they_on_the_rp2040(batch, interpreted):
    from host_tools.emulator.script import run_script

    source = f"import json\nDATA = json.loads({json.dumps(batch)!r})\n"
    output = run_script(source + (HERE / "replay_kernels.py").read_text("utf-8"))
    assert json.loads(output.splitlines()[-1]) == interpreted


@pytest.mark.parametrize("runtime", ["unix-pypi", "wasm", "rp2040"])
def test_so_do_those_that_merge_and_sample(run_script, runtime):
    script = HERE / "replay_sampling.py"
    words = {name: value for name, value in (vars(legs) | vars(merging)).items() if name.isupper()}
    if runtime != "rp2040":
        digest = run_script(runtime, script, words)
    elif os.environ.get("SCARA_UF2"):
        from host_tools.emulator.script import run_script as run_on_chip

        digest = int(run_on_chip(script.read_text("utf-8"), values={"DATA": words}))
    else:
        pytest.skip("SCARA_UF2 names no image")
    assert digest == run_script("cpython", script, words)


EXTREMES = {
    "reference": {"dynamics__payload": 3},
    "fast and slowly ticked": {
        "servo__rate": 500,
        **each_joint(bandwidth=12, max_following_error=20, max_velocity=3000, peak_torque=100),
        **each_joint(max_acceleration=200000, counts_per_turn=2000, viscous_friction=0.001),
        "shoulder__max_torque": 90,
        "elbow__max_torque": 40,
        "elbow__peak_torque": 50,
        "z__peak_torque": 700,
        "wrist__max_acceleration": 100000,
        "wrist__peak_torque": 2,
    },
    "slow and quickly ticked": {
        "servo__rate": 5000,
        "motion__smoothing_time": 0.2,
        **each_joint(max_velocity=250, max_acceleration=2000, bandwidth=8),
    },
    "long, with belts": {
        "geometry__upper_arm": 1500,
        "geometry__forearm": 1200,
        "coupling__shoulder_to_elbow": -2,
        "coupling__elbow_to_wrist": 4,
        "coupling__wrist_to_z": 1,
        "shoulder__max_torque": 300,
        "shoulder__peak_torque": 600,
        "elbow__max_torque": 100,
        "elbow__peak_torque": 200,
        "z__max_following_error": 10,
        "wrist__max_following_error": 10,
        "wrist__backlash": 5,
    },
    "tiny, with a tool limit": {
        "geometry__upper_arm": 40,
        "geometry__forearm": 30,
        "geometry__keep_out_radius": 0,
        "motion__tool_acceleration": 3000,
    },
}


@pytest.mark.parametrize("name", EXTREMES)
def test_nothing_overflows_at_the_limits(name):
    settings = machine("reference-servo", **EXTREMES[name])
    reach = settings["geometry"]["upper_arm"] + settings["geometry"]["forearm"]
    lines = [
        "G64 P5 F6000000",
        f"G1 X{0.99999 * reach:.4f} Z-100 C90",
        f"G1 X{0.6 * reach:.3f} Y{0.3 * reach:.3f} Z50",
        f"G3 I{0.03 * reach:.3f}",
        "G91 G1 X0.0001",
        "G90 G770 A100 B-100 Z0 C300",
    ]
    job = json.dumps({"settings": settings, "start": [0.7 * reach, 0, 0, 0], "lines": lines})
    command = [sys.executable, HERE / "checked_integers.py"]
    done = subprocess.run(command, input=job, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 100000
