"""What the ice gives back to the host over one of its runs."""

import numpy as np

from cism_py.config import Settings
from cism_py.config.run import Dycore
from cism_py.kernels import Booleans, Floats, Integers, Thread, kernel, portion, strip, where
from cism_py.state import Grid, Process, State
from cism_py.thermal.properties import CONDUCTIVITY
from glad.accumulation import cell_field

SOLID_RUNOFF = cell_field("rofi_tavg", "kg m-2 s-1", "ice calved or lost across an open edge, positive to the host")
LIQUID_RUNOFF = cell_field("rofl_tavg", "kg m-2 s-1", "basal melt, positive to the host")
UNAPPLIED = cell_field("qsmb_unapplied", "kg m-2 s-1", "surface mass balance not applied, positive to the host")
HEAT_FLUX = cell_field("hflx_tavg", "W m-2", "heat conducted through the upper surface, positive downward")
MASS_FLUXES = (SOLID_RUNOFF, LIQUID_RUNOFF, UNAPPLIED)


class SurfaceConduction(Process):
    """Adds up k·(T_surface − T₁)/(σ₁H), the downward flux into the top layer, times the steps for which it acts.

    It follows the heat equation directly, so that it is the flux which changed the ice's heat content.
    """

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self.total = grid.zeros()
        is_glide = settings.run.dycore is Dycore.GLIDE
        self._temperature = State.glide_temperature if is_glide else State.temperature
        self._ice_limit = settings.momentum.ice_limit if is_glide else settings.thermal.ice_limit
        self.reads = (State.thickness, self._temperature)

    def advance(self, state: State, step: float) -> None:
        grid, temperature = self.grid, self._temperature
        steps = step / float(self.settings.time.step)
        conductance = steps * CONDUCTIVITY / float(grid.level_sigma(temperature.levels)[1])
        _conduct(grid.strips(), state.thickness, state[temperature], self._ice_limit, conductance, self.total)


class Fluxes:
    """Sums the ice's books over the steps of a run. A run is never interrupted, so a restart needs only the rates."""

    fields = (*MASS_FLUXES, HEAT_FLUX)

    def __init__(self, settings: Settings, grid: Grid, state: State) -> None:
        self._grid, self._state, self._ice_density = grid, state, settings.constants.ice_density
        self.conduction = SurfaceConduction(settings, grid)
        self._thicknesses = grid.zeros(len(MASS_FLUXES))

    def add_step(self, withheld: Floats) -> None:
        """`withheld` is the surface mass balance, as a thickness, that the ice was not even offered."""
        state = self._state
        entries = state.calved, state.outflow, state.melt_applied, state.smb_received, state.smb_applied, withheld
        _add_entries(self._grid.strips(), self._grid.owned, entries, self._thicknesses)

    def publish(self, steps: int, seconds: int) -> None:
        """Set the rates that hand over all of this mass in the next `seconds`."""
        self._move_off_rim(self._thicknesses[0])
        for field, thickness in zip(MASS_FLUXES, self._thicknesses, strict=True):
            self._state[field][...] = np.where(self._grid.interior, thickness, 0.0) * (self._ice_density / seconds)
        self._state[HEAT_FLUX][...] = np.where(self._grid.interior, self.conduction.total, 0.0) / steps
        self._thicknesses[...] = self.conduction.total[...] = 0.0

    def _move_off_rim(self, thickness: Floats) -> None:
        """Ice that crossed an open edge is discharge of the nearest cell inside it."""
        grid = self._grid
        if not grid.rim:
            return
        grid.exchange(thickness)
        for lines, index, count in ((thickness, grid.row_index, grid.ny), (thickness.T, grid.column_index, grid.nx)):
            for inside, outside in ((0, -1), (count - 1, count)):
                if inside in index and outside in index:
                    lines[inside - index[0]] += lines[outside - index[0]]


@kernel
def _conduct(
    thread: Thread,
    strips: Integers,
    thickness: Floats,
    temperature: Floats,
    ice_limit: float,
    conductance: float,
    total: Floats,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        flux = conductance * (temperature[0, j, i] - temperature[1, j, i]) / thickness[j, i]
        total[j, i] += where(thickness[j, i] > ice_limit, flux, 0.0)


@kernel
def _add_entries(
    thread: Thread, strips: Integers, owned: Booleans, entries: tuple[Floats, ...], totals: Floats
) -> None:
    """`totals` holds the thicknesses behind MASS_FLUXES."""
    calved, outflow, melted, received, applied, withheld = entries
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        terms = calved[j, i] + outflow[j, i], melted[j, i], withheld[j, i] + received[j, i] - applied[j, i]
        for k in range(len(terms)):
            totals[k, j, i] += where(owned[j, i], terms[k], 0.0)
