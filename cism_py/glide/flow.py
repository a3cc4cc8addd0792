"""Shallow-ice flow at the vertices.

u(σ) = −[2(ρi g)³H⁴|∇s|² I(σ) + B ρi g H] ∇s,   I(σ) = ∫ from σ to 1 of A σ′³ dσ′
D    = 2(ρi g)³H⁵|∇s|² ∫I dσ + B ρi g H²,       flux = −D∇s
"""

from typing import NamedTuple

from cism_py.config import Settings
from cism_py.glide.vertices import GEOMETRY, SHAPE, Shape, Vertices, corner_mean
from cism_py.kernels import Floats, Integers, Lanes, Thread, formula, kernel, portion, strip, where
from cism_py.state import Grid, Process, State


class _Mobility(NamedTuple):
    shear: Floats
    """I on each level."""
    mean_shear: Floats
    slip: Floats
    """B."""
    weight: float
    """ρi·g."""
    ice_limit: float


class Flow(Process):
    """The velocity of the present geometry. Thickness schemes call its parts as they need them."""

    reads = (*GEOMETRY, State.rate_factor, State.slip)
    writes = (*SHAPE, State.diffusivity, State.flux_x, State.flux_y, State.u, State.v)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self.vertices = Vertices(settings, grid)
        self._shear, self._mean_shear = grid.zeros(len(grid.sigma)), grid.zeros()
        self._shear_weights = grid.layer_sigma**3 * grid.layer_fraction

    def advance(self, state: State, step: float) -> None:
        self.integrate_rate_factor(state)
        self.set_velocity(state, self.set_diffusivity(state, state.thickness))

    def integrate_rate_factor(self, state: State) -> None:
        """Comes before the other two."""
        weights = self._shear_weights, self.grid.layer_fraction
        _integrate(self.grid.strips(), weights, state.rate_factor, self._shear, self._mean_shear)

    def set_diffusivity(self, state: State, thickness: Floats) -> Shape:
        shape = self.vertices.shape(state, thickness)
        _diffusivity(self.grid.strips(), shape, self._mobility(state), state.diffusivity)
        return shape

    def set_velocity(self, state: State, shape: Shape) -> None:
        """Of the ice that `set_diffusivity` saw last."""
        results = state.flux_x, state.flux_y, state.u, state.v
        _velocity(self.grid.strips(), shape, self._mobility(state), state.diffusivity, results)

    def _mobility(self, state: State) -> _Mobility:
        weight = self.settings.constants.ice_density * self.settings.constants.gravity
        return _Mobility(self._shear, self._mean_shear, state.slip, weight, self.settings.momentum.ice_limit)


class InitialFlow(Flow):
    """The velocity of a fresh run, once the forcing of its start is in place. Later ones come with the thickness."""

    _is_due = False

    def start(self, state: State) -> None:
        self._is_due = True

    def advance(self, state: State, step: float) -> None:
        if self._is_due:
            self._is_due = False
            super().advance(state, step)


@kernel
def _integrate(
    thread: Thread,
    strips: Integers,
    weights: tuple[Floats, Floats],
    rate_factor: Floats,
    shear: Floats,
    mean_shear: Floats,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        below, integral, mean = corner_mean(rate_factor[-1], j, i), 0.0, 0.0
        for k in range(len(shear) - 2, -1, -1):
            above = corner_mean(rate_factor[k], j, i)
            gain = 0.5 * (above + below) * weights[0][k]
            mean += (integral + 0.5 * gain) * weights[1][k]
            integral += gain
            shear[k, j, i] = integral
            below = above
        mean_shear[j, i] = mean


@formula
def _speeds(shape: Shape, mobility: _Mobility, j: int, i: Lanes) -> tuple[Lanes, Lanes]:
    """What multiplies −I∇s, and −∇s, in the velocity."""
    h, sx, sy = shape.thickness[j, i], shape.slope_x[j, i], shape.slope_y[j, i]
    load = mobility.weight * h
    return 2 * load**3 * h * (sx * sx + sy * sy), where(h > mobility.ice_limit, mobility.slip[j, i] * load, 0.0)


@kernel
def _diffusivity(thread: Thread, strips: Integers, shape: Shape, mobility: _Mobility, diffusivity: Floats) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        shearing, sliding = _speeds(shape, mobility, j, i)
        h = shape.thickness[j, i]
        diffusivity[j, i] = where(h > 0.0, h * (shearing * mobility.mean_shear[j, i] + sliding), 0.0)


@kernel
def _velocity(
    thread: Thread,
    strips: Integers,
    shape: Shape,
    mobility: _Mobility,
    diffusivity: Floats,
    results: tuple[Floats, Floats, Floats, Floats],
) -> None:
    flux_x, flux_y, u, v = results
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        shearing, sliding = _speeds(shape, mobility, j, i)
        covered, sx, sy = shape.thickness[j, i] > 0.0, shape.slope_x[j, i], shape.slope_y[j, i]
        flux_x[j, i], flux_y[j, i] = 0.0 - diffusivity[j, i] * sx, 0.0 - diffusivity[j, i] * sy
        for k in range(len(u)):
            speed = where(covered, shearing * mobility.shear[k, j, i] + sliding, 0.0)
            u[k, j, i], v[k, j, i] = 0.0 - speed * sx, 0.0 - speed * sy
