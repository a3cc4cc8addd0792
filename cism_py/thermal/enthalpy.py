"""Enthalpy, which holds both the temperature T of cold ice and the water fraction ω of temperate ice.

E = (1 − ω) ρi c T + ω ρw (c Tpmp + L). T and ω are what one step hands to the next.
"""

from cism_py.config import Settings
from cism_py.config.thermal import ThermalModel
from cism_py.kernels import Floats, Integers, Lanes, Thread, formula, kernel, maximum, minimum, portion, strip, where
from cism_py.state import Grid, Levels, Process, State
from cism_py.thermal.melting_point import melting_point
from cism_py.thermal.properties import Ice, ice_properties


@formula
def scaled_enthalpy(temperature: Lanes, water: Lanes, melting: Lanes, ice: Ice) -> Lanes:
    """E/(ρi c), which in cold ice is the temperature."""
    return (1 - water) * temperature + water * _of_water(melting, ice)


@formula
def water_fraction(scaled: Lanes, melting: Lanes, ice: Ice) -> Lanes:
    return maximum(scaled - melting, 0.0) / (_of_water(melting, ice) - melting)


@formula
def _of_water(melting: Lanes, ice: Ice) -> Lanes:
    return ice.water_ratio * (melting + 1 / ice.melt_per_kelvin)


class _Conversion(Process):
    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._column = ice_properties(settings), grid.level_sigma(Levels.LAYERS_AND_SKINS)

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.thermal.model is ThermalModel.ENTHALPY


class ToEnthalpy(_Conversion):
    """The skins hold no water."""

    reads = (State.thickness, State.temperature, State.water_fraction)
    writes = (State.enthalpy,)

    def advance(self, state: State, step: float) -> None:
        _join(
            self.grid.strips(), self._column, state.thickness, state.temperature, state.water_fraction, state.enthalpy
        )


class FromEnthalpy(_Conversion):
    """Leaves the skins alone, and the temperature of empty cells."""

    reads = (State.thickness, State.enthalpy, State.temperature)
    writes = (State.temperature, State.water_fraction)

    def advance(self, state: State, step: float) -> None:
        strips = self.grid.strips()
        _split(strips, self._column, state.thickness, state.enthalpy, state.temperature, state.water_fraction)


@kernel
def _join(
    thread: Thread,
    strips: Integers,
    column: tuple[Ice, Floats],
    thickness: Floats,
    temperature: Floats,
    water: Floats,
    enthalpy: Floats,
) -> None:
    ice, sigma = column
    base = len(sigma) - 1
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for k in (0, base):
            enthalpy[k, j, i] = ice.heat_capacity * temperature[k, j, i]
        for k in range(1, base):
            melting = melting_point(sigma[k] * thickness[j, i], ice.weight)
            scaled = scaled_enthalpy(temperature[k, j, i], water[k - 1, j, i], melting, ice)
            enthalpy[k, j, i] = ice.heat_capacity * scaled


@kernel
def _split(
    thread: Thread,
    strips: Integers,
    column: tuple[Ice, Floats],
    thickness: Floats,
    enthalpy: Floats,
    temperature: Floats,
    water: Floats,
) -> None:
    ice, sigma = column
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        h = thickness[j, i]
        for k in range(1, len(sigma) - 1):
            scaled, melting = enthalpy[k, j, i] / ice.heat_capacity, melting_point(sigma[k] * h, ice.weight)
            temperature[k, j, i] = where(h > 0, minimum(scaled, melting), temperature[k, j, i])
            water[k - 1, j, i] = where(h > 0, water_fraction(scaled, melting, ice), 0.0)
