"""Calving laws that act on the subgrid front (Lipscomb et al. 2019). H is a cell's thickness, and Heff its donor's."""

import math

from cism_py.config import Settings
from cism_py.config.calving import STRESS_LAWS
from cism_py.kernels import Booleans, Floats, Integers, Thread, kernel, maximum, minimum, portion, strip, where
from cism_py.margin.cells import Cells
from cism_py.margin.front import Front
from cism_py.margin.retreat import RetreatRate
from cism_py.state import Field, Grid, State
from forcing.errors import InputError

_MOST_FROM_DONOR = 0.01  # of its thickness in a step, under the thickness law


class FrontLaws:
    """A retreat driven by stress, if the law has one, and then the thinning of thin fronts."""

    def __init__(self, settings: Settings, grid: Grid, cells: Cells) -> None:
        calving = settings.calving
        if not calving.timescale:
            problem = f"[options] marine_margin = {calving.law} needs a calving_timescale above 0"
            raise InputError(settings.source, problem, "Give it in [parameters], in years; 1 is usual")
        self._settings, self._grid, self._cells = settings, grid, cells
        self._retreat = RetreatRate(calving, grid) if calving.law in STRESS_LAWS else None
        self.reads: tuple[Field, ...] = self._retreat.reads if self._retreat else ()
        self.writes: tuple[Field, ...] = self._retreat.writes if self._retreat else ()
        self._unpaid = grid.zeros()

    def apply(self, state: State, step: float) -> None:
        grid, cells, calving = self._grid, self._cells, self._settings.calving
        ice_limit, columns = self._settings.momentum.ice_limit, (state.thickness, state.calved, self._unpaid)
        if self._retreat:
            front = cells.find_front(state, ice_limit)
            self._retreat.update(state, cells.floating, front, step)
            scale = step / math.sqrt(grid.cell_area)
            _retreat(grid.strips(front.cells), state.retreat_rate, scale, front.effective_thickness, columns)
            self._charge_donors(state, front, cells.ice, most=1.0)
        front = cells.find_front(state, ice_limit)
        scale = step / calving.timescale
        _thin(grid.strips(front.cells), calving.min_thickness, scale, front.effective_thickness, columns)
        self._charge_donors(state, front, cells.floating, _MOST_FROM_DONOR)

    def _charge_donors(self, state: State, front: Front, liable: Booleans, most: float) -> None:
        front.pass_to_donors(self._unpaid)
        _pay(self._grid.strips(liable), liable, most, (state.thickness, state.calved, self._unpaid))


@kernel
def _retreat(
    thread: Thread, strips: Integers, rate: Floats, scale: float, effective: Floats, columns: tuple[Floats, ...]
) -> None:
    """Take rate·Heff·Δt/√(ΔxΔy). What the cell cannot give is left to its donor."""
    thickness, calved, unpaid = columns
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        due = rate[j, i] * effective[j, i] * scale
        loss = minimum(due, thickness[j, i])
        unpaid[j, i] = due - loss
        thickness[j, i] -= loss
        calved[j, i] += loss


@kernel
def _thin(
    thread: Thread, strips: Integers, threshold: float, scale: float, effective: Floats, columns: tuple[Floats, ...]
) -> None:
    """Thin the filled part of a cell by (Hc − Heff)·Δt/timescale, and cut the cell down to Heff."""
    thickness, calved, unpaid = columns
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        h, h_eff = thickness[j, i], effective[j, i]
        thinning = maximum(threshold - h_eff, 0.0) * scale
        left = h - minimum(h / h_eff, 1.0) * thinning
        unpaid[j, i] = where((h_eff > 0.0) & (left < 0.0), thinning, 0.0)
        thickness[j, i] = where(h_eff > 0.0, minimum(maximum(left, 0.0), h_eff), h)
        calved[j, i] += h - thickness[j, i]


@kernel
def _pay(thread: Thread, strips: Integers, liable: Booleans, most: float, columns: tuple[Floats, ...]) -> None:
    thickness, calved, unpaid = columns
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        loss = where(liable[j, i], minimum(unpaid[j, i], most * thickness[j, i]), 0.0)
        thickness[j, i] -= loss
        calved[j, i] += loss
