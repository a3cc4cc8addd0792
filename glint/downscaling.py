"""From the climate's grids to cells of the ice grid."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from cism_py.kernels import Floats, Integers
from forcing.errors import InputError
from forcing.regrid.grids import Grid
from glint.inputs import Input
from glint.overlaps import Overlaps, ratio
from glint.weights import name_cell, name_point

_WHOLLY_COVERED = 0.999


class Needs:
    """The cells of a climate grid that the ice grid draws on. The others may hold anything."""

    def __init__(self, grid: Grid, ice_shape: tuple[int, ...], *matrices: csr_array) -> None:
        self._grid, self._ice_shape, self._matrices = grid, ice_shape, matrices
        self._cells = np.unique(np.concatenate([matrix.indices for matrix in matrices]))

    def check(self, values: Floats, expected: Input, source: str) -> None:
        needed = values.reshape(-1, self._grid.mask.size)[:, self._cells]
        sound = np.abs(needed) <= expected.limit
        if sound.all():
            return
        layer, first = np.argwhere(~sound)[0]
        value, cell = needed[layer, first], self._cells[first]
        user = np.concatenate([matrix[:, [cell]].nonzero()[0] for matrix in self._matrices])[0]
        name = f"{expected.name} of class {layer}" if expected.by_class else expected.name
        place = f"{name_point(self._grid, cell)}, which ice cell {name_cell(user, self._ice_shape)} needs"
        if np.isnan(value):
            raise InputError(source, f"{name} is missing at {place}", "Give it a value there, also over the ocean")
        raise InputError(source, f"{name} is {value:g} at {place}", "Check its units and its fill value")


class MeanPreserving:
    """Finds the nodal values x whose interpolant B·x has the given mean y over each climate cell: C·B·x = y.

    C takes means over the ice cells. Only cells that the ice grid covers and resolves are adjusted: their own node
    weighs more than all others together, so the system has one solution.
    """

    def __init__(self, interpolation: csr_array, overlaps: Overlaps) -> None:
        covered = overlaps.matrix.sum(axis=1)
        means = csr_array((overlaps.matrix @ interpolation) * ratio(np.ones(1), covered)[:, None])
        is_adjusted = (covered > _WHOLLY_COVERED * overlaps.climate_cell_area) & (means.diagonal() > 0.5)
        self._cells = np.flatnonzero(is_adjusted)
        self._means = means[self._cells]
        self._means.eliminate_zeros()
        self._solve = splu(self._means[:, self._cells].tocsc()).solve if self._cells.size else np.asarray

    def __call__(self, means: Floats) -> Floats:
        nodes = means.copy()
        nodes[self._cells] += self._solve(means[self._cells] - self._means @ means)
        return nodes


class Downscaler:
    """One field onto some ice cells. It remembers its last result, since orography seldom changes."""

    def __init__(self, matrix: csr_array, cells: Integers, adjust: Callable[[Floats], Floats] | None = None) -> None:
        self._matrix, self._adjust = matrix[cells], adjust
        self._given, self._result = b"", np.zeros(0)

    def __call__(self, values: Floats) -> Floats:
        if (given := values.tobytes()) != self._given:
            nodes = values.ravel()
            self._given, self._result = given, self._matrix @ (self._adjust(nodes) if self._adjust else nodes)
        return self._result
