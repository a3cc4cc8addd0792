"""Points and polygons on the unit sphere. The last axis holds x, y and z, and edges are arcs of great circles."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_BATCH = 20_000  # Pairs handled at once, which bounds the memory in use.


def to_vectors(longitude: Floats, latitude: Floats) -> Floats:
    """From degrees. A pole is one exact point, whatever its longitude."""
    east, north = np.radians(longitude % 360), np.radians(latitude)
    radius = np.where(np.abs(latitude) == 90, 0.0, np.cos(north))
    return np.stack([radius * np.cos(east), radius * np.sin(east), np.sin(north)], axis=-1)


def to_degrees(vectors: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def dot(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Scaled to length one. What is zero to round-off becomes zero."""
    size = length(vectors)
    return vectors / np.where(size > 1e-14, size, np.inf)[..., None]


def signed_areas(polygons: Floats) -> Floats:
    """Positive if anticlockwise. A fan of triangles, each with tan(E/2) = a·(b×c) / (1 + a·b + b·c + c·a)."""
    a, total = polygons[:, 0], np.zeros(len(polygons))
    for k in range(2, polygons.shape[1]):
        b, c = polygons[:, k - 1], polygons[:, k]
        # Differences keep the digits of a small triangle.
        total += 2 * np.arctan2(dot(a, np.cross(b - a, c - a)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
    return total


def anticlockwise(polygons: Floats) -> Floats:
    return np.where((signed_areas(polygons) < 0)[:, None, None], polygons[:, ::-1], polygons)


def edge_normals(polygons: Floats) -> Floats:
    """Point into an anticlockwise polygon. Exactly opposite for neighbours, and zero for an edge of no length."""
    following = np.roll(polygons, -1, axis=1)
    return unit(np.cross(polygons + following, following - polygons))


def nearby_pairs(first: Floats, second: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Batches of the pairs of polygons, one from each list, whose bounding circles meet. A point is a polygon too."""
    from scipy.spatial import KDTree

    groups = [
        [(members, radii, KDTree(centres, balanced_tree=False)) for members, radii, centres in _by_size(polygons)]
        for polygons in (first, second)
    ]
    for members, radii, tree in groups[0]:
        for others, other_radii, other_tree in groups[1]:
            near = tree.sparse_distance_matrix(other_tree, radii.max() + other_radii.max(), output_type="ndarray")
            near = near[near["v"] <= radii[near["i"]] + other_radii[near["j"]]]
            for start in range(0, near.size, _BATCH):
                batch = near[start : start + _BATCH]
                yield members[batch["i"]], others[batch["j"]]


def _by_size(polygons: Floats) -> Iterator[tuple[Indices, Floats, Floats]]:
    """Bounding circles in groups of like radius, so that a few large cells do not widen every search."""
    centres = unit(polygons.sum(axis=1))
    radii = length(polygons - centres[:, None]).max(axis=1) + 1e-8
    sizes = np.frexp(radii)[1]
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        yield members, radii[members], centres[members]
