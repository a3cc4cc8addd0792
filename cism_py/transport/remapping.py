"""Edge fluxes by incremental remapping: exact integrals of the profiles over the regions that cross each edge.

An edge has its own coordinates, in cells: n across it and t along it, so that its ends are (0, ±½).
The polygon of its ends and their departure points is cut by n = 0 and t = ±½ into pieces, each within one of six cells.
Areas are signed, which takes care of flow in both directions and of polygons that cross themselves.
"""

from typing import TypeAlias

from cism_py.kernels import (
    Booleans,
    Flags,
    Floats,
    Integers,
    Lanes,
    any_lane,
    formula,
    kernel,
    prange,
    strip,
    where,
)
from cism_py.kernels.lanes import Columns

Point: TypeAlias = tuple[Lanes, Lanes]
Polygon: TypeAlias = tuple[Point, Point, Point, Point]
Linear: TypeAlias = tuple[Lanes, Lanes, Lanes]


@kernel
def remap_fluxes(strips: Integers, ice: Booleans, departures: Floats, profiles: Floats, fluxes: Floats) -> None:
    """Fill `fluxes[axis]` with ∫H, and ∫Hq for each tracer, through the east (axis 0) and north edge of each cell."""
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        for axis in range(2):
            _cross_edge(ice, departures, profiles, fluxes, axis, j, i)


@formula
def _cross_edge(
    ice: Booleans, departures: Floats, profiles: Floats, fluxes: Floats, axis: int, j: int, i: Columns
) -> None:
    along = 1 - axis
    for index in range(len(profiles)):
        fluxes[axis, index, j, i] = 0.0
    low = departures[axis, j - along, i - axis], departures[along, j - along, i - axis] - 0.5
    high = departures[axis, j, i], departures[along, j, i] + 0.5
    for row in range(-1, 2):
        polygon, reaches_row = _within_row(low, high, row)
        if not any_lane(reaches_row):
            continue
        for side in range(2):
            source_j, source_i = j + side * axis + row * along, i + side * along + row * axis
            sign = 2.0 * side - 1.0
            carries = reaches_row & ice[source_j, source_i] & (_is_on(polygon[2], sign) | _is_on(polygon[3], sign))
            if not any_lane(carries):
                continue
            thickness = _profile(profiles, 0, axis, source_j, source_i)
            mass, moment_n, moment_t = _moments(_within_side(polygon, sign), 0.5 * sign, row, thickness)
            fluxes[axis, 0, j, i] += where(carries, mass, 0.0)
            for index in range(1, len(profiles)):
                q, slope_n, slope_t = _profile(profiles, index, axis, source_j, source_i)
                fluxes[axis, index, j, i] += where(carries, q * mass + (slope_n * moment_n + slope_t * moment_t), 0.0)


@formula
def _profile(profiles: Floats, index: int, axis: int, j: int, i: Columns) -> Linear:
    return profiles[index, 0, j, i], profiles[index, 1 + axis, j, i], profiles[index, 2 - axis, j, i]


@formula
def _within_row(low: Point, high: Point, row: int) -> tuple[Polygon, Flags]:
    """The part with |t − row| ≤ ½ of the polygon of an edge whose ends depart from `low` and `high`, and if it exists.

    The first two corners lie on n = 0.
    """
    zero = where(low[1] > 0.0, 0.0, 0.0)
    low_end, high_end = (zero, zero - 0.5), (zero, zero + 0.5)
    below, above = low[1] < -0.5, high[1] > 0.5
    slope = (high[0] - low[0]) / (high[1] - low[1])
    low_cut = _choose(below, (low[0] - slope * (low[1] + 0.5), low_end[1]), low)
    high_cut = _choose(above, (high[0] - slope * (high[1] - 0.5), high_end[1]), high)
    if row < 0:
        return (low_end, low_end, low_cut, low), below
    if row > 0:
        return (high_end, high_end, high, high_cut), above
    return (low_end, high_end, high_cut, low_cut), zero == 0.0


@formula
def _within_side(polygon: Polygon, sign: float) -> Polygon:
    """The part where n has this sign, if there is one. Corners that fall away move to where side cd crosses n = 0."""
    a, b, c, d = polygon
    crossing = a[0], c[1] - c[0] * (d[1] - c[1]) / (d[0] - c[0])
    keep_c, keep_d = _is_on(c, sign), _is_on(d, sign)
    return (
        _choose(keep_d, a, crossing),
        _choose(keep_c, b, crossing),
        _choose(keep_c, c, crossing),
        _choose(keep_d, d, crossing),
    )


@formula
def _is_on(point: Point, sign: float) -> Flags:
    return sign * point[0] > 0.0


@formula
def _choose(condition: Flags, first: Point, second: Point) -> Point:
    return where(condition, first[0], second[0]), where(condition, first[1], second[1])


@formula
def _moments(polygon: Polygon, centre_n: float, centre_t: float, thickness: Linear) -> Linear:
    """∫H, ∫Hn and ∫Ht over a quadrilateral, with n and t measured from the centre of its cell."""
    a, b, c, d = polygon
    first = _triangle_moments(a, b, c, centre_n, centre_t, thickness)
    second = _triangle_moments(a, c, d, centre_n, centre_t, thickness)
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


@formula
def _triangle_moments(a: Point, b: Point, c: Point, centre_n: float, centre_t: float, thickness: Linear) -> Linear:
    """The mean over the midpoints of the three sides integrates a quadratic exactly."""
    weight = ((b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])) * (1 / 6)
    n1, n2, n3 = _midpoints(a[0], b[0], c[0], centre_n)
    t1, t2, t3 = _midpoints(a[1], b[1], c[1], centre_t)
    h, slope_n, slope_t = thickness
    h1, h2, h3 = h + slope_n * n1 + slope_t * t1, h + slope_n * n2 + slope_t * t2, h + slope_n * n3 + slope_t * t3
    return weight * (h1 + h2 + h3), weight * (h1 * n1 + h2 * n2 + h3 * n3), weight * (h1 * t1 + h2 * t2 + h3 * t3)


@formula
def _midpoints(a: Lanes, b: Lanes, c: Lanes, origin: float) -> Linear:
    return 0.5 * (a + b) - origin, 0.5 * (b + c) - origin, 0.5 * (c + a) - origin
