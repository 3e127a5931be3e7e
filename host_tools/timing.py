"""How long a program takes. Long ones are timed on unix MicroPython, which compiles the Viper."""

import json
import subprocess
import weakref
from typing import TYPE_CHECKING, Any

from host_tools.errors import Failure
from host_tools.runtimes import interpreters
from host_tools.runtimes.stage import stage
from lib.motion.moves import Arc, Conditions, Dwell, JointMove, Line
from lib.servo.stopwatch import Stopwatch as Stopwatch

if TYPE_CHECKING:
    from lib.hints import Joints, Settings

Action = Line | JointMove | Dwell

_WORTH_A_PROCESS = 800  # segments, which take CPython about as long as a process takes to start
_SEGMENT_MM = 3.0

# Reads one call a line: a class of the planner's moves, and its arguments.
_TIMER = """
import json, sys
from lib.motion import moves
from lib.motion.arch import Corner
from lib.servo.stopwatch import Stopwatch
watch = Stopwatch(*json.loads(sys.stdin.readline()))
for text in sys.stdin:
    kind, before, after = json.loads(text)
    if kind == "Conditions":
        conditions = moves.Conditions(**before)
        continue
    move = getattr(moves, kind)(*(before + [conditions, 0] + after[: 3 * (kind == "Arc")]))
    if kind == "JointMove" and after:
        move.curve = Corner(after)
    watch.add(move)
print(watch.finish())
"""


class ProgramTimer:
    """As `Stopwatch`. It holds the first moves back, until it knows whether the program is long."""

    def __init__(self, settings: "Settings", joints: "Joints") -> None:
        self._start = (settings, joints)
        self._held: list[Action] = []
        self._segments = 0.0
        self._watch: Stopwatch | _OtherProcess | None = None

    def add(self, action: Action) -> None:
        if self._watch:
            self._watch.add(action)
            return
        self._held.append(action)
        length = action.length if isinstance(action, Line) else 100 * isinstance(action, JointMove)
        self._segments += 1 + length / _SEGMENT_MM
        if self._segments > _WORTH_A_PROCESS:
            found = interpreters.find()
            compiles = found.dialect.startswith("viper")
            self._begin(_OtherProcess(found, *self._start) if compiles else Stopwatch(*self._start))

    def finish(self) -> float:
        """Seconds, for all that was added."""
        return float((self._watch or self._begin(Stopwatch(*self._start))).finish())

    def _begin(self, watch: "Stopwatch | _OtherProcess") -> "Stopwatch | _OtherProcess":
        self._watch = watch
        for action in self._held:
            watch.add(action)
        self._held.clear()
        return watch


class _OtherProcess:
    def __init__(
        self, interpreter: interpreters.Interpreter, settings: "Settings", joints: "Joints"
    ) -> None:
        staged = stage(interpreter.dialect)
        self._process = subprocess.Popen(
            [*interpreter.command, "-c", _TIMER],
            cwd=staged,
            env=interpreter.environment(staged),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        weakref.finalize(self, _end, self._process)  # a refused program is never finished
        self._conditions: Conditions | None = None
        self._send([settings, joints])

    def add(self, action: Action) -> None:
        if action.conditions is not self._conditions:
            self._conditions = action.conditions
            self._send(["Conditions", vars(action.conditions), []])
        if isinstance(action, Arc):
            shape = [action.plane, action.to_centre, action.sweep]
            self._send(["Arc", [action.start, action.end, action.feed], shape])
        elif isinstance(action, Line):
            self._send(["Line", [action.start, action.end, action.feed], []])
        elif isinstance(action, JointMove):
            points = action.curve.points if action.curve else []
            self._send(["JointMove", [action.end, action.feed], points])
        else:
            self._send(["Dwell", [action.seconds], []])

    def finish(self) -> float:
        said = self._process.communicate()[0].strip()
        if self._process.returncode:
            raise Failure(f"the planner failed while it timed the program:\n{said}")
        return float(said)

    def _send(self, values: list[Any]) -> None:
        assert self._process.stdin
        try:
            self._process.stdin.write(json.dumps(values) + "\n")
        except BrokenPipeError:
            self.finish()


def _end(process: "subprocess.Popen[str]") -> None:
    if process.returncode is not None:
        return
    process.kill()
    process.communicate()
