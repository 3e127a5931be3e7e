"""The outputs, servos and inputs of `Arm`."""

from host_tools.errors import Failure
from host_tools.library import values
from host_tools.library.moves import Moves, Place, some
from host_tools.library.values import CHANNELS, Pose, channel, feed_word, flag, number, words
from host_tools.link.replies import lengths, tagged


class Signals(Moves):
    """Each call acts in its turn, after the moves that were queued before it."""

    def set_output(self, output: int, on: bool) -> None:
        """Switches output 0 to 3 with the arm at rest. To switch on the way, see `Switch`."""
        self._course.command("M64" if flag("on", on) else "M65", f"P{channel('output', output)}")

    def set_servo(self, degrees: float, seconds: float = 0.0, *, servo: int = 0) -> None:
        """Turns a hobby servo. The next move waits `seconds` for it."""
        angle, wait = number("degrees", degrees, 0, 180), number("seconds", seconds, 0, 60)
        self._course.command("M280", words("PST", (channel("servo", servo), angle, 1000 * wait)))

    @property
    def inputs(self) -> tuple[bool, ...]:
        """Inputs 0 to 3 right now, whatever is queued."""
        active = self.connection.status().inputs
        return tuple(str(index) in active for index in range(CHANNELS))

    def read_input(self, input: int) -> bool:
        """Whether input 0 to 3 is on, once the arm is at rest."""
        replies = self._course.command(f"M66 P{channel('input', input)} L0")
        return _reply(replies, "INPUT").endswith("1")

    def wait_for_input(
        self, input: int, on: bool = True, *, timeout: float, edge: bool = False
    ) -> None:
        """Returns when the input is on, or off; with `edge`, when it next becomes so.

        After `timeout` seconds it raises Alarm, which `unlock()` clears.
        """
        kind = (1 if flag("edge", edge) else 3) + (not flag("on", on))
        seconds = number("timeout", timeout, 0.001, values.LONGEST_S)
        self._course.command("M66", words("PLQ", (channel("input", input), kind, seconds)))

    def move_until(
        self,
        input: int,
        to: Place | None = None,
        /,
        *,
        x: float | None = None,
        y: float | None = None,
        z: float | None = None,
        c: float | None = None,
        speed: float,
        on: bool = True,
    ) -> Pose | None:
        """A straight move that ends early when the input comes on, or goes off.

        Gives where that happened, or None if it did not. The arm rests a little further on.
        """
        axes, feed = some(self._target(to, x, y, z, c)), feed_word(number("speed", speed))
        code = f"G38.{3 if flag('on', on) else 5} P{channel('input', input)}"
        course = self._course
        with self.connection.turn() as controller:
            place = course.work_words(axes, course.resolve(axes))
            course.forget(frames_too=False)
            where, _, tripped = _reply(course.command(code, place, feed), "PRB").partition(":")
        return course.frame.from_machine(lengths(where, controller.unit)) if int(tripped) else None


def _reply(replies: list[str], tag: str) -> str:
    said = tagged(replies)
    if tag not in said:
        raise Failure("The controller's reply was damaged. Check the cable.")
    return said[tag]
