"""Calving laws for whole cells. Each says which cells calve, and what share of their thickness they lose in a step."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from cism_py.config.calving import Calving, CalvingLaw
from cism_py.kernels import Booleans
from cism_py.margin.cells import Cells
from cism_py.state import State


class Loss(NamedTuple):
    cells: Booleans
    share: float


def share_lost(step: float, timescale: float) -> float:
    """min(Δt/timescale, 1), so that a timescale of 0 takes everything."""
    return step / timescale if step < timescale else 1.0


def _floating(settings: Calving, state: State, cells: Cells, step: float) -> Loss:
    return Loss(cells.floating, share_lost(step, settings.timescale))


def _floating_fraction(settings: Calving, state: State, cells: Cells, step: float) -> Loss:
    return Loss(cells.floating, settings.fraction)


def _bed_threshold(settings: Calving, state: State, cells: Cells, step: float) -> Loss:
    deep = state.bed < state.sea_level + settings.marine_limit
    return Loss(deep & cells.ice, share_lost(step, settings.timescale))


def _relaxed_bed_threshold(settings: Calving, state: State, cells: Cells, step: float) -> Loss:
    deep = state.relaxed_bed <= state.sea_level + settings.marine_limit
    return Loss(deep & cells.ice, share_lost(step, settings.timescale))


def _huybrechts(settings: Calving, state: State, cells: Cells, step: float) -> Loss:
    e = float(state.sea_level)
    deep = state.relaxed_bed <= 2 * e - min(e + 80, 0) ** 2 / 4
    return Loss(deep & cells.ice, share_lost(step, settings.timescale))


LAWS: Mapping[CalvingLaw, Callable[[Calving, State, Cells, float], Loss]] = MappingProxyType(
    {
        CalvingLaw.FLOATING: _floating,
        CalvingLaw.FLOATING_FRACTION: _floating_fraction,
        CalvingLaw.RELAXED_BED_THRESHOLD: _relaxed_bed_threshold,
        CalvingLaw.BED_THRESHOLD: _bed_threshold,
        CalvingLaw.HUYBRECHTS: _huybrechts,
    }
)
