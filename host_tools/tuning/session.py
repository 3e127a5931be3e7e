"""One tuning from start to end, and the writing of its result."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from host_tools.errors import Failure
from host_tools.link.connect import Target, open_controller
from host_tools.link.controller import Controller
from host_tools.machines import edit
from host_tools.machines.compare import changes_to_match, differences
from host_tools.machines.layers import DEFAULT_MACHINE, flatten, nest, read_layers
from host_tools.machines.load import complete
from host_tools.machines.reading import TextFile
from host_tools.machines.render import render
from host_tools.sim.options import true_machine
from host_tools.trace import Trace
from host_tools.tuning import trial
from host_tools.tuning.excitation import Excitation
from host_tools.tuning.proposal import Proposal, propose
from host_tools.tuning.report import Report

if TYPE_CHECKING:
    from lib.hints import Settings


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
    tell("Running the test motion.")
    before = trial.run(controller, excitation)
    proposal = propose(before, settings, bandwidth)
    excitation = replace(excitation, settings=proposal.after)  # it states the payload
    if store:
        tell("Storing the new settings, homing, and running it again.")
        after = trial.store_and_run(controller, excitation)
    else:
        tell("Simulating it with the new settings.")
        after = _simulate(excitation, proposal, target if target and target.simulated else Target())
    return Report(proposal, before, after, not (store or "sim" in settings), runtime)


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


def tuned_machine(proposal: Proposal) -> "Settings":
    """The new settings. If a simulated arm differed from the old ones, it stays as it was."""
    sim = proposal.before.get("sim", {})
    if not (sim.get("mass_error") or sim.get("true")):
        return dict(proposal.after)
    true = nest(_true_values(proposal))
    return {**proposal.after, "sim": {**sim, "mass_error": 0.0, "true": true}}


def _true_values(proposal: Proposal) -> dict[str, Any]:
    """Spelled out, because `sim.mass_error` would make the arm grow with the fitted masses."""
    found = differences(proposal.after, true_machine(proposal.before))
    return {
        name: float(f"{value:.9g}") if isinstance(value, float) else value
        for name, (_, value) in found.items()
        if not name.endswith((".bandwidth", ".max_payload"))
    }


def write_file(proposal: Proposal, machine: str | None, out: Path | None) -> Path:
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
