"""Thins marine cliffs that are too tall to stand (Lipscomb et al. 2019, Eq. 76)."""

from typing import NamedTuple

from cism_py.config import Settings
from cism_py.kernels import Booleans, Floats, Integers, Thread, any_lane, kernel, maximum, portion, sqrt, strip, where
from cism_py.margin.cells import Cells
from cism_py.margin.laws import share_lost
from cism_py.margin.neighbours import beside
from cism_py.state import Grid, State


class _Cliff(NamedTuple):
    yield_height: float
    """τc/(ρi·g)."""
    density_ratio: float
    sea_level: float
    share: float
    """How much of the excess thickness falls in this step."""


def limit_cliffs(settings: Settings, grid: Grid, state: State, cells: Cells, step: float) -> None:
    """A cliff is grounded below sea level and shares an edge with ocean."""
    constants = settings.constants
    cliff = _Cliff(
        settings.calving.cliff_yield_stress / (constants.ice_density * constants.gravity),
        constants.ice_density / constants.ocean_density,
        float(state.sea_level),
        share_lost(step, settings.calving.cliff_timescale),
    )
    grid.exchange(cells.ocean)
    _thin(grid.strips(), cliff, cells.grounded, cells.ocean, state.bed, state.thickness, state.calved)


@kernel
def _thin(
    thread: Thread,
    strips: Integers,
    cliff: _Cliff,
    grounded: Booleans,
    ocean: Booleans,
    bed: Floats,
    thickness: Floats,
    calved: Floats,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        coastal = grounded[j, i] & beside(ocean, j, i)
        if any_lane(coastal):
            depth = cliff.sea_level - bed[j, i]
            tallest = cliff.yield_height + sqrt(cliff.yield_height**2 + depth * depth / cliff.density_ratio)
            loss = where(coastal & (depth > 0), cliff.share * maximum(thickness[j, i] - tallest, 0.0), 0.0)
            thickness[j, i] -= loss
            calved[j, i] += loss
