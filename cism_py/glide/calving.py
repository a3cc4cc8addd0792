"""Glide's calving: the laws for whole cells, acting at once. It leaves icebergs alone."""

import numpy as np

from cism_py.config import Settings
from cism_py.config.calving import CalvingLaw
from cism_py.glide.frame import Frame
from cism_py.glide.vertices import GEOMETRY
from cism_py.kernels import Booleans, Integers, Thread, kernel, portion, strip
from cism_py.margin.cells import Cells
from cism_py.margin.laws import LAWS
from cism_py.margin.neighbours import beside, diagonal_to
from cism_py.state import Grid, Process, State


class GlideCalving(Process):
    """Laws 2 and 4 act only at the margin, and 4 only on or beside floating ice."""

    writes = (State.thickness, State.calved, State.imposed)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._cells, self._frame = Cells(settings, grid), Frame(settings, grid)
        self.reads = (*GEOMETRY, *self.writes)
        if settings.calving.law in (CalvingLaw.RELAXED_BED_THRESHOLD, CalvingLaw.HUYBRECHTS):
            self.reads += (State.relaxed_bed,)

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.calving.law is not CalvingLaw.NONE

    def start(self, state: State) -> None:
        if self.settings.calving.at_start:
            self.advance(state, 0.0)

    def advance(self, state: State, step: float) -> None:
        calving, cells, frame = self.settings.calving, self._cells, self._frame
        cells.classify(state, ice_limit=0.0)
        chosen, share = LAWS[calving.law](calving, state, cells, np.inf)
        if calving.law in (CalvingLaw.FLOATING_FRACTION, CalvingLaw.BED_THRESHOLD):
            chosen = chosen & frame.inner
            _keep_marine_margin(self.grid.strips(chosen), ~cells.ice, cells.floating, chosen)
        loss = np.where(chosen & (frame.inner | frame.fixed), share * state.thickness, 0.0)
        state.thickness -= loss
        state.calved += loss
        frame.wrap_thickness(state)


@kernel
def _keep_marine_margin(thread: Thread, strips: Integers, empty: Booleans, floating: Booleans, cells: Booleans) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        at_margin = beside(empty, j, i) | diagonal_to(empty, j, i)
        cells[j, i] = cells[j, i] & at_margin & (floating[j, i] | beside(floating, j, i))
