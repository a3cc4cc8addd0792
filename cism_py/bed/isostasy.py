"""The bed sinks under ice and water, and rises when they go."""

import math

import numpy as np

from cism_py.config import Settings
from cism_py.config.thermal import Asthenosphere, Lithosphere, RelaxedBed
from cism_py.kernels import Floats, Integers, Thread, kernel, portion, strip
from cism_py.state import Grid, Place, Process, State

MANTLE_DENSITY = 3300.0  # kg/m³


class Isostasy(Process):
    """The bed tends to R − w, with R the relaxed bed and w the deflection that would balance the load.

    Leaves the bed valid in the halo too.
    """

    writes = (State.bed, State.deflection, State.isostasy_steps)
    reads = (State.thickness, State.sea_level, State.relaxed_bed, *writes)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._window = grid.window(Place.CELL)
        self._interval = settings.isostasy.steps_between_loads(settings.time.step)
        self._is_elastic = settings.isostasy.lithosphere is Lithosphere.ELASTIC
        if self._is_elastic and grid.communicator.is_root:
            from cism_py.bed.plate import Plate  # scipy is slow to import

            length = (settings.isostasy.flexural_rigidity / (MANTLE_DENSITY * settings.constants.gravity)) ** 0.25
            self._plate = Plate(self._window.shape, (grid.dy, grid.dx), length)

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.isostasy.enabled

    def start(self, state: State) -> None:
        origin = self.settings.isostasy.relaxed_bed
        if origin is RelaxedBed.INITIAL_BED:
            state.relaxed_bed[...] = state.bed
        elif origin is RelaxedBed.COMPUTED:
            self._find_deflection(state)
            state.relaxed_bed[...] = state.bed + state.deflection

    def advance(self, state: State, step: float) -> None:
        isostasy = self.settings.isostasy
        is_due = self._interval > 0 and int(state.isostasy_steps) % self._interval == 0
        state.isostasy_steps += 1
        if is_due:
            self._find_deflection(state)
        if isostasy.asthenosphere is Asthenosphere.RELAXING:
            share = -math.expm1(-step / isostasy.relaxation_time)
            _relax(self.grid.strips(), state.relaxed_bed, state.deflection, share, state.bed)
        elif is_due:
            np.subtract(state.relaxed_bed, state.deflection, out=state.bed)
        self.grid.exchange_bed(state.bed)

    def _find_deflection(self, state: State) -> None:
        grid, window = self.grid, self._window
        state.deflection[window.local] = self._load(state)
        if self._is_elastic:
            # One rank transforms the whole grid, so the bits do not depend on how it is shared.
            load = grid.gather(state.deflection, window)
            whole = grid.communicator.broadcast(np.empty(0) if load is None else self._plate.deflection(load))
            state.deflection[window.local] = whole[window.in_file]

    def _load(self, state: State) -> Floats:
        """In metres of mantle. Under the sea, only what exceeds the water up to elevation 0 counts."""
        constants, cells, sea_level = self.settings.constants, self._window.local, float(state.sea_level)
        ice, depth = constants.ice_density * state.thickness[cells], sea_level - state.bed[cells]
        marine = constants.ocean_density * sea_level + np.maximum(ice - constants.ocean_density * depth, 0.0)
        return np.where(depth > 0, marine, ice) / MANTLE_DENSITY


@kernel
def _relax(thread: Thread, strips: Integers, relaxed: Floats, deflection: Floats, share: float, bed: Floats) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        bed[j, i] += share * (relaxed[j, i] - deflection[j, i] - bed[j, i])
