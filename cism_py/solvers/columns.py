"""Symmetric positive definite systems on columns of points, coupled far more strongly along them than across.

Vectors hold the two unknowns of level k as their components 2k and 2k + 1.
"""

from functools import cached_property
from typing import Protocol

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
from cism_py.solvers.blocks import invert, plus, product, times, transposed
from cism_py.solvers.krylov import Krylov, Vectors, step_along
from cism_py.solvers.multigrid import Multigrid
from cism_py.solvers.stencil import empty_matrix, stored_block


class ColumnSystem(Protocol):
    strips: Integers
    free: Booleans
    """Which unknowns are solved for. A column whose top is fixed is left out of the coarse levels."""
    right_side: Floats

    def multiply(self, vector: Floats, image: Floats) -> None:
        """Apply the matrix to a vector whose halo is valid."""

    def fill_columns(self, blocks: Floats) -> None:
        """For each strip, block 2k couples level k to itself and block 2k + 1 couples it to level k + 1."""

    def flatten(self, profile: Floats, matrix: Floats) -> None:
        """Choose a profile for each column, and form the `stencil` matrix for the amplitudes of those profiles."""


class ColumnConjugateGradients(Krylov[ColumnSystem]):
    """Preconditioned by exact solves within each column, plus, if need be, a multigrid cycle for the amplitudes."""

    patience = 15

    def __init__(self, domain: Subdomain, levels: int) -> None:
        super().__init__(domain, 2 * levels)
        self._factors = aligned_zeros((len(domain.strips()), 2 * levels, 4, WIDTH))

    @cached_property
    def _flat(self) -> tuple[Multigrid, Floats, Floats, Floats]:
        """The multigrid, the profiles, and the matrix and right side for their amplitudes."""
        domain = self._domain
        return Multigrid(domain), domain.zeros(self._factors.shape[1] // 2), empty_matrix(domain), domain.zeros(2)

    def _begin(self, system: ColumnSystem) -> None:
        system.fill_columns(self._factors)
        _begin(system.strips, system.free, system.right_side, self._factors, self._vectors)

    def _multiply(self, system: ColumnSystem) -> Floats:
        terms = np.empty((len(system.strips), 2))
        system.multiply(self._vectors.preconditioned, self._vectors.image)
        _products(system.strips, system.free, system.right_side, self._vectors, terms)
        return terms

    def _advance(self, system: ColumnSystem, length: float, carry: float) -> None:
        _advance(system.strips, system.free, system.right_side, self._factors, self._vectors, length, carry)

    def _coarsen(self, system: ColumnSystem) -> None:
        multigrid, profile, matrix, _ = self._flat
        system.flatten(profile, matrix)
        multigrid.prepare(system.strips, system.free[:2], matrix)

    def _correct(self, system: ColumnSystem) -> None:
        multigrid, profile, _, right_side = self._flat
        _integrate(system.strips, system.free, profile, system.right_side, right_side)
        amplitude = multigrid.cycle(right_side)
        _add_profiles(system.strips, system.free, profile, amplitude, self._vectors.preconditioned)


@formula
def _solve_columns(factors: Floats, n: int, j: int, i: Columns, right_side: Floats, solution: Floats) -> None:
    x = y = 0.0
    for k in range(0, len(solution), 2):
        x, y = right_side[k, j, i] - x, right_side[k + 1, j, i] - y
        solution[k, j, i], solution[k + 1, j, i] = times(stored_block(factors, n, k), x, y)
        x, y = times(transposed(stored_block(factors, n, k + 1)), x, y)
    for k in range(len(solution) - 4, -1, -2):
        x, y = times(stored_block(factors, n, k + 1), solution[k + 2, j, i], solution[k + 3, j, i])
        solution[k, j, i] -= x
        solution[k + 1, j, i] -= y


@kernel
def _begin(
    thread: Thread, strips: Integers, free: Booleans, residual: Floats, factors: Floats, vectors: Vectors
) -> None:
    """Factorise the columns as LDLᵀ in place: D⁻¹ takes the diagonal blocks, and Lᵀ those beside them."""
    preconditioned, _, direction, direction_image, solution = vectors
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        fill = 0.0, 0.0, 0.0, 0.0
        for k in range(0, len(free), 2):
            inverse = invert(plus(stored_block(factors, n, k), -1.0, fill), free[k, j, i], free[k + 1, j, i])
            below = min(k + 2, len(free) - 2)
            for entry in range(4):
                kept = free[k + (entry >> 1), j, i] & free[below + (entry & 1), j, i]
                factors[n, k + 1, entry, columns(0)] = where(kept, factors[n, k + 1, entry, columns(0)], 0.0)
            coupling = stored_block(factors, n, k + 1)
            upper = product(inverse, coupling)
            fill = product(transposed(coupling), upper)
            for entry in range(4):
                factors[n, k, entry, columns(0)], factors[n, k + 1, entry, columns(0)] = inverse[entry], upper[entry]
        for c in range(len(free)):
            residual[c, j, i] = where(free[c, j, i], residual[c, j, i], 0.0)
            direction[c, j, i] = direction_image[c, j, i] = solution[c, j, i] = 0.0
        _solve_columns(factors, n, j, i, residual, preconditioned)


@kernel
def _products(
    thread: Thread, strips: Integers, free: Booleans, residual: Floats, vectors: Vectors, terms: Floats
) -> None:
    z, image = vectors.preconditioned, vectors.image
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        size = curvature = 0.0
        for c in range(len(free)):
            size += where(free[c, j, i], residual[c, j, i] * z[c, j, i], 0.0)
            curvature += where(free[c, j, i], image[c, j, i] * z[c, j, i], 0.0)
        terms[n, 0], terms[n, 1] = lane_sum(size), lane_sum(curvature)


@kernel
def _advance(
    thread: Thread,
    strips: Integers,
    free: Booleans,
    residual: Floats,
    factors: Floats,
    vectors: Vectors,
    length: float,
    carry: float,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        step_along(free, j, i, residual, vectors, length, carry)
        _solve_columns(factors, n, j, i, residual, vectors.preconditioned)


@kernel
def _integrate(thread: Thread, strips: Integers, free: Booleans, profile: Floats, vector: Floats, sums: Floats) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for c in range(2):
            total = 0.0
            for k in range(len(profile)):
                total += profile[k, j, i] * vector[2 * k + c, j, i]
            sums[c, j, i] = where(free[c, j, i], total, 0.0)


@kernel
def _add_profiles(
    thread: Thread, strips: Integers, free: Booleans, profile: Floats, amplitude: Floats, vector: Floats
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for c in range(len(free)):
            vector[c, j, i] += where(free[c, j, i], profile[c >> 1, j, i] * amplitude[c & 1, j, i], 0.0)
