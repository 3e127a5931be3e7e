"""A function as basic blocks of values, each of which is assigned once (SSA form).

| `op` | Value |
|---|---|
| const, undefined, frame | `number`; anything; the address of word `number` of the stack frame |
| argument | what register `number` holds on entry |
| phi | `args[n]`, if control came from the block's nth predecessor |
| add, sub, mul, and, or, xor, lsl, lsr, asr | of two values |
| neg, not, uxtb, uxth | of one |
| offset, lsl#, lsr#, asr# | one value plus `number`, or shifted by it |
| test | 1 if two values meet the condition `number`, else 0 |
| load, store | `width` bytes at the sum of `args` and `number`; a store's data is its last |
| peek, poke | word `number` of the stack frame, which a call writes or reads |
| call | function `number` of MicroPython's table, which is the last of `args` |
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

WORD = 0xFFFFFFFF
EQ, NE, MI, PL, GE, LT = 0, 1, 4, 5, 10, 11  # ARM's condition codes; `^ 1` inverts one
MADE_ON_USE = ("const", "undefined", "frame")  # these belong to no block


class UnsupportedError(Exception):
    """The function holds something that is not understood here, and must stay as it is."""


@dataclass(eq=False)
class Value:
    op: str
    args: list["Value"] = field(default_factory=list)
    number: int = 0
    width: int = 4
    replaced_by: "Value | None" = None

    def current(self) -> "Value":
        value = self
        while value.replaced_by:
            value = value.replaced_by
        return value


@dataclass(eq=False)
class Block:
    """Ends in a return with one operand, a branch with two successors, a jump, or a raise."""

    address: int
    phis: list[Value] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)
    successors: list["Block"] = field(default_factory=list)  # the first if `condition` is met
    predecessors: list["Block"] = field(default_factory=list)
    condition: int = EQ
    operands: list[Value] = field(default_factory=list)

    def incoming(self, predecessor: "Block") -> Iterator[tuple[Value, Value]]:
        """Each phi, and what it takes from that block."""
        index = self.predecessors.index(predecessor)
        return ((phi, phi.args[index]) for phi in self.phis)


@dataclass
class Function:
    blocks: list[Block]  # in reverse postorder: each after all that dominate it
    frame_words: int  # those at the bottom of the frame, which calls reach by their address

    def values(self) -> Iterator[Value]:
        return (value for block in self.blocks for value in (*block.phis, *block.values))


def signed(number: int) -> int:
    return (number + 0x80000000 & WORD) - 0x80000000


def reverse_postorder(entry: Block) -> list[Block]:
    order: list[Block] = []
    seen, path = {entry}, [(entry, iter(entry.successors))]
    while path:
        block, successors = path[-1]
        following = next((each for each in successors if each not in seen), None)
        if following:
            seen.add(following)
            path.append((following, iter(following.successors)))
        else:
            order.append(path.pop()[0])
    return order[::-1]


def dominators(blocks: list[Block]) -> dict[Block, Block]:
    """The last block that lies on every way to each. Python's loops have one entry."""
    rank = {block: index for index, block in enumerate(blocks)}
    nearest: dict[Block, Block] = {}
    for block in blocks[1:]:
        ways = {each for each in block.predecessors if rank[each] < rank[block]}
        while len(ways) > 1:
            latest = max(ways, key=rank.__getitem__)
            ways = ways - {latest} | {nearest[latest]}
        nearest[block] = ways.pop()
    return nearest


def loops(blocks: list[Block]) -> dict[Block, set[Block]]:
    """Each loop's blocks, by its head."""
    rank = {block: index for index, block in enumerate(blocks)}
    found: dict[Block, set[Block]] = {}
    for head in blocks:
        waiting = [each for each in head.predecessors if rank[each] >= rank[head]]
        while waiting:
            body = found.setdefault(head, {head})
            if (block := waiting.pop()) not in body:
                if rank[block] < rank[head]:
                    raise UnsupportedError("a loop with a second entry")
                body.add(block)
                waiting += block.predecessors
    return found
