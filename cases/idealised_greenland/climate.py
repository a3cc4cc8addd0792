"""A seasonal climate in closed form. Temperatures are in °C, and precipitation in metres of water a year."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter

from cases.idealised_greenland.landscape import Landscape, X, Y, project
from cism_py.kernels import Floats

LONGITUDE, LATITUDE = np.arange(-110.0, 20.1, 2.0), np.arange(55.0, 88.1, 1.0)
LAPSE_RATE = 7e-3  # K/m
_WARMEST_MONTH = 6  # July, counted from 0


def annual_temperature(latitude: Floats, height: Floats) -> Floats:
    return 4.0 - 0.78 * (latitude - 60) - LAPSE_RATE * height


def monthly_temperature(latitude: Floats, height: Floats) -> Floats:
    """The seasons are stronger in the north and on the ice sheet."""
    half_range = 7.5 + 0.5 * (latitude - 60) + 1.2e-3 * height
    season = np.cos(2 * np.pi * (np.arange(12) - _WARMEST_MONTH) / 12)
    return annual_temperature(latitude, height) + season[:, None, None] * half_range


def precipitation(longitude: Floats, latitude: Floats, height: Floats) -> Floats:
    """It dries towards the pole and with height. Storms wet the south-east coast."""
    storm_track = np.exp(-(((longitude + 38) / 9) ** 2) - ((latitude - 64) / 5) ** 2)
    return (0.1 + 0.95 * np.exp(-(latitude - 60) / 10) + 0.9 * storm_track) * np.exp(-height / 6000)


def orography(landscape: Landscape, longitude: Floats, latitude: Floats) -> Floats:
    """The island as a climate model would see it, smoothed over about 100 km."""
    smooth = gaussian_filter(np.maximum(landscape.bed + landscape.thickness, 0), 2.5)
    sample = RegularGridInterpolator((X, Y), smooth.T, bounds_error=False, fill_value=0.0)
    return np.asarray(sample(project(longitude, latitude)))
