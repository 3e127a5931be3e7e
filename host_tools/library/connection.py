"""Shares one controller between threads, keeps its link alive, and stops it on Ctrl-C.

A thread takes a `turn` to send lines, and may wait in it for as long as the arm moves. What cannot
wait for that (a hold, a stop, a look at the position) is left as a note, which the thread whose
turn it is sees to between two reads of the port.
"""

from __future__ import annotations

import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from host_tools.errors import Error, Failure
from host_tools.library.clock import SimulatedClock
from host_tools.link.port import LinkLost
from host_tools.link.replies import Alarm, Refused, Status
from host_tools.link.stream import POLL_S, ignore

if TYPE_CHECKING:
    from host_tools.link.controller import Controller

_SIMULATED_POLL_S = 0.04  # where simulated time follows the wall clock, it moves in such steps
_AWAY_S = 0.1  # without a call, after which a script is taken to be asleep
_GLANCE_S = 0.003  # between looks at whether another thread has seen to a note


class Stopped(Failure):
    """The arm was stopped by `stop()`, and its queued moves were dropped."""

    def __init__(self) -> None:
        super().__init__("The arm was stopped, and its queued moves were dropped.")


class Connection:
    def __init__(self, controller: Controller) -> None:
        self.controller = controller
        self.alarm: Alarm | None = None  # the last one, in the controller's own words
        self.stops = 0
        self.on_message: Callable[[str], None] = ignore
        self._clock: SimulatedClock | None = None
        self.poll_s = POLL_S
        self._lock = threading.Lock()
        self._queue: list[None] = []  # an entry for each thread that waits for the lock
        self._owner = 0  # the thread that holds the lock
        self._threads = threading.local()  # `stops`: how many this thread has been told of
        self._bytes: deque[bytes] = deque()
        self._stop_owed = self._cut_short = self._ctrl_c = False
        self._called = time.monotonic()
        self._lost: LinkLost | None = None
        self._closing = threading.Event()
        self._keeper = threading.Thread(target=self._keep_alive, name="scara link", daemon=True)
        self.acknowledge_stops()

    def keep_alive(self, real_time: bool = False) -> None:
        """From now on the controller is polled between turns too, and a simulator runs on.

        `real_time` holds a simulator to the wall clock during turns as well.
        """
        if simulator := self.controller.simulator:
            self._clock = SimulatedClock(simulator, real_time)
            self.poll_s = _SIMULATED_POLL_S if real_time else POLL_S
        self._keeper.start()

    def close(self) -> None:
        self._closing.set()
        if self._keeper.is_alive():
            self._keeper.join()
        with self._lock:
            self._lost = LinkLost("The connection to the arm has been closed.")
            self.controller.on_wait = None

    @contextmanager
    def turn(self, moving: bool = True) -> Iterator[Controller]:
        """The controller, for this thread alone.

        With `moving`, a thread first learns of a stop from elsewhere, or it would simply go on.
        """
        if self._owner == threading.get_ident():
            yield self.controller
            return
        with self._queueing(), self._holding():
            try:
                if moving and vars(self._threads).setdefault("stops", self.stops) != self.stops:
                    raise Stopped
                yield self.controller
            except Stopped:
                self.acknowledge_stops()
                raise
            finally:
                self._called = time.monotonic()
                if self._clock:
                    self._clock.settle()

    @contextmanager
    def _queueing(self) -> Iterator[None]:
        """Takes the lock ahead of any look, which could otherwise follow the last one for ever."""
        self._queue.append(None)
        try:
            self._lock.acquire()
        finally:
            self._queue.pop()
        try:
            yield
        finally:
            self._lock.release()

    def acknowledge_stops(self, count: int | None = None) -> None:
        """This thread knows of every stop so far, or of `count`, and may move the arm again."""
        self._threads.stops = self.stops if count is None else count

    def status(self) -> Status:
        """A full report, made after this call. From any thread, however busy the others are."""
        controller = self.controller
        if self._owner == threading.get_ident():  # a callback or a signal handler
            return controller.last_status
        ticket = controller.want_report()
        while controller.served < ticket:
            if not self._look(lambda: controller.served >= ticket):
                time.sleep(_GLANCE_S)
        return controller.last_status

    def signal(self, data: bytes) -> Status:
        """Sends real-time bytes ahead of any line, and gives the status after them."""
        self._bytes.append(data)
        return self.status()

    def stop(self) -> None:
        """Brakes, drops what is queued and ends the turn under way. Returns at rest."""
        self.stops += 1
        self._stop_owed = self._cut_short = True
        if self._owner == threading.get_ident():
            return  # from a callback or a signal handler: the call under way raises Stopped
        self.acknowledge_stops()
        while self._stop_owed:
            if not self._look(lambda: True):
                time.sleep(_GLANCE_S)

    def _look(self, done: Callable[[], bool]) -> bool:
        """Listens until `done`, unless another thread does so anyway."""
        if self._queue or not self._lock.acquire(blocking=False):
            return False
        try:
            with self._holding(), suppress(Stopped):
                if self._clock:
                    self._clock.catch_up(
                        until=lambda: self._queue or self._bytes or self._stop_owed
                    )
                while not done():
                    try:
                        self.controller.pump()
                    except Alarm as alarm:
                        self.alarm = alarm  # the controller stays locked, so no move is missed
                    except Refused:
                        pass  # for a line whose sender has given up on it
        finally:
            self._lock.release()
        return True

    @contextmanager
    def _holding(self) -> Iterator[None]:
        """Whatever happens in here, a stop that is due is carried out before the lock is freed."""
        if self._lost:
            raise LinkLost(self._lost.message)
        self._owner = threading.get_ident()
        try:
            with self._ctrl_c_deferred():
                try:
                    self._prepare()
                    yield
                except Alarm as alarm:
                    self.alarm = alarm
                    raise
                except BaseException as error:
                    if not isinstance(error, Error):
                        self._owe_stop()
                    raise
                finally:
                    if self._ctrl_c:
                        self._owe_stop()
                    self._pay_stop()
        except LinkLost as lost:
            self._lost = lost
            raise
        finally:
            self._owner = 0

    def _prepare(self) -> None:
        self._pay_stop()
        controller = self.controller
        controller.on_wait, controller.on_message = self._see_to_notes, self.on_message
        controller.poll_s = self.poll_s

    def _owe_stop(self) -> None:
        self._stop_owed = True
        self.stops += 1
        self.acknowledge_stops()

    def _pay_stop(self) -> None:
        if self._stop_owed:
            self._bytes.clear()
            self.controller.on_message = ignore  # the greeting's advice is for other senders
            self.controller.stop()
            self._stop_owed = self._cut_short = False

    def _see_to_notes(self) -> None:
        if self._ctrl_c:
            self._ctrl_c = False
            raise KeyboardInterrupt
        if self._cut_short:
            self._cut_short = False
            raise Stopped
        if self._clock:
            self._clock.pace(self.controller.last_status.state.startswith(("Hold:0", "Door")))
        while self._bytes:
            self.controller.port.write(self._bytes.popleft())

    @contextmanager
    def _ctrl_c_deferred(self) -> Iterator[None]:
        """Keeps Ctrl-C for the next read of the port, so that it cuts no line in half."""
        in_main = threading.current_thread() is threading.main_thread()
        if not (in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
            yield
            return

        def note(*_: object) -> None:
            self._ctrl_c = True

        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            pressed, self._ctrl_c = self._ctrl_c, False
            if pressed:
                raise KeyboardInterrupt

    def _keep_alive(self) -> None:
        period = _SIMULATED_POLL_S if self._clock else POLL_S
        while not (self._closing.wait(period) or self._lost):
            if time.monotonic() - self._called > _AWAY_S and not self._lock.locked():
                try:
                    self.status()
                except Error as error:  # the script meets a lasting one at its next call
                    self.on_message(error.message)
