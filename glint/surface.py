"""The surface mass balance from temperature and precipitation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cism_py.config import Settings
from cism_py.config.climate import MassBalanceScheme, Precipitation
from cism_py.kernels import Floats
from cism_py.kernels.compiler import use_threads
from cism_py.state import Field, Place
from forcing.calendars import DAY
from forcing.degree_days import AnnualDegreeDays, TableAxis
from forcing.errors import InputError
from forcing.units import WATER_DENSITY
from glad.accumulation import cell_field
from glad.coupled_ice import CoupledIce
from glint import daily
from glint.climate import ClimateSums, Fields
from glint.downscaling import MeanPreserving
from glint.inputs import OROGRAPHY, PRECIPITATION, TEMPERATURE
from glint.intake import SENT, Intake
from glint.overlaps import Overlaps
from glint.records import SNOW, SUPERIMPOSED_ICE, Records
from glint.terrain import Terrain
from glint.weather import Adjustment, LocalWeather, Weather

_DAILY_PRECIPITATION = cell_field("prcp_interval_sum", "m", "precipitation of the open interval's days, as water")
_DAILY_ABLATION = cell_field("ablt_interval_sum", "m", "ablation of the open interval's days, as water")
_STORES = SNOW, SUPERIMPOSED_ICE, _DAILY_PRECIPITATION, _DAILY_ABLATION


class Year(NamedTuple):
    """In this rank's cells, flat: kg m⁻² that arrived, kg m⁻² of surface runoff, and the mean temperature."""

    received: Floats
    runoff: Floats
    temperature: Floats


class YearlyBalance:
    """Downscales the year's climate when the year closes. The open ocean has no balance."""

    fields: tuple[Field, ...] = ()

    def __init__(self, ice: CoupledIce, terrain: Terrain, intake: Intake, overlaps: Overlaps, records: Records) -> None:
        self._terrain, self._overlaps, self._records = terrain, overlaps, records
        self._settings = settings = ice.simulation.settings
        shapes = intake.shapes | {SENT: intake.shapes[PRECIPITATION.name]}
        self._year = ClimateSums("year", shapes, latest=(OROGRAPHY.name,), ranged=TEMPERATURE.name)
        self.sums = [self._year]
        """What a restart needs."""
        self._matrices = dict(intake.matrices)
        self._adjust = _mean_preserving(intake, overlaps, settings) if settings.glint.mean_preserving else {}
        if settings.glint.precipitation is Precipitation.CONSERVATIVE:
            self._matrices[PRECIPITATION.name] = overlaps.downward()
            self._adjust.pop(PRECIPITATION.name, None)
        self._melt = _melt_of(settings)
        self._everywhere = LocalWeather(self._matrices, self._adjust, terrain, terrain.own_cells.ravel())

    def follow_ice(self) -> None:
        terrain = self._terrain
        self._emerged = terrain.emerged[terrain.own_cells.ravel()]
        self._everywhere.follow_ice()
        area = self._overlaps.matrix @ terrain.exchanging.astype(float)
        self._senders = np.flatnonzero(area)
        self._sending_area = area[self._senders]

    def add(self, fields: Fields, seconds: int, time: int) -> None:
        self._year.add(fields, seconds)

    def sent(self) -> Floats:
        """The kilograms of the open interval, in parts."""
        return self._year.sums[SENT].ravel()[self._senders] * self._sending_area

    def close(self, seconds: int) -> Year:
        weather, ablation = self._ablate(self._everywhere(self._year.close(seconds), seconds))
        P, emerged = weather.precipitation, self._emerged
        self._records.weather(weather, np.where(emerged, ablation, P))
        received, runoff = (np.where(emerged, WATER_DENSITY * depth, 0.0) for depth in (P, ablation))
        return Year(received, runoff, weather.temperature)

    def _ablate(self, year: Weather) -> tuple[Weather, Floats]:
        ablation, land = np.zeros(self._emerged.size), self._emerged
        if self._melt:
            ablation[land] = self._melt(year.temperature[land], year.half_range[land], year.precipitation[land])
        return year, ablation


class DailyBalance(YearlyBalance):
    """Also downscales each day, to the cells above the sea alone. The year's totals there are those of its days."""

    fields = _DAILY_PRECIPITATION, _DAILY_ABLATION

    def __init__(self, ice: CoupledIce, terrain: Terrain, intake: Intake, overlaps: Overlaps, records: Records) -> None:
        super().__init__(ice, terrain, intake, overlaps, records)
        step, grid = ice.clock.step, ice.grid
        if step.months or DAY % step.seconds:
            problem = "acab_mode = daily_degree_days needs a forcing step that divides a day"
            raise InputError(self._settings.source, problem, "Call Glint every '1 day', or more often")
        self._day = ClimateSums("day", intake.shapes, latest=(OROGRAPHY.name,), ranged=TEMPERATURE.name)
        self.sums.append(self._day)
        self._constants = daily.Constants.of(self._settings, ice.clock.calendar.mean_year_length / DAY)
        self._stores = daily.Stores(*(ice.state[field].reshape(-1) for field in _STORES))
        self._stored_at = np.arange(np.prod(grid.shape)).reshape(grid.shape)[grid.window(Place.CELL).local].ravel()
        self._threads = ice.simulation.ice_sheet.threads

    def follow_ice(self) -> None:
        super().follow_ice()
        self._cells = self._stored_at[self._emerged]
        land = self._terrain.own_cells.ravel()[self._emerged]
        self._local = LocalWeather(self._matrices, self._adjust, self._terrain, land)
        self._local.follow_ice()
        for store in self._stores:
            store[self._stored_at[~self._emerged]] = 0.0

    def add(self, fields: Fields, seconds: int, time: int) -> None:
        super().add(fields, seconds, time)
        self._day.add(fields, seconds)
        if time % DAY == 0:
            day = self._local(self._day.close(DAY), DAY)
            with use_threads(self._threads):
                daily.pass_day(self._cells, day[:3], self._constants, self._stores)

    def _ablate(self, year: Weather) -> tuple[Weather, Floats]:
        P, ablation = self._stores.precipitation[self._stored_at], self._stores.ablation[self._stored_at]
        self._stores.precipitation[...] = self._stores.ablation[...] = 0.0
        return year._replace(precipitation=np.where(self._emerged, P, year.precipitation)), ablation


def _mean_preserving(intake: Intake, overlaps: Overlaps, settings: Settings) -> dict[str, Adjustment]:
    matrix = intake.matrices[PRECIPITATION.name]
    if any(other is not matrix for other in intake.matrices.values()):
        problem = "[GLINT climate] mean_preserving needs all inputs on one grid"
        raise InputError(settings.source, problem, "Regrid them, or turn it off")
    return dict.fromkeys(intake.matrices, MeanPreserving(matrix, overlaps))


def _melt_of(settings: Settings) -> Callable[[Floats, Floats, Floats], Floats] | None:
    if settings.glint.scheme is not MassBalanceScheme.ANNUAL_DEGREE_DAYS:
        return None
    given = settings.annual_degree_days
    return AnnualDegreeDays(
        snow_factor=given.snow_factor,
        ice_factor=given.ice_factor,
        refreezing_fraction=given.refreezing_fraction,
        standard_deviation=given.temperature_spread,
        temperature_axis=TableAxis(given.table_mean_start, given.table_mean_step, given.table_mean_count),
        half_range_axis=TableAxis(given.table_range_start, given.table_range_step, given.table_range_count),
        source=f"{settings.source}, [GLINT annual pdd]",
    ).ablation
