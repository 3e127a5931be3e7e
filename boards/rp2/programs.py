"""The PIO programs. They run at the CPU's clock, an instruction a cycle."""

# The assembler supplies the names in these functions.
# ruff: noqa: F821
# mypy: ignore-errors

from rp2 import PIO, asm_pio

STEP_HIGH_OVERHEAD = 2  # cycles of a pulse beyond the count in ISR
STEP_PERIOD_OVERHEAD = 8  # cycles of a period beyond the counts in ISR and OSR
STEP_SETUP_OVERHEAD = 4  # cycles from direction to step beyond the count in OSR


@asm_pio(sideset_init=PIO.OUT_LOW, out_init=PIO.OUT_LOW, out_shiftdir=PIO.SHIFT_RIGHT)
def step():
    """A word is, from bit 0: direction (1 bit), steps - 1 (12), the pause before each (19).

    ISR holds the pulse width. Taking a new word lasts as long as going round for another step,
    so the rhythm carries on from word to word.
    """
    wrap_target()
    pull().side(0)
    out(pins, 1).side(0)
    out(x, 12).side(0)
    label("step")
    mov(y, osr).side(0)
    label("pause")
    jmp(y_dec, "pause").side(0)
    mov(y, isr).side(1)
    label("pulse")
    jmp(y_dec, "pulse").side(1)
    jmp(x_dec, "another").side(0)
    wrap()
    label("another")
    jmp("step").side(0).delay(2)


@asm_pio(autopush=True)
def quadrature():
    """Counts the edges of A: those forwards down in X, those backwards down in Y.

    Each changes in one instruction, so the tick may read them at any moment. It adds the edges
    of B from the levels of the pins.
    """
    wrap_target()
    label("low")
    wait(1, pin, 0)
    jmp(pin, "rose_backwards")
    jmp(x_dec, "high")
    label("high")
    wait(0, pin, 0)
    jmp(pin, "fell_forwards")
    jmp(y_dec, "low")
    wrap()
    label("rose_backwards")
    jmp(y_dec, "high")
    jmp("high")  # Y was 0
    label("fell_forwards")
    jmp(x_dec, "low")
    jmp("low")


@asm_pio(autopush=True)
def pulses():
    """For the self-test: counts rising edges of A likewise, forwards while B is high."""
    label("next")
    wait(0, pin, 0)
    wait(1, pin, 0)
    jmp(pin, "forwards")
    jmp(y_dec, "next")
    jmp("next")
    label("forwards")
    jmp(x_dec, "next")
