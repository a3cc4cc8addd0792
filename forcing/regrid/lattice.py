"""How the centres of a curvilinear grid join up: whether its rows are rings, and whether those close round a pole."""

from typing import NamedTuple

import numpy as np

from forcing.regrid.axes import WIDEST_STEP
from forcing.regrid.sphere import Floats, Indices, length, unit


class Lattice(NamedTuple):
    """Cell numbers in rows of neighbours. `caps` says whether the first and the last row encircle a pole."""

    cells: Indices
    periodic: bool
    caps: tuple[bool, bool]


def find_lattice(centres: Floats) -> Lattice:
    """From unit vectors of the shape (rows, columns, 3). A periodic direction is laid along the rows."""
    stored = np.arange(centres.size // 3).reshape(centres.shape[:2])
    for cells, points in ((stored, centres), (stored.T, centres.swapaxes(0, 1))):
        steps = length(points - np.roll(points, 1, axis=1))
        if points.shape[1] > 3 and np.all(steps[:, 0] <= WIDEST_STEP * np.maximum(steps[:, 1], steps[:, -1])):
            return Lattice(cells, True, (_is_cap(points[0], points[1]), _is_cap(points[-1], points[-2])))
    return Lattice(stored, False, (False, False))


def pole_of(ring: Floats) -> Floats:
    return unit(ring.sum(axis=0))


def _is_cap(ring: Floats, neighbour: Floats) -> bool:
    radius = length(ring - pole_of(ring))
    return bool(radius.max() > 1e-12 and np.all(radius < WIDEST_STEP * length(ring - neighbour)))


def four_corners(nodes: Floats) -> Floats:
    """From an array that begins (rows + 1, columns + 1) to one that begins (rows, columns, 4), in turning order."""
    return np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2)


def estimate_corners(centres: Floats) -> Floats:
    """Each corner is the mean of the four centres round it, which are extrapolated beyond the grid's edges."""
    cells, periodic, caps = find_lattice(centres)
    points = centres.reshape(-1, 3)[cells]
    padded = np.pad(points, ((1, 1), (0, 0), (0, 0)), "reflect", reflect_type="odd")
    sideways = ((0, 0), (1, 1), (0, 0))
    padded = np.pad(padded, sideways, "wrap") if periodic else np.pad(padded, sideways, "reflect", reflect_type="odd")
    nodes = unit(four_corners(padded).sum(axis=2))
    for end, cap in zip((0, -1), caps, strict=True):
        if cap or length(points[end] - points[end, 0]).max() < 1e-12:
            nodes[end] = pole_of(points[end])
    corners = np.empty((cells.size, 4, 3))
    corners[cells] = four_corners(nodes)
    return corners.reshape(*centres.shape[:2], 4, 3)
