"""Precipitation from temperature, wind and slope, after Roe and Lindzen (2001)."""

import numpy as np
from scipy.special import erf

from cism_py.kernels import Floats, Integers
from forcing.regrid.sphere import dot, to_vectors, unit
from glint.terrain import Terrain

_A, _BETA = 2.5e-11, 5.9e-9  # m² s kg⁻¹ and m s² kg⁻¹
_ALPHA = 0.0115  # m/s, the scatter of the vertical wind


def orographic_precipitation(temperature: Floats, uplift: Floats) -> Floats:
    """β·e·[½x(1 + erf(x/α)) + α·exp(−x²/α²)/(2√π)] in metres of water a second, with x = a/β + u·∇s.

    e is the saturation vapour pressure, and the bracket the mean of x₊ when the uplift u·∇s is scattered normally.
    """
    e = 611.2 * np.exp(17.67 * temperature / (243.5 + temperature))
    x = _A / _BETA + uplift
    rising = x / 2 * (1 + erf(x / _ALPHA)) + _ALPHA * np.exp(-((x / _ALPHA) ** 2)) / (2 * np.sqrt(np.pi))
    return _BETA * e * np.maximum(rising, 0.0)


class Slopes:
    """The surface slope in some cells, and the angle of the grid there. The projection is taken to keep angles."""

    def __init__(self, terrain: Terrain, cells: Integers) -> None:
        grid = terrain.now.grid
        along_y, along_x = np.gradient(terrain.surface.reshape(terrain.shape), grid.dy, grid.dx)
        self._along_x, self._along_y = along_x.ravel()[cells], along_y.ravel()[cells]
        centres = to_vectors(terrain.longitude, terrain.latitude)
        x_axis = unit(np.reshape(np.gradient(centres.reshape(*terrain.shape, 3), axis=1), (-1, 3))[cells])
        east = to_vectors(terrain.longitude[cells] + 90, np.zeros(cells.size))
        self._cos, self._sin = dot(x_axis, east), dot(x_axis, np.cross(centres[cells], east))

    def turn(self, eastward: Floats, northward: Floats) -> tuple[Floats, Floats]:
        """The wind along x and y."""
        return eastward * self._cos + northward * self._sin, northward * self._cos - eastward * self._sin

    def uplift(self, along_x: Floats, along_y: Floats) -> Floats:
        return along_x * self._along_x + along_y * self._along_y
