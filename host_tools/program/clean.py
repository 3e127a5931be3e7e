"""Strips one line to what the controller needs: its words, and any text for the operator.

Nothing is interpreted here. What does not look like words is passed on as it stands, and the
controller's own scanner says what is wrong with it.
"""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import reduce
from operator import xor

Word = tuple[str, str]  # an upper-case letter and a number

_MAX_TEXT = 80
_MAX_OTHER = 300  # longer than any line that is sent, so that none is sent cut short
_NUMBER = r"[-+]?(?:\d++\.?+\d*+|\.\d++)"
_WORD = re.compile(rf"([A-Z])({_NUMBER})")
_WORDS = re.compile(rf"(?:[A-Z]{_NUMBER})*+")
_CHECKSUM = re.compile(r"([^;*]*)\*\s*(\d{1,3})\s*(?:[;(].*)?")
_COMMENT_MARK = re.compile(r"[();]")
_LEAD = re.compile(r"\s*(/\d?)?\s*(?:[Nn]\s*(\d+)(?![\d.,]))?\s*(/)?\s*")
# What a script prints for a number close to 0. In capitals, E would be an extruder's word.
_EXPONENT = re.compile(r"(?<=[A-Za-z])([-+]?\d\.?\d{0,20}e-\d\d\d?)(?![\d.])")
_LARGE_EXPONENT = re.compile(r"[A-Z][-+]?[\d.]{1,22}(?:e\+?|E\+)\d{1,9}")
_TEXT_CODE = re.compile(r"[Mm]0*(0|1|117|118)(?![\d.])\s*(.*)")
_M_CODE = re.compile(rf"M({_NUMBER})")
_TITLE = re.compile(
    r"%(?!\s*[GM]\d).*"  # tape marks, and the macros of senders
    r"|//.*|#+(?:\s+[^\d\s<].*)?"  # comments as scripts write them
    r"|[O:]\s*\d++(?!\s*(?:[GM]\s*\d|SUB|END|CALL|IF|ELSE|WHILE|DO\b|REPEAT|BREAK|CONT|RETURN)).*"
)
_MARLIN_HOME = re.compile(r"G28(?:[XYZWO]0?)+")
_INVISIBLE = dict.fromkeys([0, 0x12, 0x14, 0x1A, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])
_LOOKALIKES = {**_INVISIBLE, 0x2212: "-", 0x2013: "-", 0xDCA0: " ", 9: " ", 11: " ", 12: " "}
# Brackets would end the comment; the rest are real-time commands, or start a checksum.
_UNSAFE = str.maketrans({"(": "[", ")": "]", "!": ".", "?": ".", "~": "-", "*": "x", ";": ","})


@dataclass(slots=True)
class Cleaned:
    words: list[Word] = field(default_factory=list)
    other: str = ""  # a `$` command, or the whole code if it is not just words
    text: str = ""  # for the operator
    comment: str = ""
    label: str = ""
    optional: bool = False  # begins with /
    damaged: bool = False  # its checksum is wrong
    exponent: str = ""  # a word such as X1e30, which would otherwise be read as X1 and E30


def clean(line: str) -> Cleaned:
    result = Cleaned()
    if "*" in line and (found := _CHECKSUM.fullmatch(line)):
        body = found[1].lstrip("\ufeff")
        if body.count("(") <= body.count(")"):
            sums = (_checksum(body), _checksum(body.lstrip()))
            result.damaged = int(found[2]) not in sums
            line = body + line[found.end(2) :]
    if not (line.isascii() and line.isprintable()):
        line = unicodedata.normalize("NFKC", line.translate(_LOOKALIKES))
    comments: list[str] = []
    if "(" in line or ";" in line:
        line, comments = _split_comments(line)
    for comment in comments:
        result.comment = comment.strip()
        if result.comment[:4].upper() == "MSG,":
            result.text = operator_text(result.comment[4:])
    code = line.strip()
    if code and code[0] not in "GXYZ":
        code = _without_lead(code, result)
    if code:
        _read_code(code, result)
    return result


def operator_text(text: str) -> str:
    """Text as it can travel in a comment: short, ASCII, and with no real-time command in it."""
    raw = text[: 4 * _MAX_TEXT].encode(errors="surrogateescape")
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="ignore")
    text = unicodedata.normalize("NFKD", text).encode("ascii", errors="ignore").decode()
    text = "".join(filter(str.isprintable, text)).translate(_UNSAFE)
    return " ".join(text.split())[:_MAX_TEXT].strip()


