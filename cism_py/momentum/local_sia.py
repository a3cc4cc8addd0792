"""The shallow-ice approximation, one column at a time. It knows nothing of flotation or of prescribed velocities."""

from typing import NamedTuple

import numpy as np

from cism_py.config import Settings
from cism_py.config.friction import SlipLaw
from cism_py.config.momentum import Approximation
from cism_py.kernels import (
    Booleans,
    Floats,
    Integers,
    Thread,
    any_lane,
    kernel,
    portion,
    strip,
    where,
)
from cism_py.momentum.driving import Surface, rise, surface_of
from cism_py.momentum.element import (
    around,
    centred_gradient,
    clear_outside,
    level_around,
    masked_gradient,
    masked_total,
    mean_weight,
)
from cism_py.momentum.means import at_vertices, thawed_vertices
from cism_py.momentum.vertices import clear_of_walls
from cism_py.state import Grid, Process, State

THAWED_WITHIN = 1e-3  # K


class _Work(NamedTuple):
    mobility: Floats
    """At each level, the velocity of shear per unit of surface slope."""
    slip: Floats
    """The sliding speed per unit of basal stress."""
    traction: tuple[Floats, Floats]


class LocalShallowIce(Process):
    """u(σ) = u_b − 2(ρi g)³H⁴|∇s|² ∇s ∫ Aσ³ dσ. The last ∇s is taken on edges, which damps chequerboard noise."""

    writes = (State.u, State.v, State.mean_u, State.mean_v, State.traction_x, State.traction_y)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        at_bed = {SlipLaw.WHERE_WET: (State.basal_water,), SlipLaw.WHERE_THAWED: (State.temperature,)}
        geometry = State.thickness, State.surface, State.ice, State.active, State.land, State.active_vertex
        self.reads = (*geometry, State.hardness, *at_bed.get(settings.friction.slip_law, ()), *self.writes)
        self._mobility, self._slip = grid.zeros(len(grid.sigma)), grid.zeros()
        self._clear_of_walls = clear_of_walls(grid)

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.momentum.approximation is Approximation.LOCAL_SIA

    def advance(self, state: State, step: float) -> None:
        grid, constants = self.grid, self.settings.constants
        grid.exchange(state.hardness)
        np.multiply(self._slides(state), self.settings.friction.slip_coefficient, out=self._slip)
        surface = surface_of(state, self.settings)._replace(ramp=0.0)
        work = _Work(self._mobility, self._slip, (state.traction_x, state.traction_y))
        spacing, ice_weight = (grid.dx, grid.dy), constants.ice_density * constants.gravity
        layers = grid.layer_sigma**3 * grid.layer_fraction
        _mobilities(grid.strips(ring=1), surface, state.hardness, layers, ice_weight, spacing, work)

        moving = state.active_vertex & grid.owned
        for field in (state.u, state.v, state.mean_u[None], state.mean_v[None]):
            clear_outside(grid.strips(), moving, field)
        levels, means = (state.u, state.v), (state.mean_u, state.mean_v)
        masks = state.active_vertex, self._clear_of_walls
        _velocities(grid.strips(moving), surface, masks, work, grid.layer_fraction, spacing, levels, means)

    def _slides(self, state: State) -> Booleans | bool:
        law = self.settings.friction.slip_law
        if law is SlipLaw.WHERE_WET:
            self.grid.exchange(state.basal_water)
            return at_vertices(state.basal_water, state.ice) > 0
        if law is SlipLaw.WHERE_THAWED:
            return thawed_vertices(state, self.settings, self.grid, THAWED_WITHIN)
        return law is SlipLaw.CONSTANT


@kernel
def _mobilities(
    thread: Thread,
    strips: Integers,
    surface: Surface,
    hardness: Floats,
    layers: Floats,
    ice_weight: float,
    spacing: tuple[float, float],
    work: _Work,
) -> None:
    dx, dy = spacing
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        ice, s = around(surface.active, j, i), around(surface.elevation, j, i)
        weight = mean_weight(ice)
        thickness = weight * masked_total(around(surface.thickness, j, i), ice)
        s_x, s_y = centred_gradient(s, dx, dy) if surface.all_edges else masked_gradient(s, ice, dx, dy)
        work.traction[0][j, i] = 0.0 - ice_weight * thickness * s_x
        work.traction[1][j, i] = 0.0 - ice_weight * thickness * s_y
        if any_lane(thickness > 0):
            scale, mobility = 2 * ice_weight**3 * thickness**4 * (s_x * s_x + s_y * s_y) * weight, 0.0
            for k in range(len(layers) - 1, -1, -1):
                b = level_around(hardness, k, j, i)
                rate_factors = 1 / b[0] ** 3, 1 / b[1] ** 3, 1 / b[2] ** 3, 1 / b[3] ** 3
                mobility -= scale * layers[k] * masked_total(rate_factors, ice)
                work.mobility[k, j, i] = mobility


@kernel
def _velocities(
    thread: Thread,
    strips: Integers,
    surface: Surface,
    masks: tuple[Booleans, Booleans],
    work: _Work,
    layer_fraction: Floats,
    spacing: tuple[float, float],
    levels: tuple[Floats, Floats],
    means: tuple[Floats, Floats],
) -> None:
    thick, clear = masks
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for axis in range(2):
            # The two edges that meet at the vertex lie across this axis, and end at the vertices before and after.
            north, east = 1 - axis, axis
            moves = thick[j, i] & clear[axis, j, i]
            has_before, has_after = moves & thick[j - north, i - east], moves & thick[j + north, i + east]
            before = rise(surface, j, i, axis, 1 - axis) * (0.25 / spacing[axis])
            after = rise(surface, j + north, i + east, axis, 1 - axis) * (0.25 / spacing[axis])
            below = basal = where(moves, work.slip[j, i] * work.traction[axis][j, i], 0.0)
            levels[axis][len(layer_fraction), j, i] = basal
            mean = 0.0
            for k in range(len(layer_fraction) - 1, -1, -1):
                here = work.mobility[k, j, i]
                velocity = basal + (
                    where(has_before, (here + work.mobility[k, j - north, i - east]) * before, 0.0)
                    + where(has_after, (here + work.mobility[k, j + north, i + east]) * after, 0.0)
                )
                levels[axis][k, j, i] = velocity
                mean += 0.5 * layer_fraction[k] * (velocity + below)
                below = velocity
            means[axis][j, i] = mean
