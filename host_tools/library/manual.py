"""What `Arm` offers a person who moves it by hand: jogs, free mode and stored frames."""

from host_tools.library import values
from host_tools.library.frames import MACHINE, STORED_NAMES, Frame
from host_tools.library.moves import some
from host_tools.library.signals import Signals
from host_tools.library.values import BadValue, Joints, feed_word, words
from host_tools.link.stream import CANCEL_JOG


class Manual(Signals):
    def jog(
        self,
        *,
        x: float | None = None,
        y: float | None = None,
        z: float | None = None,
        c: float | None = None,
        speed: float,
    ) -> None:
        """Like `move_by`, but `end_jog` cuts it short, and the overrides do not apply."""
        steps, course = some(values.named("xyzc", (x, y, z, c))), self._course
        feed = feed_word(values.number("speed", speed))
        with self.connection.turn():
            step = complex(steps[0] or 0, steps[1] or 0)
            step *= course.frame.rotation / course.work_frame().rotation
            level = (step.real, step.imag) if step else steps[:2]
            self._jog("$J=G21 G91", words("XYZC", (*level, *steps[2:])), feed)

    def jog_joints(
        self,
        *,
        shoulder: float | None = None,
        elbow: float | None = None,
        z: float | None = None,
        wrist: float | None = None,
        speed: float,
    ) -> None:
        """Jogs joints by so much. After `unlock()` it works on an arm that is not homed."""
        steps = some(values.named(Joints._fields, (shoulder, elbow, z, wrist)))
        self._jog("$JJ=G21 G91", words("SEZW", steps), feed_word(values.number("speed", speed)))

    def _jog(self, *parts: str) -> None:
        with self.connection.turn():
            self._course.forget(frames_too=False)
            self._course.jogging = True
            self._course.command(*parts)

    def end_jog(self) -> None:
        """Brakes, and drops the jogs that are queued. From any thread."""
        self.connection.signal(CANCEL_JOG)

    def set_free(self, on: bool) -> None:
        """In free mode a person can push the joints, and `pose` follows. It needs encoders."""
        with self.connection.turn():
            self._course.forget(frames_too=False)
            self._course.command(f"$FREE={values.flag('on', on):d}")

    @property
    def frame(self) -> Frame:
        return self._course.frame

    def use_frame(self, frame: Frame | str | None) -> None:
        """Targets and `pose` count in this frame from now on.

        It is a Frame, the name of one that the controller stores, or None for the machine's.
        """
        if frame is None or isinstance(frame, Frame):
            self._course.frame = frame or MACHINE
        else:
            name = values.choice("A frame's name", frame, STORED_NAMES)
            self._course.frame = self.stored_frames()[name]

    def stored_frames(self) -> dict[str, Frame]:
        """G54 to G59, in which G-code programs run."""
        return self._course.stored_frames()

    def store_frame(self, name: str, frame: Frame) -> None:
        """Makes `frame` one of G54 to G59 on the controller."""
        index = STORED_NAMES.index(values.choice("name", name, STORED_NAMES))
        if not isinstance(frame, Frame):
            raise BadValue("frame must be a scara.Frame.")
        place = words("PXYZCR", (index + 1, frame.x, frame.y, frame.z, frame.c, frame.turn))
        with self.connection.turn():
            self._course.forget()
            self._course.command("G21 G90 G10 L2", place)

    def work_frame(self) -> tuple[str, Frame]:
        """The stored frame that G-code is read in now, with G92 and the tool's length in it."""
        return self._course.chosen_name(), self._course.work_frame()
