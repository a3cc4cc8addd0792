"""How readily the bed lets the ice slide."""

import numpy as np

from cism_py.config import Settings
from cism_py.config.friction import SlipLaw
from cism_py.glide.frame import Frame
from cism_py.glide.melt import THAWED
from cism_py.kernels import Floats
from cism_py.momentum.means import at_vertices
from cism_py.state import Grid, Process, State
from cism_py.thermal.melting_point import basal_melting_point
from forcing.errors import InputError


class Sliding(Process):
    """B in u_b = −B ρi g H ∇s, from means at the vertices."""

    writes = (State.slip,)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self.reads = {
            SlipLaw.NONE: (),
            SlipLaw.CONSTANT: (State.softness,),
            SlipLaw.WHERE_WET: (State.softness, State.basal_water),
            SlipLaw.WHERE_THAWED: (State.softness, State.thickness, State.glide_temperature),
            SlipLaw.MELT_RATE: (State.softness, State.grounded_melt),
            SlipLaw.WATER_DEPTH: (State.basal_water, State.relaxed_bed),
        }[settings.friction.slip_law]
        self._vertices = Frame(settings, grid).vertices

    def start(self, state: State) -> None:
        self.advance(state, 0.0)

    def advance(self, state: State, step: float) -> None:
        if self.settings.friction.slip_law is not SlipLaw.NONE:
            state.slip[...] = np.where(self._vertices, np.maximum(self._coefficient(state), 0.0), 0.0)

    def _coefficient(self, state: State) -> Floats:
        friction = self.settings.friction
        if friction.slip_law is SlipLaw.WATER_DEPTH:
            width, centre, least, greatest, marine_factor = friction.slip_ramp
            water = at_vertices(state.basal_water)
            ramp = (greatest + least) / 2 + (greatest - least) / 2 * np.tanh(np.pi * (water - centre) / width)
            return np.where(water > 0, ramp * np.where(at_vertices(state.relaxed_bed) < 0, marine_factor, 1.0), 0.0)
        softness = self._softness(state)
        if friction.slip_law is SlipLaw.WHERE_WET:
            return np.where(at_vertices(state.basal_water) > 0, softness, 0.0)
        if friction.slip_law is SlipLaw.WHERE_THAWED:
            warmth = state.glide_temperature[-1] - basal_melting_point(state.thickness, self.settings)
            return np.where(at_vertices(warmth) >= -THAWED, softness, 0.0)
        if friction.slip_law is SlipLaw.MELT_RATE:
            melt = at_vertices(state.grounded_melt)
            rising = np.minimum(softness + friction.slip_per_melt * melt, friction.max_slip_coefficient)
            return np.where(melt > 0, rising, 0.0)
        return softness

    def _softness(self, state: State) -> Floats:
        """`soft`, unless it is zero everywhere."""
        if state.softness.min() < 0:
            problem = f"soft is negative at vertex {self.grid.locate(state.softness < 0)}"
            raise InputError(self.settings.source, problem, "Give 0 where the ice does not slide")
        return state.softness if state.softness.any() else np.array(self.settings.friction.slip_coefficient)
