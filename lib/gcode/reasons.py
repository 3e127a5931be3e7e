"""Why a line is refused: Grbl's error number, what is wrong, and what would fix it.

Loaded only to refuse a line, because the sentences are too big to keep on a board.
"""

from lib.gcode import scanner
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

# reason: (error number, the sentence, which places among the details hold a code in tenths)
_REASONS: "dict[str, tuple[Any, ...]]" = {
    "a_and_c": (25, "A and C both name the tool's angle; remove one"),
    "axes_twice": (24, "G{} and G{} both use the axis words; put them on separate lines", 0, 1),
    "cycle_plane": (20, "G{} drills along Z only; select G17", 0),
    "cycle_upwards": (33, "G{} has its bottom Z above R; raise R or lower Z", 0),
    "far_offset": (4, "the offset is beyond 2000 mm or degrees; correct the value"),
    "g10_kind": (20, "G10 L{} is not supported; use L2, L20 or L21, or gcode.tool_lengths"),
    "g53": (30, "G53 works only with G0 and G1; add one of them"),
    "g80_axes": (31, "G80 takes no axis words; add G0 or G1"),
    "huge": (2, "{}{} is too large a number; correct it"),
    "inverse_time": (22, "G{} needs a feed in length a minute; select G94", 0),
    "jog": (16, "a jog takes only axis words, F, G20, G21, G53, G90 and G91; remove the rest"),
    "jog_axes": (26, "the jog has no axis word; add one"),
    "jog_far": (15, "the jog is longer than the whole travel of the {}; shorten it"),
    "jog_feed": (22, "the jog has no feed; add an F word above 0"),
    "lacks": (28, "{}{} needs {}; add what is missing", 1),
    "length_axis": (37, "G43.1 takes a Z word and no other axis; write it as G43.1 Z12.5"),
    "line_number": (27, "the N word is not a whole number from 0 to 99999999; renumber the line"),
    "m_code": (20, "M{} is not supported; map or ignore it under [mcodes] in the machine file", 0),
    "no_axes": (26, "G{} needs an axis word; add one", 0),
    "no_frame": (29, "there is no work coordinate system P{}; use P1 to P6 for G54 to G59"),
    "no_tool": (38, "tool {} has no length: gcode.tool_lengths lists {}; add it there"),
    "not_homed": (9, "the arm is not homed; send $H, or tell it where it is with $POS="),
    "payload": (4, "a payload of {:g} kg is above dynamics.max_payload, {:g} kg; lighten it"),
    "pecks": (4, "the hole needs more than {} pecks; enlarge Q"),
    "pen": (4, "M280 S{:g} is neither 0 to 180 degrees nor 500 to 2500 microseconds; correct it"),
    "probe_still": (33, "the probe move ends where it starts; give it a target further on"),
    "r_circle": (33, "an arc with R cannot end where it starts; give its centre with I, J, K"),
    "radii": (
        33,
        "the arc starts {:.4f} mm from its centre but ends {:.4f} mm from it; correct the end or"
        " the centre, and check the plane, and whether I, J, K are absolute (G90.1)",
    ),
    "same_group": (21, "{0}{1} and {0}{2} exclude each other; put them on separate lines", 1, 2),
    "short_r": (34, "an arc of radius {:g} mm cannot span {:.4f} mm; enlarge R"),
    "teach": (
        33,
        "G10 L21 needs the tool 1 mm or more from the frame's zero, no G92 shift, and a direction"
        " in X and Y only; set the zero with G10 L20, then move to the second point",
    ),
}

_G_ADVICE = (
    ((410, 411, 420, 421), "let the CAM program compensate for the cutter"),
    ((50, 51, 52), "export splines as arcs or lines"),
    ((950,), "post the program with feeds a minute (G94)"),
    ((680,), "turn the frame with G10 L2 R"),
    ((520,), "shift the frame with G92 or G10 L2"),
    ((591, 592, 593, 541), "use G54 to G59"),
    ((330, 331, 740, 760, 840), "the spindle has no encoder, so mill the thread"),
)
_FLOW_WORDS = ("SUB", "ENDSUB", "CALL", "IF", "ENDIF", "WHILE", "ENDWHILE", "REPEAT", "ENDREPEAT")
_NO_SUBROUTINES = "there are no subroutines or loops; post the program without them"
_WORD_ADVICE = {
    "E": "there is no extruder, and numbers take no exponent; remove it",
    "B": "the arm's axes are X, Y, Z and C; remove it",
    "O": _NO_SUBROUTINES,
}


def refusal(reason: str, details: "Sequence[Any]") -> Refusal:
    """See `lib.gcode.block.refusal`."""
    if reason not in _REASONS:
        return Refusal(*_COMPOSED[reason](*details))
    entry = _REASONS[reason]
    shown = [_code(value) if index in entry[2:] else value for index, value in enumerate(details)]
    return Refusal(entry[0], entry[1].format(*shown))


