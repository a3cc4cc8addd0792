"""The climate at the ice's own surface."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cism_py.config.climate import Precipitation
from cism_py.kernels import Floats, Integers
from forcing.units import WATER_DENSITY
from glint.climate import Fields
from glint.downscaling import Downscaler
from glint.inputs import WINDS
from glint.orographic import Slopes, orographic_precipitation
from glint.terrain import Terrain

Adjustment = Callable[[Floats], Floats]


class Weather(NamedTuple):
    """Over a year or a day, in a list of ice cells: °C, K, metres of water in that time, m, and m/s along x and y."""

    temperature: Floats
    half_range: Floats
    precipitation: Floats
    orography: Floats
    wind: tuple[Floats, ...]


class LocalWeather:
    """T = T_climate + Γd·z − Γ·s, with z the climate's orography and s the ice model's surface."""

    def __init__(
        self, matrices: Mapping[str, csr_array], adjust: Mapping[str, Adjustment], terrain: Terrain, cells: Integers
    ) -> None:
        self._terrain, self._cells, self._options = terrain, cells, terrain.now.settings.glint
        self._overshoots = bool(adjust)
        self._down = {}
        for name, like in {**{name: name for name in matrices}, "half_range": "temperature"}.items():
            adjustment = adjust.get(like)
            if adjustment and name in ("half_range", "precipitation", "orography"):
                adjustment = partial(_keeping_zeros, adjustment)
            self._down[name] = Downscaler(matrices[like], cells, adjustment)

    def follow_ice(self) -> None:
        """Call this first, and whenever the terrain has changed."""
        terrain, cells = self._terrain, self._cells
        self._cooling = self._options.lapse_rate / 1000 * terrain.surface[cells]
        self._slopes = Slopes(terrain, cells) if self._options.precipitation is Precipitation.OROGRAPHIC else None
        self._orography = self._warming = np.zeros(0)

    def __call__(self, means: Fields, seconds: int) -> Weather:
        T, R, z = (self._down[name](means[name]) for name in ("temperature", "half_range", "orography"))
        if z is not self._orography:
            self._orography, self._warming = z, self._options.data_lapse_rate / 1000 * z - self._cooling
        T = T + self._warming
        wind: tuple[Floats, ...] = ()
        if self._slopes:
            wind = self._slopes.turn(*(self._down[each.name](means[each.name]) for each in WINDS))
            P = seconds * orographic_precipitation(T, self._slopes.uplift(*wind))
        else:
            with np.errstate(all="ignore"):  # Cells that the ice does not need may hold anything.
                P = self._down["precipitation"](means["precipitation"] * (seconds / WATER_DENSITY))
        if self._overshoots:
            R = np.maximum(R, 0.0)
            P = np.maximum(P, 0.0)
        return Weather(T, R, P, z, wind)


def _keeping_zeros(adjust: Adjustment, means: Floats) -> Floats:
    """A dry cell stays dry, and the sea flat."""
    return np.where(means == 0, 0.0, adjust(means))
