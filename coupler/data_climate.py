"""A climate that is read from files."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from types import MappingProxyType

from cism_py.kernels import Floats
from coupler.description import FieldSource
from forcing.calendars import Calendar
from forcing.netcdf import LonLatVariable
from forcing.regrid.grids import LonLatGrid
from forcing.series import TimeSeries
from forcing.units import length_conversion, mass_flux_conversion, temperature_conversion

_CONVERSIONS = MappingProxyType(
    {"temperature": temperature_conversion, "precipitation": mass_flux_conversion, "orography": length_conversion}
)


class DataClimate:
    """Has no state, and so nothing to restart. Times are on the calendar's clock. `files` closes what it opens."""

    def __init__(self, sources: Mapping[str, FieldSource], calendar: Calendar, files: ExitStack) -> None:
        self.grids: dict[str, LonLatGrid] = {}
        self._series: dict[str, TimeSeries] = {}
        for name, source in sources.items():
            variable = files.enter_context(LonLatVariable(source.file, source.variable))
            conversion = _CONVERSIONS[name](source.units or variable.units, variable.source)
            self.grids[name] = variable.grid
            self._series[name] = TimeSeries.from_variable(
                variable, calendar, conversion, interpolation=source.interpolation, cycle=source.cycle
            )

    def means(self, start: int, end: int) -> dict[str, Floats]:
        """In °C, kg m⁻² s⁻¹ and m."""
        return {name: series.mean(start, end) for name, series in self._series.items()}

    def survey(self, start: int, end: int) -> Iterator[tuple[str, Floats, str]]:
        """Name, values and origin of means that between them touch every record which this time needs."""
        for series in self._series.values():
            series.require_cover(start, end)
        for name, series in self._series.items():
            if (timeline := series.timeline) is None:
                yield name, series.mean(start, end), series.source
                continue
            first = timeline.span_at(start)
            for number in range(first, min(timeline.span_at(end - 1), first + timeline.record_count) + 1):
                since, _, until = timeline.span(number)
                source = f"{series.source}, around record {number % timeline.record_count + 1}"
                yield name, series.mean(max(since, start), min(until, end)), source
