"""Where ice melts and sea water freezes."""

from cism_py.kernels import Lanes, formula

_CLAUSIUS_CLAPEYRON = 9.7456e-8  # K/Pa


@formula
def melting_point(depth: Lanes, ice_weight: float) -> Lanes:
    """Melting point in °C under `depth` metres of ice. `ice_weight` is ρi·g."""
    return -_CLAUSIUS_CLAPEYRON * ice_weight * depth


@formula
def ocean_freezing_point(depth: Lanes) -> Lanes:
    """Freezing point in °C of sea water `depth` metres below sea level."""
    return -1.92 - 7.53e-4 * depth
