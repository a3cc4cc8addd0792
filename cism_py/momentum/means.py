"""Means of cell fields at vertices, in numpy, for options that need not be fast. The halo must be valid."""

import numpy as np

from cism_py.config import Settings
from cism_py.kernels import Booleans, Floats
from cism_py.state import Grid, State
from cism_py.thermal.melting_point import basal_melting_point


def at_vertices(cells: Floats, mask: Booleans | None = None) -> Floats:
    """The mean over the four cells of each vertex, or over those in `mask`; zero if there are none."""
    if mask is not None:
        return at_vertices(np.where(mask, cells, 0.0)) / np.maximum(at_vertices(mask.astype(float)), 0.25)
    mean = np.zeros_like(cells)
    with np.errstate(all="ignore"):  # The padding may hold anything.
        mean[:-1, :-1] = ((cells[:-1, :-1] + cells[1:, 1:]) + (cells[:-1, 1:] + cells[1:, :-1])) / 4
    return mean


def thawed_vertices(state: State, settings: Settings, grid: Grid, threshold: float) -> Booleans:
    """Where the bed of the ice around a vertex is on average within `threshold` of melting."""
    grid.exchange(state.temperature[-1])
    melting = basal_melting_point(state.thickness, settings)
    return at_vertices(state.temperature[-1], state.ice) >= at_vertices(melting, state.ice) - threshold
