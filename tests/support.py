"""Small states for testing processes without files."""

import numpy as np

from cism_py.books import Books
from cism_py.config import load_settings
from cism_py.parallel.communicator import Communicator
from cism_py.state import Grid, Place, State

BASE = {
    "grid": {"ewn": 20, "nsn": 14, "upn": 5, "dew": 1000.0, "dns": 1000.0},
    "options": {"evolution": "remapping"},
    "ho_options": {"which_ho_approx": "diva"},
    "parameters": {"ice_limit": 1.0},
}


def merged(*configs):
    """Config mappings joined section by section; later keys win."""
    result = {}
    for config in configs:
        for section, keys in config.items():
            result[section] = {**result.get(section, {}), **keys} if isinstance(keys, dict) else keys
    return result


class Bench:
    """Some processes on a bare grid. `bench[field]` reads and writes arrays as files hold them, edges included."""

    def __init__(self, *processes, **sections):
        self.settings = load_settings(merged(BASE, sections))
        self.grid = Grid(self.settings, Communicator())
        self.processes = [process(self.settings, self.grid) for process in processes]
        declared = [field for each in self.processes for field in (*each.reads_at_start, *each.reads, *each.writes)]
        self.state = State(self.grid, [*declared, *Books.fields])

    def _view(self, field):
        if field.place is Place.GLOBAL:
            return self.state[field]
        return self.state[field][..., *self.grid.window(field.place, edges=True).local]

    def __getitem__(self, field):
        return self._view(field).copy()

    def __setitem__(self, field, values):
        self._view(field)[...] = values
        self.state.loaded.add(field)

    def coordinates(self, place=Place.CELL):
        """x and y, with the domain's south-west corner as the origin."""
        rows, columns = self.grid.window(place, edges=True).local
        offset = 0.5 if place is Place.CELL else 1.0
        x, y = self.grid.column_index[columns] + offset, self.grid.row_index[rows] + offset
        return np.meshgrid(x * self.grid.dx, y * self.grid.dy)

    def start(self):
        for process in self.processes:
            process.start(self.state)

    def advance(self, step=1.0):
        for process in self.processes:
            process.advance(self.state, step)
