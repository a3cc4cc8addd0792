"""Weight files: ESMF's and SCRIP's layouts are read, and ESMF's is written. Both count cells from 1."""

import math
import os
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from forcing.errors import InputError
from forcing.netcdf import find_variable, open_dataset, read_degrees, read_values, text_attribute
from forcing.regrid.cache import replacing
from forcing.regrid.grids import Grid, cell_polygons, centre_vectors
from forcing.regrid.sphere import Floats, length, signed_areas, to_degrees, to_vectors
from forcing.regrid.weights import Entries, Regridder

_SAME_PLACE = 1e-6  # Radians, or 6 m: the round-off of single precision.
_REMAKE = "Make the weights again for these two grids, with cells in the order in which the fields are stored"


class _Side(NamedTuple):
    """What a layout calls the variables of one grid."""

    role: str
    address: str
    size: str
    dims: str
    longitude: str
    latitude: str
    area: str
    fraction: str


_ESMF = (
    _Side("source", "col", "n_a", "src_grid_dims", "xc_a", "yc_a", "area_a", "frac_a"),
    _Side("destination", "row", "n_b", "dst_grid_dims", "xc_b", "yc_b", "area_b", "frac_b"),
)
_SCRIP = tuple(
    _Side(
        role,
        f"{side}_address",
        *(f"{side}_grid_{name}" for name in ("size", "dims", "center_lon", "center_lat", "area", "frac")),
    )
    for role, side in (("source", "src"), ("destination", "dst"))
)


def read_weights(path: str | PathLike[str], source: Grid, destination: Grid, method: str) -> Regridder:
    """The weights of a file that must suit these grids. Conservative ones that lack areas take the grids' own."""
    with open_dataset(path) as dataset:
        name, (old, new) = ("remap_matrix", _SCRIP) if "remap_matrix" in dataset.variables else ("S", _ESMF)
        _check_method(dataset, method, path)
        _check_grid(dataset, old, source, path)
        _check_grid(dataset, new, destination, path)
        j, i, S = _read_entries(dataset, name, ((new, destination), (old, source)), path)
        a, b = (
            _read_area(dataset, side, grid, path) if method == "conservative" else None
            for side, grid in ((old, source), (new, destination))
        )
        if a is None or b is None:
            if not np.all((totals := np.bincount(j, S)[j]) > 0):
                raise InputError(path, "the weights of a destination cell do not have a positive sum", _REMAKE)
            regridder = Regridder(j, i, S / totals, source.shape, destination.shape)
        else:
            overlap = S * _overlap_per_weight(dataset, new, b.ravel(), path)[j]
            regridder = Regridder.from_overlaps((j, i, overlap), a, b)
    return regridder.masked(source.mask, destination.mask)


def _check_method(dataset: netCDF4.Dataset, method: str, path: str | PathLike[str]) -> None:
    """Patch and nearest-neighbour weights interpolate too, and may stand in for bilinear ones."""
    stated = text_attribute(dataset, "ESMF_regrid_method") or text_attribute(dataset, "map_method")
    if "bicubic" in stated.lower():
        raise InputError(path, "bicubic weights, which need gradients, are not supported", f"Give {method} weights")
    if stated and ("conserv" in stated.lower()) != (method == "conservative"):
        raise InputError(path, f"its method is {stated!r}, but {method} weights are wanted", f"Give {method} weights")


def _check_grid(dataset: netCDF4.Dataset, side: _Side, grid: Grid, path: str | PathLike[str]) -> None:
    size, whose = math.prod(grid.shape), f"the {side.role} grid ({grid.source})"
    sizes = [len(dataset.dimensions[side.size])] if side.size in dataset.dimensions else []
    sizes += [dataset[name].size for name in side[4:] if name in dataset.variables]
    for stated in sizes:
        if stated != size:
            raise InputError(path, f"it is for {stated} {side.role} cells, but {whose} has {size}", _REMAKE)
    if side.longitude in dataset.variables and side.latitude in dataset.variables:
        longitude, latitude = (read_degrees(dataset[name], path).ravel() for name in (side.longitude, side.latitude))
        _check_centres(to_vectors(longitude, latitude), centre_vectors(grid), whose, path)
    elif side.dims in dataset.variables:
        shape = tuple(int(count) for count in np.nan_to_num(read_values(dataset[side.dims], path)).ravel()[::-1])
        if len(shape) == len(grid.shape) and shape != grid.shape:
            raise InputError(path, f"it is for the shape {shape}, but {whose} has {grid.shape}", _REMAKE)


def _check_centres(stated: Floats, centres: Floats, whose: str, path: str | PathLike[str]) -> None:
    """Each must lie within a third of the usual step from cell to cell, so that no other order of cells passes."""
    steps = length(np.diff(centres, axis=0))
    allowed = max(_SAME_PLACE, float(np.median(steps)) / 3 if steps.size else 0)
    for cell in np.flatnonzero(~(length(stated - centres) <= min(allowed, 1e-3)))[:1]:
        there, here = ("longitude {:.6g}, latitude {:.6g}".format(*to_degrees(v[cell])) for v in (stated, centres))
        problem = f"it has cell {cell + 1} at {there}, but {whose} has it at {here}"
        raise InputError(path, f"{problem}: the grid is flipped, transposed, shifted or another one", _REMAKE)


