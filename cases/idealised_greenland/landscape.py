"""An island with Greenland's outline, coastal mountains, fjords and an ice sheet. Lengths are in metres."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyproj
from matplotlib.path import Path as Polygon
from numpy.typing import ArrayLike
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from cism_py.kernels import Booleans, Floats

SPACING = 20e3
X, Y = np.arange(-720e3, 940e3, SPACING), np.arange(-3440e3, -560e3, SPACING)
PROJECTION = "EPSG:3413"  # polar stereographic, true at 70° N, with 45° W pointing down
_SUMMIT = 3100.0

# fmt: off
# Longitude and latitude, clockwise from Cape Farewell.
_COAST = (
    (-43.8, 59.8), (-45.8, 60.5), (-48.3, 60.8), (-49.8, 62.0), (-51.6, 63.8), (-52.9, 65.4), (-53.8, 66.9),
    (-53.0, 68.4), (-51.2, 69.1), (-54.4, 69.8), (-54.2, 70.7), (-55.6, 71.6), (-55.8, 73.2), (-57.8, 74.8),
    (-61.0, 76.0), (-66.5, 76.0), (-70.0, 76.8), (-72.8, 78.2), (-66.5, 79.2), (-66.5, 80.4), (-61.0, 81.7),
    (-53.0, 82.3), (-45.0, 82.9), (-34.0, 83.6), (-25.0, 83.1), (-21.0, 82.3), (-22.5, 81.7), (-12.5, 81.4),
    (-17.0, 80.2), (-19.2, 78.8), (-18.5, 77.0), (-19.5, 75.3), (-20.3, 73.7), (-22.2, 72.2), (-21.7, 70.6),
    (-24.5, 70.4), (-22.6, 69.9), (-26.5, 68.6), (-32.0, 67.9), (-34.8, 66.3), (-37.6, 65.6), (-40.0, 65.0),
    (-40.8, 63.5), (-42.2, 62.2), (-42.8, 60.7),
)
# Each trough runs from the sea to its head.
_TROUGHS = {
    "Jakobshavn": ((-53.5, 68.9), (-49.6, 69.2), (-45.5, 69.0)),
    "Rink": ((-55.5, 71.0), (-51.5, 71.7), (-48.0, 72.1)),
    "Upernavik": ((-57.5, 72.9), (-54.0, 73.0), (-50.5, 73.4)),
    "Kong Oscar": ((-61.5, 75.3), (-59.3, 76.1), (-55.5, 76.6)),
    "Petermann": ((-63.0, 81.5), (-59.0, 80.4), (-53.0, 79.3)),
    "North-East": ((-17.0, 79.3), (-23.0, 78.8), (-30.0, 77.3), (-35.0, 75.8)),
    "Daugaard-Jensen": ((-22.0, 70.2), (-28.0, 71.7), (-32.0, 72.2)),
    "Kangerlussuaq": ((-31.3, 67.6), (-33.0, 68.7), (-35.5, 69.6)),
    "Helheim": ((-37.6, 65.2), (-38.3, 66.4), (-40.3, 67.3)),
    "Nuuk": ((-52.5, 64.0), (-49.6, 64.4), (-47.5, 64.3)),
}
# Longitude, latitude, reach, and the height of the mountains or the added width of the ice-free coast.
_RANGES = ((-29.0, 69.3, 200e3, 1300.0), (-27.0, 73.5, 260e3, 800.0), (-37.0, 66.8, 130e3, 600.0),
           (-44.0, 61.5, 220e3, 800.0), (-35.0, 82.8, 200e3, 400.0))
_TUNDRA = ((-52.5, 67.0, 280e3, 110e3), (-33.0, 82.8, 260e3, 130e3), (-23.0, 72.5, 300e3, 130e3))
# fmt: on


class Landscape(NamedTuple):
    """Fields of shape (y, x)."""

    longitude: Floats
    latitude: Floats
    bed: Floats
    thickness: Floats


def project(longitude: ArrayLike, latitude: ArrayLike, direction: str = "FORWARD") -> Floats:
    """x and y, or the reverse, along a new last axis."""
    transformer = pyproj.Transformer.from_crs("EPSG:4326", PROJECTION, always_xy=True)
    return np.stack(transformer.transform(longitude, latitude, direction=direction), axis=-1)


def build_landscape() -> Landscape:
    points = np.stack(np.meshgrid(X, Y), axis=-1)
    coast = project(*np.transpose([*_COAST, _COAST[0]]))
    on_island = Polygon(coast).contains_points(points.reshape(-1, 2)).reshape(points.shape[:2])
    inland = np.where(on_island, 1, -1) * _distance(points, coast)

    # A bowl rimmed by mountains, above a shelf that falls to the deep sea.
    rim = np.exp(-(((inland - 60e3) / 90e3) ** 2)) * (350 + _patches(points, _RANGES))
    land = (rim * (1 + 0.3 * _roughness(inland.shape)) + 170) * np.tanh(inland / 25e3) + 30
    bed = np.where(on_island, land, -150 + 0.003 * inland - 1500 * np.tanh((inland / 220e3) ** 4))
    for course in _TROUGHS.values():
        offset = _distance(points, project(*np.transpose(course)))
        floor = -650 + 600 * np.clip(inland / 350e3, 0, 1) ** 2
        bed -= np.maximum(bed - floor, 0) * np.exp(-((offset / 22e3) ** 2))

    covered = inland > 18e3 + _patches(points, _TUNDRA)
    dome = _dome(covered)
    surface = _SUMMIT * dome + np.maximum(ndimage.gaussian_filter(bed, 1.5), 0) * (1 - dome)
    thickness = np.where(covered, np.maximum(surface - bed, 0), 0.0)
    longitude, latitude = np.moveaxis(project(points[..., 0], points[..., 1], "INVERSE"), -1, 0)
    return Landscape(longitude, latitude, bed, thickness)


def _distance(points: Floats, line: Floats) -> Floats:
    """From each point to the nearest segment of a line."""
    nearest = np.full(points.shape[:-1], np.inf)
    for start, end in pairwise(line):
        along = np.clip(((points - start) * (end - start)).sum(axis=-1) / ((end - start) ** 2).sum(), 0, 1)
        nearest = np.minimum(nearest, np.linalg.norm(points - start - along[..., None] * (end - start), axis=-1))
    return nearest


def _patches(points: Floats, patches: tuple[tuple[float, float, float, float], ...]) -> Floats:
    """A sum of Gaussians."""
    total = np.zeros(points.shape[:-1])
    for longitude, latitude, reach, size in patches:
        total += size * np.exp(-((points - project(longitude, latitude)) ** 2).sum(axis=-1) / reach**2)
    return total


def _roughness(shape: tuple[int, ...]) -> Floats:
    """Hills a few cells wide, with a standard deviation of 1."""
    noise = ndimage.gaussian_filter(np.random.default_rng(2019).standard_normal(shape), 1.2)
    return np.asarray(noise / noise.std())


def _dome(covered: Booleans) -> Floats:
    """A height from 0 to 1, as a power of φ, where ∇²φ = −1 under the ice and φ = 0 beyond it.

    That is flat in the middle and steep at the edge, as Vialov's profile is, for any outline.
    """
    rows, columns = (sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) for n in covered.shape)
    cells = np.flatnonzero(covered)
    phi = np.zeros(covered.shape)
    phi[covered] = spsolve(sparse.kronsum(columns, rows, format="csr")[cells][:, cells], np.ones(cells.size))
    return np.asarray((phi / phi.max()) ** 0.42)
