"""What a climate hands over under each scheme, and on which grids."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cism_py.config import Settings
from cism_py.config.climate import MassBalanceScheme, Precipitation
from forcing.errors import InputError
from forcing.netcdf import LonLatVariable, open_dataset
from forcing.regrid.grids import Grid, LonLatGrid, PointGrid
from glad.accumulation import HOTTEST

Grids = Grid | Mapping[str, Grid] | None
_DEFAULT_SPACING = 2.0  # degrees


class Input(NamedTuple):
    """A value that is larger in size than `limit` must be in other units, or a fill value."""

    name: str
    standard_name: str
    units: str
    limit: float
    by_class: bool = False


TEMPERATURE = Input("temperature", "atmosphere_bottom_air__temperature", "degC", HOTTEST)
PRECIPITATION = Input("precipitation", "atmosphere_water_precipitation__mass_flux", "kg m-2 s-1", 0.1)
OROGRAPHY = Input("orography", "land_surface__elevation", "m", 1.2e4)
WINDS = (
    Input("eastward_wind", "atmosphere_bottom_air_flowing__east_component_of_velocity", "m s-1", 200.0),
    Input("northward_wind", "atmosphere_bottom_air_flowing__north_component_of_velocity", "m s-1", 200.0),
)
CLASS_BALANCE = Input("surface_mass_balance", "land_elevation-class_mass-balance__mass_flux", "kg m-2 s-1", 0.1, True)
CLASS_TEMPERATURE = Input("surface_temperature", "land_elevation-class__temperature", "degC", HOTTEST, True)
CLASS_ELEVATION = Input("class_elevation", "land_elevation-class__elevation", "m", 1.2e4, True)
LAND_FRACTION = Input("land_fraction", "land__area_fraction", "1", 1 + 1e-6)


def inputs_of(settings: Settings) -> tuple[Input, ...]:
    """The first is the one that carries mass."""
    options = settings.glint
    if options.scheme is MassBalanceScheme.FROM_CLIMATE:
        return CLASS_BALANCE, CLASS_TEMPERATURE, CLASS_ELEVATION, LAND_FRACTION
    return PRECIPITATION, TEMPERATURE, OROGRAPHY, *(WINDS if options.precipitation is Precipitation.OROGRAPHIC else ())


def grids_by_input(grids: Grids, settings: Settings) -> dict[str, Grid]:
    inputs = inputs_of(settings)
    names = [each.name for each in inputs]
    if grids is None:
        grids = _configured_grid(settings.glint.climate_grid)
    given = grids if isinstance(grids, Mapping) else dict.fromkeys(names, grids)
    if set(given) != set(names) or not all(isinstance(grid, LonLatGrid | PointGrid) for grid in given.values()):
        remedy = f"Give one LonLatGrid or PointGrid, or a mapping with one for each of {', '.join(names)}"
        raise InputError("Glint", "`grids` does not give a grid for just the inputs that these settings take", remedy)
    if CLASS_BALANCE in inputs and len({layout(grid).tobytes() for grid in given.values()}) > 1:
        raise InputError("Glint", "the inputs in elevation classes are on different grids", "Give one grid for all")
    return {name: given[name] for name in names}


def layout(grid: Grid) -> np.ndarray:
    """Numbers that are equal only for the same cells in the same order."""
    order = [getattr(grid, "transposed", False), *grid.shape]
    return np.concatenate([order, grid.longitude.ravel(), grid.latitude.ravel(), np.flatnonzero(~grid.mask)])


def _configured_grid(path: Path | None) -> Grid:
    """That of the file's first field, or else a global one."""
    if path is None:
        half = _DEFAULT_SPACING / 2
        longitude, latitude = np.arange(half, 360, _DEFAULT_SPACING), np.arange(half - 90, 90, _DEFAULT_SPACING)
        return LonLatGrid(longitude, latitude, source="Glint's default grid")
    with open_dataset(path) as dataset:
        names = [name for name, variable in dataset.variables.items() if variable.ndim > 1]
    for name in names:
        try:
            with LonLatVariable(path, name) as variable:
                return variable.grid
        except InputError:
            continue  # Such as the bounds of an axis.
    problem = "[GLINT climate] climate_grid holds no field on a longitude-latitude grid"
    raise InputError(path, problem, "Name a file that has one, such as the climate's orography")
