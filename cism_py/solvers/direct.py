"""The exact solve on the coarsest grid. LAPACK is not used, because its bits depend on its threads."""

import numpy as np

from cism_py.kernels import Floats, serial_kernel
from cism_py.parallel.halo import FIRST_COLUMN, FIRST_ROW

# Coarse unknowns that share their few fine ones depend on each other. A pivot that shrinks so far marks one.
_DEPENDENT = 1e-10


@serial_kernel
def invert_stencil(matrix: Floats, rows: int, columns: int) -> Floats:
    """A dense inverse by Gauss-Jordan elimination, with zeros for the unknowns that are absent or dependent."""
    points = rows * columns
    dense = np.zeros((2 * points, 2 * points))
    for point in range(points):
        j, i = divmod(point, columns)
        for north, east, entry in np.ndindex(3, 3, 4):
            neighbour = (j + north - 1) % rows * columns + (i + east - 1) % columns
            value = matrix[north, east, entry, FIRST_ROW + j, FIRST_COLUMN + i]
            dense[(entry >> 1) * points + point, (entry & 1) * points + neighbour] += value
    size = len(dense)
    least, pivot_row = np.empty(size), np.empty(size)
    for k in range(size):
        least[k] = _DEPENDENT * abs(dense[k, k])
    for k in range(size):
        scale = 1 / dense[k, k] if dense[k, k] > least[k] else 0.0
        dense[k, k] = 1.0
        for m in range(size):
            pivot_row[m] = scale * dense[k, m]
        for n in range(size):
            factor, dense[n, k] = dense[n, k], 0.0
            for m in range(size):
                dense[n, m] -= factor * pivot_row[m]
        for m in range(size):
            dense[k, m] = pivot_row[m]
    return dense


def solve_dense(inverse: Floats, rows: int, columns: int, right_side: Floats, solution: Floats) -> None:
    own = np.s_[:, FIRST_ROW : FIRST_ROW + rows, FIRST_COLUMN : FIRST_COLUMN + columns]
    solution[own] = (inverse * right_side[own].reshape(-1, 1)).sum(axis=0).reshape(2, rows, columns)
