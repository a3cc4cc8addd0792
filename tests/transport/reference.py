"""Incremental remapping the slow way: each cell's departure quadrilateral is clipped to the nine cells around it."""

from itertools import product

import numpy as np
from scipy.ndimage import map_coordinates

CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
GAUSS = (0.5 - 0.5 / np.sqrt(3), 0.5 + 0.5 / np.sqrt(3))


def block(field, j, i):
    return field.take(range(j - 1, j + 2), 0, mode="wrap").take(range(i - 1, i + 2), 1, mode="wrap")


def limited_slope(values, anchor):
    slope = np.array([values[1, 2] - values[1, 0], values[2, 1] - values[0, 1]]) / 2
    reach = (CORNERS - anchor) @ slope
    pairs = (values.max(), reach.max()), (values.min(), reach.min())
    return slope * min([1.0, *(max((bound - values[1, 1]) / d, 0.0) for bound, d in pairs if d)])


def profiles(h, q, j, i):
    """Functions that give thickness and tracer within a cell that holds ice."""
    h_slope = limited_slope(block(h, j, i), np.zeros(2))
    centre = h_slope / (12 * h[j, i])
    q_slope = limited_slope(np.where(block(h, j, i) > 0, block(q, j, i), q[j, i]), centre)
    return lambda p: h[j, i] + h_slope @ p, lambda p: q[j, i] + q_slope @ (p - centre)


def sides(polygon):
    return zip(polygon, polygon[1:] + polygon[:1], strict=True)


def clip_to_cell(polygon):
    """Sutherland and Hodgman's algorithm."""
    for axis, sign in product((0, 1), (-1, 1)):
        kept = []
        for p, r in sides(polygon):
            p_out, r_out = sign * p[axis] - 0.5, sign * r[axis] - 0.5
            if p_out <= 0:
                kept.append(p)
            if p_out * r_out < 0:
                kept.append(p + (r - p) * p_out / (p_out - r_out))
        polygon = kept
    return polygon


def quadrature(polygon):
    """Points and signed weights for ∮(∫₀ˣ f dx) dy, which is ∬f by Green's theorem."""
    for (p, r), s, fraction in product(sides(polygon), GAUSS, GAUSS):
        x, y = p + s * (r - p)
        yield np.array([fraction * x, y]), x * (r[1] - p[1]) / 4


def remap(h, q, courant_x, courant_y):
    """New h and h·q of one periodic layer."""
    j, i = np.indices(h.shape)
    halfway = [j - courant_y / 2, i - courant_x / 2]
    shift = -np.stack([map_coordinates(c, halfway, order=1, mode="grid-wrap") for c in (courant_x, courant_y)], -1)
    within = {cell: profiles(h, q, *cell) for cell in np.ndindex(h.shape) if h[cell] > 0}
    mass, content = np.zeros((2, *h.shape))
    for j, i in np.ndindex(h.shape):
        corners = CORNERS + shift[[j - 1, j - 1, j, j], [i - 1, i, i, i - 1]]
        for dj, di in product((-1, 0, 1), repeat=2):
            if (source := ((j + dj) % h.shape[0], (i + di) % h.shape[1])) in within:
                thickness, tracer = within[source]
                for point, weight in quadrature(clip_to_cell(list(corners - (di, dj)))):
                    mass[j, i] += weight * thickness(point)
                    content[j, i] += weight * thickness(point) * tracer(point)
    return mass, content
