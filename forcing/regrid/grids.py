"""Where cells lie on the sphere, in degrees. Cells are numbered as a field is stored, last axis fastest.

A grid's `mask` is false for cells that take no part in regridding, and its `source` is named in errors.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forcing.errors import InputError
from forcing.regrid import axes
from forcing.regrid.lattice import Lattice, estimate_corners, find_lattice, four_corners
from forcing.regrid.sphere import Floats, Indices, anticlockwise, to_degrees, to_vectors


class LonLatGrid:
    """Cell centres at every pair of a longitude and a latitude, each axis in any order.

    Fields have the shape (latitude, longitude), or the reverse if `transposed`. Bounds have the shape (cells, 2), as
    in CF. Without them, edges lie midway between centres and a global grid reaches the poles.
    """

    def __init__(
        self,
        longitude: ArrayLike,
        latitude: ArrayLike,
        *,
        transposed: bool = False,
        longitude_bounds: ArrayLike | None = None,
        latitude_bounds: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        source: str = "LonLatGrid",
    ) -> None:
        self.longitude, self.latitude = _coordinates(longitude, latitude, source)
        self.transposed, self.source = transposed, source
        self._bounds = [None if given is None else _floats(given) for given in (longitude_bounds, latitude_bounds)]
        for name, axis, bounds in zip(
            ("longitude", "latitude"), (self.longitude, self.latitude), self._bounds, strict=True
        ):
            if axis.ndim != 1 or np.unique(axis).size != axis.size:
                raise InputError(source, f"the {name}s are not a list of distinct values", f"Give each {name} once")
            if bounds is not None and bounds.shape != (axis.size, 2):
                problem = f"the {name} bounds have the shape {bounds.shape}"
                raise InputError(source, problem, f"Give two for each of the {axis.size} {name}s")
        sizes = (self.latitude.size, self.longitude.size)
        self.shape: tuple[int, ...] = sizes[::-1] if transposed else sizes
        self.mask = checked_mask(mask, self.shape, source)

    def cell_number(self, longitude_index: Indices, latitude_index: Indices) -> Indices:
        """The position of these cells in a flattened field."""
        if self.transposed:
            return longitude_index * self.latitude.size + latitude_index
        return latitude_index * self.longitude.size + longitude_index

    def points(self) -> "PointGrid":
        """The same centres, each with its own coordinates."""
        longitude, latitude = np.meshgrid(self.longitude, self.latitude, indexing="ij" if self.transposed else "xy")
        return PointGrid(longitude, latitude, mask=self.mask, source=self.source)

    @property
    def has_corners(self) -> bool:
        return self._has_neighbours or all(bounds is not None for bounds in self._bounds)

    def corners(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes of the shape (*shape, 4), in order round each cell."""
        east, north = self._bounds
        if east is None or north is None:
            self.require_neighbours()
            estimates = axes.estimate_bounds(self.longitude, self.latitude)
            east, north = estimates[0] if east is None else east, estimates[1] if north is None else north
        if np.any(np.abs(np.abs(east[:, 1] - east[:, 0]) % 360 - 180) < 1e-6) or np.any(np.ptp(north, axis=1) >= 180):
            raise InputError(self.source, "a cell spans 180°", "Use smaller cells, whose edges are unambiguous")
        east, north = np.broadcast_arrays(east[None, :, [0, 1, 1, 0]], np.clip(north, -90, 90)[:, None, [0, 0, 1, 1]])
        if self.transposed:
            east, north = east.swapaxes(0, 1), north.swapaxes(0, 1)
        return _coordinates(east, north, self.source)

    def lattice(self) -> Lattice:
        """From west to east and from south to north."""
        self.require_neighbours()
        east, periodic = axes.longitude_axis(self.longitude)
        rows = axes.latitude_axis(self.latitude, periodic).indices
        cells = self.cell_number(east.indices[: -1 if periodic else None], rows[rows >= 0, None])
        return Lattice(cells, periodic, (bool(rows[0] < 0), bool(rows[-1] < 0)))

    def require_neighbours(self) -> None:
        if not self._has_neighbours:
            problem = "the grid is too small to interpolate in"
            raise InputError(self.source, problem, "Supply at least two longitudes and two latitudes")

    @property
    def _has_neighbours(self) -> bool:
        return np.unique(self.longitude % 360).size > 1 and self.latitude.size > 1


