"""The STM32's timers as the pin texts name them. The host checks with the same rules."""

from boards.pins import parse
from lib.portable import const

CR1_ENABLE = const(1)
SR_BREAK = const(0x80)
BDTR_OUTPUTS_ON = const(0x8000)

TICK_TIMER = const(7)
ADVANCED = (1, 8)  # these can drive a bridge
SELF_COUNTING = (1, 8, 15, 16, 17)  # these have a repetition counter and a break input
ENCODER_TIMERS = (1, 2, 3, 4, 5, 8)
MOST_STEPS = const(256)  # in one tick: a repetition counter may have only 8 bits
STEP_GUARD_US = 4  # a tick's pulses end this long before the next tick's can start

# The timers behind each timer's internal triggers ITR0 to ITR3, on an F4 or F7.
TRIGGERS = {
    2: (1, 8, 3, 4),
    3: (1, 2, 5, 4),
    4: (1, 2, 3, 8),
    5: (2, 3, 4, 8),
    9: (2, 3, 10, 11),
    12: (4, 5, 13, 14),
}
_H7_TRIGGERS = {3: (1, 2, 15, 4), 5: (1, 8, 3, 4)}  # where they differ


def triggers(timer: int, on_h7: bool) -> "tuple[int, ...]":
    return _H7_TRIGGERS[timer] if on_h7 and timer in _H7_TRIGGERS else TRIGGERS.get(timer, ())


def split(function: str) -> "tuple[int, str]":
    """Turns "TIM1_CH2N" into (1, "CH2N")."""
    timer, _, channel = function.partition("_")
    return int(timer[3:]), channel


def alternate_function(timer: int, on_h7: bool) -> int:
    """The number that connects a pin to this timer."""
    if on_h7 and timer == 12:
        return 2
    if timer >= 15:
        return 4 if timer == 15 else 1
    return 1 if timer <= 2 else 2 if timer <= 5 else 3 if timer <= 11 else 9


def choose_gates(pins: "dict[str, str]", on_h7: bool = False) -> "dict[str, int]":
    """For each step signal, the timer that ends its pulse trains; 0 if none is free.

    One with no repetition counter runs only while a second timer gates it.
    """
    timers = {}
    for signal, text in pins.items():
        function = parse(text)[3]
        if function and not function.endswith("BKIN"):
            timers[signal] = split(function)[0]
    taken = list(timers.values())
    gates = {}
    for signal in sorted(timers):
        if signal.endswith("_step"):
            timer = timers[signal]
            free = [gate for gate in triggers(timer, on_h7) if gate not in taken]
            # The highest numbers are the simplest timers, which nothing else wants.
            gates[signal] = timer if timer in SELF_COUNTING else max(free + [0])
            taken.append(gates[signal])
    return gates
