"""The areas that ice cells share with climate cells, and the sums over them."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cism_py.kernels import Booleans, Floats, Integers
from forcing.regrid.weights import EARTH_RADIUS, Regridder


def ratio(
    numerator: NDArray[np.floating], denominator: NDArray[np.floating], otherwise: float | Floats = 0.0
) -> Floats:
    return np.where(denominator != 0, numerator / np.where(denominator != 0, denominator, 1.0), otherwise)


def as_matrix(weights: Regridder) -> csr_array:
    """Each row keeps the order of its entries, and so its bits."""
    rows, columns, values = weights.entries()
    starts = np.searchsorted(rows, np.arange(weights.covered.size + 1))
    shape = weights.covered.size, weights.source_fraction.size
    return csr_array((values, columns.astype(np.int32), starts.astype(np.int32)), shape=shape)


class Overlaps:
    """Climate cell `climate[n]` and ice cell `ice[n]` share `area[n]` m² of the sphere. All arrays are flat."""

    def __init__(self, up: Regridder, ice_cell_area: float) -> None:
        self.ice_cell_area = ice_cell_area
        self.climate_cell_area: Floats = np.asarray(up.destination_area).ravel() * EARTH_RADIUS**2
        self.climate, self.ice, weights = up.entries()
        self.area = weights * (self.climate_cell_area * up.destination_fraction.ravel())[self.climate]
        self.matrix = as_matrix(up)
        self.matrix.data = self.area
        self._map_factor = ice_cell_area / np.bincount(self.ice, self.area)

    def share(self, values: Floats | Booleans) -> Floats:
        """The mean over the whole of each climate cell, with zero beyond the ice grid."""
        return ratio(self.matrix @ values.astype(float), self.climate_cell_area)

    def mean(self, values: Floats, mask: Booleans) -> Floats:
        """Over the part of each climate cell that is within `mask`, and zero if there is none."""
        return ratio(self.matrix @ np.where(mask, values, 0.0), self.matrix @ mask.astype(float))

    def flux(self, values: Floats) -> Floats:
        """From a flux per Δx·Δy to one per area of the sphere, with the same integral."""
        return self.share(values * self._map_factor)

    def by_class(self, values: Floats | Booleans, classes: Integers, count: int) -> Floats:
        """Σ area·values over each climate cell's ice cells of each class, as (class, cell)."""
        size = self.climate_cell_area.size
        sums = np.bincount(classes[self.ice] * size + self.climate, self.area * values[self.ice], count * size)
        return np.asarray(sums, dtype=float).reshape(count, size)

    def downward(self) -> csr_array:
        """The matrix that gives each ice cell, per Δx·Δy, what falls on it."""
        return csr_array(self.matrix.T) / self.ice_cell_area