def _read_entries(
    dataset: netCDF4.Dataset, name: str, sides: tuple[tuple[_Side, Grid], ...], path: str | PathLike[str]
) -> Entries:
    S = read_values(find_variable(dataset, name, path), path)
    S = S[:, 0] if S.ndim == 2 else S  # SCRIP's other columns multiply gradients, for second order.
    if S.ndim != 1 or np.isnan(S).any():
        raise InputError(path, f"{name!r} is not a list of finite weights", _REMAKE)
    addresses = []
    for side, grid in sides:
        cells, size = read_values(find_variable(dataset, side.address, path), path), math.prod(grid.shape)
        if cells.shape != S.shape or not np.all((cells >= 1) & (cells <= size) & (cells == np.floor(cells))):
            problem = f"{side.address!r} does not give a {side.role} cell from 1 to {size} for each weight"
            raise InputError(path, problem, _REMAKE)
        addresses.append(cells[S != 0].astype(np.intp) - 1)
    return addresses[0], addresses[1], S[S != 0]


def _read_area(dataset: netCDF4.Dataset, side: _Side, grid: Grid, path: str | PathLike[str]) -> Floats | None:
    if side.area in dataset.variables and (area := read_values(dataset[side.area], path)).any():
        if not (np.all(area >= 0) and area.max() < 4 * np.pi):
            raise InputError(path, f"{side.area!r} does not hold areas in square radians", _REMAKE)
        return area.reshape(grid.shape)
    return signed_areas(cell_polygons(grid)).reshape(grid.shape) if grid.has_corners else None


def _overlap_per_weight(dataset: netCDF4.Dataset, side: _Side, area: Floats, path: str | PathLike[str]) -> Floats:
    match text_attribute(dataset, "normalization").lower() or "destarea":
        case "destarea":
            return area
        case "fracarea":
            return area * np.nan_to_num(read_values(find_variable(dataset, side.fraction, path), path).ravel())
        case "none":
            return np.ones_like(area)
        case other:
            raise InputError(path, f"the normalization {other!r} is not known", "Use destarea, fracarea or none")


def require_replaceable(path: str | PathLike[str]) -> None:
    """New weights may take the place of old ones, but of nothing else."""
    with suppress(InputError), open_dataset(path) as dataset:
        if {"S", "row", "col"} <= set(dataset.variables) or "remap_matrix" in dataset.variables:
            return
    if os.path.lexists(path):
        raise InputError(path, "this exists and is not a weight file", "Write the weights under another name")


def write_weights(path: str | PathLike[str], regridder: Regridder, source: Grid, destination: Grid, title: str) -> None:
    """In the layout of ESMF_RegridWeightGen. The file appears whole or not at all."""
    conservative = regridder.source_area is not None
    j, i, S = regridder.entries()
    require_replaceable(path)
    try:
        with replacing(Path(path).resolve()) as draft, netCDF4.Dataset(draft, "w") as dataset:
            dataset.setncatts(
                {
                    "title": title,
                    "normalization": "destarea" if conservative else "N/A",
                    "map_method": "Conservative remapping" if conservative else "Bilinear remapping",
                    "ESMF_regrid_method": "First-order Conservative" if conservative else "Bilinear",
                    "conventions": "NCAR-CSM",
                    "domain_a": source.source,
                    "domain_b": destination.source,
                }
            )
            _write_grid(dataset, _ESMF[0], source, regridder.source_area, regridder.source_fraction * conservative)
            _write_grid(dataset, _ESMF[1], destination, regridder.destination_area, regridder.destination_fraction)
            _write(dataset, "col", ("n_s",), (i + 1).astype(np.int32))
            _write(dataset, "row", ("n_s",), (j + 1).astype(np.int32))
            _write(dataset, "S", ("n_s",), S * regridder.destination_fraction.ravel()[j])
    except (OSError, RuntimeError) as error:
        problem = f"the file cannot be written ({getattr(error, 'strerror', None) or error})"
        raise InputError(path, problem, "Choose a file in a folder that exists, is writable and has room") from None


def _write_grid(dataset: netCDF4.Dataset, side: _Side, grid: Grid, area: Floats | None, fraction: Floats) -> None:
    points, cells, suffix = grid.points(), (side.size,), side.size[-1]
    _write(dataset, side.dims, (side.dims.replace("dims", "rank"),), np.array(grid.shape[::-1], np.int32))
    _write(dataset, side.longitude, cells, points.longitude.ravel(), "degrees")
    _write(dataset, side.latitude, cells, points.latitude.ravel(), "degrees")
    if grid.has_corners:
        for name, corners in zip(("xv", "yv"), to_degrees(cell_polygons(grid)), strict=True):
            _write(dataset, f"{name}_{suffix}", (side.size, f"nv_{suffix}"), corners, "degrees")
    _write(dataset, f"mask_{suffix}", cells, grid.mask.ravel().astype(np.int32), "unitless")
    _write(dataset, side.area, cells, np.zeros(fraction.size) if area is None else area.ravel(), "square radians")
    _write(dataset, side.fraction, cells, fraction.ravel(), "unitless")


def _write(dataset: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: Any, units: str = "") -> None:
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.createDimension(dimension, size)
    variable = dataset.createVariable(name, values.dtype, dimensions)
    variable[:] = values
    if units:
        variable.units = units
