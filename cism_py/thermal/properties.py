"""Thermal properties of ice, in the form that kernels take."""

from typing import NamedTuple

from cism_py.config import Settings
from cism_py.state import SECONDS_PER_YEAR

CONDUCTIVITY = 2.1  # W/m/K
WATER_DENSITY = 1000.0  # kg/m³


class Ice(NamedTuple):
    diffusivity: float
    """k/(ρi·c), in m²/yr."""
    melt_per_flux: float
    """1/(ρi·L), in m/yr for each W/m²."""
    melt_per_kelvin: float
    """c/L: the share of a layer that one kelvin above the melting point melts."""
    weight: float
    """ρi·g."""
    density_ratio: float
    """ρi/ρo."""
    water_ratio: float
    """ρw/ρi."""
    heat_capacity: float
    """ρi·c."""
    thawed_threshold: float
    """A bed this many kelvin below the melting point still counts as thawed."""


def ice_properties(settings: Settings) -> Ice:
    constants = settings.constants
    density = constants.ice_density
    return Ice(
        diffusivity=CONDUCTIVITY * SECONDS_PER_YEAR / (density * constants.heat_capacity),
        melt_per_flux=SECONDS_PER_YEAR / (density * constants.latent_heat),
        melt_per_kelvin=constants.heat_capacity / constants.latent_heat,
        weight=density * constants.gravity,
        density_ratio=density / constants.ocean_density,
        water_ratio=WATER_DENSITY / density,
        heat_capacity=density * constants.heat_capacity,
        thawed_threshold=settings.thermal.thawed_threshold,
    )
