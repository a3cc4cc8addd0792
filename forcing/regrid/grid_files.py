"""The grid of a whole netCDF file: a climate file, a CISM file or a SCRIP grid file."""

import math
from os import PathLike

import netCDF4
import numpy as np

from forcing.errors import InputError
from forcing.netcdf import find_grid, find_variable, open_dataset, read_degrees, read_values, text_attribute
from forcing.regrid.grids import Grid, PointGrid
from forcing.regrid.sphere import Floats


def read_grid(path: str | PathLike[str]) -> Grid:
    """CISM's cells (y1, x1) if the file has them, and otherwise the grid of its largest field."""
    with open_dataset(path) as dataset:
        if "grid_center_lat" in dataset.variables:
            return _scrip_grid(dataset, str(path))
        bounds = {text_attribute(variable, "bounds") for variable in dataset.variables.values()}
        fields = [
            variable
            for variable in dataset.variables.values()
            if variable.name not in bounds and len(set(variable.dimensions) - {"time"}) > 1
        ]
        if fields:
            field = max(fields, key=lambda each: ({"x1", "y1"} <= set(each.dimensions), each.size))
            return find_grid(dataset, field.dimensions, str(path), field)[0]
        # A list of points, or axes with no field to give their order, in which case x is fastest.
        axes = sorted(dataset.dimensions, key=lambda name: (name.lower().startswith(("x", "lon")), name[-1] != "1"))
        return find_grid(dataset, tuple(axes), str(path))[0]


def _scrip_grid(dataset: netCDF4.Dataset, path: str) -> PointGrid:
    sizes = np.nan_to_num(read_values(find_variable(dataset, "grid_dims", path), path)).ravel()
    shape = tuple(int(size) for size in sizes[::-1])
    if len(shape) == 1:  # Such files often leave their one size at 1 or 0.
        shape = (dataset["grid_center_lat"].size,)

    def read(name: str, rank: int) -> Floats:
        variable = find_variable(dataset, name, path)
        if variable.ndim != rank or variable.shape[0] != math.prod(shape) or min(shape, default=0) < 1:
            problem = f"{name!r} has the shape {variable.shape}, but 'grid_dims' is {shape[::-1]}"
            raise InputError(path, problem, "Give one row of it for each cell")
        values = read_values(variable, path) if name == "grid_imask" else read_degrees(variable, path)
        return values.reshape(shape + variable.shape[1:])

    has_corners = "grid_corner_lat" in dataset.variables
    return PointGrid(
        read("grid_center_lon", 1),
        read("grid_center_lat", 1),
        corners=(read("grid_corner_lon", 2), read("grid_corner_lat", 2)) if has_corners else None,
        mask=read("grid_imask", 1) if "grid_imask" in dataset.variables else None,
        source=path,
    )
