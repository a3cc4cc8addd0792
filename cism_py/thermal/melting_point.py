"""Where ice melts and sea water freezes."""

from cism_py.config import Settings
from cism_py.kernels import Floats, Lanes, formula

_CLAUSIUS_CLAPEYRON = 9.7456e-8  # K/Pa


@formula
def melting_point(depth: Lanes, ice_weight: float) -> Lanes:
    """Melting point in °C under `depth` metres of ice. `ice_weight` is ρi·g."""
    return -_CLAUSIUS_CLAPEYRON * ice_weight * depth


def basal_melting_point(thickness: Floats, settings: Settings) -> Floats:
    """`melting_point` under whole columns, in numpy."""
    return -_CLAUSIUS_CLAPEYRON * (settings.constants.ice_density * settings.constants.gravity) * thickness


@formula
def ocean_freezing_point(depth: Lanes) -> Lanes:
    """Freezing point in °C of sea water `depth` metres below sea level."""
    return -1.92 - 7.53e-4 * depth
