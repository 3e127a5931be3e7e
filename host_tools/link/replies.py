"""What a controller says, as values and as plain sentences."""

from dataclasses import dataclass, replace

from host_tools.errors import Failure
from lib import codes

Numbers = tuple[float, ...]


def numbers(text: str) -> Numbers:
    return tuple(float(word) for word in text.split(","))


def _explain(said: str, known: tuple[str, ...] | None, general: str) -> str:
    """The controller's own words name the particular cause; our table knows the cure."""
    if not said:
        return general
    said = said[0].upper() + said[1:].rstrip(".") + "."
    return f"{said} {known[-1]}" if known else said


class Refused(Failure):
    """The controller answered `error:code` to program line `line` (0 for a command)."""

    def __init__(self, code: int, said: str, line: int) -> None:
        # Where the controller gives a reason, it names the cure too.
        text = _explain(said, None, codes.describe_error(code))
        super().__init__(f"{text} (error {code})")
        self.code, self.line = code, line


class Alarm(Failure):
    """The controller raised `ALARM:code` and stopped the arm."""

    def __init__(self, code: int, said: str = "") -> None:
        text = _explain(said, codes.ALARMS.get(code), codes.describe_alarm(code))
        super().__init__(f"{text} (alarm {code})")
        self.code = code


@dataclass(frozen=True)
class Status:
    """A status report. Fields that it leaves out keep the value of the report before."""

    state: str = ""  # "Idle", "Hold:0", ...
    position: Numbers = (0.0,) * 4  # machine X, Y, Z, C
    offset: Numbers = (0.0,) * 4  # of the work coordinates
    line: int = 0  # 0 if no numbered line is in motion
    speed: float = 0.0  # mm/min
    overrides: Numbers = (100.0,) * 3  # feed, rapid, spindle
    inputs: str = ""

    @property
    def work_position(self) -> Numbers:
        return tuple(place - zero for place, zero in zip(self.position, self.offset))

    @property
    def at_rest(self) -> bool:
        return self.state not in ("Run", "Jog", "Home", "Hold:1", "Door:2", "Door:3")

    def updated(self, report: str) -> "Status":
        """The status after `<...>`. Raises ValueError for a damaged report."""
        if not report.endswith(">"):
            raise ValueError("the status report is cut short")
        state, *rest = report[1:-1].split("|")
        fields = dict(field.split(":", 1) for field in rest)
        offset = numbers(fields["WCO"]) if "WCO" in fields else self.offset
        if "WPos" in fields:
            position = tuple(map(sum, zip(numbers(fields["WPos"]), offset)))
        else:
            position = numbers(fields.get("MPos", ""))
        return replace(
            self,
            state=state,
            position=position,
            offset=offset,
            line=int(fields.get("Ln", 0)),
            speed=numbers(fields.get("FS", "0"))[0],
            overrides=numbers(fields["Ov"]) if "Ov" in fields else self.overrides,
            inputs=fields.get("Pn", ""),
        )


@dataclass(frozen=True)
class JointReport:
    commanded: Numbers
    measured: Numbers
    homed: tuple[bool, ...]

    @classmethod
    def parse(cls, text: str) -> "JointReport":
        """From what follows `JOINTS:`."""
        commanded, measured, homed = text.split(":")
        return cls(numbers(commanded), numbers(measured), tuple(flag == "1" for flag in homed))


def tagged(replies: list[str]) -> dict[str, str]:
    """The replies of the form `[TAG:text]`, by tag."""
    parts = (reply[1:-1].partition(":") for reply in replies if reply.startswith("["))
    return {tag: text for tag, _, text in parts}
