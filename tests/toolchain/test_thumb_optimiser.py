"""Optimised Viper code must do what mpy-cross's does, as Unicorn runs the two."""

import random

import pytest
from thumb_machine import assert_same

from host_tools.flash import compile as compiler
from host_tools.flash.condense import condense
from host_tools.thumb import optimise
from host_tools.thumb.mpy import replace_viper

VARIABLES = "abcdefghijkl"
NUMBERS = (0, 1, 2, 7, 8, 31, 32, 100, 255, 256, 300, 510, 511, 4095, 65535, 1 << 20, 0x12345678)
NUMBERS += (0x3FFFFFFF, 0x7F00, 0xFF01, -1, -2, -8, -255, -256, -257, -32768, -0x1234567)


@pytest.fixture
def viper_functions(tmp_path, monkeypatch):
    """The machine code of each Viper function in a source, as mpy-cross writes it."""
    monkeypatch.setattr(optimise, "ARCHITECTURE", None)
    monkeypatch.setenv("SCARA_CACHE", str(tmp_path))

    def find(source):
        (tmp_path / "source.py").write_text(source)
        module, found = compiler.compile_module("source.py", tmp_path / "source.py", "armv6m"), []
        assert replace_viper(module, lambda code: found.append(code) or code) == module
        return found

    return find


def check_firmware(viper_functions, seeds):
    texts = {name: path.read_text("utf-8") for name, path in compiler.sources_for("rp2").items()}
    sources = [text for text in condense(texts).values() if "micropython.viper" in text]
    pairs = [
        (code, optimise.optimise_function(code)) for s in sources for code in viper_functions(s)
    ]
    assert sum(assert_same(*pair, seeds) for pair in pairs if pair[0] != pair[1]) > 1000 * len(
        seeds
    )
    before, after = (sum(map(len, codes)) for codes in zip(*pairs))
    assert after < 0.6 * before


def test_the_firmware_does_the_same_in_fewer_bytes(viper_functions):
    check_firmware(viper_functions, range(15))


@pytest.mark.slow
def test_the_firmware_does_the_same_on_many_inputs(viper_functions):
    check_firmware(viper_functions, range(1000))


class Writer:
    """Makes up Viper functions, with more variables than there are registers."""

    def __init__(self, seed):
        self.pick = random.Random(seed)
        self.names = VARIABLES[: self.pick.randint(2, len(VARIABLES))]
        self.calls = self.pick.random() < 0.5

    def number(self, depth=2):
        pick, kind = self.pick, self.pick.randrange(12 if depth else 2)
        if kind < 2:
            return pick.choice(self.names)
        left = self.number(depth - 1)
        if kind < 4:
            return f"({left} {pick.choice('+-*&|^')} {pick.choice(NUMBERS)})"
        if kind < 7:
            return f"({left} {pick.choice('+-*&|^')} {self.number(depth - 1)})"
        if kind == 7:
            by = pick.choice([pick.randrange(32), f"({self.number(0)} & 31)"])
            return pick.choice(
                [f"({left} << {by})", f"({left} >> {by})", f"int(uint({left}) >> uint({by}))"]
            )
        if kind == 8:
            return self.item()
        if kind == 9:
            return f"({left} if {self.test(0)} else {pick.choice([self.number(0), *NUMBERS[:3]])})"
        if kind == 10:
            return f"({left} {pick.choice(('//', '%'))} {pick.choice((2, 3, 16, 256))})"
        return pick.choice([f"int({self.comparison(0)})", f"(0 - {left})", f"({left} ^ -1)"])

    def item(self):
        index = self.pick.choice(["0", "5", "40", "300", "{}", "{} + 3", "{} - 1", "{} + 200"])
        return f"{self.pick.choice(('words', 'halves', 'octets'))}[{index.format(self.number(0))}]"

    def comparison(self, depth):
        sides = [self.number(depth), self.pick.choice([self.number(depth), *NUMBERS[:9], -1])]
        self.pick.shuffle(sides)
        cast, test = (
            self.pick.choice(("int", "int", "uint")),
            self.pick.choice("< <= == != > >=".split()),
        )
        return f"{cast}({sides[0]}) {test} {cast}({sides[1]})"

    def test(self, depth=1):
        first, second = self.comparison(depth), self.number(depth)
        return self.pick.choice(
            [first, second, f"not {second}", f"{first} and {second}", f"{second} or {first}"]
        )

    def statement(self, depth):
        pick, kind = self.pick, self.pick.randrange(12 if depth else 8)
        one, other = pick.sample(self.names, 2)
        if kind < 3:
            return [f"{one} = {self.number()}"]
        if kind < 5:
            return [f"{self.item()} = {self.number()}"]
        if kind == 5:
            return [pick.choice([f"{one}, {other} = {other}, {one}", f"{one} = {other}"])]
        if kind < 8 and self.calls:
            return pick.choice([
                [f"{one} = int(helper({other}, words, {self.number(1)}))"],
                [f"thing.method({one})"],
                ["first, second = thing", f"{one} = int(second)", "if first: thing = first"],
                ["for each in thing:", f"    {one} += int(each({other}))"],
            ])  # fmt: skip
        if kind < 8:
            return [f"if {self.test()}: return {one}"] if kind == 6 else [f"{one} += 1"]
        body = self.block(depth - 1)
        if kind == 8:
            return [f"for i{depth} in range({one} & 3):", *body, f"    {other} += i{depth}"]
        if kind == 9:
            leave = f"    if {self.test()}: {pick.choice(('break', 'continue'))}"
            return [
                f"while words[1] != {one} & 1:",
                "    words[1] = words[1] + 1 & 1",
                leave,
                *body,
            ]
        return [f"if {self.test()}:", *body, *(["else:", *self.block(depth - 1)] * (kind - 10))]

    def block(self, depth, most=4):
        statements = [self.statement(depth) for _ in range(self.pick.randint(1, most))]
        return ["    " + line for lines in statements for line in lines]

    def function(self):
        head = "def f(words: ptr32, halves: ptr16, octets: ptr8, a: int, thing) -> int:"
        start = [f"    {name} = words[{index}]" for index, name in enumerate(self.names[1:])]
        end = [f"    words[{index}] = {name}" for index, name in enumerate(self.names[:-2])]
        return "\n".join(
            ["@micropython.viper", head, *start, *self.block(3, 10), *end, "    return a\n"]
        )


@pytest.mark.parametrize("count", [60, pytest.param(3000, marks=pytest.mark.slow)])
def test_made_up_functions_do_the_same(viper_functions, count):
    for first in range(0, count, 20):
        sources = [Writer(seed).function() for seed in range(first, first + 20)]
        for source, code in zip(sources, viper_functions("".join(sources)), strict=True):
            optimised = optimise.optimise_function(code)
            assert optimised != code, source
            try:
                assert_same(code, optimised, range(6))
            except AssertionError as error:
                error.add_note(source)
                raise


@pytest.mark.parametrize(
    "body",
    [
        "try:\n        thing()\n    finally:\n        thing()",
        "words = ptr8(bytearray(300))\n    thing()\n    words[200] = 1",
    ],
)
def test_a_function_that_is_not_understood_stays_as_it_is(viper_functions, body):
    [code] = viper_functions(f"@micropython.viper\ndef f(thing):\n    {body}\n")
    assert optimise.optimise_function(code) == code
