"""The subgrid calving front (Lipscomb et al. 2019).

A *front* cell is floating and shares an edge with ocean. It is taken to be partly filled with ice as thick as its
*donor*: the thinnest marine ice behind the front that shares an edge with it, or failing that a corner. Donors that are
equally thin have equal shares.
"""

from typing import NamedTuple, Protocol

import numpy as np

from cism_py.kernels import Booleans, Floats, Integers, Thread, any_lane, floor, kernel, portion, strip, where
from cism_py.margin.neighbours import beside, diagonal_to, least_around, sum_matching
from cism_py.state import Grid

_FULL = 1 + 1e-10  # a cell that is full but for round-off counts as full


class Masks(Protocol):
    @property
    def ice(self) -> Booleans: ...
    @property
    def floating(self) -> Booleans: ...
    @property
    def land(self) -> Booleans: ...


class _Donors(NamedTuple):
    offered: Floats
    """The thickness of the cells that could be donors, and infinity elsewhere."""
    thickness: Floats
    """Heff, that of a front cell's donors. It is 0 in all other cells."""
    shares: Floats
    """The share of each donor across an edge, and of each across a corner. At most one of the two is not 0."""


class Front:
    """Valid in the own cells, from one `find` to the next."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.cells = grid.zeros(dtype=bool)
        self.effective_thickness = grid.zeros()
        self._donors = _Donors(grid.zeros(), self.effective_thickness, grid.zeros(2))
        self._parts = grid.zeros(2)
        self._grounded = grid.zeros(dtype=bool)

    def find(self, thickness: Floats, masks: Masks, active: Booleans) -> None:
        """Also sets `active`: all ice, but for front cells that are neither full nor next to grounded ice.

        `thickness` and `masks` must be valid in the halo.
        """
        grid, kinds = self._grid, (masks.ice, masks.floating, masks.land)
        _mark(grid.strips(ring=1), thickness, kinds, self.cells, self._grounded, self._donors.offered)
        _choose(grid.strips(), thickness, masks.ice, self.cells, self._grounded, self._donors, active)

    def fill_from_donors(self, pair: tuple[Floats, Floats]) -> None:
        """Front cells where both fields are 0 take their donors' values."""
        self._grid.exchange(*pair)
        _fill(self._grid.strips(self.cells), self._donors, pair)

    def pass_to_donors(self, amounts: Floats) -> None:
        """Replace the amounts of the front cells by what each cell is handed of them as a donor."""
        grid, donors = self._grid, self._donors
        _share_out(grid.strips(self.cells), amounts, donors.shares, self._parts)
        grid.exchange(donors.thickness, self._parts)
        _collect(grid.strips(), donors, self._parts, amounts)


@kernel
def _mark(
    thread: Thread,
    strips: Integers,
    thickness: Floats,
    kinds: tuple[Booleans, ...],
    front: Booleans,
    grounded: Booleans,
    offered: Floats,
) -> None:
    ice, floating, land = kinds
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        enclosed = (ice[j, i - 1] | land[j, i - 1]) & (ice[j, i + 1] | land[j, i + 1])
        enclosed &= (ice[j - 1, i] | land[j - 1, i]) & (ice[j + 1, i] | land[j + 1, i])
        front[j, i] = floating[j, i] & ~enclosed
        grounded[j, i] = ice[j, i] & ~floating[j, i]
        offered[j, i] = where(ice[j, i] & ~land[j, i] & ~front[j, i], thickness[j, i], np.inf)


@kernel
def _choose(
    thread: Thread,
    strips: Integers,
    thickness: Floats,
    ice: Booleans,
    front: Booleans,
    grounded: Booleans,
    donors: _Donors,
    active: Booleans,
) -> None:
    offered, effective, shares = donors
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        effective[j, i] = shares[0, j, i] = shares[1, j, i] = 0.0
        active[j, i] = ice[j, i]
        if any_lane(front[j, i]):
            for diagonal in range(2):
                least = least_around(offered, j, i, diagonal)
                found = front[j, i] & (effective[j, i] == 0.0) & (least < np.inf)
                effective[j, i] = where(found, least, effective[j, i])
                count = floor(sum_matching(least, offered, offered, j, i, diagonal) / least + 0.5)
                shares[diagonal, j, i] = where(found, 1.0 / count, 0.0)
            full = (effective[j, i] > 0.0) & (thickness[j, i] * _FULL >= effective[j, i])
            active[j, i] = ice[j, i] & (~front[j, i] | full | beside(grounded, j, i) | diagonal_to(grounded, j, i))


@kernel
def _fill(thread: Thread, strips: Integers, donors: _Donors, pair: tuple[Floats, Floats]) -> None:
    offered, effective, shares = donors
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        unset = (effective[j, i] > 0.0) & (pair[0][j, i] == 0.0) & (pair[1][j, i] == 0.0)
        for values in pair:  # No donor is a front cell, so none changes while it is read.
            for diagonal in range(2):
                share = shares[diagonal, j, i]
                mean = share * sum_matching(effective[j, i], offered, values, j, i, diagonal)
                values[j, i] = where(unset & (share > 0.0), mean, values[j, i])


@kernel
def _collect(thread: Thread, strips: Integers, donors: _Donors, parts: Floats, amounts: Floats) -> None:
    offered, effective, _ = donors
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        amounts[j, i] = 0.0
        if any_lane(offered[j, i] < np.inf):
            for diagonal in range(2):
                amounts[j, i] += sum_matching(offered[j, i], effective, parts[diagonal], j, i, diagonal)


@kernel
def _share_out(thread: Thread, strips: Integers, amounts: Floats, shares: Floats, parts: Floats) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for diagonal in range(2):
            parts[diagonal, j, i] = shares[diagonal, j, i] * amounts[j, i]
