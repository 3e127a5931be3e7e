"""One tuning from start to end, and the writing of its result."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from host_tools.errors import Failure
from host_tools.link.connect import Target, open_controller
from host_tools.link.controller import Controller
from host_tools.machines import edit, stability, together
from host_tools.machines.compare import changes_to_match, differences
from host_tools.machines.layers import DEFAULT_MACHINE, flatten, nest, read_layers
from host_tools.machines.load import complete
from host_tools.machines.reading import TextFile
from host_tools.machines.render import render
from host_tools.sim.options import true_machine
from host_tools.trace import Trace
from host_tools.tuning import springs, trial
from host_tools.tuning.excitation import Excitation
from host_tools.tuning.proposal import Proposal, propose
from host_tools.tuning.report import Report
from lib.kinematics.dynamics import is_flexible

if TYPE_CHECKING:
    from lib.hints import Settings

RIGID_GAINS = (
    "These gains are for a rigid arm. If its belts or gears flex, give --store, which starts from "
    "safe ones, or set servo.flexible = true and push that first."
)


class Change(Protocol):
    """Settings as they were, and as they should be."""

    @property
    def before(self) -> "Settings": ...
    @property
    def after(self) -> "Settings": ...


def tune(
    controller: Controller,
    excitation: Excitation,
    bandwidth: float | None = None,
    store: bool = False,
    target: Target | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> Report:
    """Runs the test motion, fits, and runs it again with the new settings.

    Only with `store` does the second run use `controller`; else it is simulated, on the runtime
    of `target`.
    """
    settings, runtime = excitation.settings, controller.runtime()
    safe = with_safe_gains(settings)
    tell("Running the test motion.")
    with ExitStack() as stack:

        def measure_safely() -> tuple[Trace, Proposal]:
            assert safe
            stack.enter_context(trial.trying(controller, safe, "gains that are safe on springs"))
            before, proposal = _measure(controller, replace(excitation, settings=safe), bandwidth)
            return before, replace(proposal, before=settings)

        # A real arm is spared the rigid gains where we may change them. A simulated one shows
        # what they do.
        if safe and store and not controller.simulated:
            before, proposal = measure_safely()
        else:
            try:
                before, proposal = _measure(controller, excitation, bandwidth)
            except Failure as failure:
                if not safe:
                    raise
                if not (store or "sim" in settings):
                    raise Failure(f"{failure.message} {RIGID_GAINS}") from failure
                tell(f"{failure.message} Trying again, with gains that are safe on springs.")
                controller.reset()
                before, proposal = measure_safely()
        excitation = replace(excitation, settings=proposal.after)  # it states the payload
        if store:
            tell("Storing the new settings, homing, and running it again.")
            after = trial.store_and_run(controller, excitation)
    if not store:
        tell("Simulating it with the new settings.")
        after = _simulate(excitation, proposal, target if target and target.simulated else Target())
    return Report(proposal, before, after, not (store or "sim" in settings), runtime)


def with_safe_gains(settings: "Settings") -> "Settings | None":
    """These settings with feedback that allows for springs; None if they need or allow none."""
    safe = settings | {"servo": settings["servo"] | {"flexible": True}}
    if is_flexible(settings) or not is_flexible(safe):
        return None
    try:
        together.check(safe)
    except ValueError:
        return None
    return safe


def _measure(
    controller: Controller, excitation: Excitation, bandwidth: float | None
) -> tuple[Trace, Proposal]:
    settings = excitation.settings
    captures = trial.run_with_pulses(controller, excitation)
    measured = springs.measure(captures, settings) if len(captures) > 1 else None
    proposal = propose(captures[0], settings, bandwidth, measured)
    if not measured and stability.flexing_servos(settings):
        proposal.notes.append(
            "The stiffness was not measured. That takes servos on both shoulder and elbow, room to "
            "move, and a capture with few gaps."
        )
    return captures[0], proposal


def _simulate(excitation: Excitation, proposal: Proposal, target: Target) -> Trace:
    """On the same simulated arm as before; for a real one, on the arm that was fitted."""
    settings = tuned_machine(proposal)
    if "sim" not in settings:
        ticks = round(proposal.fit.delay * settings["servo"]["rate"] - 0.5)
        settings["sim"] = {"drive_delay": min(max(ticks, 1), 20)}
    try:
        with open_controller(target, settings) as controller:
            return trial.run(controller, excitation)
    except Failure as failure:
        raise Failure(f"In simulation, with the new settings: {failure.message}") from failure


def tuned_machine(proposal: Change) -> "Settings":
    """The new settings. If a simulated arm differed from the old ones, it stays as it was."""
    sim = proposal.before.get("sim", {})
    if not (sim.get("mass_error") or sim.get("true")):
        return dict(proposal.after)
    true = nest(_true_values(proposal))
    return {**proposal.after, "sim": {**sim, "mass_error": 0.0, "true": true}}


def _true_values(proposal: Change) -> dict[str, Any]:
    """Spelled out, because `sim.mass_error` would make the arm grow with the fitted masses."""
    found = differences(proposal.after, true_machine(proposal.before))
    return {
        name: float(f"{value:.9g}") if isinstance(value, float) else value
        for name, (_, value) in found.items()
        if not name.endswith((".bandwidth", ".max_payload", ".flexible"))
    }


def write_file(proposal: Change, machine: str | None, out: Path | None) -> Path:
    """Makes the file `machine`, or a copy at `out`, describe the tuned arm. Its comments stay.

    Without `machine`, `out` is written afresh.
    """
    tuned = tuned_machine(proposal)
    if machine is None:
        path = edit.destination(DEFAULT_MACHINE, out)
        edit.save(path, TextFile(render(tuned)))
        return path
    layers = read_layers(machine)
    stated = complete(layers)
    values = changes_to_match(layers, {**tuned, "name": stated["name"]})
    if tuned.get("sim", stated["sim"]) != stated["sim"]:
        values |= flatten(tuned["sim"], "sim.")
    return edit.write_values(machine, values, out)
