"""Bilinear weights from a curvilinear grid: find the patch of four centres that holds a point, and invert it."""

import numpy as np

from forcing.regrid.lattice import Lattice, pole_of
from forcing.regrid.sphere import Floats, Indices, anticlockwise, dot, edge_normals, nearby_pairs, signed_areas, unit
from forcing.regrid.weights import Entries

_EDGE_TOLERANCE = 1e-9  # Radians.
_NEWTON_STEPS = 8


def patch_entries(centres: Floats, lattice: Lattice, points: Floats) -> Entries:
    """Centres and points are lists of unit vectors. A pole that the grid closes round is the mean of the last row."""
    cells, periodic, caps = lattice
    rings = cells[0], cells[-1]
    # The two poles are numbered after the cells.
    nodes = np.concatenate([centres, [pole_of(centres[ring]) for ring in rings]])
    poles = [np.full((int(cap), cells.shape[1]), len(centres) + end) for end, cap in enumerate(caps)]
    numbers = np.concatenate([poles[0], cells, poles[1]])
    numbers = np.concatenate([numbers, numbers[:, : int(periodic)]], axis=1)
    patches = np.stack([numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]], axis=2).reshape(-1, 4)
    patches = patches[np.abs(signed_areas(nodes[patches])) > 1e-20]

    found, patch = _locate(anticlockwise(nodes[patches]), points)
    s, t = _invert(nodes[patches[patch]], points[found])
    rows, columns = np.repeat(found, 4), patches[patch].ravel()
    weights = np.stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t], axis=1).ravel()
    real = columns < len(centres)
    parts = [(rows[real], columns[real], weights[real])]
    for end, ring in enumerate(rings):
        parts.append(shared_by_ring(rows[columns == len(centres) + end], weights[columns == len(centres) + end], ring))
    rows, columns, weights = (np.concatenate(part) for part in zip(*parts, strict=True))
    return rows, columns, weights


def shared_by_ring(rows: Indices, weights: Floats, ring: Indices) -> Entries:
    """Share the weights of a pole equally among the cells round it."""
    return np.repeat(rows, ring.size), np.tile(ring, rows.size), np.repeat(weights / ring.size, ring.size)


def _locate(patches: Floats, points: Floats) -> tuple[Indices, Indices]:
    """The points that lie in a patch, and the first such patch of each."""
    normals, first = edge_normals(patches), np.full(len(points), len(patches))
    for point, patch in nearby_pairs(points[:, None], patches):
        inside = (dot(normals[patch], points[point, None]) >= -_EDGE_TOLERANCE).all(axis=1)
        np.minimum.at(first, point[inside], patch[inside])
    found = np.flatnonzero(first < len(patches))
    return found, first[found]


def _invert(patches: Floats, points: Floats) -> tuple[Floats, Floats]:
    """(s, t) at which P = a + s·(b − a) + t·(d − a) + s·t·(a − b + c − d) lies on the ray through each point."""
    # Seen along the ray, each corner is a complex number and the solution is P = 0.
    across = unit(np.cross(points, np.eye(3)[np.argmin(np.abs(points), axis=1)]))
    offsets = patches - points[:, None]
    a, b, c, d = (dot(offsets, across[:, None]) + 1j * dot(offsets, np.cross(points, across)[:, None])).T
    s, t = np.full(len(points), 0.5), np.full(len(points), 0.5)
    for _ in range(_NEWTON_STEPS):
        P_s, P_t = b - a + t * (a - b + c - d), d - a + s * (a - b + c - d)
        P = a + s * (b - a) + t * P_t
        determinant = (P_s.conjugate() * P_t).imag
        determinant[determinant == 0] = np.inf
        s = np.clip(s - (P.conjugate() * P_t).imag / determinant, 0, 1)
        t = np.clip(t - (P_s.conjugate() * P).imag / determinant, 0, 1)
    # Rounded so that a point on a grid line does not depend on the next line by round-off.
    return np.round(s, 11), np.round(t, 11)
