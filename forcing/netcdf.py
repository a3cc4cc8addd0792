"""Opening netCDF files, and reading CF variables on longitude–latitude grids."""

import difflib
import math
from os import PathLike
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np
from numpy.typing import NDArray

from forcing.errors import InputError
from forcing.regrid.grids import LonLatGrid


def open_dataset(path: str | PathLike[str]) -> netCDF4.Dataset:
    """Open a local file for reading. Use the result in a `with` statement, or close it."""
    file = Path(path)
    try:
        if not file.is_file():
            problem = "this is not a file" if file.exists() else "the file does not exist"
            raise InputError(path, problem, "Give the path of a netCDF file")
        # An absolute path is never taken for a URL.
        dataset = netCDF4.Dataset(file.absolute())
    except PermissionError:
        raise InputError(path, "the file may not be read", "Check its permissions") from None
    except (OSError, RuntimeError, ValueError) as error:
        problem = f"the file cannot be read as netCDF ({getattr(error, 'strerror', None) or error})"
        raise InputError(path, problem, "Check that it is a whole netCDF file and is not being written") from None
    if dataset.data_model.startswith("NETCDF3") and file.stat().st_size < _data_bytes(dataset):
        # The library would read the lost part of a classic file as zeros.
        dataset.close()
        raise InputError(path, "the file is cut short", "Copy or write it again")
    return dataset


def _data_bytes(dataset: netCDF4.Dataset) -> int:
    return sum(math.prod(variable.shape) * variable.dtype.itemsize for variable in dataset.variables.values())


def find_variable(dataset: netCDF4.Dataset, name: str, path: str | PathLike[str]) -> Any:
    """The variable of that name, or an error that suggests another."""
    if name in dataset.variables:
        return dataset.variables[name]
    by_lower_case = {known.lower(): known for known in dataset.variables}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    remedy = f"Use {by_lower_case[close[0]]!r} if you meant that" if close else "Use one that it has"
    raise InputError(path, f"there is no variable {name!r}", f"{remedy}; the file holds {', '.join(dataset.variables)}")


def read_values(variable: Any, source: str | PathLike[str], index: Any = Ellipsis) -> NDArray[np.float64]:
    """Unpacked values in double precision, with NaN for fill values and for values outside the valid range."""
    if not np.issubdtype(variable.dtype, np.number):
        raise InputError(source, f"{variable.name!r} does not hold numbers", "Use a numeric variable")
    try:
        values = np.ma.filled(np.ma.asarray(variable[index], dtype=np.float64), np.nan)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        problem = f"{variable.name!r} cannot be read ({error})"
        raise InputError(source, problem, "Check the file for damage, and copy or write it again") from None
    return np.where(np.isfinite(values), values, np.nan)


def text_attribute(variable: Any, name: str) -> str:
    """An attribute as text, empty if it or the variable is absent."""
    return str(getattr(variable, name, "")).strip()


def read_degrees(variable: Any, source: str | PathLike[str], units: str = "") -> NDArray[np.float64]:
    """Longitudes or latitudes in degrees. `units` holds for a variable that states none."""
    values, units = read_values(variable, source), (text_attribute(variable, "units") or units).lower()
    if units.startswith("rad"):
        return np.degrees(values)
    if units and (not units.startswith(("deg", "°")) or units.endswith(("west", "south"))):
        problem = f"the axis {variable.name!r} has the units {units!r}"
        raise InputError(source, problem, "Give it in 'degrees_east' or 'degrees_north'")
    return values


