"""Grids, fields and files for the regridding tests."""

import netCDF4
import numpy as np
import pyproj

from forcing.regrid.grid_files import read_grid
from forcing.regrid.grids import LonLatGrid, PointGrid
from forcing.regrid.make import make_regridder

ESMF_FILES = [
    "gpcp_to_greenland32_bilinear",
    "ncep_to_greenland32_bilinear",
    "gpcp_to_greenland32_conserve",
    "greenland32_to_gpcp_conserve",
]
_GRID_FILES = {
    "gpcp": "climate/precip.mon.ltm.1991-2020.nc",
    "ncep": "climate/air.mon.ltm.nc",
    "greenland32": "greenland/greenland_32km.nc",
}


def esmf_case(reference_data, name):
    """The two grids, the method, and the weights that ESMF made for them."""
    old, _, new, method = name.replace("conserve", "conservative").split("_")
    grids = [read_grid(reference_data / "data" / _GRID_FILES[each]) for each in (old, new)]
    return *grids, method, make_regridder(*grids, method, reference_data / f"data/esmf/{name}.nc")[0]


def regular(step, **options):
    return LonLatGrid(np.arange(0, 360, step), np.arange(step / 2 - 90, 90, step), **options)


def gaussian(rows):
    latitude = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(rows)[0]))
    return LonLatGrid(np.arange(2 * rows) * 180 / rows, latitude[::-1])


def on_map(cells, spacing, longitude=0, latitude=-90, **options):
    """A square stereographic grid centred on a point."""
    projection = pyproj.Proj(proj="stere", lon_0=longitude, lat_0=latitude, R=6371220)
    axis = spacing * (np.arange(cells) - (cells - 1) / 2)
    return PointGrid.from_projection(axis, axis, lambda x, y: projection(x, y, inverse=True), **options)


def smooth(grid):
    points = grid.points()
    east, north = np.radians(points.longitude), np.radians(points.latitude)
    return 2 + np.sin(north) + np.cos(north) ** 2 * np.cos(2 * east) + np.cos(north) * np.sin(east)


def noise(grid):
    return np.random.default_rng(1).random(grid.shape)


def mismatch(regridder, expected, field):
    """The largest difference as a share of the range. Both must cover the same cells."""
    np.testing.assert_array_equal(regridder.covered, expected.covered)
    ours, theirs = regridder(field)[expected.covered], expected(field)[expected.covered]
    return np.abs(ours - theirs).max() / np.ptp(theirs)


def write_file(path, attributes=None, **variables):
    """Each variable is name=("its dimensions", values) or name=("its dimensions", values, attributes)."""
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(attributes or {})
        for name, (dimensions, values, *labels) in variables.items():
            values = np.asarray(values)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            variable = dataset.createVariable(name, values.dtype, dimensions.split())
            variable.setncatts(labels[0] if labels else {})
            variable[...] = values
    return path
