"""What the console's keys do. Nothing here waits for the arm, so a stop key always gets through."""

import cmath
import math
from collections import deque
from collections.abc import Callable

from host_tools.console.teaching import Point, TaughtProgram
from host_tools.errors import Failure
from host_tools.link.controller import NOT_HOMED, Controller
from host_tools.link.port import LinkLost
from host_tools.link.replies import Alarm, JointReport, Numbers, numbers, tagged
from host_tools.link.stream import CANCEL_JOG, HOLD, RESUME, Sent

STEPS = (0.01, 0.1, 1.0, 10.0, 50.0)  # mm or degrees
FEEDS = (60, 300, 1200, 3000, 6000)  # mm or degrees a minute
# A held key repeats faster than the arm moves; more than this is never queued ahead of it.
JOG_AHEAD_S = 0.15
GRIP_DWELL_S = 0.3


class Pendant:
    def __init__(self, controller: Controller, program: TaughtProgram) -> None:
        self.controller = controller
        self.program = program
        self.log: deque[str] = deque(maxlen=200)
        self.in_joint_space = False
        self.step = 1.0
        self.feed = 1200.0
        self.gripping = False
        self.frame = "G54"
        self.frame_turn = 0.0  # degrees
        self.joints = controller.joints()
        self._jogged_until = 0.0
        self._awaited: list[tuple[Sent, Callable[[list[str]], None]]] = []
        self._frame_stale = True
        self._reports_seen = 0
        controller.poll_s = 0.1
        controller.on_message = self.log.append
        alarm = int(controller.stats()["alarm"])
        if alarm == NOT_HOMED:
            self.log.append("Press H to home the arm, or type $POS=s,e,z,w if it has no switches.")
        elif alarm:
            self.log.append(Alarm(alarm).message)

    def attempt(self, action: Callable[[], object]) -> None:
        """Runs an action, and logs why if it fails. A lost link ends the console."""
        try:
            action()
        except LinkLost:
            raise
        except Failure as failure:
            self.log.append(failure.message)
            self._frame_stale = True

    def refresh(self) -> None:
        """Call often: takes in replies and keeps the positions fresh."""
        controller = self.controller
        controller.pump()
        while self._awaited and (self._awaited[0][0].done or not controller.pending):
            sent, use = self._awaited.pop(0)
            if sent.done and not sent.abandoned:
                use(sent.replies)
        if not controller.pending and controller.reports != self._reports_seen:
            self._reports_seen = controller.reports
            for query in ("$JOINTS", "$G", "$#") if self._frame_stale else ("$JOINTS",):
                self._awaited.append((controller.send(query), self._take_report))
            self._frame_stale = False

    def _take_report(self, replies: list[str]) -> None:
        said = tagged(replies)
        if "JOINTS" in said:
            self.joints = JointReport.parse(said["JOINTS"])
        if "GC" in said:
            self.frame = said["GC"].split()[1]
        if "G54" in said:
            self.frame_turn = numbers(said.get("ROT", "0,0,0,0,0,0"))[int(self.frame[1:]) - 54]

    @property
    def work_position(self) -> Numbers:
        x, y, z, c = self.controller.last_status.work_position
        turned = complex(x, y) * cmath.rect(1, -math.radians(self.frame_turn))
        return turned.real, turned.imag, z, c

    def send(self, text: str, when_done: str = "") -> None:
        """Sends a line, and logs its answer when that comes."""
        if not self.controller.has_room(text):
            raise Failure("The controller is busy, and takes no more lines for now.")

        def show(replies: list[str]) -> None:
            self.log.extend(reply for reply in replies if not reply.startswith("[MSG:"))
            self.log.append(when_done or "ok")

        self._awaited.append((self.controller.send(text), show))
        self._frame_stale = True

    def type_line(self, text: str) -> None:
        self.log.append(f"> {text}")
        if text in ("!", "~", "?"):
            self.controller.port.write(text.encode())
        else:
            self.send(text)

    def jog(self, axis: int, sense: int) -> None:
        now = self.controller.port.now()
        # Behind homing, a hold or a program, the jog would start later and by surprise.
        if self.controller.last_status.state not in ("Idle", "Jog", "Alarm"):
            return
        if self._jogged_until > now + JOG_AHEAD_S or len(self.controller.pending) > 3:
            return
        self._jogged_until = max(self._jogged_until, now) + 60 * self.step / self.feed
        prefix, letters = ("$JJ", "SEZW") if self.in_joint_space else ("$J", "XYZC")
        self.controller.send(
            f"{prefix}=G21 G91 {letters[axis]}{sense * self.step:g} F{self.feed:g}"
        )

    def switch_space(self) -> None:
        self.in_joint_space = not self.in_joint_space

    def change_step(self, by: int) -> None:
        self.step = _neighbour(STEPS, self.step, by)

    def change_feed(self, by: int) -> None:
        self.feed = _neighbour(FEEDS, self.feed, by)

    def halt(self) -> None:
        """Ends a jog or homing; holds any other motion."""
        state = self.controller.last_status.state
        jogging = state == "Jog" or self._jogged_until > self.controller.port.now()
        self._jogged_until = 0.0
        if jogging:
            self.controller.port.write(CANCEL_JOG)
        if not self.controller.status().at_rest and self.controller.last_status.state != "Jog":
            self.controller.port.write(HOLD)

    def resume(self) -> None:
        self.controller.port.write(RESUME)

    def reset(self) -> None:
        self.controller.stop()
        self.gripping, self._frame_stale = False, True
        self.log.append("Reset: queued motion is dropped and the outputs are off.")

    def teach(self, rapid: bool) -> None:
        self._settle()
        self._take_report(sum(map(self.controller.command, ("$JOINTS", "$G", "$#")), []))
        side = -1 if self.joints.commanded[1] < 0 else 1
        self.program.add(Point(self.frame, side, self.work_position, 0 if rapid else self.feed))

    def grip(self) -> None:
        """Switches output 0, and teaches that too once there is a point to do it at."""
        self._settle()
        line = "M65 P0" if self.gripping else "M64 P0"
        self.controller.command(line)
        self.gripping = not self.gripping
        if self.program.steps:
            self.program.add(f"{line}\nG4 P{GRIP_DWELL_S}")

    def teach_origin(self) -> None:
        self._settle()
        self.send("G10 L20 P0 X0 Y0 Z0", f"{self.frame} starts here. Next, a point on its X axis.")

    def teach_x_axis(self) -> None:
        self._settle()
        self.send("G10 L21 P0", f"The X axis of {self.frame} now passes through here.")

    def _settle(self) -> None:
        if self.controller.status().state != "Idle" or not all(self.joints.homed):
            raise Failure("The arm must be homed and at rest for that.")


def _neighbour(choices: tuple[float, ...], present: float, by: int) -> float:
    return choices[min(max(choices.index(present) + by, 0), len(choices) - 1)]
