"""The result of tuning as text, as JSON and as a plot."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from host_tools.errors import Failure
from host_tools.report.style import COLOURS, figure
from host_tools.trace import Trace
from host_tools.tuning import model
from host_tools.tuning.proposal import Proposal
from host_tools.tuning.trial import tool_error
from lib.joints import JOINT_NAMES


def _column(number: float, digits: int = 4) -> str:
    return f"{np.format_float_positional(number, digits, fractional=False, trim='-'):>10}"


@dataclass(frozen=True)
class Report:
    """`after` is `predicted` if a simulation of the fitted arm stood in for the arm itself."""

    proposal: Proposal
    before: Trace
    after: Trace
    predicted: bool
    runtime: str

    def peak_errors(self) -> tuple[float, float]:
        """At the tool, in mm, before and after."""
        settings = self.proposal.before
        before, after = (tool_error(each, settings).max() for each in (self.before, self.after))
        return float(before), float(after)

    def _measured(self) -> Iterator[tuple[str, float, float, float]]:
        """Each value that the motors felt: its name, old value, new value and uncertainty."""
        proposal = self.proposal
        old, new = model.lumped(proposal.before), model.lumped(proposal.after)
        rows = zip(model.LUMPED, old.tolist(), new.tolist(), proposal.fit.uncertainty.tolist())
        yield from (row for row in rows if np.isfinite(row[3]))
        if springs := proposal.springs:
            for name, doubt in zip(JOINT_NAMES, springs.doubt.tolist()):
                was, now = proposal.before[name]["stiffness"], proposal.after[name]["stiffness"]
                if was or now:
                    yield f"{name}_stiffness", was, now, doubt * now

    def as_json(self) -> dict[str, Any]:
        proposal = self.proposal
        before, after = self.peak_errors()
        return {
            "runtime": self.runtime,
            "fitted": {
                name: {"before": old, "after": new, "uncertainty": spread}
                for name, old, new, spread in self._measured()
            },
            "delay_s": proposal.fit.delay,
            "gains": {
                name: asdict(loop)
                | {
                    "highest_bandwidth": proposal.highest[name],
                    "unexplained_torque": proposal.fit.unexplained[name],
                }
                for name, loop in proposal.loops.items()
            },
            "following_error_before_mm": before,
            "following_error_after_mm": after,
            "after_is_predicted": self.predicted,
            "changes": proposal.changes,
            "notes": proposal.notes,
        }

    def lines(self) -> Iterator[str]:
        proposal = self.proposal
        yield f"{'':18}{'was':>10}{'fitted':>10}{'+-':>10}"
        for name, old, new, spread in self._measured():
            label, unit = name.replace("_", " "), model.LUMPED.get(name, "N m/deg")
            yield f"{label:18}{_column(old)}{_column(new)}{_column(spread, 1)}  {unit}"
        yield f"{'delay':18}{'':10}{proposal.fit.delay * 1000:10.2f}{'':10}  ms"
        yield ""
        heads = ("Hz", "most Hz", "kp", "ki", "kd", "margin", "misfit")
        yield f"{'':8}" + "".join(f"{head:>10}" for head in heads)
        for name, loop in proposal.loops.items():
            numbers = (loop.bandwidth, proposal.highest[name], loop.kp, loop.ki, loop.kd)
            yield (
                f"{name:8}{''.join(map(_column, numbers))}"
                f"{loop.phase_margin:6.0f} deg{proposal.fit.unexplained[name]:10.1%}"
            )
        yield ""
        yield from proposal.notes
        before, after = self.peak_errors()
        how = " (predicted from the fit)" if self.predicted else ""
        yield f"Following error in the test motion: {before:.4f} mm before, {after:.4f} after{how}."
        yield f"Run on: {self.runtime}."

    def plot(self, path: Path) -> None:
        """The following error of the tool and of each servo joint, before and after."""
        names, settings = list(self.proposal.loops), self.proposal.before
        rows = 1 + len(names)
        with figure(rows, size=(8.0, 1.0 + 1.4 * rows), sharex=True) as (page, axes):
            for when, capture in (("before", self.before), ("after", self.after)):
                label = "after, predicted" if when == "after" and self.predicted else when
                style: dict[str, Any] = {"color": COLOURS[when], "linewidth": 0.8}
                axes[0].plot(capture.t, tool_error(capture, settings), label=label, **style)
                for name, panel in zip(names, axes[1:]):
                    error = (capture.commanded - capture.actual)[:, JOINT_NAMES.index(name)]
                    panel.plot(capture.t, error, **style)
                    panel.set(title=name, ylabel="mm" if name == "z" else "degrees")
            axes[0].set(title="Following error at the tool", ylabel="mm")
            axes[-1].set_xlabel("seconds")
            page.legend(loc="outside upper right", ncols=2)
            try:
                page.savefig(path)
            except OSError as error:
                raise Failure(f"Cannot write {path}: {error.strerror}.") from error
