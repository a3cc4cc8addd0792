"""Finds the ice in the ocean that no grounded ice holds."""

import numpy as np

from cism_py.kernels import (
    WIDTH,
    Booleans,
    Floats,
    Integers,
    Thread,
    any_lane,
    formula,
    kernel,
    portion,
    serial_kernel,
    strip,
)
from cism_py.margin.cells import Cells
from cism_py.margin.neighbours import beside
from cism_py.state import Grid, State


def find_icebergs(grid: Grid, state: State, cells: Cells) -> Booleans:
    """Ice is *anchored* if it is grounded, or joined to grounded ice by active cells that share edges.

    All other ice off land is adrift, unless it shares an edge with an anchored cell, or a corner and a floating
    neighbour.
    """
    anchored, loose = cells.grounded.copy(), cells.floating & cells.active & grid.owned
    strips = grid.strips(loose)
    grid.exchange(anchored, cells.floating)
    while grid.communicator.any(_anchor(strips, loose, anchored)):
        grid.exchange(anchored)
    adrift = grid.zeros(dtype=bool)
    _find_adrift(grid.strips(), anchored, cells.floating, cells.land, state.thickness, adrift)
    return adrift


@serial_kernel
def _anchor(strips: Integers, loose: Booleans, anchored: Booleans) -> bool:
    """Move every cell that this rank can reach from `loose` to `anchored`. Return whether there was any."""
    pending = np.empty((len(strips) * WIDTH, 2), dtype=np.int64)
    grew = False
    for n in range(len(strips)):
        row, lanes = strip(strips, n)
        if any_lane(loose[row, lanes] & beside(anchored, row, lanes)):
            grew = True
            for column in range(strips[n, 1], strips[n, 1] + WIDTH):
                if loose[row, column] and beside(anchored, row, column):
                    _flood(row, column, loose, anchored, pending)
    return grew


@formula
def _flood(j: int, i: int, loose: Booleans, anchored: Booleans, pending: Integers) -> None:
    """Anchor a loose cell and all that are joined to it. `pending` has room for each loose cell once."""
    loose[j, i] = False
    pending[0, 0], pending[0, 1] = j, i
    count = 1
    while count:
        count -= 1
        j, i = pending[count, 0], pending[count, 1]
        anchored[j, i] = True
        for row, column in ((j, i - 1), (j, i + 1), (j - 1, i), (j + 1, i)):
            if loose[row, column]:
                loose[row, column] = False
                pending[count, 0], pending[count, 1] = row, column
                count += 1


@kernel
def _find_adrift(
    thread: Thread,
    strips: Integers,
    anchored: Booleans,
    floating: Booleans,
    land: Booleans,
    thickness: Floats,
    adrift: Booleans,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        free = (thickness[j, i] > 0) & ~land[j, i] & ~anchored[j, i] & ~beside(anchored, j, i)
        if any_lane(free):
            for north, east in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
                free &= ~(anchored[j + north, i + east] & (floating[j + north, i] | floating[j, i + east]))
        adrift[j, i] = free
