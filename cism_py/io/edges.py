"""Vertices on the domain's edge. CISM's dimensions omit them, so a restart keeps them in `<name>_edge`."""

import numpy as np

from cism_py.io.reading import GridFile, check_values
from cism_py.kernels import Booleans, Floats
from cism_py.state import Grid, Place, Variable
from forcing.netcdf import read_values


def edge_name(variable: Variable) -> str:
    return f"{variable.name}_edge"


def inner_vertices(grid: Grid) -> tuple[slice, slice]:
    """Where CISM's vertices lie among all that are solved for."""
    inner = slice(1 if grid.rim else 0, -1)
    return inner, inner


def edge_mask(grid: Grid) -> Booleans:
    """Among all vertices that are solved for, those on the edge. Files list them row by row."""
    mask = np.ones(grid.window(Place.VERTEX, edges=True).shape, dtype=bool)
    mask[inner_vertices(grid)] = False
    return mask


def read_edges(file: GridFile, variable: Variable, record: int, grid: Grid, array: Floats) -> bool:
    """Set this rank's edge vertices, if the file has them for the same kind of boundary."""
    mask, name = edge_mask(grid), edge_name(variable)
    if name not in file or file.dataset[name].shape[1:] != (*array.shape[:-2], mask.sum()):
        return False
    values = read_values(file.dataset[name], file.path, record)
    check_values(variable, values, file.path, repr(name), ())
    window = grid.window(Place.VERTEX, edges=True)
    own = mask[window.in_file]
    position = (np.cumsum(mask).reshape(mask.shape) - 1)[window.in_file]
    array[..., *window.local][..., own] = values[..., position[own]]
    return True
