"""First-order conservative weights: the areas that cells share, with great circles for edges as in ESMF."""

from typing import NamedTuple

import numpy as np

from forcing.regrid.grids import Grid, cell_polygons
from forcing.regrid.sphere import Floats, Indices, anticlockwise, dot, edge_normals, nearby_pairs, signed_areas, unit
from forcing.regrid.weights import Entries, Regridder

_ON_EDGE = 2e-15  # Radians. A corner this close to an edge lies on it.
_SLIVER = 1e-13  # A smaller share of the smaller cell is round-off.


class _Pieces(NamedTuple):
    """Convex anticlockwise polygons. Each cell is the sum of its pieces times their signs."""

    polygons: Floats
    cells: Indices
    signs: Floats


def conservative_regridder(source: Grid, destination: Grid) -> Regridder:
    """Each destination cell takes the source cells in proportion to the area that it shares with each."""
    old, new = cell_polygons(source), cell_polygons(destination)
    old_area, new_area = signed_areas(old), signed_areas(new)
    # Most small cells lie wholly within a large one, and then need no clipping.
    if np.median(old_area) < np.median(new_area):
        i, j, overlap = _overlaps(_convex_pieces(old), _convex_pieces(new))
    else:
        j, i, overlap = _overlaps(_convex_pieces(new), _convex_pieces(old))
    pairs, pair = np.unique(j * len(old) + i, return_inverse=True)
    (j, i), overlap = np.divmod(pairs, len(old)), np.bincount(pair, overlap).astype(np.float64)
    overlap[overlap <= _SLIVER * np.minimum(old_area[i], new_area[j])] = 0
    areas = old_area.reshape(source.shape), new_area.reshape(destination.shape)
    return Regridder.from_overlaps((j, i, overlap), *areas).masked(source.mask, destination.mask)


def _convex_pieces(polygons: Floats) -> _Pieces:
    """A convex cell is one piece, any other is a fan of triangles, and a cell without area has none."""
    count = polygons.shape[1]
    normals = edge_normals(polygons)
    concave = np.any([dot(normals, polygons[:, k, None]) < -1e-12 for k in range(count)], axis=(0, 2))
    whole, split = np.flatnonzero(~concave), np.flatnonzero(concave)
    fan = [polygons[split][:, [0, k - 1] + [k] * (count - 2)] for k in range(2, count)]
    pieces = np.concatenate([polygons[whole], *fan])
    cells, areas = np.concatenate([whole] + [split] * len(fan)), signed_areas(pieces)
    keep = np.abs(areas) > 1e-24
    return _Pieces(anticlockwise(pieces[keep]), cells[keep], np.sign(areas[keep]))


def _overlaps(small: _Pieces, large: _Pieces) -> Entries:
    """The small cell, the large cell and the signed area of each intersection of two pieces."""
    normals = edge_normals(large.polygons)
    found = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
    for m, n in nearby_pairs(small.polygons, large.polygons):
        polygons, cut = small.polygons[m], np.zeros(m.size, dtype=bool)
        for edge in range(normals.shape[1]):
            heights = _heights(polygons, normals[n, edge])
            outside = (heights < 0).any(axis=1)
            meet = ~outside | (heights > 0).any(axis=1)
            m, n, polygons, cut = m[meet], n[meet], polygons[meet], (cut | outside)[meet]
        areas = signed_areas(polygons)
        polygons = polygons[cut]
        for edge in range(normals.shape[1]):
            polygons = _clip(polygons, normals[n[cut], edge])
        areas[cut] = signed_areas(polygons)
        found.append((small.cells[m], large.cells[n], areas * small.signs[m] * large.signs[n]))
    small_cells, large_cells, areas = (np.concatenate(part) for part in zip(*found, strict=True))
    return small_cells, large_cells, areas


def _heights(polygons: Floats, normals: Floats) -> Floats:
    """How far each corner lies inside a great circle."""
    heights = dot(polygons, normals[:, None])
    return np.where(np.abs(heights) > _ON_EDGE, heights, 0.0)


def _clip(polygons: Floats, normals: Floats) -> Floats:
    """The part of each polygon inside a great circle (Sutherland and Hodgman), padded by repeating its last corner."""
    count, corners = polygons.shape[:2]
    here = _heights(polygons, normals)
    there = np.roll(here, -1, axis=1)
    crosses = here * there < 0
    share = here / np.where(crosses, here - there, np.inf)
    crossings = unit(polygons + share[..., None] * (np.roll(polygons, -1, axis=1) - polygons))
    candidates = np.stack([polygons, crossings], axis=2).reshape(count, 2 * corners, 3)
    kept = np.stack([here >= 0, crosses], axis=2).reshape(count, 2 * corners)
    sizes = kept.sum(axis=1)
    slots = np.minimum(np.arange(sizes.max(initial=1)), np.maximum(sizes - 1, 0)[:, None])
    chosen = np.take_along_axis(np.argsort(~kept, axis=1, kind="stable"), slots, axis=1)
    return np.take_along_axis(candidates, chosen[..., None], axis=1)
