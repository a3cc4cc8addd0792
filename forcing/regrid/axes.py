"""The axes of a longitude–latitude grid: their geographical order, and the edges of their cells."""

from typing import NamedTuple

import numpy as np

from forcing.regrid.sphere import Floats, Indices

WIDEST_STEP = 1.5  # A gap this many times wider than any other lies outside the grid.
SOUTH_POLE, NORTH_POLE = -1, -2  # Stand-ins for the latitude index of a pole that the grid lacks.


class Axis(NamedTuple):
    """Increasing angles in degrees, and the index of each in the grid."""

    angles: Floats
    indices: Indices


def longitude_axis(longitude: Floats) -> tuple[Axis, bool]:
    """Longitudes from west to east, and whether they circle the globe, in which case the first is repeated."""
    angles, indices = np.unique(longitude % 360, return_index=True)
    gaps = np.diff(angles, append=angles[0] + 360)
    widest = int(np.argmax(gaps))
    if gaps[widest] < min(180, WIDEST_STEP * np.delete(gaps, widest).max()):
        return Axis(np.append(angles, angles[0] + 360), np.append(indices, indices[0])), True
    west = widest + 1
    return Axis(np.append(angles[west:] - 360, angles[:west]), np.roll(indices, -west)), False


def latitude_axis(latitude: Floats, periodic: bool) -> Axis:
    """Latitudes from south to north, continued to a pole that a global grid stops within about a step of."""
    angles, indices = np.unique(latitude, return_index=True)
    south_step, north_step = angles[1] - angles[0], angles[-1] - angles[-2]
    if periodic and 0 < angles[0] + 90 < WIDEST_STEP * south_step:
        angles, indices = np.append(-90, angles), np.append(SOUTH_POLE, indices)
    if periodic and 0 < 90 - angles[-1] < WIDEST_STEP * north_step:
        angles, indices = np.append(angles, 90), np.append(indices, NORTH_POLE)
    return Axis(angles, indices)


def edges_between(centres: Floats) -> Floats:
    """Midway between centres, and as far again beyond the two ends."""
    middles = (centres[:-1] + centres[1:]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def estimate_bounds(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """(west, east) of each longitude and (south, north) of each latitude. A global grid reaches the poles."""
    east, periodic = longitude_axis(longitude)
    edges = edges_between(east.angles)
    if periodic:
        edges[0] = edges[-2] - 360
    place = np.empty(longitude.size, dtype=np.intp)
    order = np.arange(east.indices.size - periodic)
    place[east.indices[order]] = order
    _, first, meridian = np.unique(longitude % 360, return_index=True, return_inverse=True)
    place = place[first[meridian]]
    longitude_bounds = np.stack([edges[place], edges[place + 1]], axis=-1)
    for repeat in np.flatnonzero(first[meridian] != np.arange(longitude.size)):
        # A meridian that is stored twice, as 0° and 360°, shares one cell's width.
        longitude_bounds[repeat, 1] = longitude_bounds[first[meridian[repeat]], 0] = east.angles[place[repeat]]

    north = latitude_axis(latitude, periodic)
    angles = north.angles[north.indices >= 0]
    edges = edges_between(angles)
    edges[0] = -90 if north.indices[0] == SOUTH_POLE else edges[0]
    edges[-1] = 90 if north.indices[-1] == NORTH_POLE else edges[-1]
    place = np.searchsorted(angles, latitude)
    return longitude_bounds, np.stack([edges[place], edges[place + 1]], axis=-1)
