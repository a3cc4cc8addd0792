"""Flotation, the surface, and the masks that follow from thickness, bed and sea level."""

from cism_py.config import Settings
from cism_py.kernels import Booleans, Flags, Floats, Integers, Lanes, Thread, formula, kernel, maximum, portion, strip
from cism_py.margin.front import Front
from cism_py.parallel.halo import HALO
from cism_py.state import Grid, Process, State


@formula
def floats(thickness: Lanes, bed: Lanes, sea_level: float, density_ratio: float) -> Flags:
    """Whether a column this thick would float. `density_ratio` is that of ice to sea water."""
    return bed - sea_level < -density_ratio * thickness


class Geometry(Process):
    """Leaves thickness, bed, surface and masks valid in the halo too."""

    reads = (State.thickness, State.bed, State.sea_level)
    writes = (State.surface, State.ice, State.active, State.floating, State.land)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._front = Front(grid) if settings.calving.subgrid_front else None

    def advance(self, state: State, step: float) -> None:
        constants = self.settings.constants
        self.grid.exchange(state.thickness)
        self.grid.exchange_bed(state.bed)
        _classify(
            self.grid.strips(ring=HALO),
            state.thickness,
            state.bed,
            float(state.sea_level),
            constants.ice_density / constants.ocean_density,
            self.settings.momentum.ice_limit,
            state.surface,
            state.ice,
            state.floating,
            state.land,
        )
        if self._front:
            self._front.find(state.thickness, state, state.active)
            self.grid.exchange(state.active)
        else:
            state.active[...] = state.ice


@kernel
def _classify(
    thread: Thread,
    strips: Integers,
    thickness: Floats,
    bed: Floats,
    sea_level: float,
    density_ratio: float,
    ice_limit: float,
    surface: Floats,
    ice: Booleans,
    floating: Booleans,
    land: Booleans,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        h, b = thickness[j, i], bed[j, i]
        surface[j, i] = maximum(b, sea_level - density_ratio * h) + h
        ice[j, i] = h > ice_limit
        floating[j, i] = (h > ice_limit) & floats(h, b, sea_level, density_ratio)
        land[j, i] = b >= sea_level
