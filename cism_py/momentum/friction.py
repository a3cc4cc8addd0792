"""Friction laws. Each gives a coefficient C at vertices and an exponent q, for a basal stress of C·U^q."""

import math
from typing import NamedTuple

import numpy as np

from cism_py.config import Settings
from cism_py.config.friction import FrictionLaw
from cism_py.kernels import (
    Columns,
    Floats,
    Integers,
    Lanes,
    Thread,
    clip,
    exp,
    formula,
    kernel,
    log,
    maximum,
    minimum,
    portion,
    sqrt,
    strip,
    tan,
    where,
)
from cism_py.momentum.element import around, total
from cism_py.state import Field, Grid, State
from forcing.errors import InputError

CREEP_SPEED = 0.01  # m/yr, added in quadrature to the sliding speed so that β stays finite at rest
LOCKED_BETA = 1e30  # no slip: so large that only the ice's own shear yields


class Bed(NamedTuple):
    """What the kernels need to know of the bed in one solve."""

    coefficient: Floats
    grounded_fraction: Floats
    exponent: float
    max_speed: float
    min_beta: float
    locked: bool


@formula
def friction(bed: Bed, j: int, i: Columns, speed: Lanes) -> tuple[Lanes, Lanes]:
    """β = τ_b/u_b at this sliding speed, and the local exponent d ln τ_b / d ln u_b."""
    beta, exponent = bed.coefficient[j, i], 1.0
    if bed.exponent != 1:
        squared = speed * speed + CREEP_SPEED**2
        capped = minimum(squared, bed.max_speed**2)
        # The usual exponent is worth a short cut.
        beta *= 1 / sqrt(sqrt(capped)) if bed.exponent == 0.5 else exp(0.5 * (bed.exponent - 1) * log(capped))
        varies = (squared < bed.max_speed**2) & (beta > bed.min_beta)
        exponent = where(varies, 1 + (bed.exponent - 1) * speed * speed / squared, 1.0)
    return where((bed.grounded_fraction[j, i] > 0) | bed.locked, maximum(beta, bed.min_beta), 0.0), exponent


class Law:
    reads: tuple[Field, ...] = ()
    reads_at_start: tuple[Field, ...] = ()

    def __init__(self, settings: Settings, grid: Grid) -> None:
        self.settings, self.grid = settings, grid
        self.coefficient = grid.zeros()
        self.exponent = 1.0

    def start(self, state: State) -> None:
        """Check the input of a fresh run."""

    def update(self, state: State, strips: Integers) -> None:
        """Bring `coefficient` up to date."""

    def bed(self, state: State, strips: Integers) -> Bed:
        self.update(state, strips)
        chosen = self.settings.friction
        locked = chosen.law is FrictionLaw.NO_SLIP
        max_speed = chosen.max_speed or math.inf
        return Bed(
            self.coefficient, state.grounded_fraction, self.exponent, max_speed, chosen.min_grounded_beta, locked
        )


class Uniform(Law):
    """τ_b = β u_b, with one β everywhere."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self.coefficient[...] = {
            FrictionLaw.CONSTANT_BETA: settings.friction.constant_beta,
            FrictionLaw.LARGE_BETA: settings.friction.large_beta,
            FrictionLaw.NO_SLIP: LOCKED_BETA,
        }[settings.friction.law]


class InputBeta(Law):
    """τ_b = β u_b, with β from a file."""

    reads = (State.input_beta,)
    reads_at_start = (State.input_cell_beta,)

    def start(self, state: State) -> None:
        if not state.loaded & {State.input_beta, State.input_cell_beta}:
            problem = "which_ho_babc = input_beta (5) needs beta or unstagbeta, and no input file has either"
            raise InputError(self.settings.source, problem, "Add one of them, or choose another friction law")
        cells = state.input_cell_beta
        self.grid.exchange(cells)
        if self.grid.communicator.any(bool((cells[self.grid.interior] > 0).any())):
            # Across an open edge there is no cell to average with.
            self.grid.extend(cells, State.input_cell_beta.place)
            state.input_beta[:-1, :-1] = ((cells[:-1, :-1] + cells[1:, 1:]) + (cells[:-1, 1:] + cells[1:, :-1])) / 4

    def update(self, state: State, strips: Integers) -> None:
        if vertex := self.grid.locate(state.input_beta < 0):
            raise InputError(self.settings.source, f"beta is negative at vertex {vertex}", "Give a beta of at least 0")
        np.copyto(self.coefficient, state.input_beta)


class PseudoPlastic(Law):
    """τ_b = N tan ϕ (u_b/u₀)^q, with a friction angle ϕ that rises with the bed (Aschwanden et al., 2016)."""

    reads = (State.effective_pressure, State.bed, State.sea_level)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self.exponent = settings.friction.pseudo_plastic_exponent

    def update(self, state: State, strips: Integers) -> None:
        chosen, sea_level = self.settings.friction, float(state.sea_level)
        self.grid.exchange(state.effective_pressure)
        _yield_stress(
            strips,
            state.effective_pressure,
            state.bed,
            (chosen.min_angle_elevation + sea_level, chosen.max_angle_elevation + sea_level),
            (math.radians(chosen.min_friction_angle), math.radians(chosen.max_friction_angle)),
            chosen.threshold_speed**-self.exponent,
            self.coefficient,
        )


@kernel
def _yield_stress(
    thread: Thread,
    strips: Integers,
    pressure: Floats,
    bed: Floats,
    elevations: tuple[float, float],
    angles: tuple[float, float],
    scale: float,
    coefficient: Floats,
) -> None:
    low, high = elevations
    least, greatest = angles
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        # The angle comes from the south-west cell alone. That is not symmetric, but CISM's velocities depend on it.
        height = where(bed[j, i] <= low, 0.0, clip((bed[j, i] - low) / (high - low), 0.0, 1.0))
        coefficient[j, i] = 0.25 * scale * total(around(pressure, j, i)) * tan(least + height * (greatest - least))


LAWS: dict[FrictionLaw, type[Law]] = {
    FrictionLaw.CONSTANT_BETA: Uniform,
    FrictionLaw.LARGE_BETA: Uniform,
    FrictionLaw.NO_SLIP: Uniform,
    FrictionLaw.INPUT_BETA: InputBeta,
    FrictionLaw.PSEUDO_PLASTIC: PseudoPlastic,
}
