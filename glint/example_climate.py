"""The climate of CISM's example driver: files of temperature, precipitation and orography that repeat."""

import math
from bisect import bisect_right
from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path

import numpy as np

from cism_py.config.coupling_files import ExampleClimate
from cism_py.kernels import Floats
from forcing.calendars import DAY, Calendar
from forcing.errors import InputError
from forcing.netcdf import LonLatVariable, read_values, text_attribute
from forcing.regrid.grids import Grid
from forcing.series import TimeSeries
from forcing.time_axis import read_timeline
from glint.inputs import (
    CLASS_BALANCE,
    CLASS_ELEVATION,
    CLASS_TEMPERATURE,
    OROGRAPHY,
    PRECIPITATION,
    TEMPERATURE,
    layout,
)

Sampler = Callable[[int], Floats]
_CLASS_LAPSE_RATE = 0.006  # K/m
_CLASS_MELT = 5000.0  # kg m⁻² a year for each kelvin above freezing
_CACHED_RECORDS = 16


class FileClimate:
    """Has no state, and so nothing to restart. `files` closes what it opens."""

    def __init__(self, given: ExampleClimate, path: Path, files: ExitStack) -> None:
        calendars = {360: "360_day", 365: "noleap", 366: "all_leap"}
        if given.days_in_year not in calendars:
            problem = f"[GLEX climate] days_in_year = {given.days_in_year} is the year of no calendar"
            raise InputError(path, problem, "Give 360, 365 or 366")
        self.calendar, self._given = Calendar(calendars[given.days_in_year]), given
        self._variables = {
            TEMPERATURE.name: files.enter_context(LonLatVariable(given.temperature_file, given.temperature)),
            PRECIPITATION.name: files.enter_context(LonLatVariable(given.precipitation_file, given.precipitation)),
            OROGRAPHY.name: files.enter_context(LonLatVariable(given.orography_file, given.orography)),
        }
        self._samplers = {name: _sampler(variable, self.calendar) for name, variable in self._variables.items()}
        self.grids: Grid | dict[str, Grid] = {name: variable.grid for name, variable in self._variables.items()}
        if given.in_classes:
            if len({layout(variable.grid).tobytes() for variable in self._variables.values()}) > 1:
                raise InputError(path, "gcm_smb needs all three fields on one grid", "Regrid them")
            self.grids = self._variables[OROGRAPHY.name].grid

    def at(self, time: int) -> dict[str, Floats]:
        """Glint's inputs at a time of the calendar's clock."""
        return {name: self._convert(name, sample(time)) for name, sample in self._samplers.items()}

    def survey(self, check: Callable[[str, Floats, str], object]) -> None:
        """Pass every record to `check`, with its input's name and its origin."""
        for name, variable in self._variables.items():
            for record in range(variable.record_count):
                check(name, self._convert(name, variable.read(record)), f"{variable.source}, record {record + 1}")

    def in_classes(self, fields: dict[str, Floats], elevations: Floats) -> dict[str, Floats]:
        """A made-up land model: T_k = T − 0.006·(z_k − z), and precipitation less 5 m a year for each degree of T_k.

        Bare land, class 0, has zeros.
        """
        z = elevations.reshape(-1, *[1] * fields[OROGRAPHY.name].ndim)
        T = fields[TEMPERATURE.name] - _CLASS_LAPSE_RATE * (z - fields[OROGRAPHY.name])
        balance = fields[PRECIPITATION.name] - np.maximum(T, 0.0) * (_CLASS_MELT / self.calendar.mean_year_length)
        T[0] = balance[0] = 0.0
        return {
            CLASS_BALANCE.name: balance,
            CLASS_TEMPERATURE.name: T,
            CLASS_ELEVATION.name: np.broadcast_to(z, T.shape),
        }

    def _convert(self, name: str, values: Floats) -> Floats:
        if name == TEMPERATURE.name and self._given.in_kelvin:
            return values - 273.15
        return values * self._given.precipitation_factor if name == PRECIPITATION.name else values


def _sampler(variable: LonLatVariable, calendar: Calendar) -> Sampler:
    """Linear interpolation in time. The records repeat after the least whole number of years that holds them."""
    year, read = calendar.mean_year_length, lru_cache(_CACHED_RECORDS)(variable.read)
    if variable.time is None:
        return lambda time: read(0)
    seconds = {"years": year, "months": year / 12, "days": DAY, "hours": 3600}.get(
        text_attribute(variable.time, "units")
    )
    if seconds is None:  # Dates, which CISM cannot read.
        series = TimeSeries(read, read_timeline(variable, calendar, cycle=True), interpolation="linear")
        return lambda time: series.mean(time, time + 1)
    times = read_values(variable.time, variable.source) * seconds
    if not np.all(np.diff(times) > 0):
        raise InputError(variable.source, "the times do not increase", "Sort the records by time and remove repeats")
    period = year * max(math.ceil((times[-1] - times[0]) / year - 1e-6), 1)
    offsets = [*(times - times[0]).tolist(), period]

    def sample(time: int) -> Floats:
        offset = (time % period - times[0]) % period
        record = min(bisect_right(offsets, offset), len(times)) - 1
        if offset == offsets[record]:
            return read(record)
        share = (offset - offsets[record]) / (offsets[record + 1] - offsets[record])
        return (1 - share) * read(record) + share * read((record + 1) % len(times))

    return sample
