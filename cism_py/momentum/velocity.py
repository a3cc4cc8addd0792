"""The velocity of the ice, from DIVA, L1L2 or SSA."""

import numpy as np

from cism_py.config import Settings
from cism_py.config.momentum import Approximation
from cism_py.momentum import viscosity
from cism_py.momentum.balance import Balance
from cism_py.momentum.element import clear_outside
from cism_py.momentum.friction import LAWS
from cism_py.momentum.l1l2 import add_shear
from cism_py.momentum.profile import Shear, Velocity, build_profile
from cism_py.solvers import newton
from cism_py.solvers.stencil import ConjugateGradients
from cism_py.state import Grid, Process, State
from forcing.errors import RunError

_REMEMBERED = (
    State.u,
    State.v,
    State.mean_u,
    State.mean_v,
    State.traction_x,
    State.traction_y,
    State.earlier_mean_u,
    State.earlier_mean_v,
    State.earlier_traction_x,
    State.earlier_traction_y,
    State.prescribed,
    State.prescribed_u,
    State.prescribed_v,
    State.unconverged_solves,
)
_GEOMETRY = (
    State.thickness,
    State.sea_level,
    State.ice,
    State.active,
    State.slope_x,
    State.slope_y,
    State.land,
    State.active_vertex,
    State.vertex_thickness,
    State.vertex_surface,
    State.vertex_weight,
    State.grounded_fraction,
    State.driving_stress_x,
    State.driving_stress_y,
)


class DepthIntegratedFlow(Process):
    writes = (*_REMEMBERED, State.beta, State.viscosity, State.nonlinear_iterations, State.linear_iterations)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._law = LAWS[settings.friction.law](settings, grid)
        self.reads = (*_REMEMBERED, *_GEOMETRY, State.hardness, *self._law.reads)
        self.reads_at_start = self._law.reads_at_start
        self._balance = Balance(settings, grid, self._law)
        self._linear = ConjugateGradients(grid)
        self._layer_shear = grid.zeros(len(grid.layer_sigma))

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.momentum.approximation in (Approximation.SSA, Approximation.L1L2, Approximation.DIVA)

    def start(self, state: State) -> None:
        self._law.start(state)

    def advance(self, state: State, step: float) -> None:
        momentum = self.settings.momentum
        self._balance.pose(state)
        outcome = newton.solve(self._balance, self._linear, momentum.velocity_tolerance, momentum.max_iterations)
        if outcome.broke_down:
            raise self._failure()
        state.nonlinear_iterations[...] = outcome.iterations
        state.linear_iterations[...] = outcome.linear_iterations
        state.unconverged_solves[...] += not outcome.converged
        self._store(state)

    def _store(self, state: State) -> None:
        grid, balance = self.grid, self._balance
        grid.exchange(balance.iterate)
        for field in (state.viscosity, self._layer_shear):
            clear_outside(grid.strips(ring=1), balance.elements.active, field)
        viscosity.evaluate_layers(balance.elements, *balance.straining(), state.viscosity, self._layer_shear)
        velocity = Velocity(
            (state.u, state.v), (state.mean_u, state.mean_v), (state.traction_x, state.traction_y), state.beta
        )
        for field in (*velocity.levels, *(plane[None] for plane in (*velocity.mean, *velocity.traction, state.beta))):
            clear_outside(grid.strips(), balance.counted, field)
        shear = Shear(self._layer_shear, balance.shear_weight, grid.layer_sigma, balance.drag.sliding_share)
        build_profile(balance.strips, balance.counted, state.prescribed, balance.bed, shear, balance.iterate, velocity)
        if self.settings.momentum.approximation is Approximation.L1L2:
            add_shear(state, self.settings, grid, balance.strips, balance.iterate)

    def _failure(self) -> RunError:
        vertex = self.grid.locate(~np.isfinite(self._balance.iterate[0]))
        return RunError(
            f"The stress balance has no finite solution{f' at vertex {vertex}' if vertex else ''}. "
            "Look for floating ice that nothing holds (remove_icebergs, calving_init), or for a step that is too long."
        )