class LonLatVariable:
    """A variable with a longitude axis, a latitude axis, at most one time axis, and any others of length one.

    Records keep the file's order of cells, which `grid` describes. The file stays open until `close`.
    """

    def __init__(self, path: str | PathLike[str], name: str) -> None:
        self.source = f"{path}, variable {name!r}"
        self.dataset = open_dataset(path)
        try:
            self._variable = find_variable(self.dataset, name, path)
            self.grid, self._horizontal = self._find_grid()
            self._record_dimension = self._find_record_dimension()
        except InputError:
            self.close()
            raise
        self.units = text_attribute(self._variable, "units") or None
        self.record_count = len(self.dataset.dimensions[self._record_dimension]) if self._record_dimension else 1
        self.time = self._coordinate(self._record_dimension, "time") if self._record_dimension else None

    def read(self, record: int = 0) -> NDArray[np.float64]:
        """One record, in the file's units and the shape of `grid`."""
        if not 0 <= record < self.record_count:
            raise IndexError(f"{self.source} has no record {record}")
        chosen = {self._record_dimension: record} | dict.fromkeys(self._horizontal, slice(None))
        return read_values(self._variable, self.source, tuple(chosen.get(d, 0) for d in self._variable.dimensions))

    def close(self) -> None:
        if self.dataset.isopen():
            self.dataset.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _coordinate(self, dimension: str, kind: str) -> Any:
        """The one-dimensional variable that gives `kind` along a dimension, preferring the dimension's namesake."""
        along = [variable for variable in self.dataset.variables.values() if variable.dimensions == (dimension,)]
        along.sort(key=lambda variable: variable.name != dimension)
        return next((variable for variable in along if _axis_kind(variable) == kind), None)

    def _find_axis(self, kind: str) -> Any:
        for dimension in self._variable.dimensions:
            if (axis := self._coordinate(dimension, kind)) is not None:
                return axis
        raise InputError(
            self.source,
            f"none of its dimensions ({', '.join(self._variable.dimensions)}) is a {kind} axis",
            "Put it on a longitude-latitude grid whose 1-D axes have the units 'degrees_east' and 'degrees_north'",
        )

    def _find_grid(self) -> tuple[LonLatGrid, tuple[str, ...]]:
        axes = self._find_axis("longitude"), self._find_axis("latitude")
        horizontal = tuple(axis.dimensions[0] for axis in axes)
        east, north = (self._variable.dimensions.index(dimension) for dimension in horizontal)
        if east == north:
            raise InputError(self.source, "its cells are a list of points", "Put it on a longitude-latitude grid")
        longitude, latitude = (self._degrees(axis) for axis in axes)
        return LonLatGrid(longitude, latitude, transposed=east < north, source=self.source), horizontal

    def _degrees(self, axis: Any) -> NDArray[np.float64]:
        values, units = read_values(axis, self.source), text_attribute(axis, "units").lower()
        if units.startswith("rad"):
            return np.degrees(values)
        if units and (not units.startswith(("deg", "°")) or units.endswith(("west", "south"))):
            problem = f"the axis {axis.name!r} has the units {units!r}"
            raise InputError(self.source, problem, "Give it in 'degrees_east' or 'degrees_north'")
        return values

    def _find_record_dimension(self) -> str | None:
        sizes = dict(zip(self._variable.dimensions, self._variable.shape, strict=True))
        if 0 in sizes.values():
            raise InputError(self.source, "it holds no values", "Use a file with at least one record")
        long = [name for name, size in sizes.items() if size > 1 and name not in self._horizontal]
        record = next((name for name in long if self._coordinate(name, "time") is not None), None)
        for name in long:
            if name != record:
                raise InputError(
                    self.source,
                    f"its dimension {name!r} has {sizes[name]} entries and is not longitude, latitude or time",
                    "Select one entry or, if it is time, add a coordinate with units such as 'days since 2000-01-01'",
                )
        return record


def _axis_kind(variable: Any) -> str | None:
    """Longitude, latitude or time, from the most reliable label that says."""
    units = text_attribute(variable, "units").lower()
    standard_name = text_attribute(variable, "standard_name")
    if standard_name.startswith(("grid_l", "projection_")):  # Rotated or projected, whatever it is called.
        return None
    if " since " in units or text_attribute(variable, "axis") == "T":
        return "time"
    direction = units.removeprefix("degree").removeprefix("s").lstrip("_ ") if units.startswith("degree") else ""
    spellings = {
        "longitude": ("east", "e", "longitude", "longitudes", "lon", "lons", "long"),
        "latitude": ("north", "n", "latitude", "latitudes", "lat", "lats"),
        "time": ("time", "t", "month"),
    }
    for label in (direction, standard_name, text_attribute(variable, "long_name"), variable.name):
        for kind, known in spellings.items():
            if label.lower() in known:
                return kind
    return None
