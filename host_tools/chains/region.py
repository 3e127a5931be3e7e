"""A flat region as a grid of cells, its area and the largest rectangle in it."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]


class Rectangle(NamedTuple):
    """Its lower left corner and its size, in mm; the sides run along X and Y."""

    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Region:
    """`mask[row, column]` covers Y and X, and is centred on the origin."""

    mask: Mask
    cell: float

    @property
    def area(self) -> float:
        """In mm^2."""
        return float(self.mask.sum()) * self.cell**2

    def axes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The X of each column's centre, and the Y of each row's."""
        y, x = ((np.arange(count) - (count - 1) / 2) * self.cell for count in self.mask.shape)
        return x, y

    def largest_rectangle(self, square: bool = False) -> Rectangle | None:
        """Its corners are the centres of cells, so it errs on the inside."""
        best, found = (1, 0), None
        x, y = self.axes()
        columns = np.arange(len(x))
        heights, left, right = np.zeros_like(columns), np.zeros_like(columns), columns * 0 + len(x)
        # For each cell: the column of cells that ends there, widened as far as it will go.
        for row, inside in enumerate(self.mask):
            run_start = np.maximum.accumulate(np.where(inside, 0, columns + 1))
            run_end = np.minimum.accumulate(np.where(inside, len(x), columns)[::-1])[::-1]
            heights = np.where(inside, heights + 1, 0)
            left = np.where(inside, np.maximum(left, run_start), 0)
            right = np.where(inside, np.minimum(right, run_end), len(x))
            tall, wide = np.maximum(heights - 1, 0), right - left - 1
            if square:
                tall = wide = np.minimum(tall, wide)
            column = np.lexsort((left, tall * wide))[-1]  # of equals, the one in front of the arm
            if (tall[column] * wide[column], left[column]) >= best:
                best = tall[column] * wide[column], left[column]
                found = Rectangle(
                    float(x[left[column]]),
                    float(y[row - tall[column]]),
                    float(wide[column] * self.cell),
                    float(tall[column] * self.cell),
                )
        return found
