"""The lead's stage gives the same integers everywhere, and they fit 32 bits."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from motion_rig import Rig

from host_tools.machines.load import load_machine
from lib.motion.ring import RING_SETTLING
from lib.servo.io import IO_COMMAND
from lib.servo.state import INCOMING, LOAD

HERE = Path(__file__).parent
BELTED = [
    "coupling.shoulder_to_elbow=-1",
    "coupling.elbow_to_wrist=0.5",
    "coupling.wrist_to_z=0.02",
]


@pytest.fixture(scope="module")
def job():
    swings = np.sin(np.arange(200)[:, None] / 200 * [1, -2, 3, 4])
    travel = np.rint(swings * [100_000, 200_000, 5000, 9000]).astype(int)
    return {
        "state": list(Rig(load_machine("reference-geared", BELTED)).io),
        "travel": travel.tolist(),
        "words": [RING_SETTLING, IO_COMMAND, INCOMING, LOAD],
    }


@pytest.mark.parametrize("runtime", ["unix-pypi", "unix-custom"])
def test_compiled_it_gives_the_interpreted_integers(job, run_script, runtime):
    interpreted = run_script("cpython", HERE / "replay_lead.py", job)
    assert run_script(runtime, HERE / "replay_lead.py", job) == interpreted
    assert len(set(interpreted)) > 190


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("SCARA_UF2"), reason="SCARA_UF2 names no image")
def test_so_does_it_on_the_rp2040(job, run_script):
    from host_tools.emulator import script

    source = f"import json\nDATA = json.loads({json.dumps(job)!r})\n"
    output = script.run_script(source + (HERE / "replay_lead.py").read_text("utf-8"))
    assert json.loads(output.splitlines()[-1]) == run_script(
        "cpython", HERE / "replay_lead.py", job
    )


def both(**keys):
    return [
        f"{name}.{key}={value}" for name in ("shoulder", "elbow") for key, value in keys.items()
    ]


EXTREMES = {
    "laden, with belts": ["dynamics.payload=3", *BELTED],
    "soft": both(stiffness=1.5),
    "stiff and quickly ticked": ["servo.rate=5000", *both(stiffness=5000)],
    "limited by torque alone": ["dynamics.payload=0", *both(max_acceleration=1000000)],
    "fast and slowly ticked": [
        "servo.rate=500",
        *(f"{name}.bandwidth=10" for name in ("shoulder", "elbow", "z", "wrist")),
        *both(max_velocity=3000, max_acceleration=200000, max_torque=60, peak_torque=200),
        *both(counts_per_turn=2000, max_following_error=20, viscous_friction=0.001),
        *both(rotor_inertia=0.1),
    ],
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * bool(n)) for n, name in enumerate(EXTREMES)],
)
def test_nothing_in_it_overflows_at_the_limits(name):
    lines = ["G64 P5 F6000000", "G1 X399.9 Z-10 C20", "G1 X240 Y120", "G3 I12", "G770 A100 B-100"]
    settings = load_machine("reference-geared", EXTREMES[name])
    job = json.dumps({"settings": settings, "start": [280, 0, 0, 0], "lines": lines})
    command = [sys.executable, HERE.parent / "motion/checked_integers.py"]
    done = subprocess.run(command, input=job, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 100000
