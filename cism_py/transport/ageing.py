"""Ends a step: the ice grows older, and cells that lost theirs forget it."""

import numpy as np

from cism_py.config import Settings
from cism_py.config.thermal import ThermalModel
from cism_py.kernels import Floats, Integers, Thread, kernel, portion, strip, where
from cism_py.state import Grid, Process, State
from cism_py.transport.tracers import chosen_tracers, has_skins


class Ageing(Process):
    """A cell that lost all its ice in this step takes the air's temperature, at most 0 °C, and is dry and intact."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        without_skins = (tracer for tracer in chosen_tracers(settings) if not has_skins(tracer))
        self.writes = (State.temperature, State.basal_water, *without_skins)
        if settings.thermal.model is ThermalModel.ENTHALPY:
            self.writes += (State.water_fraction,)
        self.reads = (State.thickness, State.booked_thickness, State.air_temperature, *self.writes)

    def advance(self, state: State, step: float) -> None:
        emptied = np.flatnonzero(self.grid.owned & (state.booked_thickness > 0) & (state.thickness == 0))
        j, i = np.unravel_index(emptied, self.grid.shape)
        state.temperature[:, j, i] = np.minimum(state.air_temperature[j, i], 0.0)
        state.basal_water[j, i] = 0.0
        for field in (State.damage, State.water_fraction):
            if field in self.writes:
                state[field][:, j, i] = 0.0
        if self.settings.transport.ice_age:
            _grow_older(self.grid.strips(), state.thickness, step, state.age)


@kernel
def _grow_older(thread: Thread, strips: Integers, thickness: Floats, step: float, age: Floats) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for k in range(len(age)):
            age[k, j, i] = where(thickness[j, i] > 0.0, age[k, j, i] + step, 0.0)
