"""What is wrong with a program, and what its user should know, in bounded memory."""

from dataclasses import dataclass

MAX_ERRORS = 200


@dataclass(frozen=True)
class Finding:
    line: int  # in the file, from 1
    message: str


class Hopeless(Exception):  # noqa: N818
    """Ends a check: the findings so far say all that is worth saying."""


class Findings:
    def __init__(self) -> None:
        self.errors: list[Finding] = []
        self.warnings: list[Finding] = []
        self._topics: set[str] = set()

    def error(self, line: int, message: str) -> None:
        self.errors.append(Finding(line, message))
        if len(self.errors) == MAX_ERRORS:
            message = f"the check stops after {MAX_ERRORS} problems; fix those first"
            self.errors.append(Finding(max(error.line for error in self.errors), message))
            raise Hopeless

    def only_error(self, line: int, message: str) -> Hopeless:
        """Replaces all findings by one that explains them. Raise the result."""
        self.errors = [Finding(line, message)]
        self.warnings = []
        return Hopeless()

    def warn(self, topic: str, line: int, message: str) -> None:
        """Keeps the first warning of each topic."""
        if topic not in self._topics:
            self._topics.add(topic)
            self.warnings.append(Finding(line, message))

    def sort(self) -> None:
        for findings in (self.errors, self.warnings):
            findings.sort(key=lambda finding: finding.line)
