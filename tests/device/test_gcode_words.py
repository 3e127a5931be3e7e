"""How a line may be spelled, and what is said about one that cannot be read."""

import sys
from array import array

from gcode_support import kinds, parked, refused, run
from support import skip

from lib.gcode.scanner import WORDS, scan


def with_checksum(line):
    total = 0
    for byte in line.encode():
        total ^= byte
    return f"{line}*{total}"


def test_every_spelling_gives_the_same_move():
    for line in (
        "G1 X10.5 Y-0.25 F600",
        "g1x10.5y-.25f600",
        "G01 X+10.50 Y-00.25 F600.",
        "G 1 X 1 0 . 5 Y - .25\tF 600",
        "F600 Y-0.25 X10.5 G1.0",
        "/N7 G1 X10.5 (a (nested) remark) Y-0.25 F600 ; X99",
        "G1 X10.500000000000001 Y-0.249999999999999 F600 (never closed",
        "G1 X10.5 Y-0.25 F600 ; 2*3",
        "G1 X10.5 Y-0.25 F600 (Größe)",
        with_checksum("N12 G1 X10.5 Y-0.25 F600"),
    ):
        state = parked()
        (move,) = run(state, line)
        assert list(state.programmed) == [10500000, -250000, 0, 0], line
        assert move.feed == 10, line


def test_lines_with_nothing_to_do():
    assert not run(parked(), "", "%", "O1001 (title)", "N5", "(remark)", "; remark", "G40 G80 D0")


def test_moves_carry_the_n_word_or_the_given_number():
    state = parked()
    assert state.execute(b"N42 G0 X1", 7)[0].line == 42
    assert state.execute(b"G0 X2", 7)[0].line == 7


def test_text_for_the_operator():
    state = parked()
    for line, kind, text in (
        ("(MSG, Mind the clamp)", "Message", "Mind the clamp"),
        ("G0 X1 (msg,going)", "Message Line", "going"),
        ("M117 G1 is not run", "Message", "G1 is not run"),
        ("M0 Ready black and click", "Pause", "Ready black and click"),
        ("M0 (change the pen)", "Pause", "change the pen"),
    ):
        actions = run(state, line)
        assert (kinds(actions), actions[0].text) == (kind, text), line


def test_a_bad_word_is_named():
    state = parked("F600")
    for line, code, text in (
        ("G1 X1,5", 2, "X1,5 has a comma"),
        ("G1 XNaN", 2, "XNaN"),
        ("G1 X-inf", 2, "X-inf"),
        ("G1 X1.2.3", 2, "X1.2.3"),
        ("G1 X--1", 2, "X--1"),
        ("G1 X", 2, "X is not a letter and a number"),
        ("G1 X99999999999999", 2, "X99999999999999 is too large"),
        ("G1 X5000000", 2, "X5000000 is too large"),
        ("G1 X1e5", 20, "E5"),
        ("G1 X1 B2", 20, "B2"),
        ("G1 X1 Q2", 36, "Q2"),
        ("G1 X1 X2", 25, "X2"),
        ("G1 A1 C1", 25, "A and C"),
        ("G1 X#1", 2, "variable"),
        ("O100 sub", 2, "no subroutines"),
        ("G1 X1 @", 1, "@"),
        (b"G1 X1 \xff", 1, "<FF>"),
        ("G41 D1", 20, "G41"),
        ("G1.05 X1", 23, "G1.05"),
        ("M104 S200", 20, "M104"),
        ("G0 G1 X1", 21, "G0 and G1"),
        ("M3 M5", 21, "M3 and M5"),
        ("G17 " * 16, 21, "more than 15 codes"),
        ("N1.5 G0 X1", 27, "N word"),
        ("G1 X1 F-5", 4, "negative"),
        ("S-1", 4, "S-1"),
        ("T1.5", 23, "T1.5"),
    ):
        refused(state, line, code, text)


def test_no_flipped_bit_in_a_checksummed_line_moves_the_arm():
    state = parked()
    line = with_checksum("N12 G1 X10.5 Y-0.25 F600").encode()
    for index in range(line.index(b"*")):
        for bit in range(8):
            damaged = bytearray(line)
            damaged[index] ^= 1 << bit
            if damaged[0] != ord(";"):
                refused(state, bytes(damaged), 40)


def test_scanning_allocates_nothing():
    if sys.implementation.name != "micropython" or sys.platform == "webassembly":
        skip("only native Viper runs without a heap")
    import micropython

    words = array("i", [0] * WORDS)
    line = with_checksum("N12 G1 X10.5 (remark) Y-0.25 F600").encode()
    micropython.heap_lock()
    failure = scan(line, len(line), words)
    micropython.heap_unlock()
    assert not failure
