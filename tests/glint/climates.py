"""The small ice cap, placed at 70° N, 40° W, and climate grids around it."""

import netCDF4
import numpy as np

from glint import LonLatGrid
from tests.io.runs import config

FINE = LonLatGrid(np.arange(310.0, 331), np.arange(75.0, 64, -1))
COARSE = LonLatGrid(np.arange(-180.0, 180, 10), np.arange(-85.0, 90, 10), transposed=True)
# Several of its cells lie wholly within the ice grid.
DENSE = LonLatGrid(np.arange(319.0, 323.6, 0.4), np.arange(69.7, 70.8, 0.13))
STEADY = {"temperature": -10.0, "precipitation": 1e-5, "orography": 500.0}
PROJECTION = {"type": "STERE", "centre_longitude": -40, "centre_latitude": 70}


def glint_config(variables="thk", glint=None, **sections):
    time = {"adaptive_cfl_threshold": 0.5}
    return config(variables, projection=PROJECTION, time=time, **sections) | {"GLINT climate": glint or {}}


def write_fields(path, grid=FINE, times=(), units="months", **fields):
    """A list has one record for each time."""
    with netCDF4.Dataset(path, "w") as file:
        for name, values in {"lat": grid.latitude, "lon": grid.longitude, "time": times}.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file["time"].units = units
        for name, values in fields.items():
            if isinstance(values, list):
                records = [np.broadcast_to(record, grid.shape) for record in values]
                file.createVariable(name, "f8", ("time", "lat", "lon"))[:] = records
            else:
                file.createVariable(name, "f8", ("lat", "lon"))[:] = values


def write_climatology(path, temperature, precipitation, seasons=0.0):
    artm = [temperature + (seasons if month < 6 else -seasons) for month in range(12)]
    write_fields(path, times=np.arange(12) + 0.5, artm=artm, prcp=precipitation)
