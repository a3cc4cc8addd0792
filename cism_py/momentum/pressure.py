"""Effective pressure N: the part of the overburden P₀ = ρi g H that the bed, not water, bears."""

import math

from cism_py.config import Settings
from cism_py.config.friction import EffectivePressure as Choice
from cism_py.kernels import (
    Booleans,
    Floats,
    Integers,
    Thread,
    clip,
    exp,
    kernel,
    log,
    maximum,
    minimum,
    portion,
    strip,
    where,
)
from cism_py.state import Grid, Process, State

# Bueler and van Pelt (2015): till has void ratio e₀ at pressure N₀, and compressibility C_c.
REFERENCE_PRESSURE = 1000.0  # Pa
VOID_RATIO, COMPRESSIBILITY = 0.69, 0.12
_TINY = 1e-300


class EffectivePressure(Process):
    writes = (State.effective_pressure,)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._from_till = settings.friction.effective_pressure is Choice.TILL
        sources = (State.basal_water, State.floating) if self._from_till else (State.bed, State.sea_level)
        self.reads = (State.thickness, *sources)

    def advance(self, state: State, step: float) -> None:
        friction, constants, strips = self.settings.friction, self.settings.constants, self.grid.strips()
        ice_weight = constants.ice_density * constants.gravity
        if self._from_till:
            till = (self.settings.basal_water.till_capacity, friction.min_pressure_fraction)
            _till(
                strips, state.thickness, state.basal_water, state.floating, ice_weight, till, state.effective_pressure
            )
        else:
            connected = friction.effective_pressure is Choice.OCEAN_CONNECTION
            ocean = (float(state.sea_level), constants.ocean_density / constants.ice_density)
            exponent = friction.ocean_connection_exponent if connected else 0.0
            _ocean_connection(strips, state.thickness, state.bed, ice_weight, ocean, exponent, state.effective_pressure)


@kernel
def _till(
    thread: Thread,
    strips: Integers,
    thickness: Floats,
    water: Floats,
    floating: Booleans,
    ice_weight: float,
    till: tuple[float, float],
    pressure: Floats,
) -> None:
    """N = N₀ (δP₀/N₀)^r 10^((e₀/C_c)(1 − r)), at most P₀, where r is the saturation of the till."""
    capacity, least_fraction = till
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        overburden = ice_weight * thickness[j, i]
        r = clip(water[j, i] / capacity, 0.0, 1.0)
        saturated = log(maximum(least_fraction * overburden / REFERENCE_PRESSURE, _TINY))
        wet = REFERENCE_PRESSURE * exp(r * saturated + (1 - r) * (VOID_RATIO / COMPRESSIBILITY * math.log(10)))
        pressure[j, i] = where(floating[j, i], 0.0, where(r > 0, minimum(wet, overburden), overburden))


@kernel
def _ocean_connection(
    thread: Thread,
    strips: Integers,
    thickness: Floats,
    bed: Floats,
    ice_weight: float,
    ocean: tuple[float, float],
    exponent: float,
    pressure: Floats,
) -> None:
    """N = P₀ (1 − H_f/H)^p, where H_f is the thickness that would just float (Leguy et al., 2014)."""
    sea_level, ocean_over_ice = ocean
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        borne = 1.0
        if exponent > 0:
            flotation_thickness = ocean_over_ice * (sea_level - bed[j, i])
            excess = 1 - clip(flotation_thickness / maximum(thickness[j, i], _TINY), 0.0, 1.0)
            borne = where(excess > 0, exp(exponent * log(excess)), 0.0)
        pressure[j, i] = ice_weight * thickness[j, i] * borne
