"""The analytic climates of the EISMINT experiments (Huybrechts et al. 1996; Payne et al. 2000)."""

import math
from fractions import Fraction

import numpy as np

from cism_py.config import Settings
from cism_py.config.eismint import Climate, FixedMargin, MovingMargin
from cism_py.kernels import Floats
from cism_py.state import Grid, State

_TEMPERATURE_AMPLITUDE = 10.0  # K


class EismintClimate:
    """Overwrites the surface mass balance and the air temperature. Distances count from the domain's centre."""

    def __init__(self, climate: Climate, settings: Settings, grid: Grid) -> None:
        self._climate, self._cells = climate, grid.interior
        rows, columns = np.nonzero(self._cells)
        x = (0.0 if settings.grid.glide_periodic_x else grid.dx) * (grid.column_index[columns] - (grid.nx - 1) / 2)
        y = grid.dy * (grid.row_index[rows] - (grid.ny - 1) / 2)
        self._radius = np.sqrt(x * x + y * y)
        kilometres = np.maximum(np.abs(x), np.abs(y)) / 1000
        self._distance_cubed = kilometres * kilometres * kilometres

    def apply(self, state: State, time: Fraction) -> None:
        climate = self._climate
        reference, gradient = climate.temperature
        if isinstance(climate, FixedMargin):
            swing = _swing(time, climate.period)
            balance: Floats | float = climate.balance[0] + climate.amplitude * swing
            temperature = reference + gradient * self._distance_cubed + _TEMPERATURE_AMPLITUDE * swing
        elif isinstance(climate, MovingMargin):
            swing = _swing(time, climate.period)
            balance = self._radial_balance(climate.amplitude * swing)
            temperature = reference - gradient * state.thickness[self._cells] + _TEMPERATURE_AMPLITUDE * swing
        else:
            balance, temperature = self._radial_balance(0.0), reference + gradient * self._radius
        state.surface_mass_balance[self._cells], state.air_temperature[self._cells] = balance, temperature

    def _radial_balance(self, shift: float) -> Floats:
        largest, gradient, radius = self._climate.balance
        return np.minimum(largest, gradient * (radius + shift - self._radius))


def _swing(time: Fraction, period: Fraction) -> float:
    return math.sin(2 * math.pi * (time / period % 1)) if period else 0.0
