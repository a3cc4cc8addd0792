"""Water at Glide's bed."""

import math

import numpy as np

from cism_py.config import Settings
from cism_py.config.friction import GlideWaterModel
from cism_py.glide.frame import Frame
from cism_py.glide.routing import route
from cism_py.glide.vertices import GEOMETRY
from cism_py.kernels import Booleans, Floats
from cism_py.state import Grid, Process, State

CONSTANT_DEPTH = 10.0  # m
LEAST_DEPTH, SPREADING_DEPTH = 1e-5, 1e-3  # m
SPREADING = 0.01  # of the five-point difference, in each thermal step


class GlideWater(Process):
    """A dry bed, melt that drains where it is or runs downhill, or a constant depth."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._model, self._frame = settings.basal_water.glide_model, Frame(settings, grid)
        self.reads = (*GEOMETRY, State.grounded_melt, State.basal_water)
        self.writes = (State.basal_water, State.water_flux)

    def start(self, state: State) -> None:
        if self._model is GlideWaterModel.CONSTANT:
            self.advance(state, 0.0)
        self._frame.wrap(state.basal_water)

    def advance(self, state: State, step: float) -> None:
        if self._model is GlideWaterModel.NONE:
            state.basal_water[...] = 0.0
            return
        constants, ice = self.settings.constants, state.thickness > self.settings.momentum.ice_limit
        grounded = state.bed - state.sea_level >= -constants.ice_density / constants.ocean_density * state.thickness
        if self._model is GlideWaterModel.CONSTANT:
            state.basal_water[...] = np.where(ice, CONSTANT_DEPTH, 0.0)
        elif self._model is GlideWaterModel.LOCAL:
            state.basal_water[...] = self._drain(state, ice & grounded & self.grid.interior, step)
        else:
            route(self.settings, self._frame, state, ice & grounded & self._frame.inner)
        self._frame.wrap(state.basal_water, state.water_flux)

    def _drain(self, state: State, covered: Booleans, step: float) -> Floats:
        """dW/dt = M − W/τ, integrated exactly, and then a little spreading."""
        tau = self.settings.basal_water.drainage_time
        drained = -math.expm1(-step / tau) if tau else 1.0
        water = state.basal_water + drained * (tau * state.grounded_melt - state.basal_water)
        water = np.where(covered & (water >= LEAST_DEPTH), water, 0.0)
        self._frame.wrap(water)
        centre, around = water[1:-1, 1:-1], (water[1:-1, :-2] + water[1:-1, 2:]) + (water[:-2, 1:-1] + water[2:, 1:-1])
        spreads = self._frame.inner[1:-1, 1:-1] & (centre > SPREADING_DEPTH)
        centre += np.where(spreads, SPREADING * (around - 4 * centre), 0.0)
        return water
