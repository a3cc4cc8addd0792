"""Cuts the grid into one rectangle for each rank, with equal shares of the work."""

import math
from typing import NamedTuple

import numpy as np

from cism_py.kernels import WIDTH, Booleans, Floats

# The cost of an ice-free strip relative to one with ice. It also keeps any rank from holding most of the ocean.
ICE_FREE_COST = 0.1
# Boxes aim at this many rows for each strip of their width: 1 would repeat the least work, and 8 send the least halo.
ROWS_PER_STRIP = 2


class Box(NamedTuple):
    """Rows `south` to `north` and columns `west` to `east`, the second of each excluded."""

    south: int
    north: int
    west: int
    east: int


def most_ranks(rows: int, columns: int) -> int:
    """How many rectangles a grid can be cut into."""
    return rows * -(-columns // WIDTH)


def decompose(ice: Booleans, ranks: int) -> list[Box]:
    """Bisect recursively.

    Cuts in x fall between strips, so that the eight cells of a strip, and so their partial sum, are the same for
    every decomposition.
    """
    rows, columns = ice.shape
    work = np.where(np.logical_or.reduceat(ice, np.arange(0, columns, WIDTH), axis=1), 1.0, ICE_FREE_COST)
    boxes = _bisect(work, Box(0, rows, 0, work.shape[1]), ranks)
    return [box._replace(west=box.west * WIDTH, east=min(box.east * WIDTH, columns)) for box in boxes]


def _bisect(work: Floats, box: Box, ranks: int) -> list[Box]:
    if ranks == 1:
        return [box]
    part = work[box.south : box.north, box.west : box.east]
    _, axis, cut, first_ranks = min(_best_cut(part, axis, ranks) for axis in (0, 1) if part.shape[axis] > 1)
    if axis == 0:
        first, second = box._replace(north=box.south + cut), box._replace(south=box.south + cut)
    else:
        first, second = box._replace(east=box.west + cut), box._replace(west=box.west + cut)
    return _bisect(work, first, first_ranks) + _bisect(work, second, ranks - first_ranks)


def _best_cut(work: Floats, axis: int, ranks: int) -> tuple[float, int, int, int]:
    """The cost, axis and position of the best cut across `axis`, and the number of ranks before it."""
    length, breadth = work.shape[axis], work.shape[1 - axis]
    positions = np.arange(1, length)
    before = np.cumsum(work.sum(axis=1 - axis))[:-1]
    # Each side needs at least one strip for each of its ranks.
    fewest = np.maximum(1, ranks - (length - positions) * breadth)
    first_ranks = np.clip(ranks // 2, fewest, np.minimum(ranks - 1, positions * breadth))
    heaviest = np.maximum(before / first_ranks, (work.sum() - before) / (ranks - first_ranks))
    best = int(np.argmin(heaviest))
    # Each of about √ranks cuts across this axis has a row or a strip beside it computed twice.
    overlap = math.sqrt(ranks) / (length * (1 if axis == 0 else ROWS_PER_STRIP))
    return float(heaviest[best] * (1 + overlap)), axis, best + 1, int(first_ranks[best])
