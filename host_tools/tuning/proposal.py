"""From a capture to new settings: the fitted arm, and a bandwidth that each joint can take."""

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from host_tools.errors import BadInput, Failure
from host_tools.machines import together
from host_tools.machines.compare import differences
from host_tools.trace import Trace
from host_tools.tuning import loop, model
from host_tools.tuning.identify import Identified, identify
from host_tools.tuning.samples import prepare
from host_tools.tuning.springs import RIGID_HZ, Measured
from lib.joints import JOINT_NAMES

if TYPE_CHECKING:
    from lib.hints import Settings


@dataclass(frozen=True)
class Proposal:
    """`loops` and `highest` have an entry for each servo joint."""

    before: "Settings"
    after: "Settings"
    fit: Identified
    loops: dict[str, loop.Loop]
    highest: dict[str, float]  # the most Hz that would do
    notes: list[str]
    springs: Measured | None = None

    @property
    def changes(self) -> dict[str, Any]:
        """The new values, by dotted name."""
        return {name: new for name, (_, new) in differences(self.before, self.after).items()}


def require_servos(settings: "Settings") -> None:
    if not model.servo_joints(settings):
        raise BadInput(
            f"{settings['name']} has only steppers, which have no gains and report no torque. "
            "Weigh the links for [dynamics]. To find the stiffness of its belts, give "
            "--test-moves FILE and then --recording CSV, or --ringing; with --sim, --record CSV."
        )


def propose(
    capture: Trace,
    settings: "Settings",
    bandwidth: float | None = None,
    springs: Measured | None = None,
) -> Proposal:
    """Each joint gets `bandwidth`, or else keeps its own, as far as it can take that."""
    stated, known, notes = copy.deepcopy(settings), [], []
    if springs:
        capture, notes = springs.circling, _take_springs(stated, springs)
        sprung = [name for name in JOINT_NAMES[:2] if stated[name]["stiffness"]]
        known = [(name, "rotor_inertia") for name in sprung]
    fit = identify(prepare(capture, settings), stated, known)
    after = copy.deepcopy(fit.settings)
    loops, highest = {}, {}
    for joint in model.servo_joints(settings):
        name = JOINT_NAMES[joint]
        wanted = bandwidth or settings[name]["bandwidth"]
        highest[name] = loop.highest_bandwidth(after, joint, fit.delay)
        after[name]["bandwidth"] = chosen = min(wanted, highest[name])
        loops[name] = loop.design(after, joint, chosen, fit.delay)
        if chosen < wanted:
            problem = loop.design(after, joint, wanted, fit.delay).problem or "the tick is too slow"
            notes.append(f"The {name} gets {chosen:g} Hz: at {wanted:g} Hz, {problem}.")
    if (payload := after["dynamics"]["payload"]) != settings["dynamics"]["payload"]:
        notes.append(f"The arm is too light for its stated payload, which becomes {payload:g} kg.")
    try:
        together.check(after)
    except ValueError as error:
        raise Failure(f"The arm as measured does not suit its settings: {error}.") from error
    return Proposal(settings, after, fit, loops, highest, notes, springs)


def _take_springs(settings: "Settings", springs: Measured) -> list[str]:
    """Puts them in `settings`, and returns what is worth saying of them."""
    notes = []
    for name, stiffness, rotor in zip(JOINT_NAMES, springs.stiffness, springs.rotor_inertia):
        if not stiffness and (settings[name]["stiffness"] or settings["servo"]["flexible"]):
            notes.append(f"The {name} would not ring below {RIGID_HZ:g} Hz, and counts as rigid.")
        settings[name]["stiffness"] = float(f"{stiffness:.4g}")
        if stiffness:
            settings[name]["rotor_inertia"] = float(f"{rotor:.4g}")
    if springs.stiffness.all() or not springs.stiffness.any():  # nothing is left in doubt
        settings["servo"]["flexible"] = False
    return notes
