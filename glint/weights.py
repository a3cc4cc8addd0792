"""The weights between the climate's grids and the ice's, which a restart holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cism_py.simulation import Simulation
from forcing.errors import InputError
from forcing.regrid.grids import Grid, PointGrid
from forcing.regrid.make import make_regridder
from forcing.regrid.weights import Regridder
from glint.inputs import layout
from glint.terrain import Terrain


class Weights:
    """Bilinear weights `down` from each input's grid, and conservative ones `up` to the grid of the first input.

    Inputs on the same grid share theirs. Every rank has them all, and so finds the same faults without a message.
    """

    def __init__(self, grids: Mapping[str, Grid], simulation: Simulation, terrain: Terrain) -> None:
        self.grids, self._simulation = grids, simulation
        self._held: dict[str, Regridder] = {}
        options, source = simulation.settings.glint, simulation.settings.source
        east, north = terrain.longitude.reshape(terrain.shape), terrain.latitude.reshape(terrain.shape)
        self._cells = cells = PointGrid(east, north, source=source)
        self.down: dict[str, Regridder] = {}
        for name, grid in grids.items():
            self._require_same_grid(name, grid)
            twin = next((each for each in self.down if np.array_equal(layout(grids[each]), layout(grid))), None)
            if twin:
                self.down[name] = self.down[twin]
            else:
                self.down[name] = self._obtain(name, grid, cells, "bilinear", options.downscaling_weights)
                self._require_cover(self.down[name].covered, name, grid)
        name, grid = next(iter(grids.items()))
        self.up = self._obtain("upscaling", cells, grid, "conservative", options.upscaling_weights)
        if self.up.destination_area is None:
            remedy = "Give a weight file with the areas of both grids"
            raise InputError(options.upscaling_weights or source, "the upscaling weights have no cell areas", remedy)
        self._require_cover(self.up.source_fraction > 0, name, grid)

    def save(self) -> dict[str, NDArray[Any]]:
        saved = {f"glint/grid/{name}": layout(grid) for name, grid in self.grids.items()}
        for name, weights in self._held.items():
            saved |= {f"glint/weights/{name}/{key}": array for key, array in weights.to_arrays().items()}
        return saved

    def _obtain(self, name: str, source: Grid, destination: Grid, method: str, file: Path | None) -> Regridder:
        simulation, ranks = self._simulation, self._simulation.communicator
        if restart := simulation.continued_from:
            arrays = {key.removeprefix(f"glint/weights/{name}/"): array for key, array in simulation.extras.items()}
            weights, origin = Regridder.from_arrays(arrays, str(restart.path)), "the restart"
        else:
            made: Any = None
            with ranks.together():
                if ranks.is_root:
                    generator = simulation.settings.glint.generator.name.lower()
                    made = make_regridder(source, destination, method, file or generator)
            weights, origin = ranks.broadcast(made)
        simulation.log.note(f"The weights for {name} are {method}, from {origin}")
        self._held[name] = weights
        return weights

    def _require_same_grid(self, name: str, grid: Grid) -> None:
        restart, saved = self._simulation.continued_from, self._simulation.extras
        if restart and not np.array_equal(saved.get(f"glint/grid/{name}", ()), layout(grid)):
            problem = f"the run that wrote this restart did not have its {name} on the grid of {grid.source}"
            remedy = "Keep the climate's grids, or start afresh with this file as [CF input]"
            raise InputError(restart.path, problem, remedy)

    def _require_cover(self, covered: NDArray[np.bool_], name: str, grid: Grid) -> None:
        if (uncovered := np.flatnonzero(~covered)).size:
            first = f"{name_cell(uncovered[0], covered.shape)} at {name_point(self._cells, uncovered[0])}"
            problem = f"the grid of {name} does not cover {uncovered.size} ice cells, of which the first is {first}"
            raise InputError(grid.source, problem, "Supply a climate that reaches beyond the whole ice grid")


def name_cell(number: int, shape: tuple[int, ...]) -> str:
    j, i = divmod(number, shape[1])
    return f"(i, j) = ({i + 1}, {j + 1})"


def name_point(grid: Grid, number: int) -> str:
    points = grid.points()
    return f"longitude {points.longitude.flat[number]:.6g}, latitude {points.latitude.flat[number]:.6g}"
