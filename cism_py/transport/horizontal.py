"""Moves one layer at a time across the edges of cells that are near ice.

Thicknesses and fluxes are those that the column would have if all of it moved like the layer; Δσ enters later.
Index 0 of profiles and fluxes is the thickness, and the tracers follow.
"""

from collections.abc import Sequence

import numpy as np

from cism_py.kernels import Booleans, Floats, Integers, Lanes, formula, kernel, prange, strip, where
from cism_py.kernels.lanes import Columns
from cism_py.state import Grid
from cism_py.transport.reconstruction import reconstruct
from cism_py.transport.remapping import remap_fluxes
from cism_py.transport.trajectories import Motion, trace_back
from cism_py.transport.upwind import upwind_mass_fluxes, upwind_tracer_fluxes

# A layer that keeps less than this share of the ice that passed through it has only round-off left of its tracers.
_CANCELLED = 1e-10


class LayerMover:
    """Holds the scratch for one layer."""

    def __init__(self, grid: Grid, tracer_count: int, upwind: bool) -> None:
        self._grid = grid
        self._upwind = upwind
        self._ice, self._near_ice, self._traced = grid.zeros(3, dtype=bool)
        self._everywhere = np.ones(grid.shape, dtype=bool)
        self._departures = grid.zeros(2)
        self._profiles = grid.zeros(1 + tracer_count, 3)
        self._fluxes = grid.zeros(2, 1 + tracer_count)

    def move(self, motion: Motion, thickness: Floats, tracers: Sequence[Floats], gains: Floats) -> Integers:
        """Update the tracers, and write each layer's net inflow to `gains` on the strips that are returned.

        All input must be valid in the halo, and nothing may move by more than a cell.
        """
        grid, near_ice, fluxes = self._grid, self._near_ice, self._fluxes
        np.greater(thickness, 0.0, out=self._ice)
        _widen(grid.strips(ring=1), self._ice, near_ice)
        _widen(grid.strips(ring=1), near_ice, self._traced)
        sources, edges, vertices = (grid.strips(mask, ring=1) for mask in (self._ice, near_ice, self._traced))
        cells = grid.strips(near_ice)

        if not self._upwind:
            reconstruct(sources, thickness, self._everywhere, self._profiles, 0)
        for layer, gain in enumerate(gains):
            values = [(index, tracer[layer]) for index, tracer in enumerate(tracers, start=1)]
            if self._upwind:
                upwind_mass_fluxes(edges, motion, layer, thickness, fluxes)
                for index, plane in values:
                    upwind_tracer_fluxes(edges, plane, fluxes, index)
            else:
                trace_back(vertices, motion, layer, self._departures)
                for index, plane in values:
                    reconstruct(sources, plane, self._ice, self._profiles, index)
                remap_fluxes(edges, self._ice, self._departures, self._profiles, fluxes)
            _gather_mass(cells, near_ice, fluxes, gain)
            for index, plane in values:
                _gather_tracer(cells, near_ice, fluxes, index, thickness, plane)
        return cells


@kernel
def _widen(strips: Integers, mask: Booleans, widened: Booleans) -> None:
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        found = mask[j, i]
        for row in range(j - 1, j + 2):
            found = found | mask[row, i - 1] | mask[row, i] | mask[row, i + 1]
        widened[j, i] = found


@formula
def _inflows(near_ice: Booleans, fluxes: Floats, index: int, j: int, i: Columns) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Through the west, east, south and north edges. Cells far from ice hold stale fluxes where theirs are zero."""
    west = where(near_ice[j, i - 1], fluxes[0, index, j, i - 1], 0.0)
    south = where(near_ice[j - 1, i], fluxes[1, index, j - 1, i], 0.0)
    return west, -fluxes[0, index, j, i], south, -fluxes[1, index, j, i]


@formula
def _total(flows: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    return (flows[0] + flows[1]) + (flows[2] + flows[3])


@kernel
def _gather_mass(strips: Integers, near_ice: Booleans, fluxes: Floats, gain: Floats) -> None:
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        gain[j, i] = _total(_inflows(near_ice, fluxes, 0, j, i))


@kernel
def _gather_tracer(
    strips: Integers, near_ice: Booleans, fluxes: Floats, index: int, thickness: Floats, values: Floats
) -> None:
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        h, q = thickness[j, i], values[j, i]
        mass, content = _inflows(near_ice, fluxes, 0, j, i), _inflows(near_ice, fluxes, index, j, i)
        # Where inflow and outflow cancel, the mean of all the ice involved stands in for that of the remainder.
        gross_mass, gross_content = h, h * q
        for edge in range(4):
            gross_mass += abs(mass[edge])
            gross_content += where(mass[edge] < 0.0, -content[edge], content[edge])
        remains = h + _total(mass) > _CANCELLED * gross_mass
        new_mass = where(remains, h + _total(mass), gross_mass)
        new_content = where(remains, h * q + _total(content), gross_content)
        values[j, i] = where(gross_mass > 0.0, new_content / new_mass, q)
