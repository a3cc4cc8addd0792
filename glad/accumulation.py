"""Time integrals of the host's forcing."""

import numpy as np
from numpy.typing import ArrayLike

from cism_py.io.inputs import own_part
from cism_py.kernels import Floats, serial_kernel
from cism_py.state import Field, Grid, Place, State
from forcing.errors import InputError

HOTTEST = 100.0  # °C; anything warmer is in kelvin, or a fill value


def cell_field(name: str, units: str, long_name: str) -> Field:
    """A field of an adapter, which a restart holds."""
    return Field(name, Place.CELL, units, long_name, restart=True)


def scalar_field(name: str, units: str, long_name: str) -> Field:
    return Field(name, Place.GLOBAL, units, long_name, restart=True)


INTERVAL_MASS = cell_field("qsmb_interval_sum", "kg m-2", "surface mass balance sent in the open interval")
INTERVAL_WARMTH = cell_field("tsfc_interval_sum", "K s", "integral of Celsius temperature over the open interval")
VALID_SECONDS = scalar_field("valid_input_time", "s", "time with valid input in the open interval")
PERIOD_MASS = cell_field("qsmb_period_sum", "kg m-2", "surface mass balance of closed intervals that awaits the ice")
PERIOD_WARMTH = cell_field("tsfc_period_sum", "K s", "integral of Celsius temperature over those intervals")
LAST_BALANCE = cell_field("instant_acab", "m", "surface mass balance of the last interval, as ice")
LAST_TEMPERATURE = cell_field("instant_artm", "degC", "mean surface temperature of the last interval")


def as_field(values: ArrayLike | None, shape: tuple[int, ...], name: str, source: str) -> Floats:
    """A host's array, copied only if it must be, with NaN where it is masked. One number stands for all cells."""
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
        array = np.asarray(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(source, f"{name} does not hold numbers", "Give an array or a number") from None
    if values is None or array.shape not in (shape, ()):
        found = "is not given" if values is None else f"has the shape {array.shape}"
        raise InputError(source, f"{name} {found}", f"Give an array of shape {shape}, or one number")
    return array if array.shape else np.full(shape, array)


class Accumulation:
    """Samples add up over an interval, and intervals over a period."""

    fields = (INTERVAL_MASS, INTERVAL_WARMTH, VALID_SECONDS, PERIOD_MASS, PERIOD_WARMTH, LAST_BALANCE, LAST_TEMPERATURE)

    def __init__(self, state: State, grid: Grid, ice_density: float) -> None:
        self._state, self._grid, self._ice_density = state, grid, ice_density
        self.shape = own_part(state[INTERVAL_MASS], Place.CELL, grid).shape
        rows, columns = grid.window(Place.CELL).local
        self._corner = rows.start, columns.start

    def add(self, mass_flux: Floats, temperature: Floats, seconds: int) -> None:
        """One pass over this rank's cells, with no communication. Bad values show up in `check`."""
        state = self._state
        _add(mass_flux, temperature, float(seconds), *self._corner, state[INTERVAL_MASS], state[INTERVAL_WARMTH])
        state[VALID_SECONDS][...] += seconds

    def check(self, source: str, when: str) -> None:
        state = self._state
        mass, warmth = state[INTERVAL_MASS], state[INTERVAL_WARMTH]
        too_warm = warmth > HOTTEST * state[VALID_SECONDS]
        for wrong, problem, remedy in (
            (~np.isfinite(mass), "surface_mass_balance was missing or not finite", "Give it a value in every cell"),
            (~np.isfinite(warmth), "surface_temperature was missing or not finite", "Give it a value in every cell"),
            (too_warm, f"surface_temperature was above {HOTTEST:g}", "Give it in degrees Celsius"),
        ):
            if cell := self._grid.locate(wrong):
                raise InputError(source, f"{problem} at {cell} {when}", remedy)

    def fill_interval(self, seconds: int) -> None:
        """Let the mean of the valid samples stand for the whole interval."""
        state = self._state
        for field in (INTERVAL_MASS, INTERVAL_WARMTH):
            state[field][...] *= seconds / float(state[VALID_SECONDS])
        state[LAST_BALANCE][...] = state[INTERVAL_MASS] / self._ice_density
        state[LAST_TEMPERATURE][...] = state[INTERVAL_WARMTH] / seconds

    def close_interval(self) -> None:
        state = self._state
        state[PERIOD_MASS][...] += state[INTERVAL_MASS]
        state[PERIOD_WARMTH][...] += state[INTERVAL_WARMTH]
        self._clear(INTERVAL_MASS, INTERVAL_WARMTH, VALID_SECONDS)

    def close_period(self, years: int, seconds: int) -> tuple[Floats, Floats]:
        """The mean surface mass balance, in metres of ice a year, and the mean temperature."""
        state = self._state
        means = state[PERIOD_MASS] / (self._ice_density * years), state[PERIOD_WARMTH] / seconds
        self._clear(PERIOD_MASS, PERIOD_WARMTH)
        return means

    def _clear(self, *fields: Field) -> None:
        for field in fields:
            self._state[field][...] = 0.0


@serial_kernel
def _add(
    mass_flux: Floats, temperature: Floats, seconds: float, row: int, column: int, mass: Floats, warmth: Floats
) -> None:
    for j in range(len(mass_flux)):
        mass_row, warmth_row = mass[row + j, column:], warmth[row + j, column:]
        for i in range(mass_flux.shape[1]):
            mass_row[i] += seconds * mass_flux[j, i]
            warmth_row[i] += seconds * temperature[j, i]
