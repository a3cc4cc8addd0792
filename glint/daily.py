"""The daily degree-day scheme, with its stores of snow and superimposed ice. Depths are in metres of water."""

import math
from typing import NamedTuple, Self

from cism_py.config import Settings
from cism_py.config.climate import RainSplit
from cism_py.kernels import Floats, Integers, Thread, formula, kernel, portion
from forcing.errors import InputError
from forcing.units import WATER_DENSITY

_SNOWY = 0.35


class Constants(NamedTuple):
    """Firn with a share η of snow settles towards the depth Ze = scale·ln(contrast·η) + slope·η + offset."""

    snow_factor: float
    ice_factor: float
    refreezing_fraction: float
    rain_threshold: float
    rain_follows_cycle: bool
    settling_rate: float
    scale: float
    contrast: float
    slope: float
    offset: float
    shallow: float = 0.0
    """Ze rises with η, so firn up to this deep cannot settle if it is `_SNOWY`. That spares most logarithms."""

    @classmethod
    def of(cls, settings: Settings, days_in_year: float) -> Self:
        given, ice = settings.daily_degree_days, settings.constants.ice_density
        snow, f, decay = given.snow_density, given.firn_limit, given.density_decay * WATER_DENSITY
        if snow >= ice or f >= 1:
            problem = f"[GLINT daily pdd] has snowdensity = {snow:g} and firnbound = {f:g}"
            raise InputError(settings.source, problem, f"Keep them below {ice:g} and 1, which are those of ice")
        own = cls(
            *(given.snow_factor, given.ice_factor, given.refreezing_fraction, given.rain_threshold),
            rain_follows_cycle=given.rain_split is RainSplit.DAILY_CYCLE,
            settling_rate=1 / (given.compaction_time * days_in_year),
            scale=ice / decay,
            contrast=(ice - snow) / (ice * (1 - f)),
            slope=(snow - ice) / decay,
            offset=ice * (1 - f) / decay,
        )
        return own._replace(shallow=own.scale * math.log(own.contrast * _SNOWY) + own.slope * _SNOWY + own.offset)


class Stores(NamedTuple):
    """Flat arrays: the state of the firn, and the year's totals so far."""

    snow: Floats
    superimposed_ice: Floats
    precipitation: Floats
    ablation: Floats


@kernel
def pass_day(
    thread: Thread, cells: Integers, weather: tuple[Floats, Floats, Floats], given: Constants, stores: Stores
) -> None:
    """`weather` is the mean temperature, half-range and precipitation of the `cells`, which index `stores`.

    Snow melts first. Rain always stays, and meltwater refreezes until superimposed ice is the share w of the firn.
    The degree days left over melt ice.
    """
    temperature, half_range, precipitation = weather
    for n in portion(thread, len(cells)):
        cell, T, R, P = cells[n], temperature[n], half_range[n], precipitation[n]
        snow, ice = stores.snow[cell], stores.superimposed_ice[cell]
        N = _degree_days(T, R)
        rain = P * _share_above(given.rain_threshold, T, R if given.rain_follows_cycle else 0.0)
        snow_melt = min(given.snow_factor * N, snow + P - rain)
        refrozen = min(snow_melt, max(given.refreezing_fraction * (snow + ice + P) - ice - rain, 0.0))
        ice_melt = max(given.ice_factor * N - given.ice_factor / given.snow_factor * snow_melt, 0.0)
        snow, ice = snow + P - rain - snow_melt, max(ice + rain + refrozen - ice_melt, 0.0)
        shrinkage = _settling(snow, snow + ice, given)
        stores.snow[cell], stores.superimposed_ice[cell] = shrinkage * snow, shrinkage * ice
        stores.precipitation[cell] += P
        stores.ablation[cell] += snow_melt - refrozen + ice_melt


@formula
def _share_above(threshold: float, T: float, R: float) -> float:
    """The share ψ/π of a day of T + R·cos θ that is warmer than the threshold."""
    if threshold >= T + R:
        return 0.0
    return 1.0 if threshold <= T - R else math.acos(max(-1.0, min(1.0, (threshold - T) / R))) / math.pi


@formula
def _degree_days(T: float, R: float) -> float:
    """N = (T·ψ + R·sin ψ)/π, with cos ψ = −T/R."""
    if abs(T) >= R:
        return max(T, 0.0)
    return T * _share_above(0.0, T, R) + math.sqrt(R * R - T * T) / math.pi


@formula
def _settling(snow: float, Z: float, given: Constants) -> float:
    """The factor by which firn of depth Z shrinks in a day, as its base turns into glacier ice."""
    if snow <= 0.0 or (snow >= _SNOWY * Z and given.shallow >= Z):
        return 1.0
    eta, k = snow / Z, given.settling_rate
    Ze = given.scale * math.log(given.contrast * eta) + given.slope * eta + given.offset
    return (k * Ze + (1 - k / 2) * Z) / ((1 + k / 2) * Z) if 0.0 <= Ze < Z else 1.0
