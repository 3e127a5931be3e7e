"""How the port's pointers reach the model.

On CPython every access arrives in order and takes time. Native Viper needs real memory: the
registers are copied there before it runs, and what it changed is written to the model afterwards.
"""

import sys

import rm_chip
from rm_timer import REGISTERS

NATIVE = sys.implementation.name == "micropython"
ACCESS_CLOCKS = 40
chip = rm_chip.Chip(int(sys.argv[1]))

if NATIVE:
    from array import array

    import micropython
    from uctypes import addressof

    _memory = array("I", bytes(rm_chip.SIZE))
    FIRST = addressof(_memory)
else:

    class _Pointer(int):
        def __getitem__(self, word):
            chip.advance(ACCESS_CLOCKS)
            return chip.read(4 * word)

        def __setitem__(self, word, value):
            chip.advance(ACCESS_CLOCKS)
            chip.write(4 * word, value)

    FIRST = _Pointer(0x40000000)

_shown = []  # (word, value), in the order in which changes are written: starts come last
_ORDER = [name for name in REGISTERS if name not in ("EGR", "CR1")] + ["EGR", "CR1"]
_PLACES = [(REGISTERS.index(name), name) for name in _ORDER]


def _show():
    for address in (rm_chip.RCC_APB1ENR, rm_chip.WWDG_CFR):
        _shown.append((address // 4, chip.read(address)))
    _shown.append((rm_chip.WWDG_CR // 4, 0))
    for port in {pin // 16 for pin in chip.pulls}:
        for offset in (rm_chip.GPIO_IDR, rm_chip.GPIO_ODR):
            address = rm_chip.GPIOA + 0x400 * port + offset
            _shown.append((address // 4, chip.read(address)))
    starts = []
    for timer in chip.used:
        first, registers = rm_chip.TIMERS[timer.number] // 4, timer.reg
        _shown.extend([(first + word, registers.get(name, 0)) for word, name in _PLACES[:-1]])
        starts.append((first, registers["CR1"]))
    _shown.extend(starts)
    for word, value in _shown:
        _memory[word] = value


def _collect():
    for word, value in _shown:
        if _memory[word] != value:
            chip.write(4 * word, _memory[word])
    _shown.clear()


class _InModel:
    """Around each use of the model from the port's side."""

    def __enter__(self):
        if NATIVE:
            if chip.in_interrupt:
                micropython.heap_unlock()
            _collect()
        return chip

    def __exit__(self, kind, error, traceback):
        if NATIVE:
            _show()
            if chip.in_interrupt:
                micropython.heap_lock()


model = _InModel()


def call_as_interrupt(callback, argument):
    """Returns what it raised, if anything. As on a chip, it cannot allocate."""
    raised = None
    model.__exit__(None, None, None)
    try:
        callback(argument)
    except Exception as error:
        raised = error
    model.__enter__()
    return raised
