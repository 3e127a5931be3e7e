"""Works a controller through bCNC's sender, without its window.

    bcnc_session.py PORT PROGRAM RESULT.json

Writes what bCNC believed after each step. It is a process of its own because bCNC keeps its
state in globals and has a top-level package named `lib`, as we do.
"""

import builtins
import importlib.util
import json
import sys
import time
from pathlib import Path

BCNC = Path(importlib.util.find_spec("bCNC").origin).parent
sys.path[:0] = [str(BCNC / folder) for folder in ("", "lib", "plugins", "controllers")]
builtins._ = str  # its translations

import Utils  # noqa: E402

Utils.loadConfiguration(systemOnly=True)

from CNC import CNC, WAIT  # noqa: E402
from Sender import Sender  # noqa: E402

PATIENCE_S = 200


class Windowless(Sender):
    def disable(self):
        """The window would grey out its buttons."""

    def start_job(self, path):
        """What the window's Start button does."""
        self.gcode.load(path)
        self.initRun()
        self._gcount = 0
        self._runLines = len(self.gcode.compile(self.queue)) + 1
        self.queue.put((WAIT,))


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline or CNC.vars["state"].startswith(("error", "ALARM", "Garb")):
            raise RuntimeError(f"bCNC shows {CNC.vars['state']} at {CNC.vars['errline']}")
        time.sleep(0.01)


def view():
    values = CNC.vars
    return {
        "state": values["state"],
        "machine": [values[f"m{axis}"] for axis in "xyz"],
        "work": [values[f"w{axis}"] for axis in "xyz"],
    }


def idle_at(x):
    return lambda: view()["state"] == "Idle" and abs(view()["machine"][0] - x) < 0.01


def session(sender, program):
    wait_for(lambda: view()["state"] == "Alarm")
    yield "connected", view()
    sender.home()
    wait_for(idle_at(265))
    yield "homed", view()
    sender.mcontrol.jog("X10Y-5Z2")
    wait_for(idle_at(275))
    yield "jogged", view()

    sender.start_job(program)
    wait_for(lambda: view()["work"][1] > 51)  # past the approach
    sender.feedHold()
    wait_for(lambda: view()["state"] == "Hold:0")
    time.sleep(0.3)  # the position is stored after the state
    yield "held", view()
    time.sleep(0.7)
    yield "still_held", view()
    CNC.vars.update(_OvFeed=120, _OvChanged=True)
    wait_for(lambda: CNC.vars["OvFeed"] > 100)
    sender.resume()
    wait_for(lambda: sender._gcount >= sender._runLines)
    yield "lines", [sender._gcount, sender._runLines]
    sender.runEnded()
    yield "finished", view()

    # After every job bCNC resets the controller, and sends back the modes that it has read.
    wait_for(lambda: "G54" in CNC.vars["G"] and sender.queue.empty())
    sender.jobDone()
    sender.mcontrol.jog("X1")
    wait_for(idle_at(view()["machine"][0] + 1))
    yield "errors", [text for kind, text in sender.log.queue if kind == Sender.MSG_ERROR]


def main(port, program, result):
    sender = Windowless()
    sender.open(port, 115200)
    try:
        Path(result).write_text(json.dumps(dict(session(sender, program))))
    finally:
        sender.thread = None


if __name__ == "__main__":
    main(*sys.argv[1:])
