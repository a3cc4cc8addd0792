"""The velocity of the ice, from the Blatter-Pattyn balance or the finite-element shallow-ice approximation."""

import numpy as np

from cism_py.config import Settings
from cism_py.config.friction import FrictionLaw
from cism_py.config.momentum import Approximation
from cism_py.momentum.first_order.balance import FirstOrderBalance
from cism_py.momentum.friction import LAWS
from cism_py.solvers import newton
from cism_py.solvers.columns import ColumnConjugateGradients
from cism_py.state import Grid, Process, State
from forcing.errors import RunError

_REMEMBERED = (
    State.u,
    State.v,
    State.mean_u,
    State.mean_v,
    State.earlier_u,
    State.earlier_v,
    State.prescribed,
    State.unconverged_solves,
)
_GEOMETRY = (
    State.sea_level,
    State.active,
    State.land,
    State.active_vertex,
    State.vertex_thickness,
    State.vertex_surface,
    State.grounded_fraction,
    State.driving_stress_x,
    State.driving_stress_y,
)


class FirstOrderFlow(Process):
    writes = (
        *_REMEMBERED,
        State.traction_x,
        State.traction_y,
        State.beta,
        State.viscosity,
        State.nonlinear_iterations,
        State.linear_iterations,
    )

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._law = LAWS[settings.friction.law](settings, grid)
        self.reads = (*_REMEMBERED, *_GEOMETRY, State.hardness, *self._law.reads)
        self.reads_at_start = self._law.reads_at_start
        self._balance = FirstOrderBalance(settings, grid, self._law)
        self._linear = ColumnConjugateGradients(grid, len(grid.sigma))

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.momentum.approximation in (Approximation.BLATTER_PATTYN, Approximation.SIA)

    def start(self, state: State) -> None:
        self._law.start(state)

    def advance(self, state: State, step: float) -> None:
        momentum = self.settings.momentum
        self._balance.pose(state)
        if momentum.approximation is Approximation.SIA and self.settings.friction.law is not FrictionLaw.NO_SLIP:
            self._require_grounded(state)
        outcome = newton.solve(self._balance, self._linear, momentum.velocity_tolerance, momentum.max_iterations)
        if outcome.broke_down:
            vertex = self.grid.locate(~np.isfinite(self._balance.flow[0]))
            raise RunError(
                f"The first-order stress balance has no finite solution{f' at vertex {vertex}' if vertex else ''}. "
                "Look for ice that neither the bed nor other ice holds, or for a step that is too long."
            )
        state.nonlinear_iterations[...] = outcome.iterations
        state.linear_iterations[...] = outcome.linear_iterations
        state.unconverged_solves[...] += not outcome.converged
        self._balance.store(state)

    def _require_grounded(self, state: State) -> None:
        if vertex := self.grid.locate(self._balance.free[:2].any(axis=0) & (state.grounded_fraction == 0)):
            raise RunError(
                f"The ice floats at vertex {vertex}, where nothing holds it under which_ho_approx = sia. "
                "Calve floating ice (marine_margin = 1, calving_init), or choose another stress balance."
            )
