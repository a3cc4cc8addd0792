"""Symmetric positive definite systems with two unknowns at each point, coupled to its eight neighbours."""

import math
from typing import NamedTuple

import numpy as np

from cism_py.kernels import WIDTH, Booleans, Floats, Integers, Thread, columns, kernel, lane_sum, portion, strip, where
from cism_py.parallel.subdomain import Subdomain, aligned_zeros

CENTRE = 4  # neighbours are numbered row by row from the south-west


class System(NamedTuple):
    strips: Integers
    free: Booleans
    """Which of the two unknowns are solved for. The others stay zero, whatever their rows hold."""
    matrix: Floats
    """Indexed by strip, neighbour, entry of the 2 × 2 block (xx, xy, yx, yy) and lane."""
    right_side: Floats


class _Vectors(NamedTuple):
    inverse_diagonal: Floats
    preconditioned: Floats
    image: Floats
    direction: Floats
    direction_image: Floats
    solution: Floats


def empty_matrix(domain: Subdomain) -> Floats:
    """Room for every strip. Pages that are never used take no memory."""
    return aligned_zeros((len(domain.strips()), 9, 4, WIDTH))


class ConjugateGradients:
    """Block-Jacobi conjugate gradients, in the form of Chronopoulos and Gear (1989).

    That form needs one halo exchange and one global sum in each iteration.
    """

    def __init__(self, domain: Subdomain) -> None:
        self._domain = domain
        self._vectors = _Vectors(domain.zeros(3), *(domain.zeros(2) for _ in range(5)))

    def solve(self, system: System, reduction: float, max_iterations: int) -> tuple[Floats, int]:
        """Iterate from zero until the preconditioned residual has shrunk by `reduction`. Consumes the right side."""
        domain, vectors = self._domain, self._vectors
        terms = np.empty((len(system.strips), 2))
        vectors.preconditioned.fill(0.0)
        _begin(system, vectors)
        length = residual = target = math.nan
        for iteration in range(max_iterations + 1):
            domain.exchange(vectors.preconditioned)
            _multiply(system, vectors, terms)
            earlier, (residual, curvature) = residual, domain.sums(terms).tolist()
            if iteration == 0:
                target, carry = reduction**2 * residual, 0.0
            else:
                carry = residual / earlier
                curvature -= carry * residual / length
            if not (residual > target and curvature > 0):
                break
            length = residual / curvature
            _advance(system, vectors, length, carry)
        return vectors.solution, iteration


@kernel
def _begin(thread: Thread, system: System, vectors: _Vectors) -> None:
    strips, free, matrix, residual = system
    inverse, preconditioned, _, direction, direction_image, solution = vectors
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        free_x, free_y = free[0, j, i], free[1, j, i]
        xx, yy = (
            where(free_x, matrix[n, CENTRE, 0, columns(0)], 1.0),
            where(free_y, matrix[n, CENTRE, 3, columns(0)], 1.0),
        )
        xy = where(free_x & free_y, matrix[n, CENTRE, 1, columns(0)], 0.0)
        scale = 1 / (xx * yy - xy * xy)
        inverse[0, j, i], inverse[1, j, i], inverse[2, j, i] = scale * yy, -scale * xy, scale * xx
        for c in range(2):
            residual[c, j, i] = where(free[c, j, i], residual[c, j, i], 0.0)
            direction[c, j, i] = direction_image[c, j, i] = solution[c, j, i] = 0.0
        for c in range(2):
            preconditioned[c, j, i] = inverse[c, j, i] * residual[0, j, i] + inverse[c + 1, j, i] * residual[1, j, i]


@kernel
def _multiply(thread: Thread, system: System, vectors: _Vectors, terms: Floats) -> None:
    strips, free, matrix, residual = system
    _, z, image, _, _, _ = vectors
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        lanes = columns(0)
        x = y = 0.0
        for north in range(3):
            for east in range(3):
                z_x, z_y = z[0, j + north - 1, i + (east - 1)], z[1, j + north - 1, i + (east - 1)]
                x += matrix[n, 3 * north + east, 0, lanes] * z_x + matrix[n, 3 * north + east, 1, lanes] * z_y
                y += matrix[n, 3 * north + east, 2, lanes] * z_x + matrix[n, 3 * north + east, 3, lanes] * z_y
        x, y = where(free[0, j, i], x, 0.0), where(free[1, j, i], y, 0.0)
        image[0, j, i], image[1, j, i] = x, y
        terms[n, 0] = lane_sum(residual[0, j, i] * z[0, j, i] + residual[1, j, i] * z[1, j, i])
        terms[n, 1] = lane_sum(x * z[0, j, i] + y * z[1, j, i])


@kernel
def _advance(thread: Thread, system: System, vectors: _Vectors, length: float, carry: float) -> None:
    strips, free, _, residual = system
    inverse, z, image, direction, direction_image, solution = vectors
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for c in range(2):
            direction[c, j, i] = where(free[c, j, i], z[c, j, i] + carry * direction[c, j, i], 0.0)
            direction_image[c, j, i] = image[c, j, i] + carry * direction_image[c, j, i]
            solution[c, j, i] += length * direction[c, j, i]
            residual[c, j, i] -= length * direction_image[c, j, i]
        for c in range(2):
            z[c, j, i] = inverse[c, j, i] * residual[0, j, i] + inverse[c + 1, j, i] * residual[1, j, i]
