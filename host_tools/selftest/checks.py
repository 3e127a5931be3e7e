"""Runs the self-test on a board that is at MicroPython's prompt, and judges what it measures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from host_tools.flash.inspect import Prompt
from host_tools.selftest.plan import Plan

_TIMED_S = 0.2
_RATE_ERROR = 0.005
_LATE_SHARE = 0.25  # of a tick; any later, and the step pulses show a gap
_LOOK_MS = 100
# A joint may stand on its switch, and a driver without power may report a fault.
_MAY_REST_ACTIVE = ("_home", "drive_fault")


@dataclass(frozen=True)
class Check:
    name: str
    verdict: Literal["pass", "FAIL", "untested"]
    detail: str


def start(prompt: Prompt, plan: Plan) -> None:
    prompt.run(
        "import time\n"
        f"from boards.{plan.pin_map.port}.board import Board\n"
        "from boards.selftest import Probe\n"
        f"probe = Probe(Board(), {plan.settings!r}, time.ticks_us)"
    )


def measure(prompt: Prompt, plan: Plan, keep_watching: Callable[[list[str]], bool]) -> list[Check]:
    """Call after `start`. `keep_watching` is told which switches have not yet been worked."""
    try:
        checks = [_timing(prompt, plan), *_steps(prompt, plan)]
        return checks + _switches(prompt, plan, keep_watching)
    finally:
        prompt.run("probe.close()")


def _timing(prompt: Prompt, plan: Plan) -> Check:
    rate = plan.settings["servo"]["rate"]
    asked, period_us = round(_TIMED_S * rate), 1e6 / rate
    ticks, total_us, shortest_us, longest_us = prompt.value(f"probe.timing({asked})")
    if ticks < asked:
        return Check("tick timing", "FAIL", f"only {ticks} of {asked} ticks came")
    measured = ticks * 1e6 / total_us
    off_us = max(longest_us - period_us, period_us - shortest_us)
    good = abs(measured / rate - 1) <= _RATE_ERROR and off_us <= _LATE_SHARE * period_us
    detail = f"{measured:.1f} of {rate} Hz, {shortest_us} to {longest_us} us apart"
    return Check("tick timing", "pass" if good else "FAIL", detail)


def _steps(prompt: Prompt, plan: Plan) -> list[Check]:
    rate, most = plan.settings["servo"]["rate"], plan.most_steps
    some = min(7, most)
    trains = {
        f"steps at {rate // 4} Hz": ((1, 0, 0, 0), 25),
        f"steps at {most * rate} Hz": ((most,), 20),
        f"steps back at {most * rate} Hz": ((-most,), 20),
        "steps reversing each tick": ((some, -some), 25),
    }
    checks = []
    for name, (pattern, repeats) in trains.items():
        sent = sum(map(abs, pattern)) * repeats
        counted = prompt.value(f"probe.pulses({pattern}, {repeats})")
        detail = f"sent {sent}, counted {counted}"
        if not counted:
            detail += f": is {plan.describe_jumper()} jumpered?"
        checks.append(Check(name, "pass" if counted == sent else "FAIL", detail))
    return checks


def _switches(
    prompt: Prompt, plan: Plan, keep_watching: Callable[[list[str]], bool]
) -> list[Check]:
    while True:
        active, idle = prompt.value(f"probe.switches({_LOOK_MS})")
        waiting = [name for name, (_, bit) in plan.switches.items() if not active & idle & bit]
        if not waiting or not keep_watching(waiting):
            break
    checks = []
    for signal, (pin, bit) in plan.switches.items():
        name = f"{signal} ({pin})"
        if active & idle & bit:
            checks.append(Check(name, "pass", "seen both active and at rest"))
        elif idle & bit:
            checks.append(Check(name, "untested", "at rest; nobody worked it"))
        else:
            verdict: Literal["untested", "FAIL"] = "FAIL"
            if signal.endswith(_MAY_REST_ACTIVE):
                verdict = "untested"
            advice = "always active: pressed, not wired, or the other way round (the pin's !)"
            checks.append(Check(name, verdict, advice))
    return checks
