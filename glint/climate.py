"""The climate of one mass-balance interval, gathered on the climate's own grids."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cism_py.kernels import Floats
from forcing.units import WATER_DENSITY
from glint.downscaling import Downscaling

_PREFIX = "glint/climate/"


class Climate(NamedTuple):
    """On the ice grid: °C, K, metres of water in the interval, and metres."""

    temperature: Floats
    half_range: Floats
    precipitation: Floats
    orography: Floats


class ClimateSums:
    """Samples count by their length. The half-range is (max − min)/2 of the samples."""

    def __init__(self, downscaling: Downscaling, saved: Mapping[str, Floats]) -> None:
        self._downscaling = downscaling
        self._warmth, self._coldest, self._warmest = np.empty((3, *downscaling["temperature"].grid.shape))
        self._mass = np.empty(downscaling["precipitation"].grid.shape)
        self._clear()
        if saved:
            for key, array in self.save().items():
                array[...] = saved[key]

    def save(self) -> dict[str, Floats]:
        arrays = {"warmth": self._warmth, "coldest": self._coldest, "warmest": self._warmest, "mass": self._mass}
        return {_PREFIX + name: array for name, array in arrays.items()}

    def add(self, temperature: Floats, precipitation: Floats, seconds: int) -> None:
        with np.errstate(all="ignore"):  # Cells that the ice does not need may hold anything.
            self._warmth += seconds * temperature
            self._mass += seconds * precipitation
        np.minimum(self._coldest, temperature, out=self._coldest)
        np.maximum(self._warmest, temperature, out=self._warmest)

    def close(self, orography: Floats, seconds: int) -> Climate:
        """Interpolate the interval's climate to the ice grid, and begin the next."""
        to_ice = self._downscaling
        with np.errstate(all="ignore"):
            climate = Climate(
                to_ice["temperature"](self._warmth / seconds),
                to_ice["temperature"]((self._warmest - self._coldest) / 2),
                to_ice["precipitation"](self._mass / WATER_DENSITY),
                to_ice["orography"](orography),
            )
        self._clear()
        return climate

    def _clear(self) -> None:
        self._warmth[...] = self._mass[...] = 0.0
        self._coldest[...], self._warmest[...] = np.inf, -np.inf
