"""How far the true tool strays once the command has stopped, and for how long."""

from dataclasses import dataclass

import numpy as np

from host_tools.trace import Floats, Trace

BAND_MM = 0.1  # the tool has settled once it stays this near
WATCH_S = 3.0  # how long a simulated arm is watched after its program
_LULL_S = 0.15  # a ringing tool may be within the band for this long, and leave it again


@dataclass
class Settling:
    """The worst figures over every stop. Give `add` a trace piece by piece."""

    in_motion_mm: float = 0.0
    after_stop_mm: float = 0.0
    seconds: float = 0.0  # from a stop until the tool is in the band for good
    _stopped: float = -np.inf  # when the command last changed
    _last: Floats | None = None
    _strayed: float = -np.inf  # when the tool was last out of the band in that longest wait
    _watched: float = -np.inf  # and when that rest ended

    def add(self, piece: Trace, error: Floats) -> None:
        """`error` is the mm from the commanded to the true tool, row by row."""
        before = piece.commanded[:1] if self._last is None else self._last
        moving = np.diff(piece.commanded, axis=0, prepend=before).astype(bool).sum(axis=1) > 0
        stopped = np.maximum.accumulate(np.where(moving, piece.t, self._stopped))
        resting = ~moving & np.isfinite(stopped)
        self._last, self._stopped = piece.commanded[-1:], float(stopped[-1])
        self.in_motion_mm = float(error[moving].max(initial=self.in_motion_mm))
        self.after_stop_mm = float(error[resting].max(initial=self.after_stop_mm))
        waits = np.where(resting & (error > BAND_MM), piece.t - stopped, 0.0)
        if waits.max() > self.seconds:
            self.seconds, self._strayed = float(waits.max()), float(piece.t[waits.argmax()])
        same_rest = np.abs(stopped - (self._strayed - self.seconds if self.seconds else 0)) < 1e-9
        self._watched = float(piece.t[same_rest].max(initial=self._watched))

    @property
    def cut_short(self) -> bool:
        """Whether the next move, or the trace's end, came before the tool was sure to stay."""
        return self.seconds > 0 and self._watched - self._strayed < _LULL_S

    @property
    def words(self) -> str:
        """The seconds, for a person."""
        return f"{'over ' if self.cut_short else ''}{self.seconds:.2f}"
