"""Bilinear weights from a longitude–latitude grid to points.

As in ESMF, a point is projected from the Earth's centre onto the bilinear patch that joins four source points in
three-dimensional space. On a longitude–latitude grid that separates into two projections onto chords: one in
longitude, and then one in latitude.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forcing.errors import InputError
from forcing.regrid.grids import LonLatGrid, PointGrid
from forcing.regrid.weights import Regridder

_EDGE_TOLERANCE = 1e-4  # Degrees. Axes stored in single precision are no more exact.
_WIDEST_STEP = 1.5  # A gap this many times wider than any other lies outside the grid.
_SOUTH_POLE, _NORTH_POLE = -1, -2  # Stand-ins for the latitude index of a pole that the grid lacks.


class _Axis(NamedTuple):
    """Increasing angles in degrees, and the index of each in the grid."""

    angles: NDArray[np.float64]
    indices: NDArray[np.intp]

    def holds(self, angles: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.asarray((angles >= self.angles[0] - _EDGE_TOLERANCE) & (angles <= self.angles[-1] + _EDGE_TOLERANCE))

    def project(self, angles: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
        """Where a ray at each angle meets a chord: the interval, the fraction along it, and the radius there."""
        angles = np.clip(angles, self.angles[0], self.angles[-1])
        interval = np.minimum(np.searchsorted(self.angles, angles, side="right") - 1, self.angles.size - 2)
        a, b = np.radians(angles - self.angles[interval]), np.radians(self.angles[interval + 1] - angles)
        # Rounded so that a point on a grid line does not depend on the next line by round-off.
        fraction = np.round(np.sin(a) / (np.sin(a) + np.sin(b)), 12)
        return interval, fraction, np.cos((a + b) / 2) / np.cos((a - b) / 2)


def bilinear_regridder(
    source: LonLatGrid, destination: PointGrid | LonLatGrid, source_mask: ArrayLike | None = None
) -> Regridder:
    """Interpolate between the centres of the source cells. Points outside a regional grid are not covered.

    A global grid that stops short of a pole is given a value there, the mean of its last row. Cells where
    `source_mask` is false are left out and the other weights scaled up; a point with none left is not covered.
    """
    points = destination.points() if isinstance(destination, LonLatGrid) else destination
    rows, columns, weights = _entries(source, points.longitude.ravel(), points.latitude.ravel())
    keep = weights > 0
    if source_mask is not None:
        mask = np.asarray(source_mask, dtype=bool)
        if mask.shape != source.shape:
            raise InputError(source.source, f"the mask has the shape {mask.shape}", f"Give one of shape {source.shape}")
        keep &= mask.ravel()[columns]
    rows, columns, weights = rows[keep], columns[keep], weights[keep]
    return Regridder(rows, columns, weights / np.bincount(rows, weights)[rows], source.shape, points.shape)


def _entries(
    grid: LonLatGrid, longitude: NDArray[np.float64], latitude: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """Rows, columns and weights in geographical order, so that flipping or transposing a file changes no bit."""
    if np.unique(grid.longitude % 360).size < 2 or grid.latitude.size < 2:
        problem = "the grid is too small to interpolate in"
        raise InputError(grid.source, problem, "Supply at least two longitudes and two latitudes")
    east, periodic = _longitude_axis(grid)
    north = _latitude_axis(grid, periodic)
    longitude = longitude - 360 * np.floor((longitude - east.angles[0] + _EDGE_TOLERANCE * (not periodic)) / 360)
    inside = np.flatnonzero(east.holds(longitude) & north.holds(latitude))

    i, s, radius = east.project(longitude[inside])
    # The chord passes inside the circle of latitude, which moves the cell's edges towards the pole.
    phi = np.radians(latitude[inside])
    j, t, _ = north.project(np.degrees(np.arctan2(radius * np.sin(phi), np.cos(phi))))

    parts = []
    for row, row_weight in ((north.indices[j], 1 - t), (north.indices[j + 1], t)):
        real = row >= 0
        for column, weight in ((east.indices[i], (1 - s) * row_weight), (east.indices[i + 1], s * row_weight)):
            parts.append((inside[real], grid.cell_number(column[real], row[real]), weight[real]))
        for pole, last_row in ((_SOUTH_POLE, north.indices[1]), (_NORTH_POLE, north.indices[-2])):
            ring, cap = grid.cell_number(east.indices[:-1], last_row), row == pole
            shares = np.repeat(row_weight[cap] / ring.size, ring.size)
            parts.append((np.repeat(inside[cap], ring.size), np.tile(ring, np.count_nonzero(cap)), shares))
    rows, columns, weights = (np.concatenate(part) for part in zip(*parts, strict=True))
    return rows, columns, weights


def _longitude_axis(grid: LonLatGrid) -> tuple[_Axis, bool]:
    """Longitudes from west to east, and whether they circle the globe, in which case the first is repeated."""
    angles, indices = np.unique(grid.longitude % 360, return_index=True)
    gaps = np.diff(angles, append=angles[0] + 360)
    widest = int(np.argmax(gaps))
    if gaps[widest] < min(180, _WIDEST_STEP * np.delete(gaps, widest).max()):
        return _Axis(np.append(angles, angles[0] + 360), np.append(indices, indices[0])), True
    west = widest + 1
    return _Axis(np.append(angles[west:] - 360, angles[:west]), np.roll(indices, -west)), False


def _latitude_axis(grid: LonLatGrid, periodic: bool) -> _Axis:
    """Latitudes from south to north, continued to a pole that a global grid stops within about a step of."""
    angles, indices = np.unique(grid.latitude, return_index=True)
    south_step, north_step = angles[1] - angles[0], angles[-1] - angles[-2]
    if periodic and 0 < angles[0] + 90 < _WIDEST_STEP * south_step:
        angles, indices = np.append(-90, angles), np.append(_SOUTH_POLE, indices)
    if periodic and 0 < 90 - angles[-1] < _WIDEST_STEP * north_step:
        angles, indices = np.append(angles, 90), np.append(indices, _NORTH_POLE)
    return _Axis(angles, indices)
