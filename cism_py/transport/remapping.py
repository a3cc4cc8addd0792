"""Edge fluxes by incremental remapping: exact integrals of the profiles over the regions that cross each edge.

An edge has its own coordinates, in cells: n across it and t along it, so that its ends are (0, ±½).
The polygon of its ends and their departure points is cut by n = 0 and t = ±½ into pieces, each within one of six cells.
Areas are signed, which takes care of flow in both directions and of polygons that cross themselves.
"""

from typing import TypeAlias

from cism_py.kernels import Booleans, Flags, Floats, Lanes, any_lane, formula, where
from cism_py.kernels.lanes import Columns
from cism_py.transport.rows import Rows, slot

Point: TypeAlias = tuple[Lanes, Lanes]
Polygon: TypeAlias = tuple[Point, Point, Point, Point]
Linear: TypeAlias = tuple[Lanes, Lanes, Lanes]
Corner: TypeAlias = tuple[Lanes, Lanes, Lanes]


@formula
def remap_fluxes(ice: Booleans, fields: int, axis: int, j: int, i: Columns, kept: Rows) -> None:
    """Store ∫H, and ∫Hq for each tracer, over the region that crosses a cell's east (axis 0) or north edge."""
    departures, profiles, fluxes = kept
    along, at = 1 - axis, slot(j)
    for field in range(fields):
        fluxes[at, axis, field, i] = 0.0
    low = departures[slot(j - along), axis, i - axis], departures[slot(j - along), along, i - axis] - 0.5
    high = departures[at, axis, i], departures[at, along, i] + 0.5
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
            mass, moment_n, moment_t = _moments(polygon, row, sign, thickness)
            fluxes[at, axis, 0, i] += where(carries, mass, 0.0)
            for field in range(1, fields):
                q, slope_n, slope_t = _profile(profiles, field, axis, source_j, source_i)
                fluxes[at, axis, field, i] += where(carries, q * mass + (slope_n * moment_n + slope_t * moment_t), 0.0)


@formula
def _profile(profiles: Floats, field: int, axis: int, j: int, i: Columns) -> Linear:
    at = slot(j)
    return profiles[at, field, 0, i], profiles[at, field, 1 + axis, i], profiles[at, field, 2 - axis, i]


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
def _moments(polygon: Polygon, row: int, sign: float, thickness: Linear) -> Linear:
    """∫H, ∫Hn and ∫Ht over one side's part of a row's polygon, with n and t measured from the centre of its cell."""
    a, b, c, d = _within_side(polygon, sign)
    third, fourth = _corner(c, row, sign, thickness), _corner(d, row, sign, thickness)
    if row != 0:  # beyond its ends, the edge itself has shrunk to a point
        return _triangle(_corner(polygon[0], row, sign, thickness), third, fourth)
    first = _corner(a, row, sign, thickness)
    one, other = _triangle(first, _corner(b, row, sign, thickness), third), _triangle(first, third, fourth)
    return one[0] + other[0], one[1] + other[1], one[2] + other[2]


@formula
def _corner(point: Point, row: int, sign: float, thickness: Linear) -> Corner:
    """n, t and H."""
    n, t = point[0] - 0.5 * sign, point[1] - row
    return n, t, thickness[0] + (thickness[1] * n + thickness[2] * t)


@formula
def _triangle(a: Corner, b: Corner, c: Corner) -> Linear:
    """For linear f and g on a triangle of area A, ∫fg = (A/12)·Σ gᵢ(fᵢ + Σf) over the corners."""
    twelfth = ((b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])) * (1 / 24)
    total = (a[2] + c[2]) + b[2]
    wa, wb, wc = a[2] + total, b[2] + total, c[2] + total
    return (
        twelfth * (4 * total),
        twelfth * (wa * a[0] + wb * b[0] + wc * c[0]),
        twelfth * (wa * a[1] + wb * b[1] + wc * c[1]),
    )
