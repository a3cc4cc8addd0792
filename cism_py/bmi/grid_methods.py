"""BMI's grid functions, for scalar, uniform and rectilinear grids."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from bmipy import Bmi
from numpy.typing import NDArray

from cism_py.bmi.component import Axes
from forcing.errors import InputError

Array = NDArray[Any]


class GridMethods(Bmi):
    """Shape, spacing and origin are in the order (z, y, x), and count nodes."""

    @property
    @abstractmethod
    def _grids(self) -> Mapping[int, Axes]: ...

    def _axes(self, grid: int) -> Axes:
        if grid not in self._grids:
            raise InputError(self.get_component_name(), f"there is no grid {grid!r}", "Ask get_var_grid for one")
        return self._grids[grid]

    def get_grid_type(self, grid: int) -> str:
        return self._axes(grid).kind

    def get_grid_rank(self, grid: int) -> int:
        return len(self._axes(grid).shape)

    def get_grid_size(self, grid: int) -> int:
        return self._axes(grid).size

    def get_grid_node_count(self, grid: int) -> int:
        return self._axes(grid).size

    def get_grid_shape(self, grid: int, shape: Array) -> Array:
        return _fill(shape, self._axes(grid).shape, "get_grid_shape")

    def get_grid_spacing(self, grid: int, spacing: Array) -> Array:
        return _fill(spacing, self._uniform(grid).spacing, "get_grid_spacing")

    def get_grid_origin(self, grid: int, origin: Array) -> Array:
        # A rank at the edge of the domain may hold no node of a grid.
        first = [axis[0] if len(axis) else 0.0 for axis in self._uniform(grid).coordinates]
        return _fill(origin, first, "get_grid_origin")

    def get_grid_x(self, grid: int, x: Array) -> Array:
        return self._coordinate(grid, "x", x)

    def get_grid_y(self, grid: int, y: Array) -> Array:
        return self._coordinate(grid, "y", y)

    def get_grid_z(self, grid: int, z: Array) -> Array:
        return self._coordinate(grid, "z", z)

    def get_grid_edge_count(self, grid: int) -> int:
        _only_unstructured()

    def get_grid_face_count(self, grid: int) -> int:
        _only_unstructured()

    def get_grid_edge_nodes(self, grid: int, edge_nodes: Array) -> Array:
        _only_unstructured()

    def get_grid_face_edges(self, grid: int, face_edges: Array) -> Array:
        _only_unstructured()

    def get_grid_face_nodes(self, grid: int, face_nodes: Array) -> Array:
        _only_unstructured()

    def get_grid_nodes_per_face(self, grid: int, nodes_per_face: Array) -> Array:
        _only_unstructured()

    def _uniform(self, grid: int) -> Axes:
        axes = self._axes(grid)
        if axes.kind == "rectilinear":
            raise NotImplementedError(f"Grid {grid} is not uniform. Use get_grid_x, get_grid_y and get_grid_z.")
        return axes

    def _coordinate(self, grid: int, name: str, buffer: Array) -> Array:
        axes = dict(zip("xyz", reversed(self._axes(grid).coordinates), strict=False))
        if name not in axes:
            raise NotImplementedError(f"Grid {grid} has no {name} axis.")
        return _fill(buffer, axes[name], f"get_grid_{name}")


def _fill(buffer: Array, values: Sequence[float] | Array, caller: str) -> Array:
    if np.shape(buffer) != (len(values),):
        raise InputError(caller, f"the array has the shape {np.shape(buffer)}", f"Pass one of {len(values)} values")
    buffer[:] = values
    return buffer


def _only_unstructured() -> NoReturn:
    raise NotImplementedError("Only unstructured grids list their edges and faces.")
