"""MicroPython's `stm` module, as far as the port uses it."""

import rm_chip
from rm_bus import FIRST, model
from rm_timer import REGISTERS

for _number, _address in rm_chip.TIMERS.items():
    globals()[f"TIM{_number}"] = FIRST + _address if _address else FIRST
for _word, _name in enumerate(REGISTERS):
    globals()["TIM_" + _name] = 4 * _word
GPIOA = FIRST + rm_chip.GPIOA
GPIOB = GPIOA + 0x400
GPIO_IDR, GPIO_ODR = rm_chip.GPIO_IDR, rm_chip.GPIO_ODR
IWDG, IWDG_KR = FIRST + rm_chip.IWDG_KR, 0


class _Words:
    def __getitem__(self, address):
        with model as chip:
            return chip.read(address - FIRST)

    def __setitem__(self, address, value):
        with model as chip:
            chip.write(address - FIRST, value)


class _Priorities:
    """The NVIC's bytes, of which the upper four bits count."""

    def __setitem__(self, address, value):
        with model as chip:
            assert 0 <= address - 0xE000E400 < 82
            chip.priorities[address - 0xE000E400] = value >> 4


mem32, mem8 = _Words(), _Priorities()