def _checksum(text: str) -> int:
    return reduce(xor, text.encode(errors="surrogateescape"), 0)


def _split_comments(line: str) -> tuple[str, list[str]]:
    """The code and the comments. Brackets nest; if they do not balance, the last one closes."""
    code: list[str] = []
    comments: list[str] = []
    depth = start = 0  # `start` is where the present piece began
    last_close = -1
    for mark in _COMMENT_MARK.finditer(line):
        at = mark.start()
        if depth:
            depth += {"(": 1, ")": -1, ";": 0}[mark[0]]
            last_close = at if mark[0] == ")" else last_close
            if not depth:
                comments.append(line[start:at])
                start = at + 1
        elif mark[0] == ";":
            return " ".join([*code, line[start:at]]), [*comments, line[at + 1 :]]
        elif mark[0] == "(":
            code.append(line[start:at])
            depth, start, last_close = 1, at + 1, -1
        elif comments and not _WORDS.fullmatch(_squeezed(line[start:at]) or "?"):
            # As in "(step 1) of 2)".
            comments[-1] = comments[-1][: 4 * _MAX_TEXT] + line[start - 1 : at]
            start = at + 1
    if not depth:
        return " ".join([*code, line[start:]]), comments
    if last_close < 0:
        return " ".join(code), [*comments, line[start:]]
    rest = re.split(r"[(;]", line[last_close + 1 :], maxsplit=1)[0]
    return " ".join([*code, rest]), [*comments, line[start:last_close]]


def _squeezed(code: str) -> str:
    return code.replace(" ", "").upper()


def _without_lead(code: str, result: Cleaned) -> str:
    """Takes off the block-delete mark and the N word; gives "" for a title line."""
    if _TITLE.fullmatch(code.upper()):
        return ""
    code = code.removeprefix("%")
    lead = _LEAD.match(code)
    assert lead
    result.optional = bool(lead[1] or lead[3])
    result.label = f"N{lead[2][:12]}" if lead[2] else ""
    code = code[lead.end() :]
    return "" if _TITLE.fullmatch(code.upper()) else code


def _read_code(code: str, result: Cleaned) -> None:
    if "e-" in code:
        code = _EXPONENT.sub(lambda number: f"{float(number[0]):.7f}", code)
    squeezed = _squeezed(code)
    are_words = squeezed.isascii() and _WORDS.fullmatch(squeezed)
    if squeezed[0] == "M" and (said := _TEXT_CODE.fullmatch(code)):
        shows = len(said[1]) == 3
        if shows or not are_words:
            result.words = [("M", "117" if shows else said[1])]
            result.text = operator_text(said[2].strip("\"' ")) or result.text
            return
    if "E" in squeezed and are_words and (found := _LARGE_EXPONENT.search(code)):
        result.exponent = found[0]
    elif are_words:
        result.words = [_tidy(word) for word in _WORD.findall(squeezed) if word[0] != "N"]
    elif _MARLIN_HOME.fullmatch(squeezed):
        result.words = [("G", "28")]
    else:
        result.other = "".join(map(_shown, " ".join(code.split())[:_MAX_OTHER]))


def leading_m_code(code: str) -> Word | None:
    """The M code that a line of other than words begins with, as in `M862.3 P "MK3S"`."""
    found = _M_CODE.match(code.upper())
    return _tidy(("M", found[1])) if found else None


def _tidy(word: Word) -> Word:
    """The shortest form that the scanner reads the same: it rounds at the seventh decimal."""
    letter, number = word
    if letter in "GM" or len(number) > 8:
        whole, _, decimals = number.lstrip("+-").partition(".")
        decimals = decimals[:7].rstrip("0")
        sign = "-" if number[0] == "-" else ""
        return letter, sign + (whole.lstrip("0") or "0") + (f".{decimals}" if decimals else "")
    return word


def _shown(character: str) -> str:
    """A character as ASCII; what is not becomes something that the scanner refuses."""
    if " " <= character <= "~":
        return character
    code = ord(character)
    return f"<{code - 0xDC00:02X}>" if 0xDC80 <= code <= 0xDCFF else f"<U+{code:04X}>"
