"""The geothermal flux and the temperature with which a fresh run starts."""

import math

import numpy as np

from cism_py.config import Settings
from cism_py.config.thermal import GeothermalSource, InitialTemperature
from cism_py.kernels import Floats, serial_kernel
from cism_py.state import Grid, Levels, State
from cism_py.thermal.melting_point import melting_point
from cism_py.thermal.properties import CONDUCTIVITY, Ice, ice_properties
from forcing.errors import InputError


def set_geothermal_flux(state: State, settings: Settings, grid: Grid) -> None:
    if settings.thermal.geothermal_source is GeothermalSource.UNIFORM or State.geothermal_flux not in state.loaded:
        state.geothermal_flux[...] = settings.thermal.geothermal_flux
    elif cell := grid.locate((state.geothermal_flux > 0) & grid.interior):
        remedy = "The flux is positive downward, so give heat from below as a negative number of W/m2"
        raise InputError(_input_files(settings), f"bheatflx is positive at {cell}", remedy)


def set_temperature(state: State, settings: Settings, grid: Grid) -> None:
    choice = settings.thermal.initial_temperature
    if choice is InitialTemperature.ZERO:
        state.temperature[...] = 0.0
    elif choice is InitialTemperature.INPUT:
        _take_from_input(state, settings)
    else:
        state.temperature[...] = np.minimum(state.air_temperature, 0.0)
        if choice is not InitialTemperature.AIR_TEMPERATURE:
            advects = choice is InitialTemperature.ADVECTIVE_DIFFUSIVE
            _set_profiles(
                ice_properties(settings),
                grid.level_sigma(Levels.LAYERS_AND_SKINS),
                settings.thermal.initial_melting_offset,
                state.thickness,
                state.surface_mass_balance if advects else grid.zeros(),
                state.geothermal_flux,
                state.temperature,
            )


def check_water_fraction(state: State, settings: Settings, grid: Grid) -> None:
    water = state.water_fraction
    if cell := grid.locate(((water < 0) | (water > 1)).any(axis=0) & grid.interior):
        raise InputError(_input_files(settings), f"waterfrac is not between 0 and 1 at {cell}", "Give it as a share")


def _take_from_input(state: State, settings: Settings) -> None:
    if State.temperature in state.loaded:
        return
    if State.level_temperature not in state.loaded:
        problem = "[options] temp_init = input (4), but no input file has tempstag or tempunstag"
        raise InputError(_input_files(settings), problem, "Add one of them, or choose another temp_init")
    levels, temperature = state.level_temperature, state.temperature
    temperature[0], temperature[-1] = levels[0], levels[-1]
    np.add(levels[:-1], levels[1:], out=temperature[1:-1])
    temperature[1:-1] /= 2


def _input_files(settings: Settings) -> str:
    return ", ".join(str(file.path) for file in settings.inputs) or settings.source


@serial_kernel
def _set_profiles(
    ice: Ice,
    sigma: Floats,
    offset: float,
    thickness: Floats,
    accumulation: Floats,
    geothermal_flux: Floats,
    temperature: Floats,
) -> None:
    """Below the surface skin: a line to `offset` under melting at the bed, or Robin's profile if that is colder."""
    for j, i in np.ndindex(thickness.shape):
        h, surface = thickness[j, i], temperature[0, j, i]
        if h <= 0:
            continue
        base = melting_point(h, ice.weight) - offset
        for k in range(1, len(sigma)):
            linear = surface + sigma[k] * (base - surface)
            temperature[k, j, i] = min(linear, melting_point(h * sigma[k], ice.weight) - offset)
        if accumulation[j, i] > 0:
            length = math.sqrt(2 * ice.diffusivity * h / accumulation[j, i])
            warming = -0.5 * math.sqrt(math.pi) * length * geothermal_flux[j, i] / CONDUCTIVITY
            at_surface = math.erf(h / length)
            for k in range(1, len(sigma)):
                robin = surface + warming * (at_surface - math.erf((1 - sigma[k]) * h / length))
                temperature[k, j, i] = min(temperature[k, j, i], robin)