def _code(tenths: int) -> str:
    return f"{tenths // 10}.{tenths % 10}" if tenths % 10 else str(tenths // 10)


def _number(millionths: int) -> str:
    whole, part = divmod(abs(millionths), 1000000)
    digits = f"{whole}.{part:06d}".rstrip("0").rstrip(".")
    return "-" + digits if millionths < 0 else digits


def _first_word(rest: bytes) -> str:
    """The start of `rest` up to the next word, safe to print."""
    word = ""
    for byte in rest[:24]:
        letter = chr(byte) if 32 <= byte < 127 else f"<{byte:02X}>"
        numbered = "<" not in word and any(known.isdigit() for known in word)
        if (letter in "(;*" and word) or (numbered and letter.isalpha()):
            break
        if letter == " " and len(word) > 1 and not numbered:
            break
        word += letter
    return word.strip()


def _scan(failure: int, rest: bytes) -> "tuple[int, str]":
    word = _first_word(rest)
    if failure == scanner.BAD_CHECKSUM:
        return 40, "the checksum after * is wrong; send the line again, or remove the checksum"
    if failure == scanner.TOO_MANY_CODES:
        return 21, f"the line has more than {scanner.MAX_CODES} codes; split it"
    if failure == scanner.BAD_CODE:
        return 23 if "." in word else 20, f"{word} is no G or M code; correct it"
    if failure == scanner.REPEATED_WORD:
        return 25, f"{word} is the second {word[0].upper()} word on the line; remove one"
    if failure == scanner.HUGE_NUMBER:
        return 2, f"{word} is too large a number; correct it"
    number = 1 if failure == scanner.NO_WORD else 2
    if word[:2].upper() == "O<" or word.upper() in _FLOW_WORDS:
        return number, f"{word} is not supported: {_NO_SUBROUTINES}"
    if "#" in word or "[" in word:
        return number, f"{word} is a variable or an expression; post plain numbers"
    if failure == scanner.NO_WORD:
        return 1, f"{word} is no G-code word; remove it, or put it in brackets as a comment"
    if "," in word:
        return 2, f"{word} has a comma; write decimals with a point, and no comma between words"
    return 2, f"{word} is not a letter and a number; write a number, or make it a comment"


def _g_code(code: int) -> "tuple[int, str]":
    advice = "remove it, or choose a Grbl or LinuxCNC post-processor"
    for codes, better in _G_ADVICE:
        if code in codes:
            advice = better
    return 20, f"G{_code(code)} is not supported; {advice}"


def _unused(left: int, words: "Sequence[int]") -> "tuple[int, str]":
    index = min(index for index in range(26) if left >> index & 1)
    letter = chr(65 + index)
    word = letter + _number(words[2 * index] * 1000000 + words[2 * index + 1])
    if letter in "BEOUVW":
        advice = _WORD_ADVICE.get(letter, _WORD_ADVICE["B"])
        return 20, f"the word {word} is not supported: {advice}"
    return 36, f"no code on the line uses {word}; remove it, or add the code that it belongs to"


def _no_feed(code: int, inverse_time: bool) -> "tuple[int, str]":
    if inverse_time:
        return 22, f"G{_code(code)} has no F word, which G93 needs on every feed move; add one"
    return 22, f"G{_code(code)} has no feed; add an F word above 0"


def _slow_feed(feed: float) -> "tuple[int, str]":
    if feed < 0:
        return 4, "the F word is negative; make it positive"
    return 22, "the F word is below 0.1 mm a minute; raise it"


def _no_centre(code: int, plane: int) -> "tuple[int, str]":
    letters = {170: "I and J", 180: "I and K", 190: "J and K"}[plane]
    return 35, f"the G{_code(code)} arc has no centre; add {letters}, or R, or write G1 for a line"


def _range(letter: bytes, value: int, most: int) -> "tuple[int, str]":
    problem = "is negative; make it positive" if value < 0 else f"is above {most}; lower it"
    return (
        38 if letter in b"TH" and value > 0 else 4,
        f"{letter.decode()}{_number(value)} {problem}",
    )


def _whole(letter: bytes, value: int) -> "tuple[int, str]":
    return 23, f"{letter.decode()}{_number(value)} is not a whole number; remove the fraction"


_COMPOSED: "dict[str, Any]" = {
    "g_code": _g_code,
    "no_centre": _no_centre,
    "no_feed": _no_feed,
    "range": _range,
    "scan": _scan,
    "slow_feed": _slow_feed,
    "unused": _unused,
    "whole": _whole,
}
