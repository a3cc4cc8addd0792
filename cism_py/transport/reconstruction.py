"""Limited linear profiles of thickness and tracers within each cell. Lengths are in cells."""

from cism_py.kernels import Booleans, Floats, Lanes, formula, maximum, minimum, where
from cism_py.kernels.lanes import Columns
from cism_py.transport.rows import slot


@formula
def reconstruct(means: Floats, ice: Booleans, field: int, j: int, i: Columns, profiles: Floats) -> None:
    """Store a profile that keeps the cell's mean and stays within the range of the 3×3 block.

    The thickness must come first, because a tracer takes its mean at the centre of mass, ∇H/(12H).
    """
    q, at = means[j, i], slot(j)
    lowest = highest = q
    for row in range(-1, 2):
        for column in range(-1, 2):
            value = _neighbour(means, ice, field, j + row, i + column, q)
            lowest, highest = minimum(lowest, value), maximum(highest, value)
    along_x = 0.5 * (_neighbour(means, ice, field, j, i + 1, q) - _neighbour(means, ice, field, j, i - 1, q))
    along_y = 0.5 * (_neighbour(means, ice, field, j + 1, i, q) - _neighbour(means, ice, field, j - 1, i, q))

    to_centre = 0.0 * q
    if field > 0:
        to_centre = -(along_x * profiles[at, 0, 1, i] + along_y * profiles[at, 0, 2, i]) / (12 * profiles[at, 0, 0, i])
    to_corner = 0.5 * (abs(along_x) + abs(along_y))
    room = minimum((highest - q) / (to_corner + to_centre), (q - lowest) / (to_corner - to_centre))
    alpha = where(room < 1.0, room, 1.0)  # without a slope, room is ∞ or NaN
    profiles[at, field, 0, i] = q + alpha * to_centre
    profiles[at, field, 1, i] = alpha * along_x
    profiles[at, field, 2, i] = alpha * along_y


@formula
def _neighbour(means: Floats, ice: Booleans, field: int, j: int, i: Columns, own: Lanes) -> Lanes:
    """An empty cell has a thickness, but no tracers."""
    return where(ice[j, i] | (field == 0), means[j, i], own)
