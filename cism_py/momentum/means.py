"""Means between cells and vertices, in numpy, for options that need not be fast. The halo must be valid."""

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


def in_cells(vertices: Floats) -> Floats:
    """The mean over the four corners of each cell, at any number of levels."""
    south_west, south_east, north_west, north_east = _corners(vertices)
    return ((south_west + north_east) + (south_east + north_west)) / 4


def gradient_in_cells(vertices: Floats, grid: Grid) -> tuple[Floats, Floats]:
    south_west, south_east, north_west, north_east = _corners(vertices)
    return (
        ((south_east - south_west) + (north_east - north_west)) / (2 * grid.dx),
        ((north_west - south_west) + (north_east - south_east)) / (2 * grid.dy),
    )


def _corners(vertices: Floats) -> list[Floats]:
    return [np.roll(vertices, shift, axis=(-2, -1)) for shift in ((1, 1), (1, 0), (0, 1), (0, 0))]


def thawed_vertices(state: State, settings: Settings, grid: Grid, threshold: float) -> Booleans:
    """Where the bed of the ice around a vertex is on average within `threshold` of melting."""
    grid.exchange(state.temperature[-1])
    melting = basal_melting_point(state.thickness, settings)
    return at_vertices(state.temperature[-1], state.ice) >= at_vertices(melting, state.ice) - threshold