class PointGrid:
    """A longitude and a latitude for each cell: a curvilinear grid if they are 2-D, and otherwise unstructured.

    `corners` are longitudes and latitudes, either of the shape (*shape, corners) in order round each cell, or of the
    shape (rows + 1, columns + 1). A curvilinear grid without them estimates them from its centres.
    """

    def __init__(
        self,
        longitude: ArrayLike,
        latitude: ArrayLike,
        *,
        corners: tuple[ArrayLike, ArrayLike] | None = None,
        mask: ArrayLike | None = None,
        source: str = "PointGrid",
    ) -> None:
        self.longitude, self.latitude = _coordinates(longitude, latitude, source)
        self.shape: tuple[int, ...] = self.longitude.shape
        self.source = source
        if self.latitude.shape != self.shape:
            problem = f"the longitudes have the shape {self.shape} but the latitudes {self.latitude.shape}"
            raise InputError(source, problem, "Give one longitude and one latitude for each cell")
        self.mask = checked_mask(mask, self.shape, source)
        self._corners = None if corners is None else (_floats(corners[0]), _floats(corners[1]))

    @classmethod
    def from_projection(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        to_longitude_latitude: Callable[[Floats, Floats], tuple[Floats, Floats]],
        *,
        transposed: bool = False,
        mask: ArrayLike | None = None,
        source: str = "PointGrid",
    ) -> Self:
        """Cells centred on the map's axes `x` and `y`. Fields have the shape (y, x), or the reverse if `transposed`."""
        centres = _floats(x), _floats(y)
        for axis in centres:
            if axis.ndim != 1 or axis.size < 2 or not (np.all(np.diff(axis) > 0) or np.all(np.diff(axis) < 0)):
                raise InputError(source, "x or y does not rise or fall steadily", "Give two or more of each, in order")

        def place(x: Floats, y: Floats) -> tuple[Floats, Floats]:
            return to_longitude_latitude(*np.meshgrid(x, y, indexing="ij" if transposed else "xy"))

        return cls(*place(*centres), corners=place(*map(axes.edges_between, centres)), mask=mask, source=source)

    def points(self) -> Self:
        return self

    @property
    def is_structured(self) -> bool:
        return len(self.shape) == 2 and min(self.shape) > 1

    @property
    def has_corners(self) -> bool:
        return self._corners is not None or self.is_structured

    def corners(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes of the shape (*shape, corners), in order round each cell."""
        if self._corners is None:
            self._require_structure()
            return to_degrees(estimate_corners(to_vectors(self.longitude, self.latitude)))
        east, north = _coordinates(*self._corners, f"{self.source} (cell corners)")
        if east.ndim == 2 and east.shape == north.shape == tuple(size + 1 for size in self.shape):
            return four_corners(east), four_corners(north)
        if east.shape != north.shape or east.shape[:-1] != self.shape or east.shape[-1] < 3:
            problem = f"the corners have the shapes {east.shape} and {north.shape}, but the centres {self.shape}"
            raise InputError(self.source, problem, "Give three or more corners for each cell, along the last axis")
        return east, north

    def lattice(self) -> Lattice:
        self._require_structure()
        return find_lattice(to_vectors(self.longitude, self.latitude))

    def _require_structure(self) -> None:
        if not self.is_structured:
            problem = "the grid is a list of points, which does not say where each cell ends and who its neighbours are"
            raise InputError(self.source, problem, "Give an ESMF or SCRIP weight file for it")


Grid = LonLatGrid | PointGrid


def centre_vectors(grid: Grid) -> Floats:
    """Unit vectors of the shape (cells, 3)."""
    points = grid.points()
    return to_vectors(points.longitude.ravel(), points.latitude.ravel())


def cell_polygons(grid: Grid) -> Floats:
    """Unit vectors of the shape (cells, corners, 3), anticlockwise."""
    corners = to_vectors(*grid.corners())
    return anticlockwise(corners.reshape(-1, *corners.shape[-2:]))


def checked_mask(mask: ArrayLike | None, shape: tuple[int, ...], source: str) -> NDArray[np.bool_]:
    """All true if there is none. A missing value is false."""
    checked = np.ones(shape, dtype=bool) if mask is None else np.abs(_floats(mask)) > 0
    if checked.shape != shape:
        raise InputError(source, f"the mask has the shape {checked.shape}", f"Give one of shape {shape}")
    return checked


def _floats(values: ArrayLike) -> Floats:
    return np.ma.filled(np.ma.array(values, dtype=np.float64, copy=True), np.nan)


def _coordinates(longitude: ArrayLike, latitude: ArrayLike, source: str) -> tuple[Floats, Floats]:
    east, north = _floats(longitude), _floats(latitude)
    if not np.all(np.abs(east) <= 720):
        raise InputError(source, "a longitude is missing or beyond ±720°", "Give longitudes in degrees east")
    if not np.all(np.abs(north) <= 90 + 1e-4):  # Single precision can overshoot a pole.
        raise InputError(source, "a latitude is missing or beyond ±90°", "Give latitudes in degrees north")
    return east, np.clip(north, -90, 90)
