"""Symmetric positive definite systems with two unknowns at each point, coupled to its eight neighbours."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cism_py.kernels import (
    WIDTH,
    Booleans,
    Columns,
    Floats,
    Integers,
    Thread,
    columns,
    formula,
    kernel,
    lane_sum,
    portion,
    strip,
    where,
)
from cism_py.parallel.subdomain import Subdomain, aligned_zeros
from cism_py.solvers.blocks import Block, Pair, invert, times
from cism_py.solvers.krylov import Krylov, Vectors, step_along
from cism_py.solvers.multigrid import Multigrid

CENTRE = 4  # neighbours are numbered row by row from the south-west


class System(NamedTuple):
    strips: Integers
    free: Booleans
    """Which of the two unknowns are solved for. The others stay zero, whatever their rows hold."""
    matrix: Floats
    """Indexed by strip, neighbour, entry of the 2 × 2 block (xx, xy, yx, yy) and lane."""
    right_side: Floats


def empty_matrix(domain: Subdomain) -> Floats:
    """Room for every strip. Pages that are never used take no memory."""
    return aligned_zeros((len(domain.strips()), 9, 4, WIDTH))


class ConjugateGradients(Krylov[System]):
    """Preconditioned by block Jacobi, or by a multigrid cycle."""

    patience = 20

    def __init__(self, domain: Subdomain) -> None:
        super().__init__(domain, 2)
        self._inverse_diagonal = domain.zeros(3)

    @cached_property
    def _multigrid(self) -> Multigrid:
        return Multigrid(self._domain)

    def _begin(self, system: System) -> None:
        _begin(system, self._inverse_diagonal, self._vectors)

    def _multiply(self, system: System) -> Floats:
        terms = np.empty((len(system.strips), 2))
        _multiply(system, self._vectors.preconditioned, self._vectors.image, terms)
        return terms

    def _advance(self, system: System, length: float, carry: float) -> None:
        _advance(system, self._inverse_diagonal, self._vectors, length, carry)

    def _coarsen(self, system: System) -> None:
        self._multigrid.prepare(system.strips, system.free, system.matrix)

    def _correct(self, system: System) -> None:
        np.copyto(self._vectors.preconditioned, self._multigrid.cycle(system.right_side))


@formula
def stored_block(matrix: Floats, n: int, which: int) -> Block:
    """One block of a matrix that is stored by strips."""
    i = columns(0)
    return matrix[n, which, 0, i], matrix[n, which, 1, i], matrix[n, which, 2, i], matrix[n, which, 3, i]


@formula
def row_product(matrix: Floats, n: int, vector: Floats, first: int, j: int, i: Columns) -> Pair:
    """The nth strip of the matrix times the components `first` and `first + 1` of a vector."""
    x = y = 0.0
    for north in range(3):
        for east in range(3):
            row, places = j + north - 1, i + (east - 1)
            block = stored_block(matrix, n, 3 * north + east)
            more_x, more_y = times(block, vector[first, row, places], vector[first + 1, row, places])
            x, y = x + more_x, y + more_y
    return x, y


@kernel
def _begin(thread: Thread, system: System, inverse: Floats, vectors: Vectors) -> None:
    strips, free, matrix, residual = system
    preconditioned, _, direction, direction_image, solution = vectors
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        block = invert(stored_block(matrix, n, CENTRE), free[0, j, i], free[1, j, i])
        inverse[0, j, i], inverse[1, j, i], inverse[2, j, i] = block[0], block[1], block[3]
        for c in range(2):
            residual[c, j, i] = where(free[c, j, i], residual[c, j, i], 0.0)
            direction[c, j, i] = direction_image[c, j, i] = solution[c, j, i] = 0.0
        for c in range(2):
            preconditioned[c, j, i] = inverse[c, j, i] * residual[0, j, i] + inverse[c + 1, j, i] * residual[1, j, i]


@kernel
def _multiply(thread: Thread, system: System, z: Floats, image: Floats, terms: Floats) -> None:
    strips, free, matrix, residual = system
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        x, y = row_product(matrix, n, z, 0, j, i)
        x, y = where(free[0, j, i], x, 0.0), where(free[1, j, i], y, 0.0)
        image[0, j, i], image[1, j, i] = x, y
        terms[n, 0] = lane_sum(residual[0, j, i] * z[0, j, i] + residual[1, j, i] * z[1, j, i])
        terms[n, 1] = lane_sum(x * z[0, j, i] + y * z[1, j, i])


@kernel
def _advance(thread: Thread, system: System, inverse: Floats, vectors: Vectors, length: float, carry: float) -> None:
    strips, free, _, residual = system
    z = vectors.preconditioned
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        step_along(free, j, i, residual, vectors, length, carry)
        for c in range(2):
            z[c, j, i] = inverse[c, j, i] * residual[0, j, i] + inverse[c + 1, j, i] * residual[1, j, i]
