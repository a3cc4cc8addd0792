"""The rate factor of Glen's law, on levels."""

from typing import NamedTuple

from cism_py.config.momentum import FlowLaw
from cism_py.kernels import Floats, Integers, Thread, any_lane, clip, exp, kernel, portion, strip, where
from cism_py.momentum.rheology import (
    COLD_ENERGY,
    COLD_FACTOR,
    COLDEST,
    FIXED_TEMPERATURE,
    GAS_CONSTANT,
    TRANSITION,
    WARM_ENERGY,
    WARM_FACTOR,
)
from cism_py.state import SECONDS_PER_YEAR, Process, State
from cism_py.thermal.melting_point import melting_point


class _Law(NamedTuple):
    constant: float
    factor: float
    thinnest: float
    """Ice up to this thickness takes the constant."""
    corrected_range: tuple[float, float]
    ice_weight: float
    freezing_point: float


class RateFactor(Process):
    """Paterson and Budd's A, or `default_flwa` in ice up to `ice_limit` thick. Both are times `flow_factor`."""

    reads = (State.thickness, State.glide_temperature)
    writes = (State.rate_factor,)

    def start(self, state: State) -> None:
        self.advance(state, 0.0)

    def advance(self, state: State, step: float) -> None:
        rheology, constants = self.settings.rheology, self.settings.constants
        law = _Law(
            rheology.constant_rate_factor,
            rheology.flow_factor,
            float("inf") if rheology.flow_law is FlowLaw.CONSTANT else self.settings.momentum.ice_limit,
            (COLDEST, 0.0) if rheology.flow_law is FlowLaw.PATERSON_BUDD else (FIXED_TEMPERATURE, FIXED_TEMPERATURE),
            constants.ice_density * constants.gravity,
            constants.triple_point,
        )
        _evaluate(self.grid.strips(), law, self.grid.sigma, state.thickness, state.glide_temperature, state.rate_factor)


@kernel
def _evaluate(
    thread: Thread, strips: Integers, law: _Law, sigma: Floats, thickness: Floats, temperature: Floats, result: Floats
) -> None:
    coldest, warmest = law.corrected_range
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        thick = thickness[j, i] > law.thinnest
        for k in range(len(sigma)):
            rate_factor = law.constant
            if any_lane(thick):
                melting = melting_point(sigma[k] * thickness[j, i], law.ice_weight)
                theta = clip(temperature[k, j, i] - melting, coldest, warmest)
                warm = theta >= TRANSITION
                exponent = where(warm, -WARM_ENERGY, -COLD_ENERGY) / (GAS_CONSTANT * (theta + law.freezing_point))
                arrhenius = where(warm, WARM_FACTOR, COLD_FACTOR) * SECONDS_PER_YEAR * exp(exponent)
                rate_factor = where(thick, arrhenius, law.constant)
            result[k, j, i] = law.factor * rate_factor
