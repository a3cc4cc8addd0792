"""The temperature of the ice, and the melt that its heat causes."""

import math

from cism_py.config import Settings
from cism_py.config.thermal import InitialTemperature, ThermalModel
from cism_py.state import Field, Grid, Levels, Process, State
from cism_py.thermal.column import COLDEST, Surroundings, conduct, layer_table
from cism_py.thermal.initial import check_water_fraction, set_geothermal_flux, set_temperature
from cism_py.thermal.polythermal import conduct_enthalpy
from cism_py.thermal.properties import ice_properties
from forcing.errors import RunError


class Temperature(Process):
    """Vertical conduction and heating, of temperature or of enthalpy. Advection is part of transport."""

    reads: tuple[Field, ...] = (
        State.thickness,
        State.bed,
        State.sea_level,
        State.air_temperature,
        State.geothermal_flux,
        State.friction_heat,
        State.basal_water,
        State.dissipation,
        State.temperature,
    )
    writes: tuple[Field, ...] = (State.temperature, State.grounded_melt)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        thermal = settings.thermal
        if thermal.initial_temperature is InitialTemperature.INPUT:
            self.reads_at_start = (State.level_temperature,)
        elif thermal.initial_temperature is InitialTemperature.ADVECTIVE_DIFFUSIVE:
            self.reads_at_start = (State.surface_mass_balance,)
        self._holds_water = thermal.model is ThermalModel.ENTHALPY
        if self._holds_water:
            self.reads += (State.water_fraction,)
            self.writes += (State.water_fraction,)
        self._ice = ice_properties(settings)
        self._layers = layer_table(grid.level_sigma(Levels.LAYERS_AND_SKINS), grid.layer_fraction)
        # Columns that are too thin to solve follow the air, and under temperature = 0 they all do.
        self._ice_limit = math.inf if thermal.model is ThermalModel.AIR_TEMPERATURE else thermal.ice_limit
        self._failed = grid.zeros(dtype=bool)

    def start(self, state: State) -> None:
        set_geothermal_flux(state, self.settings, self.grid)
        set_temperature(state, self.settings, self.grid)
        if self._holds_water:
            check_water_fraction(state, self.settings, self.grid)

    def advance(self, state: State, step: float) -> None:
        if self.settings.thermal.model is ThermalModel.FIXED:
            state.grounded_melt[...] = 0.0
            return
        surroundings = Surroundings(
            state.thickness,
            state.bed,
            float(state.sea_level),
            state.air_temperature,
            state.geothermal_flux,
            state.friction_heat,
            state.basal_water,
            state.dissipation,
        )
        results = state.temperature, state.grounded_melt, self._failed
        arguments = self.grid.strips(), self._ice, self._layers, surroundings, self._ice_limit, step, results
        if self._holds_water:
            conduct_enthalpy(*arguments, state.water_fraction)
        else:
            conduct(*arguments)
        self._stop_if_failed()

    def _stop_if_failed(self) -> None:
        self._failed &= self.grid.interior
        if self.grid.communicator.any(bool(self._failed.any())):
            raise RunError(
                f"The ice temperature at {self.grid.locate(self._failed)} is below {COLDEST:g} degC or not finite. "
                "Check artm, bheatflx and the initial temperature there; if they are sound, try a shorter dt."
            )
