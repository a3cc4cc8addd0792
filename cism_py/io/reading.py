"""Reading netCDF files that lie on the model's grid. Nothing here communicates."""

import math
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import numpy as np

from cism_py.config import Settings
from cism_py.kernels import Floats
from cism_py.state import Grid, Place, Variable
from cism_py.state.grid import Window
from forcing.errors import InputError
from forcing.netcdf import find_variable, open_dataset, read_values, text_attribute
from forcing.units import COMMON_YEAR, Conversion, conversion, mass_flux_conversion, temperature_conversion


class GridFile:
    """An open file whose grid is that of the settings. Its axes may be reversed or transposed."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self.path, self.settings = path, settings
        self.dataset = open_dataset(path)
        self._reversed: dict[str, bool] = {}
        layout = settings.grid
        try:
            self.x = self._axis("x1", layout.nx, "ewn", layout.dx, "dew")
            self.y = self._axis("y1", layout.ny, "nsn", layout.dy, "dns")
            if (levels := self._length("level", 1)) not in (1, layout.levels):
                problem = f"the file has {levels} levels, but [grid] upn = {layout.levels}"
                raise InputError(path, problem, "Set upn to the file's number of levels")
        except InputError:
            self.dataset.close()
            raise
        self.record_count = self._length("time", 1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.dataset.close()

    def __contains__(self, name: str) -> bool:
        return name in self.dataset.variables

    @property
    def is_appendable(self) -> bool:
        time = self.dataset.dimensions.get("time")
        return time is not None and time.isunlimited() and "time" in self

    def _length(self, dimension: str, default: int) -> int:
        return len(self.dataset.dimensions[dimension]) if dimension in self.dataset.dimensions else default

    def _axis(self, name: str, count: int, count_key: str, spacing: float, spacing_key: str) -> Floats:
        variable = find_variable(self.dataset, name, self.path)
        values = (_convert(text_attribute(variable, "units"), "m") or Conversion())(read_values(variable, self.path))
        remedy = "Make the [grid] section and the file agree"
        if values.shape != (count,):
            raise InputError(self.path, f"{name} has {values.size} cells, but [grid] {count_key} = {count}", remedy)
        self._reversed[name] = bool(values[-1] < values[0])
        values = values[::-1] if self._reversed[name] else values
        # Coordinates are often stored in single precision.
        tolerance = 1e-6 * spacing + np.spacing(np.float32(np.abs(values).max()))
        steps = np.diff(values)
        if len(wrong := steps[~(np.abs(steps - spacing) <= tolerance)]):
            problem = f"{name} has a spacing of {wrong[0]:.9g} m, but [grid] {spacing_key} = {spacing:.9g}"
            raise InputError(self.path, problem, remedy)
        return values

    def record_index(self, number: int) -> int:
        """The index of the record that a section's `time` key asks for. A name with `.restart.` means the last."""
        if not self.record_count:
            raise InputError(self.path, "the file has no records", "Use a file with at least one")
        if ".restart." in self.path.name:
            return self.record_count - 1
        if number > self.record_count:
            problem = f"time = {number} asks for record {number}, but the file has {self.record_count}"
            raise InputError(self.path, problem, "Give the number of a record, counted from 1, and not a date")
        return number - 1

    @property
    def time_variable(self) -> Any:
        return find_variable(self.dataset, "internal_time" if "internal_time" in self else "time", self.path)

    def times(self) -> Floats:
        """The model year of each record. Single precision stands for the shortest decimal that rounds to it."""
        variable = self.time_variable
        times = read_values(variable, self.path).ravel()
        if len(times) != self.record_count or np.isnan(times).any():
            problem = f"{variable.name!r} lacks the time of a record"
            raise InputError(self.path, problem, "Give every record its model year")
        return times.astype(np.float32).astype(str).astype(float) if variable.dtype == np.float32 else times

    def clock(self, record: int) -> tuple[Fraction, int]:
        """The time of a record, and the steps that led to it."""
        time = Fraction(str(self.times()[record]))
        if "tstep_count" in self:
            return time, int(self.dataset["tstep_count"][record])
        return time, round(time / self.settings.time.step)

    def read(self, variable: Variable, record: int, grid: Grid, name: str = "", window: Window | None = None) -> Floats:
        """This rank's part of a variable, in the model's units. `name` is for a file that calls it something else."""
        name = name or variable.name
        if variable.place is Place.GLOBAL:
            values = read_values(self.dataset[name], self.path, self._record_of(name, record))
            self._require_shape(name, values.shape, [()])
            origin: tuple[int, ...] = ()
        else:
            window = window or grid.window(variable.place)
            values = self.planes(name, record, window, grid.level_shape(variable.levels))
            origin = tuple(part.start for part in window.in_file)
        if (units := self.conversion(variable, name)) and units != Conversion():
            values = units(values)
        check_values(variable, values, self.path, f"{name!r} in record {record + 1}", origin)
        return values

    def planes(self, name: str, record: int, window: Window, levels: tuple[int, ...] = ()) -> Floats:
        """A window of a horizontal field, unpacked, with NaN where values are missing. One level may stand for all."""
        stored, index = self.dataset[name], self._record_of(name, record)
        shape = stored.shape[len(index) :]
        transposed = stored.dimensions[-2:] in (("x1", "y1"), ("x0", "y0"))
        if transposed:
            shape = (*shape[:-2], shape[-1], shape[-2])
        self._require_shape(name, shape, [(*levels, *window.shape), (*(1 for _ in levels), *window.shape)])
        backwards = self._reversed["y1"], self._reversed["x1"]
        parts = [
            slice(size - part.stop, size - part.start) if is_reversed else part
            for part, size, is_reversed in zip(window.in_file, window.shape, backwards, strict=True)
        ]
        wanted = (*levels, *(part.stop - part.start for part in parts))
        if 0 in wanted:
            return np.zeros(wanted)
        values = read_values(stored, self.path, (*index, Ellipsis, *(parts[::-1] if transposed else parts)))
        values = values.swapaxes(-1, -2) if transposed else values
        return np.broadcast_to(np.flip(values, tuple(axis for axis in (-2, -1) if backwards[axis])), wanted)

    def conversion(self, variable: Variable, name: str) -> Conversion | None:
        """From the units that the file states to the model's; None if they cannot be understood."""
        units = text_attribute(self.dataset[name], "units")
        if variable.units == "1" or not units or units == variable.units:
            return Conversion()
        with suppress(InputError):
            if variable.units == "degC":
                return _tidy(temperature_conversion(units, name))
            if variable.name in ("acab", "smb"):
                density = self.settings.constants.ice_density
                per_year = mass_flux_conversion(units, name, ice_density=density).scale * COMMON_YEAR
                return _tidy(Conversion(per_year / density if variable.name == "acab" else per_year))
        # A depth that does not say what it is of is of ice in acab, and of water in smb.
        return _convert(units, "mm/year" if variable.name == "smb" else variable.units)

    def _record_of(self, name: str, record: int) -> tuple[int, ...]:
        return (record,) if self.dataset[name].dimensions[:1] == ("time",) else ()

    def _require_shape(self, name: str, shape: tuple[int, ...], allowed: list[tuple[int, ...]]) -> None:
        if shape not in allowed:
            problem = f"a record of {name!r} has the shape {shape}, but this grid needs {allowed[0]}"
            raise InputError(self.path, problem, "Give it CISM's dimensions, with `time` first")


