"""From BMI's grid functions to cells on Earth. BMI does not say what its coordinates mean, so the run's file does."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cism_py.kernels import Floats
from coupler.description import ComponentEntry
from coupler.member import Mesh
from forcing.errors import InputError
from forcing.regrid.grids import Grid, LonLatGrid, PointGrid

DEGREES = "degrees"


class Layout(NamedTuple):
    """`x` and `y` are axes if `has_axes`, and otherwise have one value for each node."""

    shape: tuple[int, ...]
    layers: tuple[int, ...] = ()
    x: Floats | None = None
    y: Floats | None = None
    has_axes: bool = False
    areas: Floats | None = None


class Cells(NamedTuple):
    """The number of a variable's grid, if it is on the nodes of one, and how many values it has."""

    grid: int | None
    size: int


def size_of(bmi: Any, name: str) -> int:
    return int(bmi.get_var_nbytes(name) // bmi.get_var_itemsize(name))


def cells_of(bmi: Any, name: str) -> Cells:
    size = size_of(bmi, name)
    grid = None if size == 1 or bmi.get_var_location(name) == "none" else int(bmi.get_var_grid(name))
    return Cells(grid if grid is not None and bmi.get_grid_size(grid) == size else None, size)


def read_layout(bmi: Any, cells: Cells) -> Layout:
    """Values on edges or faces, or on no grid, are a plain list."""

    def ask(what: str, size: int, dtype: type = float) -> Any:
        values: Any = np.zeros(size, dtype)
        getattr(bmi, f"get_grid_{what}")(grid, values)
        return values

    grid, size = cells
    if grid is None or (rank := bmi.get_grid_rank(grid)) < 2:
        return Layout(() if size == 1 else (size,))
    kind = bmi.get_grid_type(grid)
    if kind in ("points", "unstructured"):
        return Layout((size,), (), ask("x", size), ask("y", size))
    *layers, rows, columns = ask("shape", rank, np.int32).tolist()
    shape = (rows, columns)
    if kind == "structured_quadrilateral":
        x, y = (ask(axis, size)[: math.prod(shape)].reshape(shape) for axis in "xy")
        return Layout(shape, tuple(layers), x, y)
    if kind == "rectilinear":
        return Layout(shape, tuple(layers), ask("x", columns), ask("y", rows), has_axes=True)
    (y0, x0), (dy, dx) = ask("origin", rank)[-2:], ask("spacing", rank)[-2:]
    return Layout(shape, tuple(layers), x0 + dx * np.arange(columns), y0 + dy * np.arange(rows), has_axes=True)


def mesh_of(layout: Layout, entry: ComponentEntry) -> Mesh:
    if layout.x is None or layout.y is None or entry.coordinates is None:
        return Mesh(layout.shape, None, layout.areas)
    areas = layout.areas
    if areas is None and entry.coordinates != DEGREES and layout.has_axes and min(layout.shape) > 1:
        metres = _projection(entry).axis_info[0].unit_conversion_factor
        areas = np.abs(np.outer(np.gradient(layout.y), np.gradient(layout.x))) * metres**2
    return Mesh(layout.shape, partial(_locate, layout.x, layout.y, layout.has_axes, entry), areas)


def _locate(x: Floats, y: Floats, has_axes: bool, entry: ComponentEntry) -> Grid:
    import pyproj

    source = f"{entry.where}, the grid of {entry.name}"
    if entry.coordinates == DEGREES:
        return LonLatGrid(x, y, source=source) if has_axes else PointGrid(x, y, source=source)
    crs = _projection(entry)
    transform = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform
    if has_axes:
        return PointGrid.from_projection(x, y, transform, source=source)
    return PointGrid(*transform(x, y), source=source)


def _projection(entry: ComponentEntry) -> Any:
    import pyproj

    try:
        if (crs := pyproj.CRS(entry.coordinates)).is_projected:
            return crs
    except pyproj.exceptions.CRSError:
        pass
    problem = f"coordinates: {entry.coordinates!r} is not a map projection"
    raise InputError(entry.where, problem, f"Write {DEGREES}, or a code or PROJ string such as EPSG:3413")
