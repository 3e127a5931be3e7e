"""Where the tool of any serial arm can go, by sampling its joints.

Joint 1 only carries the rest of the arm round (or along) the base's Z axis. So the other joints
are sampled, the samples are sorted into the cells of one section through that axis, and joint 1's
travel is added exactly: one bit for each of 64 sectors (or layers).
"""

from dataclasses import dataclass
from math import isfinite

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.stats import qmc

from host_tools.chains.region import Mask, Region
from host_tools.errors import BadInput
from lib.chains.chain import Chain, Link

_BITS = 64
_CELLS = 64  # across the reach's diameter
_DIRECTIONS = 20  # the sphere of tool directions, in patches of about 45 degrees
_CENTRAL = 0.15  # of a cell, each way from its centre
_BATCH = 1 << 16


@dataclass(frozen=True)
class Solid:
    """`mask[z, y, x]` is a cube of cells centred on the base frame's origin."""

    mask: Mask
    cell: float

    @property
    def volume(self) -> float:
        """In mm^3."""
        return float(self.mask.sum()) * self.cell**3

    def layer(self, index: int) -> Region:
        """The section at one height."""
        return Region(self.mask[index], self.cell)

    def side(self) -> Region:
        """The section in the XZ plane."""
        return Region(self.mask[:, _CELLS // 2], self.cell)

    def height_of(self, index: int) -> float:
        """The Z of a layer."""
        return (index - (_CELLS - 1) / 2) * self.cell


def arm_solids(chain: Chain, batches: int = 32) -> tuple[Solid, Solid]:
    """Where the tool reaches at all, and where its Z axis can point in every direction."""
    size = chain.size()
    if not isfinite(size) or size == 0:
        raise BadInput("a workspace needs an arm with some length, and limits on each slide")
    cell = 2 * size / (_CELLS - 2)
    first = chain.links[0]
    bits = np.zeros((_CELLS, _CELLS, _DIRECTIONS), dtype=np.uint64)
    central = np.zeros((_CELLS, _CELLS), dtype=np.uint64)
    sampler = qmc.Sobol(max(1, len(chain.links) - 1), seed=0)
    for _ in range(batches):
        place, direction = _tool_samples(chain, sampler.random(_BATCH))
        u, v, along = _section(first, place, cell)
        if not first.prismatic:  # as seen from the section, so that it turns with joint 1
            turned = (direction[0] + 1j * direction[1]) * np.exp(-1j * np.radians(along))
            direction = np.array([turned.real, turned.imag, direction[2]])
        patch = np.argmax(direction.T @ _patch_centres(), axis=1)
        sweeps, cells = _sweep(first, along, cell), np.array([u, v], dtype=np.intp)
        np.bitwise_or.at(bits, (*cells, patch), sweeps)
        # A cell that the arm only grazes must not count, or the volume comes out too large.
        deep = (np.abs(np.array([u, v]) - cells - 0.5) < _CENTRAL).all(axis=0)
        np.bitwise_or.at(central, tuple(cells[:, deep]), sweeps[deep])
    reachable = _unpacked(central)
    dexterous = _unpacked(bits).all(axis=2) & reachable
    return _solid(first, reachable, cell), _solid(first, dexterous, cell)


def _unpacked(bits: NDArray[np.uint64]) -> Mask:
    """With one more axis for the bits, and the gaps between samples closed."""
    swept = (bits[..., np.newaxis] >> np.arange(_BITS, dtype=np.uint64) & 1).astype(bool)
    closed: Mask = swept | ndimage.binary_closing(swept, np.ones((2, 2) + (1,) * (bits.ndim - 1)))
    return closed


def _tool_samples(
    chain: Chain, fractions: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The tool's place and Z axis (3 x samples) with joint 1 at 0, worked from the tool inwards."""
    vectors = np.repeat(chain.tool[:3, [3, 2], np.newaxis], len(fractions), axis=2)
    for index, link in reversed(list(enumerate(chain.links))):
        low, high = _travel(link)
        value = low + (high - low) * fractions[:, index - 1] if index else 0.0
        fixed = Link(link.d, link.a, link.alpha).transform(0.0)
        vectors = np.tensordot(fixed[:3, :3], vectors, axes=1)
        vectors[:, 0] += fixed[:3, 3:]
        vectors[2, 0] += value if link.prismatic else 0.0
        theta = np.radians(link.theta + (0.0 if link.prismatic else value))
        turned = (vectors[0] + 1j * vectors[1]) * np.exp(1j * theta)
        vectors[0], vectors[1] = turned.real, turned.imag
    return vectors[:, 0], vectors[:, 1]


def _travel(link: Link) -> tuple[float, float]:
    low, high = link.limits
    return (low, high) if link.prismatic or high - low < 360 else (-180.0, 180.0)


def _section(
    first: Link, place: NDArray[np.float64], cell: float
) -> tuple[NDArray[np.float64], ...]:
    """The place in the section, in cells, and the coordinate that joint 1 adds to."""
    x, y, z = place
    if first.prismatic:
        u, v, along = x / cell + _CELLS / 2, y / cell + _CELLS / 2, z
    else:
        u, v, along = 2 * np.hypot(x, y) / cell, z / cell + _CELLS / 2, np.degrees(np.arctan2(y, x))
    return u, v, along


def _sweep(first: Link, along: NDArray[np.float64], cell: float) -> NDArray[np.uint64]:
    """The sectors or layers that joint 1 takes each sample through."""
    low, high = _travel(first)
    step, middle = (cell, _CELLS / 2) if first.prismatic else (360 / _BITS, 0)
    run = np.uint64((1 << min(_BITS, max(1, round((high - low) / step)))) - 1)
    start = (np.round((along + low) / step + middle) % _BITS).astype(np.uint64)
    return run << start | run >> (np.uint64(_BITS) - start) % np.uint64(_BITS)


def _solid(first: Link, swept: Mask, cell: float) -> Solid:
    """Section cells by sectors, as a cube of cells."""
    z, y, x = np.meshgrid(*[(np.arange(_CELLS) - (_CELLS - 1) / 2) * cell] * 3, indexing="ij")
    u, v, along = _section(first, np.array([x, y, z]), cell)
    bit = along / cell + _CELLS / 2 if first.prismatic else along % 360 * _BITS / 360
    index = np.array([np.minimum(u, _CELLS - 1), v, bit], dtype=np.intp)
    return Solid(swept[tuple(index)] & (u < _CELLS), cell)


def _patch_centres() -> NDArray[np.float64]:
    """Directions (3 x n) spread evenly over the sphere, on a golden-angle spiral."""
    z = 1 - (2 * np.arange(_DIRECTIONS) + 1) / _DIRECTIONS
    around = np.sqrt(1 - z**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(_DIRECTIONS))
    return np.array([around.real, around.imag, z])
