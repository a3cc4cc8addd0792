"""Water at the bed."""

from cism_py.config.friction import WaterModel
from cism_py.kernels import Floats, Integers, Thread, clip, kernel, portion, strip, where
from cism_py.state import Process, State
from cism_py.thermal.properties import WATER_DENSITY


class BasalWater(Process):
    """A dry bed, a constant depth under ice, or till that stores melt and drains at a fixed rate.

    An input `bwat` is the initial water, except under a constant depth. A dry bed loses it in the first step.
    """

    reads = (State.thickness, State.grounded_melt, State.basal_water)
    writes = (State.basal_water,)

    def start(self, state: State) -> None:
        if self.settings.basal_water.model is WaterModel.CONSTANT:
            self.advance(state, 0.0)

    def advance(self, state: State, step: float) -> None:
        water, strips = self.settings.basal_water, self.grid.strips()
        if water.model is WaterModel.TILL:
            water_per_melt = step * self.settings.constants.ice_density / WATER_DENSITY
            drained = step * water.drainage_rate
            _fill_till(strips, state.grounded_melt, water_per_melt, drained, water.till_capacity, state.basal_water)
        elif water.model is WaterModel.CONSTANT:
            ice_limit = self.settings.momentum.ice_limit
            _set_under_ice(strips, state.thickness, ice_limit, water.constant_depth, state.basal_water)
        else:
            state.basal_water[...] = 0.0


@kernel
def _fill_till(
    thread: Thread,
    strips: Integers,
    melt: Floats,
    water_per_melt: float,
    drained: float,
    capacity: float,
    water: Floats,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        water[j, i] = clip(water[j, i] + (melt[j, i] * water_per_melt - drained), 0.0, capacity)


@kernel
def _set_under_ice(
    thread: Thread, strips: Integers, thickness: Floats, ice_limit: float, depth: float, water: Floats
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        water[j, i] = where(thickness[j, i] > ice_limit, depth, 0.0)
