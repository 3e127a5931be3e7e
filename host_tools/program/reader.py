"""From a file to lines for the controller: what can be settled without running them.

That covers the marks of other dialects, `$` commands, codes of other machines, and where the
program ends.
"""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from host_tools.program.clean import Cleaned, Word, clean, leading_m_code, operator_text
from host_tools.program.findings import Findings
from host_tools.program.options import ProgramOptions
from host_tools.program.source import read_lines
from host_tools.program.spool import ProgramLine, Spool
from lib.gcode.mcodes import SUPPORTED

if TYPE_CHECKING:
    from lib.hints import Settings

# Leaves room for an N word and a checksum in the controller's 255 bytes.
MAX_CODE_CHARACTERS = 230
HOME = "$H"
QUERIES = ("?", "$", "$$", "$#", "$G", "$I", "$N")

_OWN_CODES = {f"{code / 10:g}" for code in SUPPORTED}
_HEATER_CODES = {"104", "109", "140", "190"}
_SUBPROGRAM_CODES = {"97", "98", "99"}
_LONG_DWELL_S = 10  # from which its number is more likely meant as milliseconds
_LONG_SERVO_DWELL_S = 3  # the same just after M280: a hobby servo needs under a second
_MAX_LISTED_CODES = 40
_MOTION_CODES = {"0", "1", "2", "3", "73", "80", "81", "82", "83", "85", "89"}
_TOO_LONG = f"has over {MAX_CODE_CHARACTERS} characters outside comments; split it"
_SETTING = re.compile(r"\$(\d+=.*|X)")


def read_program(
    path: Path, settings: "Settings", options: ProgramOptions, findings: Findings
) -> Spool:
    """The lines that have something to run, up to M2 or M30."""
    reader = _Reader(settings, options, findings)
    spool = Spool()
    for number, text in read_lines(path, findings):
        cleaned = clean(text)
        if reader.ended:
            if any(letter in "XYZAC" for letter, _ in cleaned.words):
                message = f"the program ends at line {reader.ended}, so the moves from here on"
                findings.warn("end", number, f"{message} do not run; remove that M2 or M30")
                break
        elif code := reader.code_of(number, cleaned):
            spool.add(ProgramLine(number, code, cleaned.label))
    reader.report_foreign_codes()
    return spool


def is_command(text: str) -> bool:
    """Whether a line is for the controller's protocol and not for its interpreter."""
    return text in QUERIES or text == HOME


