"""The vertical velocity of the ice, and of the sigma levels."""

from typing import NamedTuple

import numpy as np

from cism_py.config import Settings
from cism_py.config.momentum import VerticalVelocity
from cism_py.glide.frame import Frame
from cism_py.glide.vertices import GEOMETRY, SHAPE, Shape, corner_mean, difference_x, difference_y
from cism_py.kernels import Booleans, Floats, Integers, Thread, any_lane, kernel, portion, strip, where
from cism_py.state import Grid, Process, State


class Tendencies(Process):
    """∂s/∂t and ∂H/∂t over the step that ends. It comes last, while the state's surface is still the old one."""

    reads = (*GEOMETRY, State.surface, State.booked_thickness)
    writes = (State.surface_rate, State.thickness_rate)

    def advance(self, state: State, step: float) -> None:
        ratio = self.settings.constants.ice_density / self.settings.constants.ocean_density
        surface = np.maximum(state.bed, state.sea_level - ratio * state.thickness) + state.thickness
        state.surface_rate[...] = (surface - state.surface) / step
        state.thickness_rate[...] = (state.thickness - state.booked_thickness) / step


class _Columns(NamedTuple):
    thickness: Floats
    surface_rate: Floats
    thickness_rate: Floats
    balance: Floats
    melt: Floats
    u: Floats
    v: Floats


_COLUMNS = (State.thickness, *Tendencies.writes, State.surface_mass_balance, State.grounded_melt, State.u, State.v)


class _Layout(NamedTuple):
    inner: Booleans
    sigma: Floats
    dx: float
    dy: float
    ice_limit: float
    constrained: bool


class VerticalMotion(Process):
    """A level moves at w_g = ∂s/∂t − σ∂H/∂t + u·(∇s − σ∇H). Ice moves at w_g − M at the bed, and is incompressible:

    ∂w/∂σ = H∇·u + ∂u/∂σ·(∇s − σ∇H)

    The slopes are those that gave the horizontal velocity.
    """

    reads = (*SHAPE, *_COLUMNS)
    writes = (State.glide_w, State.level_w)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._frame = Frame(settings, grid)
        momentum = settings.momentum
        constrained = momentum.vertical_velocity is VerticalVelocity.CONSTRAINED
        self._layout = _Layout(self._frame.inner, grid.sigma, grid.dx, grid.dy, momentum.ice_limit, constrained)

    def advance(self, state: State, step: float) -> None:
        shape, columns = Shape(*(state[each] for each in SHAPE)), _Columns(*(state[each] for each in _COLUMNS))
        _integrate(self.grid.strips(), self._layout, shape, columns, state.glide_w, state.level_w)
        self._frame.wrap(state.glide_w, state.level_w)


@kernel
def _integrate(
    thread: Thread, strips: Integers, layout: _Layout, shape: Shape, columns: _Columns, w: Floats, level_w: Floats
) -> None:
    sigma, bed = layout.sigma, len(w) - 1
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        solved = layout.inner[j, i] & (columns.thickness[j, i] > layout.ice_limit)
        if not any_lane(solved):
            for k in range(bed + 1):
                w[k, j, i] = level_w[k, j, i] = 0.0
            continue
        h = corner_mean(shape.thickness, j - 1, i - 1)
        sx, sy = corner_mean(shape.slope_x, j - 1, i - 1), corner_mean(shape.slope_y, j - 1, i - 1)
        hx = difference_x(shape.thickness, j - 1, i - 1) / layout.dx
        hy = difference_y(shape.thickness, j - 1, i - 1) / layout.dy
        rising = u_below = v_below = spreading_below = 0.0
        for k in range(bed, -1, -1):
            u, v = corner_mean(columns.u[k], j - 1, i - 1), corner_mean(columns.v[k], j - 1, i - 1)
            spreading = difference_x(columns.u[k], j - 1, i - 1) * (1 / layout.dx)
            spreading += difference_y(columns.v[k], j - 1, i - 1) * (1 / layout.dy)
            level = columns.surface_rate[j, i] - sigma[k] * columns.thickness_rate[j, i]
            level += u * (sx - sigma[k] * hx) + v * (sy - sigma[k] * hy)
            if k == bed:
                rising = level - columns.melt[j, i]
            else:
                middle = 0.5 * (sigma[k] + sigma[k + 1])
                rising -= 0.5 * (sigma[k + 1] - sigma[k]) * h * (spreading + spreading_below)
                rising -= (u_below - u) * (sx - middle * hx) + (v_below - v) * (sy - middle * hy)
            w[k, j, i], level_w[k, j, i] = where(solved, rising, 0.0), where(solved, level, 0.0)
            u_below, v_below, spreading_below = u, v, spreading
        if layout.constrained:
            mismatch = where(solved, level_w[0, j, i] - columns.balance[j, i] - w[0, j, i], 0.0)
            for k in range(bed):
                w[k, j, i] += (1 - sigma[k]) * mismatch
