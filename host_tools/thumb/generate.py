"""Writes a function's graph as Thumb code, with its values in registers where they fit."""

from host_tools.thumb import assembler, instructions
from host_tools.thumb.assembler import ALWAYS, Branch, Item, Label, Literal, Spill
from host_tools.thumb.graph import MADE_ON_USE, Block, Function, UnsupportedError, Value
from host_tools.thumb.liveness import AFTER_THE_LOOP, Distances, Liveness, Slots
from host_tools.thumb.registers import ALL, KEPT_BY_CALLS, Holdings, Place, Registers

_HELD_IN_LOOPS = 6  # the other registers are left for passing values
_MOST_FRAME_WORDS = 126  # one instruction makes such a frame


def generate(function: Function) -> bytes:
    return _Generator(function).code()


class _Generator:
    def __init__(self, function: Function) -> None:
        self._function = function
        self._liveness = Liveness(function)
        self._slots = Slots(function, self._liveness)
        self._used: set[int] = set()
        self._starts: dict[Block, Holdings] = {}
        self._bodies: dict[Block, Registers] = {}
        self._conditions: dict[Block, int] = {}
        self._favourites: dict[Value, int] = {}  # by home: the register that the family last had
        self._labels = {block: Label() for block in function.blocks}
        self._exit = Label()

    def code(self) -> bytes:
        for block in self._function.blocks:
            self._starts[block] = self._holdings_at_start(block)
            self._write_body(block)
        order = sorted(self._function.blocks, key=lambda each: (_raises(each), each.address))
        items: list[Item] = []
        for block, following in zip(order, [*order[1:], None]):
            items += [self._labels[block], *self._bodies[block].code]
            items += self._ending(block, following)
        return self._finish(items)

    def _holdings_at_start(self, block: Block) -> Holdings:
        live = self._liveness.at_start[block]
        earlier = [each for each in block.predecessors if each in self._bodies]
        offers: dict[Value, list[int]] = {value: [] for value in live}
        for each in earlier:
            sources, holdings = dict(block.incoming(each)), self._bodies[each].holdings
            for value in live:
                if (source := sources.get(value, value)) in holdings:
                    offers[value].append(holdings[source])
        if body := self._liveness.loops.get(block):
            calls = any(value.op == "call" for each in body for value in each.values)
            room = KEPT_BY_CALLS if calls else ALL
            wanted = sorted(
                (each for each in live if live[each] < AFTER_THE_LOOP), key=live.__getitem__
            )
            wanted = wanted[: min(len(room), _HELD_IN_LOOPS)]
        else:
            room = ALL
            wanted = [
                each for each in live if each in block.phis or len(offers[each]) == len(earlier)
            ]
            wanted = [each for each in wanted if offers[each] or _is_all_constant(each)]
            wanted = sorted(wanted, key=live.__getitem__)[: len(ALL)]
        chosen: Holdings = {}
        for value in sorted(
            wanted, key=lambda each: (len(set(offers[each])) != 1, each in block.phis)
        ):
            free = [at for at in offers[value] if at in room and at not in chosen.values()]
            chosen |= {value: free[0]} if free else {}
        spare = [at for at in room if at not in chosen.values()]
        return chosen | dict(zip((each for each in wanted if each not in chosen), spare))

    def _write_body(self, block: Block) -> None:
        registers = self._bodies[block] = Registers(self._starts[block], self._slots, self._used)
        steps = self._liveness.through(block)
        for phi in (each for each in block.phis if each in registers.holdings):
            registers.define(phi, registers.holdings[phi])
            self._favourites[self._slots.home(phi)] = registers.holdings[phi]
        for index, value in enumerate(block.values):
            if value.op == "argument":
                registers.define(value, value.number)
            else:
                wishes = self._wishes(value, block, index, steps)
                instructions.write(value, registers, steps[index], steps[index + 1], wishes)
                registers.forget_dead(steps[index + 1])
                if value in registers.holdings:
                    self._favourites.setdefault(self._slots.home(value), registers.holdings[value])
        if len(block.successors) == 2:
            condition = instructions.compare(block.condition, block.operands, registers, steps[-1])
            self._conditions[block] = condition
        elif block.operands:
            registers.shuffle([(0, block.operands[0])])

    def _wishes(self, value: Value, block: Block, index: int, steps: list[Distances]) -> list[int]:
        calls = (at for at in range(index + 1, len(block.values)) if block.values[at].op == "call")
        if (at := next(calls, None)) is not None:
            if value in steps[at + 1]:
                return list(KEPT_BY_CALLS)
            if value in (arguments := block.values[at].args[:-1]):
                return [arguments.index(value)]
        favourite = self._favourites.get(self._slots.home(value))
        return [] if favourite is None else [favourite]

    def _edge(self, block: Block, successor: Block) -> list[Item]:
        """What takes the registers from the end of one block to the start of the other."""
        sources, start = dict(successor.incoming(block)), self._starts[successor]
        wanted: list[tuple[Place, Value]] = [(at, sources.get(v, v)) for v, at in start.items()]
        wanted += [(self._slots.home(phi), sources[phi]) for phi in sources if phi not in start]
        registers = Registers(self._bodies[block].holdings, self._slots, self._used)
        registers.shuffle(wanted)
        return registers.code

    def _ending(self, block: Block, following: Block | None) -> list[Item]:
        if not block.successors:
            return [Branch(ALWAYS, self._exit)] if block.operands else []
        ways = [(each, self._edge(block, each)) for each in block.successors]
        items: list[Item] = []
        if len(ways) == 2:
            condition = self._conditions[block]
            empty = [all(map(_is_note, moves)) for _, moves in ways]
            if ways[0][0] is following or (ways[1][0] is not following and empty[1]):
                ways, empty, condition = ways[::-1], empty[::-1], condition ^ 1
            (target, moves), skip = ways.pop(0), Label()
            if empty[0]:
                items += [*moves, Branch(condition, self._labels[target])]
            else:
                items += [Branch(condition ^ 1, skip), *moves]
                items += [Branch(ALWAYS, self._labels[target]), skip]
        target, moves = ways[0]
        jump = [] if target is following else [Branch(ALWAYS, self._labels[target])]
        return [*items, *moves, *jump]

    def _finish(self, items: list[Item]) -> bytes:
        """Gives the spilled values their words, and the function its frame."""
        spills = [item for item in items if isinstance(item, Spill)]
        loaded = {item.value for item in spills if item.loads}
        stored = [item for item in spills if not item.optional or item.value in loaded]
        numbers = self._slots.number([self._slots.home(item.value) for item in stored])
        saved = sum(1 << at for at in self._used if at in KEPT_BY_CALLS)
        words = self._function.frame_words + max(numbers.values(), default=-1) + 1
        words += (words + saved.bit_count() + 1) % 2  # calls want the stack aligned to 8 bytes
        if words > _MOST_FRAME_WORDS:
            raise UnsupportedError("a large frame")
        code: list[int | Label | Branch | Literal] = [
            0xB500 | saved,
            *[0xB080 | words] * bool(words),
        ]
        for item in items:
            if isinstance(item, Branch) and item.target is self._exit:
                code += [*[0xB000 | words] * bool(words), 0xBD00 | saved]
            elif not isinstance(item, Spill):
                code.append(item)
            elif not _is_note(item) and (not item.optional or item.value in loaded):
                word = self._function.frame_words + numbers[self._slots.home(item.value)]
                code.append(assembler.stack(item.loads, item.register, word))
        return assembler.assemble(code)


def _is_note(item: Item) -> bool:
    """It says that a value must be on the stack, and is no instruction."""
    return isinstance(item, Spill) and item.register < 0


def _raises(block: Block) -> bool:
    return not block.successors and not block.operands


def _is_all_constant(value: Value) -> bool:
    return value.op == "phi" and all(each.op in MADE_ON_USE for each in value.args)
