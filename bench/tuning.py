"""Following error at full speed before and after `scara tune`, with the masses 30 % off."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from host_tools.judge import judge
from host_tools.link.connect import Target, open_controller
from host_tools.machines.load import load_machine
from host_tools.sim.options import true_machine
from host_tools.trace import TraceSpool
from host_tools.tuning import excitation, model, session, trial
from host_tools.tuning.proposal import propose

if TYPE_CHECKING:
    from lib.hints import Settings

PATHS = Path(__file__).resolve().parent / "programs/paths"
TARGET_MM = 0.1
# Full speed across the workspace, out to the rim, past the base, and round a helix.
OWN_PROGRAM = """G90 G10 L2 P1 X0 Y0 Z0
G0 X200 Y250 Z-40 C90
G0 X200 Y-250 Z0 C-90
G0 X395 Y0 C0
G0 X140 Y120
G0 X140 Y-120
G0 X220 Y0
G2 X220 Y0 Z-30 I70 J0 F120000"""
FRICTION = ("shoulder.coulomb_friction=0.8", "elbow.viscous_friction=0.09", "z.coulomb_friction=8")
CASES = {
    "masses +30 %": ["sim.mass_error=0.3"],
    "masses -30 %": ["sim.mass_error=-0.3"],
    "+30 %, more friction": ["sim.mass_error=0.3", *(f"sim.true.{key}" for key in FRICTION)],
}
INERTIAS = [index for index, unit in enumerate(model.LUMPED.values()) if unit.startswith("kg")]


def programs() -> list[str]:
    """The lines of the sample paths, and of OWN_PROGRAM."""
    texts = [path.read_text() for path in sorted(PATHS.glob("*.gcode"))]
    lines = "\nG28\n".join([OWN_PROGRAM, *texts]).splitlines()
    code = (line.split(";")[0].split("(")[0].strip() for line in lines)
    return [line for line in code if line and line not in ("M2", "M30")]


def peak_error(settings: "Settings") -> float:
    """mm between the commanded tool and the simulated arm's, over all programs."""
    with open_controller(Target(), settings) as controller:
        assert controller.simulator
        controller.home()
        spool = TraceSpool()
        controller.simulator.start_trace(spool.add)
        controller.run(programs())
        controller.simulator.stop_trace()
    return judge(spool.finish(), settings).following_error.value


def main() -> None:
    print("| Simulated arm | Before | After | Worst inertia | Worst friction |")
    print("|---|---|---|---|---|")
    worst = 0.0
    for name, overrides in CASES.items():
        settings = load_machine("reference-servo", overrides)
        with open_controller(Target(), settings) as controller:
            runtime = controller.runtime()
            proposal = propose(trial.run(controller, excitation.plan(settings)), settings)
        before, after = peak_error(settings), peak_error(session.tuned_machine(proposal))
        off = np.abs(model.lumped(proposal.after) / model.lumped(true_machine(settings)) - 1)
        inertia, friction = off[INERTIAS].max(), np.delete(off, INERTIAS).max()
        print(f"| {name} | {before:.3f} mm | {after:.3f} mm | {inertia:.1%} | {friction:.1%} |")
        worst = max(worst, after)
    print(f"\nPeak following error; the target is {TARGET_MM} mm. Run on: {runtime}.")
    if worst > TARGET_MM:
        raise SystemExit("The target was missed.")


if __name__ == "__main__":
    main()
