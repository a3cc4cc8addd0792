"""Adds and removes ice at the surface and at the base."""

from typing import NamedTuple

import numpy as np

from cism_py.config import Settings
from cism_py.config.mass import Evolution
from cism_py.kernels import Booleans, Floats, Integers, Thread, any_lane, clip, kernel, maximum, portion, strip, where
from cism_py.state import Grid, Process, State
from cism_py.transport.tracers import chosen_tracers, has_skins
from cism_py.transport.vertical import DisplacedLayers


class _Supply(NamedTuple):
    """Rates, the years for which each acts, and what tells land from ocean."""

    surface_rate: Floats
    surface_years: float
    melt_rate: Floats
    melt_years: float
    bed: Floats
    sea_level: float


class _Entries(NamedTuple):
    smb_received: Floats
    smb_applied: Floats
    melt_applied: Floats


class _Columns(NamedTuple):
    """The displaced layers, and the share of new ice in the top and the bottom one."""

    displaced: Booleans
    depths: Floats
    new_shares: Floats


class MassBalance(Process):
    """∂H/∂t = a − M. Losses stop at H = 0, and ice-free ocean gains nothing."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._tracers = chosen_tracers(settings)
        entries = (State.smb_received, State.smb_applied, State.melt_applied, State.imposed)
        self.writes = (State.thickness, *entries, *self._tracers)
        given = (State.surface_mass_balance, State.grounded_melt, State.bed, State.sea_level, State.booked_thickness)
        self.reads = (*given, *self.writes)
        self._layers = DisplacedLayers(settings, grid)
        self._new_shares = grid.zeros(2)

    def advance(self, state: State, step: float) -> None:
        grid, layers, balance = self.grid, self._layers, self.settings.mass_balance
        supply = _Supply(
            state.surface_mass_balance,
            step * balance.surface_factor,
            state.grounded_melt,
            step if balance.apply_basal_melt else 0.0,
            state.bed,
            float(state.sea_level),
        )
        entries = _Entries(state.smb_received, state.smb_applied, state.melt_applied)
        columns = _Columns(layers.displaced, layers.depths, self._new_shares)
        _apply(grid.strips(), grid.interior, grid.sigma, supply, state.thickness, entries, columns)

        strips = grid.strips(layers.displaced)
        for tracer in self._tracers:
            _mix_in(strips, self._new_shares, has_skins(tracer), state[tracer])
        layers.restore(state)

        if self.settings.transport.evolution is Evolution.FIXED_THICKNESS:
            state.imposed += state.booked_thickness - state.thickness
            np.copyto(state.thickness, state.booked_thickness)


@kernel
def _apply(
    thread: Thread,
    strips: Integers,
    interior: Booleans,
    sigma: Floats,
    supply: _Supply,
    thickness: Floats,
    entries: _Entries,
    columns: _Columns,
) -> None:
    surface_rate, surface_years, melt_rate, melt_years, bed, sea_level = supply
    received, applied, melted = entries
    displaced, depths, new_shares = columns
    last = len(depths) - 1
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        old, offered = thickness[j, i], surface_years * surface_rate[j, i]
        takes_part = interior[j, i] & ((old > 0.0) | (bed[j, i] >= sea_level))
        between = where(takes_part, maximum(old + offered, 0.0), old)
        new = where(takes_part, maximum(between - melt_years * melt_rate[j, i], 0.0), old)
        # The books get the changes as they were rounded.
        at_surface, at_base = between - old, new - between
        received[j, i] += where(interior[j, i], offered, 0.0)
        applied[j, i] += at_surface
        melted[j, i] -= at_base
        thickness[j, i] = new

        changed = takes_part & (new > 0.0) & ((at_surface != 0.0) | (at_base != 0.0))
        displaced[j, i] = changed
        if any_lane(changed):
            for k in range(last):
                depths[k, j, i] = clip(sigma[k + 1] * old + at_surface, 0.0, new)
            depths[last, j, i] = new
            lowest_layer = new - depths[last - 1, j, i] if last else new
            new_shares[0, j, i] = where(changed & (at_surface > 0.0), at_surface / (sigma[1] * old + at_surface), 0.0)
            new_shares[1, j, i] = where(changed & (at_base > 0.0), at_base / maximum(lowest_layer, at_base), 0.0)


@kernel
def _mix_in(thread: Thread, strips: Integers, new_shares: Floats, skins: bool, values: Floats) -> None:
    """Snow joins the top layer, and frozen-on ice the lowest."""
    bed = len(values) - 1
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        if skins:
            values[1, j, i] += new_shares[0, j, i] * (values[0, j, i] - values[1, j, i])
            values[bed - 1, j, i] += new_shares[1, j, i] * (values[bed, j, i] - values[bed - 1, j, i])
        else:
            values[0, j, i] -= new_shares[0, j, i] * values[0, j, i]
