"""Glint's annual positive-degree-day scheme. Temperatures are in °C and depths in metres of water."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import romb
from scipy.special import ndtr

from forcing.errors import InputError

_DAYS_PER_YEAR = 365  # On every calendar, because the melt factors are calibrated for it.
_TAIL = 2.5  # Days more than this many standard deviations above the mean are left out.
_QUADRATURE_POINTS = 65  # As in CISM, whose table this then reproduces.
_MOST_TABLE_ENTRIES = 1_000_000


@dataclass(frozen=True)
class TableAxis:
    """`count` values from `start`, `spacing` apart."""

    start: float
    spacing: float
    count: int

    def values(self) -> NDArray[np.float64]:
        return self.start + self.spacing * np.arange(self.count, dtype=np.float64)

    def locate(self, values: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The interval that holds each value, and the fraction along it. Values beyond the ends are clamped."""
        position = np.clip((np.asarray(values, dtype=np.float64) - self.start) / self.spacing, 0, self.count - 1)
        interval = np.minimum(np.nan_to_num(position).astype(np.intp), self.count - 2)
        return interval, position - interval


_TEMPERATURE_AXIS = TableAxis(-50.0, 1.0, 71)
_HALF_RANGE_AXIS = TableAxis(0.0, 1.0, 31)


class AnnualDegreeDays:
    """A year's ablation from its mean temperature, the half-range of its seasons, and its precipitation.

    The melt factors are in m K⁻¹ day⁻¹. `refreezing_fraction` is the share of the year's snowfall that can refreeze,
    and `standard_deviation` (K) the scatter of daily temperatures. Each cell's result depends on that cell alone.
    """

    def __init__(
        self,
        *,
        snow_factor: float = 0.003,
        ice_factor: float = 0.008,
        refreezing_fraction: float = 0.6,
        standard_deviation: float = 5.0,
        temperature_axis: TableAxis = _TEMPERATURE_AXIS,
        half_range_axis: TableAxis = _HALF_RANGE_AXIS,
        source: str = "AnnualDegreeDays",
    ) -> None:
        for name, value, valid, wanted in (
            ("the melt factor for snow", snow_factor, snow_factor > 0, "above 0"),
            ("the melt factor for ice", ice_factor, ice_factor >= 0, "of 0 or more"),
            ("the refreezing fraction", refreezing_fraction, 0 <= refreezing_fraction <= 1, "from 0 to 1"),
            ("the standard deviation of temperature", standard_deviation, standard_deviation >= 0, "of 0 or more"),
        ):
            if not (valid and math.isfinite(value)):
                raise InputError(source, f"{name} is {value}", f"Give a value {wanted}")
        _check_axes(temperature_axis, half_range_axis, source)
        self.snow_factor, self.ice_factor, self.refreezing_fraction = snow_factor, ice_factor, refreezing_fraction
        self.temperature_axis, self.half_range_axis = temperature_axis, half_range_axis
        self._table = np.array(
            [_annual_sum(T, half_range_axis.values(), standard_deviation) for T in temperature_axis.values()]
        )

    def degree_days(self, mean_temperature: ArrayLike, half_range: ArrayLike) -> NDArray[np.float64]:
        """N in K day, interpolated bilinearly in the table."""
        i, s = self.temperature_axis.locate(mean_temperature)
        j, t = self.half_range_axis.locate(half_range)
        colder = (1 - t) * self._table[i, j] + t * self._table[i, j + 1]
        warmer = (1 - t) * self._table[i + 1, j] + t * self._table[i + 1, j + 1]
        return (1 - s) * colder + s * warmer

    def ablation(
        self, mean_temperature: ArrayLike, half_range: ArrayLike, precipitation: ArrayLike
    ) -> NDArray[np.float64]:
        """(min(fs·N, P) − w·P)₊ + fi·(N − P/fs)₊, so that the surface mass balance is P − ablation.

        All of the precipitation P is snow. It melts first, and runs off once w·P has refrozen. The degree days left
        over melt ice.
        """
        N, P = self.degree_days(mean_temperature, half_range), np.asarray(precipitation, dtype=np.float64)
        snow_runoff = np.maximum(np.minimum(self.snow_factor * N, P) - self.refreezing_fraction * P, 0)
        return snow_runoff + self.ice_factor * np.maximum(N - P / self.snow_factor, 0)


def _check_axes(temperature: TableAxis, half_range: TableAxis, source: str) -> None:
    for name, axis in (("temperature", temperature), ("half-range", half_range)):
        if not (math.isfinite(axis.start) and 0 < axis.spacing < math.inf and axis.count >= 2):
            problem = f"the table's {name} axis has {axis.count} values from {axis.start}, {axis.spacing} apart"
            raise InputError(source, problem, "Give it at least two values and a positive spacing")
    if temperature.count * half_range.count > _MOST_TABLE_ENTRIES:
        problem = f"the degree-day table has {temperature.count} by {half_range.count} entries"
        raise InputError(source, problem, f"Use at most {_MOST_TABLE_ENTRIES:,} in all")


def _annual_sum(T: float, R: NDArray[np.float64], sigma: float) -> NDArray[np.float64]:
    """N = (365/2π) ∫₀^2π E(T + R cos θ) dθ for each R, by Romberg's method."""
    theta, step = np.linspace(0, 2 * np.pi, _QUADRATURE_POINTS, retstep=True)
    integral = romb(_expected_warmth(T + np.outer(R, np.cos(theta)), sigma), dx=step)
    return np.asarray(np.maximum(_DAYS_PER_YEAR / (2 * np.pi) * integral, 0))


def _expected_warmth(u: NDArray[np.float64], sigma: float) -> NDArray[np.float64]:
    """E(u) = u·[Φ(2.5) − Φ(−u/σ)] + σ·[φ(u/σ) − φ(2.5)], the mean of T₊ for T normal about u, less the warm tail."""
    if sigma == 0:
        return np.asarray(np.maximum(u, 0) * ndtr(_TAIL))
    z = u / sigma
    density_difference = (np.exp(-(z**2) / 2) - math.exp(-(_TAIL**2) / 2)) / math.sqrt(2 * math.pi)
    return np.where(z > -_TAIL, u * (ndtr(_TAIL) - ndtr(-z)) + sigma * density_difference, 0.0)
