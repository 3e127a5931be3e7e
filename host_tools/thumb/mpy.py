"""Finds the Viper functions in an `.mpy` file of version 6 (MicroPython's py/persistentcode.c)."""

from collections.abc import Callable

_HEADER = 4
_NATIVE, _VIPER, _ASSEMBLER = 1, 2, 3  # kinds of code; 0 is bytecode
_NUMBERS_AFTER = {0: 0, _NATIVE: 1, _VIPER: 1, _ASSEMBLER: 3}
_STR, _BYTES, _TUPLE = 5, 6, 10  # kinds of constant; those below _STR hold no data


def replace_viper(module: bytes, replace: Callable[[bytes], bytes]) -> bytes:
    """`module` with `replace(code)` in the place of each Viper function's machine code."""
    reader = _Reader(module)
    reader.names()
    head = module[: reader.at]
    return head + reader.code(replace)


def interned_names(module: bytes) -> list[str]:
    """The names and short texts that loading `module` interns, if its image lacks them."""
    return _Reader(module).names()


class _Reader:
    def __init__(self, module: bytes) -> None:
        self._module, self.at = module, _HEADER

    def _take(self, count: int) -> bytes:
        self.at += count
        return self._module[self.at - count : self.at]

    def _number(self) -> int:
        number, byte = 0, 128
        while byte & 128:
            byte = self._take(1)[0]
            number = number << 7 | byte & 127
        return number

    def names(self) -> list[str]:
        """Reads up to the code."""
        count, constants, names = self._number(), self._number(), []
        for _ in range(count):
            if not (length := self._number()) & 1:  # else it is one that every image has
                names.append(self._take(length // 2 + 1)[:-1].decode())
        while constants:
            constants -= 1
            if (kind := self._take(1)[0]) == _TUPLE:
                constants += self._number()
            elif kind >= _STR:
                self._take(self._number() + (kind in (_STR, _BYTES)))
        return names

    def code(self, replace: Callable[[bytes], bytes]) -> bytes:
        header = self._number()
        kind, code = header & 3, self._take(header >> 3)
        start = self.at
        for _ in range(_NUMBERS_AFTER[kind]):
            self._number()
        children = self._number() if header & 4 else 0
        rest = self._module[start : self.at]
        code = replace(code) if kind == _VIPER else code
        own = _encoded(len(code) << 3 | header & 7) + code + rest
        return own + b"".join(self.code(replace) for _ in range(children))


def _encoded(number: int) -> bytes:
    shifts = range(7 * ((number.bit_length() - 1) // 7), -1, -7)
    return bytes(number >> shift & 127 | (128 if shift else 0) for shift in shifts)