class _Reader:
    def __init__(self, settings: "Settings", options: ProgramOptions, findings: Findings) -> None:
        self.options = options
        self.findings = findings
        self.mapped = {name[1:] for name in settings["mcodes"]}
        self.foreign: dict[str, int] = {}  # code: its first line
        self.marlin = False
        self.motion = "0"
        self.servo_codes = {"280"} | {
            name[1:] for name, meaning in settings["mcodes"].items() if "M280" in meaning.upper()
        }
        self.after_servo = False  # the last line with an M code or a move set a servo
        self.heats = False
        self.ended = 0

    def code_of(self, number: int, line: Cleaned) -> str:
        """The text to send, or "" for none."""
        if line.comment.upper().startswith("FLAVOR:"):
            self.marlin = True
        if line.optional:
            if self.options.block_delete:
                return ""
            self.findings.warn(
                "/", number, "lines that begin with / run; --block-delete skips them"
            )
        if line.damaged:
            self.findings.error(number, "the checksum after * is wrong; correct or remove it")
            return ""
        if line.exponent:
            self.findings.error(number, f"{line.exponent} has an exponent; write it in full")
            return ""
        words = line.words
        if line.other:
            code = leading_m_code(line.other)
            if not code or (code[1] in _OWN_CODES and code[1] not in self.mapped):
                return self._other(number, line.other)
            words = [code]

        letters = {letter for letter, _ in words}
        if letters & set("MXYZ"):
            self.after_servo = any(("M", code) in words for code in self.servo_codes)
        if "M" in letters:
            heater = any(("M", code) in words for code in _HEATER_CODES)
            self.heats |= heater and any(word[0] in "SR" and float(word[1]) for word in words)
            words = self._m_codes(number, words)
        if "E" in letters:
            words = self._without_e_axis(number, words)
        if "G" in letters:
            for letter, value in words:
                if letter == "G" and value in _MOTION_CODES:
                    self.motion = value
        timed = ("G", "4") in words or self.motion in ("82", "89")
        if timed and any(letter == "P" for letter, _ in words):
            words = self._in_seconds(number, words)
        if "F" in letters and self.options.feed:
            words = [word for word in words if word[0] != "F" or float(word[1])]

        text = " ".join([letter + value for letter, value in words])
        if ("M", "0") in words and not line.text:
            line.text = operator_text(line.comment)
        if line.text:
            text = f"{text} (MSG,{line.text})".lstrip()
        if len(text) > MAX_CODE_CHARACTERS:
            longest = "".join(max(words, key=lambda word: len(word[1])))
            if len(longest) > 24:
                return longest[:24]  # for the scanner to name as too large
            self.findings.error(number, f"the line {_TOO_LONG}")
            return ""
        return text

    def report_foreign_codes(self) -> None:
        if not self.foreign:
            return
        listed = ", ".join(f"M{code} (line {line})" for code, line in self.foreign.items())
        self.findings.error(
            min(self.foreign.values()),
            f"this machine does not know {listed}; in the machine file, under [mcodes], map each"
            ' to a line of G-code or to "ignore"',
        )

    def _other(self, number: int, code: str) -> str:
        command = code.replace(" ", "").upper()
        if is_command(command):
            return command
        if _SETTING.fullmatch(command):
            message = f"{command} is not sent: a program may not change settings or unlock"
            self.findings.warn("$", number, message)
        elif command.startswith("$"):
            self.findings.error(number, f"{command} cannot stand in a program; remove it")
        elif len(code) > MAX_CODE_CHARACTERS:
            self.findings.error(number, f"{code[:24]}... {_TOO_LONG}")
        elif {"!", "?", "~"} & set(code):
            self.findings.error(
                number, f"{code} holds !, ? or ~, which would act at once; make it a comment"
            )
        else:
            return code
        return ""

    def _m_codes(self, number: int, words: list[Word]) -> list[Word]:
        """Notes the end of the program, and takes out the codes that nothing can run."""
        for word in list(words):
            letter, code = word
            if letter != "M" or code in self.mapped:
                continue
            if code in ("2", "30"):
                self.ended = number
            elif code == "1" and self.options.optional_stop:
                words = [("M", "0") if other == word else other for other in words]
            elif code in _SUBPROGRAM_CODES:
                message = f"M{code} calls or ends a subprogram; post the program without them"
                self.findings.error(number, message)
                return []
            elif code not in _OWN_CODES:
                if len(self.foreign) < _MAX_LISTED_CODES:
                    self.foreign.setdefault(code[:12], number)
                # The words after it are its own, unless the line has a G code too.
                has_g = any(other[0] == "G" for other in words)
                words = [other for other in words if other[0] in "GXYZACIJKRF"] if has_g else []
        return words

    def _without_e_axis(self, number: int, words: list[Word]) -> list[Word]:
        """Refuses an E word that would move something. E0, and an M code's own E, stay."""
        moves = any(letter == "E" and float(value) for letter, value in words)
        if not moves or any(letter == "M" for letter, _ in words):
            return words
        if self.heats:
            raise self.findings.only_error(
                number,
                "this is a 3D printer's program: it needs an extruder (E words) and heaters,"
                " which this machine lacks; export it for a plotter, laser or mill",
            )
        self.findings.error(
            number,
            "E drives one more motor, such as a gripper's, a syringe's or an extruder's, and this"
            " machine has no E axis; work a gripper with M64 and M65, or with a servo and M280",
        )
        rest = [word for word in words if word[0] != "E"]
        return [] if rest == [("G", "92")] else rest

    def _doubt_seconds(self, number: int, words: list[Word]) -> None:
        seconds = next(float(value) for letter, value in words if letter == "P")
        if seconds >= (_LONG_SERVO_DWELL_S if self.after_servo else _LONG_DWELL_S):
            message = f"the dwell takes {seconds:g} s; if the file means milliseconds,"
            self.findings.warn("dwell", number, f"{message} add --dwell-unit ms")

    def _in_seconds(self, number: int, words: list[Word]) -> list[Word]:
        unit = self.options.dwell_unit
        others_take_p = ("G", "4") not in words and any(
            word[0] == "M" or word in (("G", "10"), ("G", "64")) for word in words
        )
        if unit == "s" or others_take_p:
            return words
        if not (unit or self.marlin):
            self._doubt_seconds(number, words)
            return words
        if not unit:
            message = "the file names a Marlin flavour, so dwells are read as milliseconds"
            self.findings.warn("ms", number, f"{message}; --dwell-unit s reads seconds")
        return [
            (letter, f"{float(value) / 1000:.6f}" if letter == "P" else value)
            for letter, value in words
        ]
