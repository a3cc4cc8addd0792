"""How fast tensile stress, or the damage that it has done, moves the front back."""

from typing import NamedTuple

from cism_py.config.calving import Calving, CalvingLaw
from cism_py.kernels import (
    Booleans,
    Floats,
    Integers,
    Thread,
    kernel,
    maximum,
    minimum,
    portion,
    sqrt,
    strip,
    where,
)
from cism_py.margin.front import Front
from cism_py.state import Field, Grid, State


class _DamageLaw(NamedTuple):
    growth: float
    """In this step, for each pascal."""
    threshold: float
    fastest: float


class RetreatRate:
    """Both laws use τec = √(τ₁² + (w₂τ₂)²), of those principal stresses in floating ice that are tensile."""

    def __init__(self, settings: Calving, grid: Grid) -> None:
        self._settings, self._grid = settings, grid
        damage = (State.damage,) if settings.law is CalvingLaw.DAMAGE else ()
        self.reads: tuple[Field, ...] = (State.larger_principal_stress, State.smaller_principal_stress, *damage)
        self.writes: tuple[Field, ...] = (State.calving_stress, State.retreat_rate, *damage)
        self._tensions = grid.zeros(), grid.zeros()

    def update(self, state: State, floating: Booleans, front: Front, step: float) -> None:
        law, strips, stress, rate = self._settings, self._grid.strips(), state.calving_stress, state.retreat_rate
        _keep_tension(strips, floating, (state.larger_principal_stress, state.smaller_principal_stress), self._tensions)
        front.fill_from_donors(self._tensions)
        _combine(strips, self._tensions, law.second_stress_weight, stress)
        if law.law is CalvingLaw.DAMAGE:
            damage_law = _DamageLaw(law.damage_per_stress * step, law.damage_threshold, law.max_retreat_rate)
            _by_damage(strips, damage_law, self._grid.layer_fraction, floating, front.cells, stress, state.damage, rate)
        else:
            _by_stress(strips, law.retreat_per_stress, front.cells, stress, rate)


@kernel
def _keep_tension(
    thread: Thread, strips: Integers, floating: Booleans, stresses: tuple[Floats, ...], tensions: tuple[Floats, ...]
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for which in range(len(stresses)):
            tensions[which][j, i] = where(floating[j, i], maximum(stresses[which][j, i], 0.0), 0.0)


@kernel
def _combine(thread: Thread, strips: Integers, tensions: tuple[Floats, ...], weight: float, stress: Floats) -> None:
    larger, smaller = tensions
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        stress[j, i] = sqrt(larger[j, i] ** 2 + (weight * smaller[j, i]) ** 2)


@kernel
def _by_stress(
    thread: Thread, strips: Integers, constant: float, front: Booleans, stress: Floats, rate: Floats
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        rate[j, i] = where(front[j, i], constant * stress[j, i], 0.0)


@kernel
def _by_damage(
    thread: Thread,
    strips: Integers,
    law: _DamageLaw,
    fractions: Floats,
    floating: Booleans,
    front: Booleans,
    stress: Floats,
    damage: Floats,
    rate: Floats,
) -> None:
    """Damage D grows in floating ice and is 0 elsewhere. The rate rises linearly from D̄ = D₀ to D̄ = 1."""
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        excess = -law.threshold
        for k in range(len(damage)):
            damage[k, j, i] = where(floating[j, i], minimum(damage[k, j, i] + law.growth * stress[j, i], 1.0), 0.0)
            excess += fractions[k] * damage[k, j, i]
        rate[j, i] = where(
            front[j, i] & (excess > 0.0), law.fastest * minimum(excess / (1.0 - law.threshold), 1.0), 0.0
        )