def _convert(units: str, target: str) -> Conversion | None:
    if not units or units == target:
        return Conversion()
    try:
        return _tidy(conversion(units, target, units))
    except InputError:
        return None


def _tidy(found: Conversion) -> Conversion:
    """Another spelling of the same unit must not change any bits."""
    return Conversion(1.0, found.offset) if math.isclose(found.scale, 1, rel_tol=1e-12) else found


def check_values(variable: Variable, values: Floats, source: str | Path, label: str, origin: tuple[int, ...]) -> None:
    """Refuse missing values and negative thickness. `origin` is the row and column in files of the first value."""
    problems = [(~np.isfinite(values), "is missing or not finite", "Give it a value everywhere, also without ice")]
    if variable.name == "thk":
        problems.append((values < 0, "is negative", "Set the thickness to 0 where there is no ice"))
    for wrong, problem, remedy in problems:
        if wrong.any():
            raise InputError(source, f"{label} {problem}{_place(np.argwhere(wrong)[0], origin)}", remedy)


def _place(index: Any, origin: tuple[int, ...]) -> str:
    if not origin:
        return ""
    level = f", level {index[0] + 1}" if len(index) > 2 else ""
    return f" at (i, j) = ({index[-1] + origin[1] + 1}, {index[-2] + origin[0] + 1}){level}"
