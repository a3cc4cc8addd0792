"""From the climate's grids to this rank's cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cism_py.kernels import Floats
from cism_py.simulation import Simulation
from cism_py.state import Place
from forcing.errors import InputError
from forcing.regrid.bilinear import bilinear_regridder
from forcing.regrid.grids import LonLatGrid, PointGrid
from forcing.regrid.weights import Regridder


class Downscaler:
    """The weights from one climate grid. Every rank has them all, and so finds the same faults without a message."""

    def __init__(self, grid: LonLatGrid, weights: Regridder, window: tuple[slice, slice]) -> None:
        self.grid, self.weights = grid, weights
        self._own = weights.subset(np.arange(weights.covered.size).reshape(weights.destination_shape)[window])
        self._needed = np.unique(weights.to_arrays()["columns"])

    def __call__(self, values: Floats) -> Floats:
        return self._own(values)

    def check(self, values: Floats, highest: float, name: str, source: str) -> None:
        """Refuse a field that is missing, or above `highest` in size, in a cell that the ice grid draws on."""
        needed = values.ravel()[self._needed]
        sound = np.abs(needed) <= highest
        if sound.all():
            return
        first = int(np.argmin(sound))
        value, cell, points, entries = needed[first], self._needed[first], self.grid.points(), self.weights.to_arrays()
        ice_cell = _name_cell(entries["rows"][np.argmax(entries["columns"] == cell)], self.weights)
        place = f"{_name_point(points, cell)}, which ice cell {ice_cell} needs"
        if np.isnan(value):
            raise InputError(source, f"{name} is missing at {place}", "Give it a value there, also over the ocean")
        raise InputError(source, f"{name} is {value:g} at {place}", "Check its units and its fill value")


class Downscaling:
    """A downscaler for each field. Fields on the same grid share one, and a continued run takes the restart's."""

    def __init__(self, grids: Mapping[str, LonLatGrid], simulation: Simulation) -> None:
        self._simulation = simulation
        self._by_field: dict[str, Downscaler] = {}
        self._distinct: dict[str, Downscaler] = {}
        window = simulation.grid.window(Place.CELL).in_file
        for name, grid in grids.items():
            if simulation.continued_from:
                self._require_same_grid(name, grid, str(simulation.continued_from.path))
            layout = _layout(grid)
            shared = next(
                (each for each in self._distinct.values() if np.array_equal(_layout(each.grid), layout)), None
            )
            if shared is None:
                shared = self._distinct[name] = Downscaler(grid, self._weights(name, grid), window)
            self._by_field[name] = shared

    def __getitem__(self, name: str) -> Downscaler:
        return self._by_field[name]

    def save(self) -> dict[str, NDArray[Any]]:
        saved = {f"glint/grid/{name}": _layout(each.grid) for name, each in self._by_field.items()}
        for name, each in self._distinct.items():
            saved |= {f"glint/weights/{name}/{key}": array for key, array in each.weights.to_arrays().items()}
        return saved

    def _require_same_grid(self, name: str, grid: LonLatGrid, source: str) -> None:
        if not np.array_equal(self._simulation.extras.get(f"glint/grid/{name}", ()), _layout(grid)):
            problem = f"the run that wrote this restart did not have its {name} on the grid of {grid.source}"
            raise InputError(source, problem, "Keep the climate's grids, or start afresh with this file as [CF input]")

    def _weights(self, name: str, grid: LonLatGrid) -> Regridder:
        simulation = self._simulation
        if simulation.continued_from:
            prefix = f"glint/weights/{name}/"
            arrays = {key.removeprefix(prefix): array for key, array in simulation.extras.items()}
            simulation.log.note(f"The weights for {name} are those of the restart")
            return Regridder.from_arrays(arrays, str(simulation.continued_from.path))
        cells = _ice_cells(simulation)
        weights = bilinear_regridder(grid, cells)
        if (uncovered := np.flatnonzero(~weights.covered)).size:
            problem = (
                f"the grid of {name} does not cover {uncovered.size} ice cells, "
                f"of which the first is {_name_cell(uncovered[0], weights)} at {_name_point(cells, uncovered[0])}"
            )
            raise InputError(grid.source, problem, "Supply a climate that reaches beyond the whole ice grid")
        simulation.log.note(f"The weights for {name} are bilinear, from the built-in generator")
        return weights


def _ice_cells(simulation: Simulation) -> PointGrid:
    """The centres of all cells of all ranks."""
    window, communicator = simulation.grid.window(Place.CELL), simulation.communicator
    whole = np.empty((2, *window.shape))
    for part, values in communicator.all_gather((window.in_file, simulation.georeference.longitude_latitude)):
        whole[:, *part] = values
    return PointGrid(whole[0], whole[1], source=simulation.settings.source)


def _layout(grid: LonLatGrid) -> Floats:
    """Numbers that are equal only for the same cells in the same order."""
    return np.concatenate([[grid.transposed, grid.longitude.size], grid.longitude, grid.latitude])


def _name_cell(number: int, weights: Regridder) -> str:
    j, i = divmod(number, weights.destination_shape[1])
    return f"(i, j) = ({i + 1}, {j + 1})"


def _name_point(points: PointGrid, number: int) -> str:
    return f"longitude {points.longitude.flat[number]:.6g}, latitude {points.latitude.flat[number]:.6g}"
