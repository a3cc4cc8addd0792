"""Bilinear weights from a structured grid to points.

As in ESMF, a point is projected from the Earth's centre onto the bilinear patch that joins four source points in
three-dimensional space. On a longitude–latitude grid that separates into two projections onto chords: one in
longitude, and then one in latitude.
"""

import numpy as np
from numpy.typing import ArrayLike

from forcing.regrid.axes import NORTH_POLE, SOUTH_POLE, Axis, latitude_axis, longitude_axis
from forcing.regrid.grids import Grid, LonLatGrid, centre_vectors, checked_mask
from forcing.regrid.patches import patch_entries, shared_by_ring
from forcing.regrid.sphere import Floats, Indices
from forcing.regrid.weights import Entries, Regridder

_EDGE_TOLERANCE = 1e-4  # Degrees. Axes stored in single precision are no more exact.


def bilinear_regridder(source: Grid, destination: Grid, source_mask: ArrayLike | None = None) -> Regridder:
    """Interpolate between the centres of the source cells. Points outside a regional grid are not covered.

    A global grid that stops short of a pole is given a value there, the mean of its last row. Cells where the grid's
    mask or `source_mask` is false are left out and the other weights scaled up; a point with none left is not covered.
    """
    points = destination.points()
    if isinstance(source, LonLatGrid):
        rows, columns, weights = _entries(source, points.longitude.ravel(), points.latitude.ravel())
    else:
        rows, columns, weights = patch_entries(centre_vectors(source), source.lattice(), centre_vectors(points))
    whole = Regridder(rows, columns, weights / np.bincount(rows, weights)[rows], source.shape, points.shape)
    return whole.masked(source.mask & checked_mask(source_mask, source.shape, source.source), points.mask)


def _entries(grid: LonLatGrid, longitude: Floats, latitude: Floats) -> Entries:
    """Rows, columns and weights in geographical order, so that flipping or transposing a file changes no bit."""
    grid.require_neighbours()
    east, periodic = longitude_axis(grid.longitude)
    north = latitude_axis(grid.latitude, periodic)
    longitude = longitude - 360 * np.floor((longitude - east.angles[0] + _EDGE_TOLERANCE * (not periodic)) / 360)
    inside = np.flatnonzero(np.maximum(_beyond(east, longitude), _beyond(north, latitude)) <= _EDGE_TOLERANCE)

    i, s, radius = _project(east, longitude[inside])
    # The chord passes inside the circle of latitude, which moves the cell's edges towards the pole.
    phi = np.radians(latitude[inside])
    j, t, _ = _project(north, np.degrees(np.arctan2(radius * np.sin(phi), np.cos(phi))))

    parts = []
    for row, row_weight in ((north.indices[j], 1 - t), (north.indices[j + 1], t)):
        real = row >= 0
        for column, weight in ((east.indices[i], (1 - s) * row_weight), (east.indices[i + 1], s * row_weight)):
            parts.append((inside[real], grid.cell_number(column[real], row[real]), weight[real]))
        for pole, last_row in ((SOUTH_POLE, north.indices[1]), (NORTH_POLE, north.indices[-2])):
            ring = grid.cell_number(east.indices[:-1], last_row)
            parts.append(shared_by_ring(inside[row == pole], row_weight[row == pole], ring))
    rows, columns, weights = (np.concatenate(part) for part in zip(*parts, strict=True))
    return rows, columns, weights


def _beyond(axis: Axis, angles: Floats) -> Floats:
    return np.asarray(np.maximum(axis.angles[0] - angles, angles - axis.angles[-1]))


def _project(axis: Axis, angles: Floats) -> tuple[Indices, Floats, Floats]:
    """Where a ray at each angle meets a chord: the interval, the fraction along it, and the radius there."""
    angles = np.clip(angles, axis.angles[0], axis.angles[-1])
    interval = np.minimum(np.searchsorted(axis.angles, angles, side="right") - 1, axis.angles.size - 2)
    a, b = np.radians(angles - axis.angles[interval]), np.radians(axis.angles[interval + 1] - angles)
    # Rounded so that a point on a grid line does not depend on the next line by round-off.
    fraction = np.round(np.sin(a) / (np.sin(a) + np.sin(b)), 12)
    return interval, fraction, np.cos((a + b) / 2) / np.cos((a - b) / 2)
