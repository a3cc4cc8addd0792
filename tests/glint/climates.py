"""The small ice cap, placed at 70° N, 40° W, and climate grids around it."""

import numpy as np

from glint import LonLatGrid
from tests.io.runs import config

FINE = LonLatGrid(np.arange(310.0, 331), np.arange(75.0, 64, -1))
COARSE = LonLatGrid(np.arange(-180.0, 180, 10), np.arange(-85.0, 90, 10), transposed=True)
PROJECTION = {"type": "STERE", "centre_longitude": -40, "centre_latitude": 70}


def glint_config(variables="thk", glint=None, **sections):
    time = {"adaptive_cfl_threshold": 0.5}
    return config(variables, projection=PROJECTION, time=time, **sections) | {"GLINT climate": glint or {}}
