import random

from firmware.serial.inbox import MAX_LINE, RX_BUFFER, SPOILED, TOO_LONG, Inbox


class Link:
    """An inbox, and the board that feeds it."""

    def __init__(self):
        self.data = b""
        self.now = 1000
        self.inbox = Inbox(self)

    def millis(self):
        return self.now

    def read_into(self, buffer):
        count = min(len(buffer), len(self.data))
        buffer[:count] = self.data[:count]
        self.data = self.data[count:]
        return count

    def feed(self, data, even_if_full=False):
        """Returns the real-time bytes found."""
        self.data += data
        found = b""
        while True:
            count = self.inbox.receive(self.now, even_if_full)
            if count < 0:
                return found
            found += bytes(self.inbox.commands[:count])

    def lines(self):
        found = []
        while True:
            line = self.inbox.take()
            if line is None:
                return found
            found.append(line)


def test_each_line_end_makes_one_line():
    link = Link()
    link.feed(b"a\nb\rc\r")
    link.feed(b"\nd\r\n\r\ne")
    assert link.lines() == [b"a", b"b", b"c", b"d", b""]


def test_real_time_bytes_are_taken_out_of_lines():
    link = Link()
    assert link.feed(b"G1? X!1\x91~0\xc2\x92\n\xc2") == b"?!\x91~\x92"
    assert link.feed(b"\x85") == b"\x85"
    assert link.lines() == [b"G1 X10"]


def test_utf8_in_a_comment_is_no_command():
    link = Link()
    text = "G0 (Ä → Å…)".encode()
    assert link.feed(text + b"\n") == b""
    assert link.lines() == [text]


def test_reset_drops_only_what_came_before_it():
    link = Link()
    assert link.feed(b"G0 X1\nG0 X\x18G0 Y2\n") == b"\x18"
    assert link.lines() == [b"G0 Y2"]


def test_line_limit():
    link = Link()
    link.feed(b"X" * MAX_LINE + b"\n" + b"X" * (MAX_LINE + 1) + b"\n" + b"X" * 20000 + b"\nG0\n")
    assert link.lines() == [b"X" * MAX_LINE, TOO_LONG, TOO_LONG, b"G0"]


def test_long_comments_are_cut_and_the_code_kept():
    link = Link()
    link.feed(b"G0 (" + b"c" * 3000 + b") X5 ;" + b"(d" * 3000 + b"\n")
    (line,) = link.lines()
    assert line.startswith(b"G0 (ccc") and line.endswith(b"c) X5 ;")


def test_a_control_character_spoils_its_line_only():
    link = Link()
    link.feed(b"G0 X1\nG0 X1\x000\nG0 X\x0310\nG0 X2\n")
    assert link.lines() == [b"G0 X1", SPOILED, SPOILED, b"G0 X2"]
    assert link.inbox.noisy
    link.now += 60
    link.feed(b"~")
    assert not link.inbox.noisy


def test_real_time_bytes_reach_a_full_buffer():
    link = Link()
    link.feed(b"G1 X100\n" * (RX_BUFFER // 8))
    assert link.inbox.free() == 0
    assert link.feed(b"!") == b"!"


def test_a_sender_that_does_not_count_loses_nothing():
    link = Link()
    sent = [("G1 X%d" % n).encode() for n in range(1500)]
    link.feed(b"\n".join(sent) + b"\n")
    received = []
    while link.inbox.waiting():
        received.append(link.inbox.take())
        link.feed(b"")
    assert received == sent and not link.inbox.take_overflow()


def test_overflow_is_noticed_when_reading_on():
    link = Link()
    assert link.feed(b"G1 X100\n" * 400 + b"~", even_if_full=True) == b"~"
    assert link.inbox.take_overflow()


def test_cancel_overtakes_only_earlier_lines():
    link = Link()
    link.feed(b"a\nb\n\x85c\n")
    seen = []
    while link.inbox.take():
        seen.append(link.inbox.cancelled())
    assert seen == [True, True, False]


def test_ctrl_c_as_mpremote_sends_it():
    link = Link()
    link.feed(b"G0 X1")
    link.feed(b"\r\x03\r\x01")
    assert link.inbox.take() is None
    assert link.inbox.ctrl_c(link.now + 10) == 0
    assert link.inbox.ctrl_c(link.now + 50) == 1


def test_junk_is_never_ctrl_c_and_the_next_line_arrives():
    random.seed(5)
    link = Link()
    for _ in range(150):
        link.feed(bytes([random.getrandbits(8) for _ in range(100)]) + b"\r\x03")
        assert not link.inbox.ctrl_c(link.now + 60)
        link.feed(b"\nG0 X1\n")
        assert link.lines()[-1] == b"G0 X1"
        link.now += 300
