"""Anderson acceleration: of the last few proposals, take the blend whose own correction would be least."""

import math

import numpy as np

from cism_py.kernels import (
    WIDTH,
    Booleans,
    Floats,
    Integers,
    columns,
    kernel,
    lane_maximum,
    lane_sum,
    prange,
    sqrt,
    strip,
    where,
)
from cism_py.parallel.subdomain import Subdomain, aligned_zeros

DEPTH = 3
_SLOTS = DEPTH + 1


class Anderson:
    """Works on iterates made of plane vectors. Corrections count relative to each vector's local size."""

    def __init__(self, domain: Subdomain, components: int) -> None:
        self._domain = domain
        shape = (_SLOTS, len(domain.strips()), components, WIDTH)
        self._history = aligned_zeros(shape), aligned_zeros(shape)
        self._products = np.zeros((_SLOTS, _SLOTS))
        self._recorded = 0

    def forget(self) -> None:
        self._recorded = 0

    def record(self, strips: Integers, counted: Booleans, iterate: Floats, proposal: Floats, floors: Floats) -> float:
        """Keep a proposal, and return the largest relative correction to the first vector.

        `floors` holds, for each vector, the size below which corrections count absolutely.
        """
        slot, kept = self._recorded % _SLOTS, min(self._recorded + 1, _SLOTS)
        terms, largest = np.empty((len(strips), kept)), np.empty(len(strips))
        _record(strips, counted, iterate, proposal, floors, self._history, slot, terms, largest)
        self._products[slot, :kept] = self._products[:kept, slot] = self._domain.sums(terms)
        self._recorded += 1
        return self._domain.largest(largest)

    def blend(self, strips: Integers, counted: Booleans, iterate: Floats, movement: Floats) -> None:
        """Move `iterate` to the best blend, and note in `movement` how far it went."""
        kept, newest = min(self._recorded, _SLOTS), (self._recorded - 1) % _SLOTS
        weights = _least_norm_weights(self._products[:kept, :kept].tolist()) or np.eye(kept)[newest]
        _blend(strips, counted, self._history[1], np.array(weights), newest, iterate, movement)


def _least_norm_weights(products: list[list[float]]) -> list[float]:
    """The weights w with Σw = 1 that minimise wᵀGw, or nothing if G is singular.

    Eliminates by hand, because LAPACK's rounding depends on the processor.
    """
    size = len(products)
    rows = [[*row, 1.0] for row in products]
    for k in range(size):
        if not rows[k][k] > 1e-10 * products[k][k]:
            return []
        rows[k] = [value / rows[k][k] for value in rows[k]]
        for other in range(size):
            if other != k:
                rows[other] = [a - rows[other][k] * b for a, b in zip(rows[other], rows[k], strict=True)]
    total = math.fsum(row[-1] for row in rows)
    return [row[-1] / total for row in rows]


@kernel
def _record(
    strips: Integers,
    counted: Booleans,
    iterate: Floats,
    proposal: Floats,
    floors: Floats,
    history: tuple[Floats, Floats],
    slot: int,
    terms: Floats,
    largest: Floats,
) -> None:
    corrections, proposals = history
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        lanes = columns(0)
        for vector in range(len(floors)):
            x, y = proposal[2 * vector, j, i], proposal[2 * vector + 1, j, i]
            scale = 1 / (sqrt(x * x + y * y) + floors[vector])
            change_x = where(counted[j, i], scale * (x - iterate[2 * vector, j, i]), 0.0)
            change_y = where(counted[j, i], scale * (y - iterate[2 * vector + 1, j, i]), 0.0)
            proposals[slot, n, 2 * vector, lanes], proposals[slot, n, 2 * vector + 1, lanes] = x, y
            corrections[slot, n, 2 * vector, lanes], corrections[slot, n, 2 * vector + 1, lanes] = change_x, change_y
            if vector == 0:
                size = sqrt(change_x * change_x + change_y * change_y)
                largest[n] = lane_maximum(where(size == size, size, np.inf))
        for other in range(terms.shape[1]):
            product = 0.0
            for c in range(len(iterate)):
                product += corrections[slot, n, c, lanes] * corrections[other, n, c, lanes]
            terms[n, other] = lane_sum(product)


@kernel
def _blend(
    strips: Integers,
    counted: Booleans,
    proposals: Floats,
    weights: Floats,
    newest: int,
    iterate: Floats,
    movement: Floats,
) -> None:
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        for c in range(len(iterate)):
            # As differences from the newest, so that a value that all proposals share keeps its bits.
            latest = proposals[newest, n, c, columns(0)]
            value = latest
            for slot in range(len(weights)):
                value += weights[slot] * (proposals[slot, n, c, columns(0)] - latest)
            movement[c, j, i] = where(counted[j, i], value - iterate[c, j, i], 0.0)
            iterate[c, j, i] = where(counted[j, i], value, 0.0)
