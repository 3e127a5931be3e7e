"""Files as people bring them give the clean file's result, or a message that names the cause."""

import random
import re
from functools import reduce
from operator import xor

import pytest
from program_support import check, only

from host_tools.program import source

CLEAN = "G21 G90\nG0 X10 Y10 Z2\nM3 S1000\nG1 Z-1 F300\nG2 X30.5 Y10 I10.25 J0\nG0 Z2\nM30\n"


def each_line(change):
    return "".join(f"{change(n, line)}\n" for n, line in enumerate(CLEAN.splitlines(), 1))


def with_checksum(number, line):
    line = f"N{number} {line} "
    return f"{line}*{reduce(xor, line.encode())}"


def commented(comment):
    return each_line(lambda _, line: f"{line} {comment}")


SPELLINGS = {
    "lower case": CLEAN.lower(),
    "no spaces": CLEAN.replace(" ", ""),
    "spaces inside words": each_line(lambda _, line: " ".join(line)),
    "tabs and no-break spaces": CLEAN.replace(" Y", "\tY").replace(" Z", "\u00a0Z"),
    "leading zeros": re.sub(r"([GM])(\d\b)", r"\g<1>0\2", CLEAN),
    "line numbers": each_line(lambda n, line: f"N{10 * n:04} {line}"),
    "line numbers at the end": each_line(lambda n, line: f"{line} N{n}"),
    "checksums": each_line(with_checksum),
    "tape marks": f"%\nO1001 (PLATE)\n{CLEAN}%\n",
    "block delete marks": each_line(lambda _, line: f"/{line}"),
    "end-of-block marks": CLEAN.replace("\n", ";\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF and Ctrl-Z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "no final newline": CLEAN.rstrip(),
    "15 decimals": CLEAN.replace("30.5", "30.499999999999996").replace("Z2", "Z2.000000000000000"),
    "printed zero": CLEAN.replace("J0", "J6.1e-17"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "nested comments": commented("(a (b) X9)"),
    "stray brackets": commented("(step 1) of 2)"),
    "real-time characters in comments": commented("; ready? go! ~ 2*3"),
    "long comments": commented("(" + "word " * 20000 + ")"),
    "many brackets": commented("(a" + ")" * 20000),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": commented("(Größe)").encode("utf-16"),
    "UTF-16 BE with no BOM": CLEAN.encode("utf-16-be"),
    "Windows-1252": commented("(Größe … ±1°)").encode("cp1252"),
    "Shift JIS": commented("(表ソ加工)").encode("shift_jis"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spelling(name):
    clean, found = check(CLEAN), check(SPELLINGS[name])
    assert not found.errors
    assert [move.end for move in found.moves] == [move.end for move in clean.moves]
    assert (found.feed_length_mm, found.time_s) == (clean.feed_length_mm, clean.time_s)
    assert not set("".join(found.sent)) & set("!?~N*")


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("G1 X1,5", "X1,5 has a comma"),
        ("G1 XNaN", "XNaN"),
        ("g1 xinf", "xinf"),
        ("G1 X1e999", "X1e999"),
        ("G1 X1 Y-2.5E+38", "Y-2.5E+38"),
        ("G1 X" + "9" * 400, "X99999"),
        ("G1 X1 V2", "V2"),
        ("G5 X1", "G5"),
        ("G1 X1 Ø2", "<U+00D8>"),
        ("G1 X1 !", "would act at once"),
        ("N3 G1 X1*1", "checksum"),
        ("M98 P100", "subprogram"),
        ("o<probe> call", "no subroutines"),
        ("#1 = 5", "variable"),
        ("$RST=*", "$RST=*"),
        ("G1 X1" + " " * 400 + "Y1,5", "Y1,5"),
        ("G1 X1." + "0" * 400 + " Y1,5", "230 characters"),
        ("G17 " * 70, "230 characters"),
    ],
)
def test_one_bad_line_gives_one_message_and_nothing_to_send(line, named):
    result = check(f"G0 X0 Y0|F600|{line}|G1 X5")
    number, message = only(result.errors)
    assert number == 3 and named in message
    assert not result.sent


@pytest.mark.parametrize(
    ("contents", "named"),
    [
        (b"", "no G-code"),
        (b"(a title)\n%\n", "no G-code"),
        (bytes(range(256)) * 8, "no text file"),
        (b"G0 X1 " * 200_000, "longer than 1,000,000"),
        (b"M104 S200\nG1 X1 E0.1 F600\n", "extruder"),
    ],
    ids=["empty", "comments", "binary", "endless", "printer"],
)
def test_a_hopeless_file_gives_one_message(contents, named):
    assert named in only(check(contents).errors)[1]


def test_a_file_beyond_the_limit_is_not_read(tmp_path):
    path = tmp_path / "sparse.nc"
    with path.open("wb") as file:
        file.truncate(source.MAX_FILE_BYTES + 1)
    assert "128 MB" in only(check(path).errors)[1]


def test_foreign_codes_are_listed_once_and_can_be_mapped():
    program = 'M888 P0|G0 X0|M72|M72|M862.3 P "MK3"'
    _, message = only(check(program).errors)
    assert "M888 (line 1), M72 (line 3), M862.3 (line 5)" in message
    mapped = check("M888 P0|G0 X0|M72", ("mcodes.M888=ignore", 'mcodes.M72="G0 Z7"'))
    assert mapped.ok and mapped.moves[-1].end[2] == 7


def test_queries_are_sent_and_settings_are_not():
    result = check("$G ; modes|?|$100=80|G0 X0")
    assert result.sent[2:] == ["$G", "?", "G0 X0"]
    assert "$100=80 is not sent" in only(result.warnings)[1]


def test_block_delete_and_optional_stop():
    assert len(check("G0 X0|/G0 X1").moves) == 2
    assert len(check("G0 X0|/G0 X1", block_delete=True).moves) == 1
    assert check("M1 (look!)", optional_stop=True).actions[0].text == "look."


@pytest.mark.parametrize(
    ("head", "unit", "seconds"),
    [("", None, 500), ("", "ms", 0.5), (";FLAVOR:Marlin", None, 0.5), (";FLAVOR:Marlin", "s", 500)],
)
def test_dwell_unit(head, unit, seconds):
    result = check(f"{head}|G4 P500", dwell_unit=unit)
    assert result.time_s == pytest.approx(seconds, abs=0.05)
    assert result.warnings or unit


def test_damaged_files_never_raise():
    rng = random.Random(1)
    pieces = [*(bytes([byte]) for byte in b"()*;/%$?\0\xff\r.-eN"), b"M0 ", b"G92", b"9" * 12, b""]
    verdicts = set()
    for _ in range(120):
        data = bytearray(CLEAN.encode())
        for _ in range(rng.choice((1, 2, 8))):
            at = rng.randrange(len(data))
            data[at : at + rng.randrange(3)] = rng.choice(pieces)
        options = rng.choice([{}, {"at": (250, 0, -5)}, {"scale": 2}, {"from_line": 5}])
        result = check(bytes(data), **options)
        assert all(text.isascii() and text.isprintable() for text in result.sent)
        verdicts.add(result.ok)
    assert verdicts == {True, False}
