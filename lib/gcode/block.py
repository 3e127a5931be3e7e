"""One scanned line. Each code takes the words it uses; any that remain are an error."""

from array import array

from lib.gcode import reasons
from lib.gcode.scanner import (
    CODES,
    COUNT,
    SEEN,
    SEEN_BEFORE,
    TEXT_END,
    TEXT_START,
    WHERE,
    WORDS,
    scan,
)
from lib.portable import const

MILLION = const(1000000)
_A = const(65)
_MAX_MESSAGE = const(80)


def bits(letters: bytes) -> int:
    """The mask of these letters, as in `Block.left`."""
    mask = 0
    for letter in letters:
        mask |= 1 << (letter - _A)
    return mask


class Block:
    """The words of the line last read."""

    def __init__(self) -> None:
        self.words = array("i", [0] * WORDS)
        self.line = b""
        self.left = 0  # a bit for each letter that no code has taken yet

    def read(self, line: bytes) -> None:
        """Scans a line, which has no line end."""
        self.line = line
        failure = scan(line, len(line), self.words)
        if failure:
            raise reasons.unreadable(failure, line, self.words[WHERE])
        self.left = self.words[SEEN]

    def codes(self) -> "list[int]":
        """The G and M codes, as the scanner numbers them."""
        return list(self.words[CODES : CODES + self.words[COUNT]])

    def names(self, code: int) -> bool:
        """Whether this code stands on the line."""
        words = self.words
        for index in range(CODES, CODES + words[COUNT]):
            if words[index] == code:
                return True
        return False

    def set_codes(self, codes: "list[int]") -> None:
        """Leaves only these of the line's codes."""
        words, before = self.words, self.codes()
        for index, code in enumerate(codes):
            words[CODES + index] = code
            words[SEEN_BEFORE + index] = words[SEEN_BEFORE + before.index(code)]
        words[COUNT] = len(codes)

    def letters_of(self, code: int) -> int:
        """Those still to be taken that follow this code, up to the next."""
        at = self.codes().index(code)
        return self.left & self.letters_before(at + 1) & ~self.letters_before(at)

    def letters_before(self, index: int) -> int:
        """The letters ahead of the line's code number `index`; past the last code, all."""
        return self.words[SEEN_BEFORE + index if index < self.words[COUNT] else SEEN]

    def borrow(self, other: "Block", letters: int, with_text: bool) -> None:
        """Adds these words of another line, and perhaps its text, where this one has none."""
        for index in range(26):
            if (letters & ~self.left) >> index & 1:
                self.words[2 * index] = other.words[2 * index]
                self.words[2 * index + 1] = other.words[2 * index + 1]
        self.left |= letters
        if with_text and not self.words[TEXT_START]:
            self.line = other.line
            self.words[TEXT_START] = other.words[TEXT_START]
            self.words[TEXT_END] = other.words[TEXT_END]

    def has(self, letters: bytes) -> int:
        """Whether any of these is still to be taken."""
        return self.left & bits(letters)

    def forget(self, letters: bytes) -> None:
        """As if the line had no such words."""
        self.left &= ~bits(letters)
        self.words[SEEN] &= ~bits(letters)

    def is_zero(self, letter: bytes) -> bool:
        """Whether this word is still to be taken, and is 0."""
        index = letter[0] - _A
        return bool(self.has(letter)) and not self.words[2 * index] | self.words[2 * index + 1]

    def take(self, letter: bytes) -> "int | None":
        """The word's value in millionths."""
        index = letter[0] - _A
        if not self.left >> index & 1:
            return None
        self.left ^= 1 << index
        return self.words[2 * index] * MILLION + self.words[2 * index + 1]

    def amount(self, letter: bytes, most: int = 999999999) -> "float | None":
        """The value of a word that may not be negative."""
        value = self.take(letter)
        if value is None:
            return None
        if not 0 <= value // MILLION <= most:
            raise reasons.out_of_range(letter, value, most)
        return value / 1e6

    def integer(self, letter: bytes, most: int) -> "int | None":
        """The value of a word that counts or names something."""
        value = self.take(letter)
        if value is None:
            return None
        if value % MILLION:
            raise reasons.not_whole(letter, value)
        if not 0 <= value // MILLION <= most:
            raise reasons.out_of_range(letter, value, most)
        return value // MILLION

    def text(self) -> str:
        """The line's last comment, or the text after M0, M1 or M117."""
        text = self.line[self.words[TEXT_START] : self.words[TEXT_END]].strip()
        if text[:4].upper() == b"MSG,":
            text = text[4:].strip()
        return bytes(byte for byte in text[:_MAX_MESSAGE] if 32 <= byte < 127).decode()

    def has_message(self) -> bool:
        """Whether the last comment is one for the operator: `(MSG, text)`."""
        start = self.words[TEXT_START]
        return bool(start) and self.line[start : start + 4].upper() == b"MSG,"
