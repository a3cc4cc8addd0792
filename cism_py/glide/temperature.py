"""Glide's temperature on levels, and the melt that its heat causes."""

import numpy as np

from cism_py.config import Settings
from cism_py.config.thermal import InitialTemperature, ThermalModel
from cism_py.glide.frame import Frame
from cism_py.glide.heat_equation import Beds, HeatEquation
from cism_py.glide.heat_sources import Heating, Motion, find_heating
from cism_py.glide.melt import find_melt
from cism_py.glide.vertices import GEOMETRY, SHAPE, Vertices
from cism_py.kernels import Booleans, Floats, Integers, Thread, kernel, minimum, portion, strip, where
from cism_py.state import Grid, Process, State
from cism_py.thermal.column import COLDEST
from cism_py.thermal.initial import set_geothermal_flux
from cism_py.thermal.melting_point import melting_point
from cism_py.thermal.properties import ice_properties
from forcing.errors import RunError

BASAL_OFFSET = 2.0  # K: how far below melting the bed of a linear profile is


class LevelTemperature(Process):
    """Conduction, advection and heating, by the velocities of the step before."""

    writes = (State.glide_temperature, State.grounded_melt, State.level_dissipation, State.unconverged_solves, *SHAPE)
    reads = (
        *GEOMETRY,
        State.air_temperature,
        State.geothermal_flux,
        State.basal_water,
        State.rate_factor,
        State.u,
        State.v,
        State.glide_w,
        State.level_w,
        *writes,
    )

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._ice, self._frame = ice_properties(settings), Frame(settings, grid)
        self._vertices, self._equation = Vertices(settings, grid), HeatEquation(settings, grid)
        self._friction = grid.zeros(), grid.zeros()

    def start(self, state: State) -> None:
        set_geothermal_flux(state, self.settings, self.grid)
        if State.glide_temperature not in state.loaded:
            self._set_profiles(state, self.grid.interior, self.settings.thermal.initial_temperature)
        self._frame.wrap(state.glide_temperature)

    def advance(self, state: State, step: float) -> None:
        model = self.settings.thermal.model
        if model is ThermalModel.PROGNOSTIC:
            self._evolve(state, step)
        else:
            state.grounded_melt[...] = 0.0
        if model is ThermalModel.AIR_TEMPERATURE:
            self._set_profiles(state, self.grid.interior, InitialTemperature.AIR_TEMPERATURE)
        self._frame.wrap(state.glide_temperature, state.grounded_melt, state.level_dissipation)

    def _evolve(self, state: State, step: float) -> None:
        grid, ice, thickness, temperature = self.grid, self._ice, state.thickness, state.glide_temperature
        thick = thickness > self.settings.momentum.ice_limit
        grounded = state.bed - state.sea_level >= -ice.density_ratio * thickness
        beds = Beds(thick & self._frame.inner, grounded, thickness, state.basal_water, state.geothermal_flux)
        self._frame.wrap(temperature)
        heating = self._heating(state, beds.solved)
        state.unconverged_solves[...] += not self._equation.step(state, beds, heating, step)
        if cell := grid.locate(beds.solved & ~(temperature.min(axis=0) >= COLDEST)):
            raise RunError(
                f"Glide's temperature at {cell} is below {COLDEST:g} degC or not finite. "
                "Shorten dt or lower ntem, and check artm, bheatflx and the initial temperature there."
            )
        self._set_profiles(state, ~thick, self.settings.thermal.initial_temperature, without_ice=False)
        column = ice, grid.sigma, grid.level_fraction
        find_melt(grid.strips(), column, beds, heating, temperature, state.grounded_melt)

    def _heating(self, state: State, solved: Booleans) -> Heating:
        shape, constants = self._vertices.shape(state, state.thickness), self.settings.constants
        motion = Motion(shape, state.thickness, state.rate_factor, state.u, state.v)
        heating = Heating(state.level_dissipation, *self._friction)
        physics = self._ice.weight, constants.ice_density * constants.heat_capacity
        find_heating(self.grid.strips(), solved, self.grid.sigma, physics, motion, heating)
        return heating

    def _set_profiles(
        self, state: State, chosen: Booleans, profile: InitialTemperature, without_ice: bool = True
    ) -> None:
        """Empty cells get the profile too, or else 0 °C."""
        surface = np.minimum(state.air_temperature, 0.0)
        filled = (without_ice | (state.thickness > 0)) & (profile is not InitialTemperature.ZERO)
        column = state.thickness, self.grid.sigma, self._ice.weight, profile is InitialTemperature.LINEAR
        _set_profiles(self.grid.strips(chosen), chosen, filled, surface, column, state.glide_temperature)


@kernel
def _set_profiles(
    thread: Thread,
    strips: Integers,
    chosen: Booleans,
    filled: Booleans,
    surface: Floats,
    column: tuple[Floats, Floats, float, bool],
    temperature: Floats,
) -> None:
    thickness, sigma, weight, linear = column
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for k in range(len(sigma)):
            value = surface[j, i]
            if linear:
                value += sigma[k] * (melting_point(thickness[j, i], weight) - BASAL_OFFSET - value)
                value = minimum(value, melting_point(sigma[k] * thickness[j, i], weight))
            temperature[k, j, i] = where(chosen[j, i], where(filled[j, i], value, 0.0), temperature[k, j, i])
