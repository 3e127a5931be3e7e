"""When each value is needed next, and which values may share a word of the stack."""

from collections.abc import Iterator

from host_tools.thumb import runtime
from host_tools.thumb.graph import MADE_ON_USE, Block, Function, Value, loops

AFTER_THE_LOOP = 10000  # added to the distance to a use that lies beyond the present loop

Distances = dict[Value, int]  # in instructions, to the next use of each value that has one


class Liveness:
    def __init__(self, function: Function) -> None:
        self._function = function
        self.loops = loops(function.blocks)
        self.at_start: dict[Block, Distances] = {block: {} for block in function.blocks}  # phis too
        changed = True
        while changed:
            changed = False
            for block in reversed(function.blocks):
                found = self.through(block)[0]
                found = {value: far for value, far in found.items() if value.op not in MADE_ON_USE}
                changed |= found != self.at_start[block]
                self.at_start[block] = found

    def through(self, block: Block) -> list[Distances]:
        """Before each value of `block`, and last before its end. Counted from the block's start."""
        length = len(block.values)
        now: Distances = {}
        for successor in block.successors:
            leaves = any(block in body and successor not in body for body in self.loops.values())
            sources = dict(successor.incoming(block))
            for value, distance in self.at_start[successor].items():
                distance += length + 1 + AFTER_THE_LOOP * leaves
                source = sources.get(value, value)
                now[source] = min(distance, now.get(source, distance))
        now |= dict.fromkeys(block.operands, length)
        steps = [now]
        for index in reversed(range(length)):
            value = block.values[index]
            now = now | dict.fromkeys(value.args, index)
            now.pop(value, None)
            steps.append(now)
        return steps[::-1]

    def overlaps(self) -> dict[Value, set[Value]]:
        """For each value, the others that are needed while it is."""
        values = list(self._function.values())
        found: dict[Value, set[Value]] = {value: set() for value in values}
        for value, live in self._definitions():
            for other in live:
                if other in found and other is not value:
                    found[value].add(other)
                    found[other].add(value)
            if value.op == "call" and value.number == runtime.NLR_PUSH:
                # An exception comes back here from anywhere.
                for kept in (each for each in live if each in found):
                    found[kept].update(values)
                    for other in values:
                        found[other].add(kept)
        return found

    def _definitions(self) -> Iterator[tuple[Value, Distances]]:
        for block in self._function.blocks:
            steps = self.through(block)
            yield from ((phi, steps[0]) for phi in block.phis)
            yield from zip(block.values, steps[1:])


class Slots:
    """A phi and its sources share a word where they can, which spares copies."""

    def __init__(self, function: Function, liveness: Liveness) -> None:
        self._overlaps = liveness.overlaps()
        self._families = {value: [value] for value in function.values()}
        for phi in (phi for block in reversed(function.blocks) for phi in block.phis):
            for source in (each for each in phi.args if each in self._families):
                ours, theirs = self._families[phi], self._families[source]
                if ours is not theirs and not self._clash(ours, theirs):
                    ours += theirs
                    self._families |= dict.fromkeys(theirs, ours)
        # On the way into a block, one phi's word may be written before another's source is read.
        for block in function.blocks:
            sources = {each for phi in block.phis for each in phi.args if each in self._overlaps}
            for phi in block.phis:
                self._overlaps[phi] |= sources
            for source in sources:
                self._overlaps[source].update(block.phis)

    def home(self, value: Value) -> Value:
        """The same value for all that share a word."""
        return self._families[value][0]

    def number(self, homes: list[Value]) -> dict[Value, int]:
        """Packs `homes` into few words."""
        words: list[list[Value]] = []
        numbers: dict[Value, int] = {}
        for home in dict.fromkeys(homes):
            family = self._families[home]
            free = (n for n, others in enumerate([*words, []]) if not self._clash(family, others))
            numbers[home] = next(free)
            words += [[]] if numbers[home] == len(words) else []
            words[numbers[home]] += family
        return numbers

    def _clash(self, some: list[Value], others: list[Value]) -> bool:
        return any(not self._overlaps[value].isdisjoint(others) for value in some)
