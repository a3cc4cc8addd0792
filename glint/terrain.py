"""The whole ice grid, of which every rank keeps a copy so that all get the same bits on the climate's grid."""

import numpy as np

from cism_py.io.inputs import own_part
from cism_py.io.snapshot import Snapshot
from cism_py.kernels import Floats, Integers
from cism_py.state import Field, Place, State

OUTMASK = Field("outmask", Place.CELL, "1", "cells that exchange with the climate", loadable=True, restart=True)


class Terrain:
    """Whole arrays are flat, x fastest. They change only in `refresh`."""

    def __init__(self, now: Snapshot) -> None:
        self.now = now
        window = now.grid.window(Place.CELL)
        self.shape, self._window = window.shape, window.in_file
        self.own_cells: Integers = np.arange(np.prod(self.shape)).reshape(self.shape)[self._window]
        """The numbers of this rank's cells, as (y, x)."""
        self.longitude, self.latitude = self.whole(*now.georeference.longitude_latitude)
        if OUTMASK not in now.state.loaded:
            now.state[OUTMASK][...] = 1.0

    def refresh(self) -> None:
        """Follow the ice. All ranks call this together."""
        self.surface, self.thickness, mask = self.whole(*map(self.own, (State.surface, State.thickness, OUTMASK)))
        self.emerged = (self.surface > self.now.state.sea_level) | (self.thickness > 0)
        self.used = mask != 0
        self.exchanging = self.emerged & self.used
        """The cells on whose behalf the climate sends mass."""

    def own(self, field: Field) -> Floats:
        """A view of this rank's part."""
        return own_part(self.now.state[field], Place.CELL, self.now.grid)

    def whole(self, *own: Floats) -> Floats:
        """One row for each of these parts. All ranks call this together."""
        whole = np.empty((len(own), *self.shape))
        for window, parts in self.now.grid.communicator.all_gather((self._window, own)):
            for plane, part in zip(whole, parts, strict=True):
                plane[window] = part
        return whole.reshape(len(own), -1)
