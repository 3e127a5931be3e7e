"""A hard periodic interrupt for MicroPython before 1.26, whose `machine.Timer` has none.

It takes no state machine and no PWM slice. One DMA channel copies a word at the beat of a pacing
timer, and interrupts after a period's worth. A channel cannot restart itself, so it starts a
second one, which at once starts the first again. The processor has no part in the rhythm.
Registers: RP2040 data sheet, 2.5.
"""

import machine
import rp2

from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

_PACING_TIMER = const(0x50000420)  # TIMER0: X << 16 | Y gives X beats in Y cycles
_PACING_REQUEST = const(59)
_MOST_CYCLES_A_BEAT = const(0xFFFF)
_SPARE_WORD = const(0x50000424)  # TIMER1. Not RAM: a soft reset would not end the copying


class DmaTimer:
    def __init__(self, period_us: int, callback: "Callable[[object], object]") -> None:
        cycles = machine.freq() // 1000000 * period_us
        beats = cycles // _MOST_CYCLES_A_BEAT + 1
        while cycles % beats:
            beats += 1
        machine.mem32[_PACING_TIMER] = 1 << 16 | cycles // beats
        self._channels = paced, restart = rp2.DMA(), rp2.DMA()
        self._halt()
        word = _SPARE_WORD
        in_place = {"inc_read": False, "inc_write": False}
        control = restart.pack_ctrl(chain_to=paced.channel, **in_place)
        restart.config(read=word, write=word, count=1, ctrl=control)
        control = paced.pack_ctrl(
            chain_to=restart.channel, treq_sel=_PACING_REQUEST, irq_quiet=False, **in_place
        )
        paced.irq(callback, hard=True)
        paced.config(read=word, write=word, count=beats, ctrl=control, trigger=True)

    def deinit(self) -> None:
        """Allocates nothing."""
        self._channels[0].irq(None)
        self._halt()
        for channel in self._channels:
            channel.close()

    def _halt(self) -> None:
        for channel in self._channels:
            channel.ctrl = 0  # both first, or one would start the other again
        for channel in self._channels:
            channel.active(0)
