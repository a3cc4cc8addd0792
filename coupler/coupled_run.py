"""An ice sheet and its climate, exchanging on a fixed interval."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

from cism_py.config import load_settings
from cism_py.parallel.communicator import connect
from coupler.data_climate import DataClimate
from coupler.description import read_description
from forcing.calendars import parse_duration
from glint import Glint


class CoupledRun:
    """Making one reads and checks all input, and writes nothing. Years are the climate's, as in 1990.5."""

    def __init__(self, path: Path, *, communicator: Any = None, restart: bool = False) -> None:
        self._ranks = connect(communicator)
        with ExitStack() as files:
            with self._ranks.together():
                self.description = run = read_description(path)
                settings = load_settings(run.ice)
                self._climate = DataClimate(run.climate, run.calendar, files)
            end = settings.time.start + run.years * settings.glint.acceleration
            self.settings = replace(settings, time=replace(settings.time, end=end))
            self.ice = Glint(
                self.settings,
                self._climate.grids,
                calendar=run.calendar.name,
                forcing_step=run.exchange_interval,
                start_year=run.start_year,
                communicator=self._ranks,
                restart=restart,
                begin=False,
            )
            self._origin = run.calendar.year_start(self.ice.start_year)
            self.end_year = self.ice.start_year + run.years
            self._check_climate()
            self._files = files.pop_all()

    @property
    def year(self) -> Fraction:
        calendar, time = self.description.calendar, self._origin + self.ice.time
        year = calendar.year_of(time)
        return year + Fraction(time - calendar.year_start(year), calendar.year_length(year))

    def last_exchange(self, year: Fraction) -> int:
        """The time, on the ice's clock, of the first exchange at or after a year."""
        calendar, whole = self.description.calendar, math.floor(year)
        step, time = parse_duration(self.description.exchange_interval), calendar.year_start(whole)
        wanted = time + (year - whole) * calendar.year_length(whole)
        while time < wanted:
            time = step.advance(time, calendar)
        return time - self._origin

    def _check_climate(self) -> None:
        start, end = self._origin + self.ice.time, self._origin + self.last_exchange(self.end_year)
        with self._ranks.together():
            for name, values, source in self._climate.survey(start, end) if start < end else ():
                self.ice.check(name, values, source)

    def run(self, until: Fraction | None = None, on_year: Callable[[float], object] | None = None) -> None:
        """Open the outputs, exchange up to the end or to the year `until`, and write a restart. Call this once."""
        ice, start = self.ice, self.ice.time
        stop = self.last_exchange(self.end_year if until is None else min(until, self.end_year))
        ice.begin()
        while ice.time < stop:
            time = ice.next_time
            exchange = ice.update(time, **self._climate.means(self._origin + ice.time, self._origin + time))
            if on_year and (exchange.interval_closed or time == stop):
                on_year(float(self.year))
        if ice.time > start or start == 0:
            ice.write_restart()

    def __enter__(self) -> Self:
        self._files.enter_context(self.ice)
        return self

    def __exit__(self, *exception: Any) -> None:
        self._files.__exit__(*exception)
