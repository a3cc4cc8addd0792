"""Runoff flows down the surface, to the sea or to the edge of the grid."""

import heapq
import math

import numpy as np

from cism_py.kernels import Booleans, Floats, Integers, serial_kernel

_LEAST_FALL = 1e-6  # m from cell to cell across a filled pit


def route(water: Floats, surface: Floats, land: Booleans, dx: float, dy: float) -> Floats:
    """Where the water of each cell ends up. Pits are filled, and a cell shares its water among its lower neighbours
    in proportion to the slope. Arrays are (y, x), and the sum stays the same.
    """
    inland = np.zeros(land.shape, dtype=bool)
    inland[1:-1, 1:-1] = land[1:-1, 1:-1]
    steps = [(j, i) for j in (-1, 0, 1) for i in (-1, 0, 1) if j or i]
    offsets = np.array([j * land.shape[1] + i for j, i in steps])
    distances = np.array([math.hypot(j * dy, i * dx) for j, i in steps])
    routed, filled = water.flatten(), surface.flatten()
    _drain(routed, filled, _fill_pits(filled, inland.ravel(), offsets), offsets, distances)
    return routed.reshape(water.shape)


@serial_kernel
def _fill_pits(surface: Floats, inland: Booleans, offsets: Integers) -> Integers:
    """Flood the land from its outlets upward (priority flood). Returns the inland cells from the lowest up."""
    waiting = inland.copy()
    front = [(0.0, 0) for _ in range(0)]
    is_outlet = np.zeros_like(inland)
    for cell in np.flatnonzero(inland):
        for offset in offsets:
            if not (inland[cell + offset] or is_outlet[cell + offset]):
                is_outlet[cell + offset] = True
                front.append((surface[cell + offset], cell + offset))
    heapq.heapify(front)
    order, count = np.empty(inland.sum(), dtype=np.int64), 0
    while front:
        level, lowest = heapq.heappop(front)
        if inland[lowest]:
            order[count] = lowest
            count += 1
        for offset in offsets:
            other = lowest + offset
            # From the edge of the grid an offset may wrap, but only to another edge, which is never waiting.
            if 0 <= other < len(waiting) and waiting[other]:
                waiting[other] = False
                surface[other] = max(surface[other], level + _LEAST_FALL)
                heapq.heappush(front, (surface[other], other))
    return order


@serial_kernel
def _drain(water: Floats, surface: Floats, order: Integers, offsets: Integers, distances: Floats) -> None:
    slopes = np.empty(len(offsets))
    for cell in order[::-1]:
        if water[cell] != 0.0:
            total = 0.0
            for n in range(len(offsets)):
                slopes[n] = max(surface[cell] - surface[cell + offsets[n]], 0.0) / distances[n]
                total += slopes[n]
            per_slope = water[cell] / total
            for n in range(len(offsets)):
                water[cell + offsets[n]] += per_slope * slopes[n]
            water[cell] = 0.0
