"""CESM's elevation classes. Class 0 is bare land, and classes 1 to K are ice, from the lowest up."""

from types import MappingProxyType

import numpy as np

from cism_py.config import Settings
from cism_py.kernels import Floats, Integers
from forcing.errors import InputError
from glint.terrain import Terrain

_INNER_BOUNDS = MappingProxyType(
    {
        1: (),
        3: (1000, 2000),
        5: (500, 1000, 1500, 2000),
        10: (200, 400, 700, 1000, 1300, 1600, 2000, 2500, 3000),
        36: tuple(range(200, 7001, 200)),
    }
)


class ElevationClasses:
    """A class includes its lower bound, and the first and last have no outer bound."""

    def __init__(self, settings: Settings) -> None:
        count = settings.glint.class_count
        if count not in _INNER_BOUNDS:
            problem = f"[GLINT climate] elevation_classes = {count} is not one of CESM's sets"
            raise InputError(settings.source, problem, f"Choose from: {', '.join(map(str, _INNER_BOUNDS))}")
        self.count = count + 1
        self._inner = np.array(_INNER_BOUNDS[count], dtype=float)
        lower = np.append(0.0, self._inner)
        top = 2 * lower[-1] - lower[-2] if count > 1 else 1000.0
        self.virtual_elevation: Floats = np.concatenate([[0.0], (lower[:-1] + lower[1:]) / 2, [top]])
        """What stands for the elevation of an empty class."""

    def of(self, terrain: Terrain) -> Integers:
        return np.where(terrain.thickness > 0, 1 + np.searchsorted(self._inner, terrain.surface, side="right"), 0)
