"""Where cells lie on the sphere, in degrees. Cells are numbered as a field is stored, last axis fastest."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forcing.errors import InputError


class LonLatGrid:
    """Cell centres at every pair of a longitude and a latitude, each axis in any order.

    Fields have the shape (latitude, longitude), or the reverse if `transposed`. `source` is named in errors.
    """

    def __init__(
        self, longitude: ArrayLike, latitude: ArrayLike, *, transposed: bool = False, source: str = "LonLatGrid"
    ) -> None:
        self.longitude, self.latitude = _coordinates(longitude, latitude, source)
        self.transposed, self.source = transposed, source
        for name, axis in (("longitude", self.longitude), ("latitude", self.latitude)):
            if axis.ndim != 1 or np.unique(axis).size != axis.size:
                raise InputError(source, f"the {name}s are not a list of distinct values", f"Give each {name} once")
        sizes = (self.latitude.size, self.longitude.size)
        self.shape: tuple[int, ...] = sizes[::-1] if transposed else sizes

    def cell_number(self, longitude_index: NDArray[np.intp], latitude_index: NDArray[np.intp]) -> NDArray[np.intp]:
        """The position of these cells in a flattened field."""
        if self.transposed:
            return longitude_index * self.latitude.size + latitude_index
        return latitude_index * self.longitude.size + longitude_index

    def points(self) -> "PointGrid":
        """The same cells, each with its own coordinates."""
        longitude, latitude = np.meshgrid(self.longitude, self.latitude, indexing="ij" if self.transposed else "xy")
        return PointGrid(longitude, latitude, source=self.source)


class PointGrid:
    """A curvilinear grid or any set of points: a longitude and a latitude for each cell."""

    def __init__(self, longitude: ArrayLike, latitude: ArrayLike, *, source: str = "PointGrid") -> None:
        self.longitude, self.latitude = _coordinates(longitude, latitude, source)
        self.shape: tuple[int, ...] = self.longitude.shape
        if self.latitude.shape != self.shape:
            problem = f"the longitudes have the shape {self.shape} but the latitudes {self.latitude.shape}"
            raise InputError(source, problem, "Give one longitude and one latitude for each cell")


def _coordinates(
    longitude: ArrayLike, latitude: ArrayLike, source: str
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    east, north = (np.ma.filled(np.ma.array(x, dtype=np.float64, copy=True), np.nan) for x in (longitude, latitude))
    if not np.all(np.abs(east) <= 720):
        raise InputError(source, "a longitude is missing or beyond ±720°", "Give longitudes in degrees east")
    if not np.all(np.abs(north) <= 90 + 1e-4):  # Single precision can overshoot a pole.
        raise InputError(source, "a latitude is missing or beyond ±90°", "Give latitudes in degrees north")
    return east, np.clip(north, -90, 90)
