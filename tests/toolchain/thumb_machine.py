"""Runs a Viper function's machine code on Unicorn (QEMU), and records all its effects.

Memory holds what a seed says, and MicroPython's functions are stand-ins that give seeded answers.
"""

import random
import struct

import unicorn
from unicorn import arm_const as arm

CODE, STACK, TABLES, HELPERS, STOP = 0x70000000, 0x70010000, 0x70020000, 0x70030000, 0x70030400
FUNCTION, CONTEXT, CONSTANTS, FUN_TABLE, NAMES, ARGUMENTS = (TABLES + 0x1000 * n for n in range(6))
SAVED = [getattr(arm, f"UC_ARM_REG_R{n}") for n in range(4, 12)]
SCRATCH = [getattr(arm, f"UC_ARM_REG_R{n}") for n in (0, 1, 2, 3, 12)]
ARGUMENT_COUNTS = {33: 0, **dict.fromkeys((5, 7, 16, 31, 32, 34), 1)}
ARGUMENT_COUNTS |= dict.fromkeys((3, 4, 9, 17, 19, 20, 30, 46, 47), 2)
WORD = 0xFFFFFFFF
MOST_EVENTS = 400


def signed(word):
    return word - (word >> 31 << 32)


class Machine:
    def __init__(self, code):
        self.cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        cpu.mem_map(CODE, 0x40000)
        for start, end in ((0, CODE), (CODE + 0x40000, 1 << 32)):
            cpu.mmio_map(start, end - start, self._read, start, self._write, start)
        cpu.mem_write(CODE, code)
        cpu.mem_write(HELPERS, b"\x70\x47\x00\xbf" * 64)  # bx lr
        self._put(FUNCTION, [0, CONTEXT])
        self._put(CONTEXT, [0, 0x1230, NAMES, CONSTANTS])
        self._put(CONSTANTS, [FUN_TABLE] * 1024)
        self._put(NAMES, range(1024))
        self._put(FUN_TABLE, [6, 14, 30] + [HELPERS + 4 * n + 1 for n in range(3, 64)])
        cpu.hook_add(unicorn.UC_HOOK_CODE, self._helper, begin=HELPERS, end=HELPERS + 255)

    def run(self, count, seed):
        """With `count` arguments. Returns the events, the last of which says how it ended."""
        cpu, self.events, self._memory, self._catch = self.cpu, [], {}, None
        self._random = random.Random(seed)
        self._wild = self._random.choice((0, 0.02, 0.3, 0.9))
        self._put(ARGUMENTS, [self._object() for _ in range(count)])
        top = STACK + 0x8000
        cpu.mem_write(top - 1024, bytes(1024))
        for register, value in zip(SCRATCH, (FUNCTION, count, 0, ARGUMENTS)):
            cpu.reg_write(register, value)
        for register in SAVED:
            cpu.reg_write(register, 1000 + register)
        cpu.reg_write(arm.UC_ARM_REG_SP, top)
        cpu.reg_write(arm.UC_ARM_REG_LR, STOP + 1)
        self._ended = False
        cpu.emu_start(CODE + 1, STOP, count=20000)
        if not self._ended and cpu.reg_read(arm.UC_ARM_REG_PC) == STOP:
            assert [cpu.reg_read(each) for each in SAVED] == [1000 + each for each in SAVED]
            assert cpu.reg_read(arm.UC_ARM_REG_SP) == top
            self.events.append(("returns", cpu.reg_read(arm.UC_ARM_REG_R0)))
        elif not self._ended:
            self.events.append(("runs on",))
        return self.events

    def _put(self, address, words):
        words = list(words)
        self.cpu.mem_write(address, struct.pack(f"<{len(words)}I", *words))

    def _get(self, address, count):
        return struct.unpack(f"<{count}I", self.cpu.mem_read(address, 4 * count)) if count else ()

    def _number(self):
        """Mostly small, so that comparisons go either way and loops end."""
        pick = self._random
        if pick.random() < self._wild:
            return pick.getrandbits(32) >> pick.choice((0, 0, 1, 2, 8, 16, 24))
        return pick.choice((0, 0, 0, 1, 1, 2, 3, 4, 8, 10, 32, 48, 255, WORD))

    def _object(self):
        if self._random.random() < 0.3:
            return 0x20000000 + 16 * self._random.randrange(4096)
        return (self._number() << 1 | 1) & WORD

    def _note(self, *event):
        if not self._ended:
            self.events.append(event)
            if len(self.events) >= MOST_EVENTS:
                self._end()

    def _end(self):
        self._ended = True
        self.cpu.emu_stop()

    def _read(self, cpu, offset, size, start):
        self._note("loads", start + offset, size)
        if (start + offset, size) not in self._memory:
            self._memory[start + offset, size] = self._number() & (1 << 8 * size) - 1
        return self._memory[start + offset, size]

    def _write(self, cpu, offset, size, value, start):
        self._memory[start + offset, size] = value = value & (1 << 8 * size) - 1
        self._note("stores", start + offset, size, value)

    def _helper(self, cpu, address, *_):
        assert cpu.reg_read(arm.UC_ARM_REG_SP) % 8 == 0
        number = (address - HELPERS) // 4
        given = [cpu.reg_read(each) for each in SCRATCH[: ARGUMENT_COUNTS.get(number, 3)]]
        result = self._compute(number, *given)
        if result is None:
            result = self._stand_in(number, given)
        for register in SCRATCH:
            cpu.reg_write(register, 0xDEAD0000 + register)
        cpu.reg_write(arm.UC_ARM_REG_R0, result & WORD)

    @staticmethod
    def _compute(number, value=0, other=0, *_):
        """What has no effect, so that the optimiser may do it without a call."""
        if number == 3 and other > 1:
            return signed(value) >> 1 if value & 1 else value + 0x1000
        if number == 4 and other > 1:
            fits = -(1 << 30) <= (signed(value) if other == 2 else value) < 1 << 30
            return value << 1 | 1 if fits else value & ~3 ^ 0x10
        if number in (46, 47) and other:
            return divmod(signed(value), signed(other))[number - 46]
        return None

    def _stand_in(self, number, given):
        cpu = self.cpu
        if number in (19, 20):
            given[1] = self._get(given[1], given[0])
        elif number == 27:
            given[2] = self._get(given[2], (given[1] & 255) + 2 * (given[1] >> 8))
        elif number == 28:
            given[2] = self._get(given[2], 2 + given[0] + 2 * given[1])
        elif number in (10, 39):
            self._put(given.pop(), [self._object() for _ in range(2 if number == 10 else given[1])])
        elif number == 30:
            self._put(given.pop(), [self._object() for _ in range(4)])
        elif number == 31:
            given[0] = self._get(given[0], 4)
        elif number == 32:
            kept = [*SAVED, arm.UC_ARM_REG_SP, arm.UC_ARM_REG_LR]
            self._catch = given.pop(), {each: cpu.reg_read(each) for each in kept}
            self._put(self._catch[0], [0xBAD] * 12)
        self._note("calls", number, *given)
        if number in (34, 44):
            self._end()
        if number in (5, 33):
            self._catch = None
        elif self._catch and number != 32 and self._random.random() < 0.05:  # it raises
            buffer, kept = self._catch
            self._put(buffer + 4, [0xE880])
            for register, value in kept.items():
                cpu.reg_write(register, value)
            return 1
        if number in (5, 16, 31):
            return self._random.choice((0, 1 if number == 16 else self._object()))
        return 0 if number == 32 else self._object()


def argument_count(code):
    """From the function's own check: `movs r2, #count` comes before `cmp r0, r2`."""
    return code[code.index(b"\x22\x90\x42") - 1]


def assert_same(original, optimised, seeds):
    """Returns how many events were compared."""
    first, second, count, compared = (
        Machine(original),
        Machine(optimised),
        argument_count(original),
        0,
    )
    for seed in seeds:
        expected, found = (each.run(count + (seed == 0), seed) for each in (first, second))
        if expected[-1] == ("runs on",):
            expected, found = expected[:-1], found[: len(expected) - 1]
        assert found == expected, f"seed {seed}"
        compared += len(expected)
    return compared
