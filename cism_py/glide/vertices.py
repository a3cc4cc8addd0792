"""Plain means and centred differences between cells and vertices. Sums pair opposite sides, to keep symmetries."""

from typing import NamedTuple

from cism_py.config import Settings
from cism_py.glide.frame import Frame
from cism_py.kernels import (
    Booleans,
    Columns,
    Floats,
    Integers,
    Lanes,
    Thread,
    formula,
    kernel,
    maximum,
    portion,
    strip,
    where,
)
from cism_py.state import Grid, State


class Shape(NamedTuple):
    """The ice at the vertices."""

    thickness: Floats
    slope_x: Floats
    slope_y: Floats


SHAPE = (State.vertex_thickness, State.slope_x, State.slope_y)
GEOMETRY = (State.thickness, State.bed, State.sea_level)


class Vertices:
    """Finds the shape of ice of a given thickness on the state's bed."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        self._grid, self._inside = grid, Frame(settings, grid).vertices
        self._density_ratio = settings.constants.ice_density / settings.constants.ocean_density
        self.surface = grid.zeros()
        """In cells, as of the last call."""

    def shape(self, state: State, thickness: Floats) -> Shape:
        grid, shape = self._grid, Shape(state.vertex_thickness, state.slope_x, state.slope_y)
        _surface(grid.strips(), thickness, state.bed, float(state.sea_level), self._density_ratio, self.surface)
        _shape(grid.strips(), self._inside, (grid.dx, grid.dy), thickness, self.surface, shape)
        return shape


@formula
def corner_mean(values: Floats, j: int, i: Columns) -> Lanes:
    """The mean of the four values from (j, i) to (j + 1, i + 1): a vertex's cells, or a cell's vertices."""
    return 0.25 * ((values[j, i] + values[j + 1, i + 1]) + (values[j, i + 1] + values[j + 1, i]))


@formula
def difference_x(values: Floats, j: int, i: Columns) -> Lanes:
    """The mean eastward difference among the same four."""
    return 0.5 * ((values[j, i + 1] - values[j, i]) + (values[j + 1, i + 1] - values[j + 1, i]))


@formula
def difference_y(values: Floats, j: int, i: Columns) -> Lanes:
    return 0.5 * ((values[j + 1, i] - values[j, i]) + (values[j + 1, i + 1] - values[j, i + 1]))


@kernel
def _surface(
    thread: Thread, strips: Integers, thickness: Floats, bed: Floats, sea_level: float, ratio: float, surface: Floats
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        surface[j, i] = maximum(bed[j, i], sea_level - ratio * thickness[j, i]) + thickness[j, i]


@kernel
def _shape(
    thread: Thread,
    strips: Integers,
    inside: Booleans,
    spacing: tuple[float, float],
    thickness: Floats,
    surface: Floats,
    shape: Shape,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        shape.thickness[j, i] = where(inside[j, i], corner_mean(thickness, j, i), 0.0)
        shape.slope_x[j, i] = where(inside[j, i], difference_x(surface, j, i) / spacing[0], 0.0)
        shape.slope_y[j, i] = where(inside[j, i], difference_y(surface, j, i) / spacing[1], 0.0)
