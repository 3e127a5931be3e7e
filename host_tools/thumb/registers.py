"""Keeps track of what the eight low registers hold while a block's code is written.

When none is free, the value that is needed last gives way (Belady's rule). Its word of the stack
is written once, where it is made.
"""

from collections.abc import Iterable

from host_tools.thumb import assembler
from host_tools.thumb.assembler import LR, R12, Item, Spill
from host_tools.thumb.graph import MADE_ON_USE, Value
from host_tools.thumb.liveness import Distances, Slots

ALL = range(8)
KEPT_BY_CALLS = range(4, 8)

Holdings = dict[Value, int]
Place = int | Value  # a register, or the stack word that is this value's home


class Registers:
    def __init__(self, holdings: Holdings, slots: Slots, used: set[int]) -> None:
        """`used` collects the registers that the function writes."""
        self.holdings, self._slots, self._used = dict(holdings), slots, used
        self.code: list[Item] = []
        self.flags: Value | None = None  # the value whose sign and zero the flags show

    def emit(self, *items: Item) -> None:
        """For instructions that may change the flags."""
        self.code += items
        self.flags = None

    def forget_dead(self, live: Distances) -> None:
        self.holdings = {value: at for value, at in self.holdings.items() if value in live}

    def take(self, live: Distances, wishes: Iterable[int], spared: Iterable[int] = ()) -> int:
        """One to write: the first free one of `wishes`, or another, but none of `spared`."""
        holders = {at: value for value, at in self.holdings.items()}
        choices = [at for at in (*wishes, *ALL) if at not in spared]

        def worth(at: int) -> tuple[bool, bool, int]:
            value = holders.get(at)
            if value not in live:
                return False, False, 0
            return True, value.op not in MADE_ON_USE, -live[value]

        register = min(choices, key=worth)
        self.holdings.pop(holders.get(register), None)  # type: ignore[arg-type]
        self._used.add(register)
        return register

    def fetch(self, values: list[Value], live: Distances) -> list[int]:
        for value in values:
            if value not in self.holdings:
                spared = [self.holdings[each] for each in values if each in self.holdings]
                register = self.take(live, (), spared)
                self._load(register, value)
                self.holdings[value] = register
        return [self.holdings[value] for value in values]

    def define(self, value: Value, register: int) -> None:
        self.holdings[value] = register
        self.code.append(Spill(False, register, value, optional=True))

    def shuffle(self, wanted: list[tuple[Place, Value]]) -> None:
        """Brings each value to its place, as if all moved at once. Other registers may be lost."""
        self._used.update(place for place, _ in wanted if isinstance(place, int))
        moves: dict[Place, tuple[Place, Value]] = {}
        for place, value in wanted:
            if value.op not in MADE_ON_USE and place is self._slots.home(value):
                self.code.append(Spill(True, -1, value))  # so that it is stored where it is made
            elif value.op != "undefined":
                moves[place] = self._place_of(value), value
        settled = {place for place, (source, _) in moves.items() if source == place}
        moves = {place: move for place, move in moves.items() if place not in settled}
        while moves:
            sources = {source for source, _ in moves.values()}
            ready = [place for place in moves if place not in sources]
            ready.sort(key=lambda place: isinstance(place, int))  # while registers are still free
            spare = next(
                (at for at in ALL if at not in sources | settled and self._may_use(at)), None
            )
            if ready:
                self._copy(ready[0], *moves.pop(ready[0]), spare)
                settled.add(ready[0])
            else:  # a circle, which lr breaks
                source, value = next(each for each in moves.values() if each[0] in moves)
                self._copy(LR, source, value, spare)
                moves = {
                    to: (LR, was) if at == source else (at, was) for to, (at, was) in moves.items()
                }

    def _may_use(self, register: int) -> bool:
        return register not in KEPT_BY_CALLS or register in self._used

    def _place_of(self, value: Value) -> Place:
        if value in self.holdings:
            return self.holdings[value]
        return value if value.op in MADE_ON_USE else self._slots.home(value)

    def _copy(self, target: Place, source: Place, value: Value, spare: int | None) -> None:
        if isinstance(source, int) and isinstance(target, int):
            self.code.append(assembler.move(target, source))
        elif isinstance(target, int) and target != LR:
            self._load(target, value)
        elif isinstance(source, int) and source != LR:
            assert isinstance(target, Value)
            self.code.append(Spill(False, source, target))
        else:  # only a low register reaches the stack
            self.code += [assembler.move(R12, 0)] if spare is None else []
            self._copy(spare or 0, source, value, None)
            self._copy(target, spare or 0, value, None)
            self.code += [assembler.move(0, R12)] if spare is None else []

    def _load(self, register: int, value: Value) -> None:
        if value.op == "const":
            self.emit(*assembler.constant(register, value.number))
        elif value.op == "frame":
            self.code.append(0xA800 | register << 8 | value.number)
        elif value.op != "undefined":
            self.code.append(Spill(True, register, value))
