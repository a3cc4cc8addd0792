"""The edge of Glide's domain."""

import numpy as np

from cism_py.config import Settings
from cism_py.kernels import Floats
from cism_py.parallel.halo import FIRST_COLUMN
from cism_py.state import Grid, Place, State
from forcing.errors import InputError


class Frame:
    """The outermost rows and columns of cells, in which nothing is solved.

    Under `periodic_ew` the domain repeats after nx − 2 cells, and the outermost columns are copies.
    """

    def __init__(self, settings: Settings, grid: Grid) -> None:
        if (ranks := grid.communicator.size) > 1:
            problem = f"[options] dycore = glide (0) runs on one rank only, and this run has {ranks}"
            raise InputError(settings.source, problem, "Run it without mpiexec, or choose dycore = glissade")
        self._grid = grid
        self.period = grid.nx - 2 if settings.grid.glide_periodic_x else 0
        rows, columns = grid.row_index[:, None], grid.column_index
        inner_rows, inner_columns = (rows > 0) & (rows < grid.ny - 1), (columns > 0) & (columns < grid.nx - 1)
        self.inner = inner_rows & inner_columns
        """The cells that are solved for."""
        self.fixed = grid.interior & ~self.inner & (inner_columns | (not self.period))
        """The cells of the frame that are not copies."""
        self.known = grid.interior | (bool(self.period) & (rows >= 0) & (rows < grid.ny))
        """The cells that hold a value after `wrap`."""
        self.vertices = grid.zeros(dtype=bool)
        """The vertices between four cells."""
        self.vertices[grid.window(Place.VERTEX).local] = True
        self.edges = np.array([self.inner | np.roll(self.inner, -1, axis) for axis in (1, 0)])
        """The east and the north edges across which ice flows."""

    def wrap(self, *fields: Floats) -> None:
        """Under `periodic_ew`, fill two columns on either side of the inner cells with their copies."""
        if self.period:
            for field in fields:
                for outside in (0, -1, self.period + 1, self.period + 2):
                    field[..., FIRST_COLUMN + outside] = field[..., FIRST_COLUMN + 1 + (outside - 1) % self.period]

    def wrap_thickness(self, state: State) -> None:
        """The copies count in the books like any cell, so what this does to them is imposed."""
        if self.period:
            before = state.thickness.copy()
            self.wrap(state.thickness)
            state.imposed += np.where(self._grid.interior, state.thickness - before, 0.0)
