"""What a kernel asks about the cells around one. Sums pair opposite sides, so that no direction is preferred."""

from cism_py.kernels import Booleans, Columns, Flags, Floats, Lanes, formula, minimum, where


@formula
def beside(mask: Booleans, j: int, i: Columns) -> Flags:
    """Whether a cell shares an edge with one in `mask`."""
    return mask[j, i - 1] | mask[j, i + 1] | mask[j - 1, i] | mask[j + 1, i]


@formula
def diagonal_to(mask: Booleans, j: int, i: Columns) -> Flags:
    """Whether a cell shares only a corner with one in `mask`."""
    return mask[j - 1, i - 1] | mask[j + 1, i + 1] | mask[j - 1, i + 1] | mask[j + 1, i - 1]


@formula
def least_around(values: Floats, j: int, i: Columns, diagonal: int) -> Lanes:
    """The least value across the four edges, or with `diagonal` = 1 across the four corners."""
    one_axis = minimum(values[j - diagonal, i - 1], values[j + diagonal, i + 1])
    return minimum(one_axis, minimum(values[j - 1, i + diagonal], values[j + 1, i - diagonal]))


@formula
def sum_matching(key: Lanes, keys: Floats, values: Floats, j: int, i: Columns, diagonal: int) -> Lanes:
    """Sum `values` over those of the same four neighbours whose entry in `keys` is `key`."""
    total = 0.0
    for north, east in ((diagonal, 1), (1, -diagonal)):
        ahead = where(keys[j + north, i + east] == key, values[j + north, i + east], 0.0)
        total += ahead + where(keys[j - north, i - east] == key, values[j - north, i - east], 0.0)
    return total
