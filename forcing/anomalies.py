"""Anomaly coupling: a model's climate, corrected by how far its own climatology is from an observed one."""

from pathlib import Path

import numpy as np

from forcing.calendars import Calendar
from forcing.netcdf import LonLatVariable
from forcing.regrid.bilinear import bilinear_regridder
from forcing.regrid.grids import Grid
from forcing.regrid.sphere import Floats
from forcing.series import TimeSeries
from forcing.time_axis import read_timeline
from forcing.units import mass_flux_conversion, temperature_conversion


def read_climatology(path: Path, name: str, grid: Grid, calendar: Calendar, *, is_temperature: bool) -> TimeSeries:
    """All records on `grid`, repeating, in °C or kg m⁻² s⁻¹. These are also the units of a variable that has none."""
    with LonLatVariable(path, name) as variable:
        if is_temperature:
            convert = temperature_conversion(variable.units or "degC", variable.source)
        else:
            convert = mass_flux_conversion(variable.units or "kg m-2 s-1", variable.source)
        records = np.array([convert(variable.read(record)) for record in range(variable.record_count)])
        ours, theirs = grid.points(), variable.grid.points()
        if not (np.array_equal(ours.longitude, theirs.longitude) and np.array_equal(ours.latitude, theirs.latitude)):
            records = bilinear_regridder(variable.grid, grid)(records)
        return TimeSeries.from_arrays(records, read_timeline(variable, calendar, cycle=True), interpolation="linear")


def corrected_temperature(temperature: Floats, reference: Floats, model: Floats) -> Floats:
    """T + T_ref − T_model."""
    return temperature + (reference - model)


def corrected_precipitation(precipitation: Floats, reference: Floats, model: Floats, *, by_ratio: bool) -> Floats:
    """(P + P_ref − P_model)₊, or P·P_ref/P_model. Where the model's climatology is dry, the first always holds."""
    shifted = np.maximum(precipitation + (reference - model), 0.0)
    if not by_ratio:
        return shifted
    return np.where(model > 0, precipitation * reference / np.where(model > 0, model, 1.0), shifted)
