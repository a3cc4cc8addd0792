"""The order in which ice is lost to the ocean."""

from cism_py.config import Settings
from cism_py.config.calving import CalvingDomain, CalvingLaw
from cism_py.kernels import Booleans, Floats, Integers, Thread, kernel, portion, strip, where
from cism_py.margin.cells import Cells
from cism_py.margin.cliffs import limit_cliffs
from cism_py.margin.icebergs import find_icebergs
from cism_py.margin.laws import LAWS
from cism_py.state import Field, Grid, Process, State


class Calving(Process):
    """The calving law, then cliffs, icebergs and `no_advance_mask`. Each sees what the one before has left."""

    reads: tuple[Field, ...] = (State.thickness, State.bed, State.sea_level, State.no_advance, State.calved)
    writes = (State.thickness, State.calved)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._cells = Cells(settings, grid)
        if settings.calving.law is CalvingLaw.RELAXED_BED_THRESHOLD:
            self.reads += (State.relaxed_bed,)

    def start(self, state: State) -> None:
        if self.settings.calving.at_start:
            # Whether the rim outside an open edge is ocean depends on its bed, which no file gives.
            self.grid.exchange_bed(state.bed)
            self.advance(state, float(self.settings.time.step))

    def advance(self, state: State, step: float) -> None:
        calving, cells, ice_limit = self.settings.calving, self._cells, self.settings.momentum.ice_limit
        if calving.law is not CalvingLaw.NONE:
            self._apply_law(state, step)
        if calving.limit_cliffs:
            cells.classify(state, ice_limit)
            limit_cliffs(self.settings, self.grid, state, cells, step)
        if calving.remove_icebergs:
            cells.classify(state, ice_limit)
            self._remove(state, find_icebergs(self.grid, state, cells))
        self._remove(state, state.no_advance)

    def _apply_law(self, state: State, step: float) -> None:
        calving, cells = self.settings.calving, self._cells
        cells.classify(state, ice_limit=0.0)
        chosen, share = LAWS[calving.law](calving, state, cells, step)
        if calving.domain is CalvingDomain.OCEAN_EDGE:
            chosen = chosen & cells.floating_edge()
        self._remove(state, chosen, share)

    def _remove(self, state: State, chosen: Booleans, share: float = 1.0) -> None:
        _calve(self.grid.strips(chosen), chosen, share, state.thickness, state.calved)


@kernel
def _calve(thread: Thread, strips: Integers, chosen: Booleans, share: float, thickness: Floats, calved: Floats) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        loss = where(chosen[j, i], share * thickness[j, i], 0.0)
        thickness[j, i] -= loss
        calved[j, i] += loss
