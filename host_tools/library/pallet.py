"""A grid of places, from its taught corners."""

from collections.abc import Iterator, Sequence

from host_tools.library.values import BadValue, Pose, point, whole

_MOST_IN_A_ROW = 10_000


class Pallet:
    """The places of a tray, row by row: `pallet[5]`, `pallet[column, row]`, or in a `for` loop.

    The corners are the first place, the last of the first row, the first of the last row and,
    for a tray that is not quite a parallelogram, the very last. Heights and angles are spread
    between them too, so a tray may tilt.
    """

    def __init__(
        self,
        first: Sequence[float],
        row_end: Sequence[float],
        column_end: Sequence[float],
        last: Sequence[float] | None = None,
        *,
        columns: int,
        rows: int,
    ) -> None:
        self.columns = whole("columns", columns, 1, _MOST_IN_A_ROW)
        self.rows = whole("rows", rows, 1, _MOST_IN_A_ROW)
        given = {"first": first, "row_end": row_end, "column_end": column_end}
        a, b, c = (Pose(*point(name, corner, 3)) for name, corner in given.items())
        if last is None:
            d = Pose(*(across + down - start for start, across, down in zip(a, b, c)))
        else:
            d = Pose(*point("last", last, 3))
        self.corners = (a, b, c, d)
        if self.columns > 1 and self.rows > 1 and not _is_convex(a, b, d, c):
            raise BadValue(
                "The corners do not enclose a tray. Give the first place, the end of its row, "
                "the end of its column, and then the place opposite the first."
            )

    def __len__(self) -> int:
        return self.columns * self.rows

    def __iter__(self) -> Iterator[Pose]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int | tuple[int, int]) -> Pose:
        if not isinstance(index, tuple):
            row, column = divmod(_within(index, len(self), "places"), self.columns)
        else:
            column = _within(index[0], self.columns, "columns")
            row = _within(index[1], self.rows, "rows")
        across, down = column / max(self.columns - 1, 1), row / max(self.rows - 1, 1)
        a, b, c, d = self.corners
        return _between(_between(a, b, across), _between(c, d, across), down)


def _within(index: int, count: int, what: str) -> int:
    try:
        return range(count)[index]
    except IndexError:
        raise IndexError(f"The pallet has {count} {what}, counted from 0: not {index}.") from None


def _between(start: Pose, end: Pose, share: float) -> Pose:
    return Pose(*(a + (b - a) * share for a, b in zip(start, end)))


def _is_convex(*outline: Pose) -> bool:
    """Whether every corner turns the same way."""
    places = [complex(corner.x, corner.y) for corner in outline]
    sides = [places[index - 3] - places[index] for index in range(4)]
    turns = [(sides[index - 1].conjugate() * sides[index]).imag for index in range(4)]
    return min(turns) > 0 or max(turns) < 0
