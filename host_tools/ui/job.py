"""The job that is loaded: it belongs to the server, so a page may come and go while it runs."""

from __future__ import annotations

import re
import shutil
import tempfile
import threading
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from host_tools.errors import Error, Failure
from host_tools.library import Arm
from host_tools.program.options import ProgramOptions
from host_tools.ui import examining
from host_tools.ui.examining import Answer, Question
from host_tools.ui.preview import Preview
from host_tools.ui.processes import Computation
from host_tools.ui.running import Run
from host_tools.ui.station import JOB, Station

_GLANCE_S = 0.02
_UNSAFE_IN_A_PATH = re.compile(r'[\x00-\x1f/\\:*?"<>|]|^\.+$')


class JobDesk:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._folder = Path(tempfile.mkdtemp(prefix="scara-ui-"))
        self._lock = threading.Lock()  # between a check's thread and whoever replaces that check
        self._round = 0  # counts checks
        self._computation: Computation | None = None
        self._file: Path | None = None
        self._name = self._failure = ""
        self._options = ProgramOptions()
        self._fitted_at: tuple[float, float, float] | None = None
        self._checked_line = 0
        self._answer: Answer | None = None
        self._waiting_to_start = False
        self.preview: Preview | None = None
        self.run: Run | None = None  # the one under way, or the last

    def close(self) -> None:
        self._cancel()
        shutil.rmtree(self._folder, ignore_errors=True)

    def new_path(self, name: str) -> Path:
        """Where an upload is to go. The report takes its title from there."""
        self._require_idle()
        safe = _UNSAFE_IN_A_PATH.sub("_", name).encode(errors="replace")[:120]
        return Path(tempfile.mkdtemp(dir=self._folder), safe.decode(errors="ignore") or "job")

    def load(self, name: str, file: Path) -> None:
        self.unload()
        self._file, self._name = file, name[:200]
        self._check()

    def unload(self) -> None:
        self._require_idle()
        self._cancel()
        if self._file:
            shutil.rmtree(self._file.parent, ignore_errors=True)
        self._file = self.preview = self.run = self._fitted_at = None
        self._options = ProgramOptions()

    def change(self, **options: Any) -> None:
        """Sets some of the ProgramOptions, and checks the job again."""
        self._require_idle()
        if self._file is None:
            raise Failure("No job is loaded.")
        self._options = replace(self._options, **{"fit": False, "at": self._at(), **options})
        self._fitted_at = None
        self.run = None
        self._check()

    def start(self, from_line: int | None, with_report: bool) -> None:
        self._station.require_rest()
        if self._answer is None:
            raise Failure("The job has not been checked yet.")

        def work(arm: Arm) -> None:
            question, shown_at = self._question(from_line), self._at()
            answer = self._answer
            if answer is None or answer.question != question:  # the arm has moved since
                answer = self._check_before_start(arm, question)
            if answer.program.ok and answer.program.at == shown_at:
                self.run = Run(self._station, answer, with_report)
                self.run.perform(arm)
            else:
                self._station.tell("The job was not started: see its new check.", "error")

        self._station.begin(JOB, work)

    def abandon_start(self) -> None:
        """The arm must not set off after a long check when the person who asked has gone."""
        self._waiting_to_start = False

    def _check_before_start(self, arm: Arm, question: Question) -> Answer:
        self._waiting_to_start, stops = True, arm.connection.stops
        try:
            self._check(question)
            while self._waiting_to_start and stops == arm.connection.stops and not self._failure:
                if self._answer:
                    return self._answer
                time.sleep(_GLANCE_S)
            raise Failure("The job was not started.")
        finally:
            self._waiting_to_start = False

    def _require_idle(self) -> None:
        if self._station.task == JOB:
            raise Failure("A job is running. Stop it first.")

    def _question(self, from_line: int | None) -> Question:
        if self._file is None:
            raise Failure("No job is loaded.")
        # Always placed, so that a program that counts from the tool runs where it is shown too.
        at = None if self._options.fit else self._at()
        options = replace(self._options, at=at, from_line=from_line)
        return Question(self._file, self._station.settings, options, self._station.start_state())

    def _at(self) -> tuple[float, float, float] | None:
        """Where the program's zero is shown."""
        return self._options.at or self._fitted_at or (self.preview.zero if self.preview else None)

    def _cancel(self) -> int:
        with self._lock:
            self._round += 1
            self._answer, self._failure, self._checked_line = None, "", 0
            if self._computation:
                self._computation.cancel()
            return self._round

    def _check(self, question: Question | None = None) -> None:
        arguments = (self._cancel(), question)
        threading.Thread(target=self._follow_check, args=arguments, daemon=True).start()

    def _follow_check(self, own_round: int, question: Question | None) -> None:
        try:
            question = question or self._question(None)
            with self._lock:
                if own_round != self._round:
                    return
                computation = Computation(examining.examine, question, self.preview is None)
                self._computation = computation
            for subject, value in computation:
                with self._lock:
                    if own_round == self._round:
                        self._take(subject, value)
        except Error as error:
            if own_round == self._round:
                self._failure = error.message

    def _take(self, subject: str, value: Any) -> None:
        if subject == "preview":
            self.preview = value
        elif subject == "line":
            self._checked_line = value
        else:
            self._fitted_at = value.program.at if self._options.fit else None
            self._answer = value

    def view(self) -> dict[str, Any] | None:
        if self._file is None:
            return None
        preview, answer, options = self.preview, self._answer, self._options
        return {
            "id": self._file.parent.name,
            "name": self._name,
            "lines": preview.lines if preview else None,
            "at": self._at(),
            "turn": options.turn,
            "feed": options.feed,
            "fitting": options.fit and not self._fitted_at,
            "checkedLine": None if answer or self._failure else self._checked_line,
            "starting": self._waiting_to_start,
            "check": self._check_view(answer),
        }

    def _check_view(self, answer: Answer | None) -> dict[str, Any] | None:
        if self._failure:
            return {"ok": False, "errors": [{"line": 0, "message": self._failure}], "warnings": []}
        if answer is None:
            return None
        program = answer.program
        return {
            "ok": program.ok,
            "seconds": program.time_s,
            "length": program.feed_length_mm,
            "fromLine": answer.question.options.from_line,
            "errors": [_for_the_page(asdict(finding)) for finding in program.errors],
            "warnings": [_for_the_page(asdict(finding)) for finding in program.warnings],
        }


# The check advises in options of the command line, and the page has controls for them.
_ADVICE = (
    (r"place the program with --at X,Y,Z or --fit|try another --at, or --fit", "drag it, or Fit"),
    (r"--fit cannot help here; place the program with --at X,Y,Z", "place it by hand"),
    (r"; add --shrink to scale it down", ""),
    (r"with --feed", "under Placement"),
    (r"--from-line", "the line to start from"),
    (r" with --at( X,Y,Z)?", " under Placement"),
    (r"--fit\b", "Fit"),
)


def _for_the_page(finding: dict[str, Any]) -> dict[str, Any]:
    for pattern, words in _ADVICE:
        finding["message"] = re.sub(pattern, words, finding["message"])
    return finding
