"""The heat that flow releases, within the ice and at its bed."""

from typing import NamedTuple

from cism_py.config import Settings
from cism_py.config.thermal import Dissipation as Choice
from cism_py.config.thermal import ThermalModel
from cism_py.kernels import (
    Booleans,
    Columns,
    Floats,
    Integers,
    Lanes,
    Thread,
    columns,
    formula,
    inverse_cube_root,
    kernel,
    portion,
    scratch,
    strip,
    where,
)
from cism_py.momentum.element import (
    clear_outside,
    corners,
    gauss_position,
    gradient,
    interpolate,
    level_corners,
    second_invariant,
)
from cism_py.momentum.viscosity import LEAST_STRAIN_RATE
from cism_py.state import SECONDS_PER_YEAR, Process, State


class _Hexahedra(NamedTuple):
    active: Booleans
    vertex_thickness: Floats
    vertex_surface: Floats
    hardness: Floats
    u: Floats
    v: Floats
    sigma: Floats
    dx: float
    dy: float


class Dissipation(Process):
    """Φ = τe²/η, with the solver's η, and stresses averaged over the eight Gauss points of each cell and layer.

    The stresses come from the three-dimensional velocity, with a viscosity that is recomputed from it.
    """

    reads = (
        State.ice,
        State.vertex_thickness,
        State.vertex_surface,
        State.hardness,
        State.viscosity,
        State.u,
        State.v,
    )
    writes = (State.dissipation,)

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.thermal.model is ThermalModel.PROGNOSTIC

    def advance(self, state: State, step: float) -> None:
        if self.settings.thermal.dissipation is Choice.NONE:
            state.dissipation.fill(0.0)
            return
        grid, constants = self.grid, self.settings.constants
        grid.exchange(state.u, state.v)
        elements = _Hexahedra(
            state.ice,
            state.vertex_thickness,
            state.vertex_surface,
            state.hardness,
            state.u,
            state.v,
            grid.sigma,
            grid.dx,
            grid.dy,
        )
        warming = 1 / (constants.ice_density * constants.heat_capacity)
        own_ice = state.ice & grid.owned
        clear_outside(grid.strips(), own_ice, state.dissipation)
        _dissipate(grid.strips(own_ice), elements, state.viscosity, warming, state.dissipation)


class FrictionHeat(Process):
    """Each cell takes the mean of τ_b·u_b at its corners."""

    reads = (State.traction_x, State.traction_y, State.u, State.v)
    writes = (State.friction_heat,)

    def advance(self, state: State, step: float) -> None:
        vectors = state.traction_x, state.traction_y, state.u[-1], state.v[-1]
        self.grid.exchange(*vectors)
        _friction_heat(self.grid.strips(), *vectors, state.friction_heat)


@kernel
def _friction_heat(
    thread: Thread, strips: Integers, traction_x: Floats, traction_y: Floats, u: Floats, v: Floats, heat: Floats
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        power = 0.0
        for corner in range(4):
            row, vertices = j - (corner >> 1), i - (corner & 1)
            power += traction_x[row, vertices] * u[row, vertices] + traction_y[row, vertices] * v[row, vertices]
        heat[j, i] = power * (0.25 / SECONDS_PER_YEAR)


@kernel
def _dissipate(
    thread: Thread, strips: Integers, elements: _Hexahedra, viscosity: Floats, warming: float, dissipation: Floats
) -> None:
    layers, lanes = len(viscosity), columns(0)
    rates, eta = scratch(layers, 8, 5), scratch(layers, 8)
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        _strain_rates(elements, j, i, rates, eta)
        for k in range(layers):
            for point in range(8):
                eta[k, point, lanes] = inverse_cube_root(eta[k, point, lanes])
        for k in range(layers):
            xx = yy = twice_xy = twice_xz = twice_yz = 0.0
            for point in range(8):
                xx += eta[k, point, lanes] * rates[k, point, 0, lanes]
                yy += eta[k, point, lanes] * rates[k, point, 1, lanes]
                twice_xy += eta[k, point, lanes] * rates[k, point, 2, lanes]
                twice_xz += eta[k, point, lanes] * rates[k, point, 3, lanes]
                twice_yz += eta[k, point, lanes] * rates[k, point, 4, lanes]
            squared = second_invariant(xx, yy, twice_xy) + 0.25 * (twice_xz**2 + twice_yz**2)
            heat = warming * (elements.hardness[k, j, i] / 8) ** 2 * squared / viscosity[k, j, i]
            dissipation[k, j, i] = where(elements.active[j, i], heat, 0.0)


@formula
def _strain_rates(elements: _Hexahedra, j: int, i: Columns, rates: Floats, squared: Floats) -> None:
    """u_x, v_y, u_y + v_x, u_z and v_z at each Gauss point of each layer, and the square of the effective rate."""
    _, vertex_thickness, vertex_surface, _, u, v, sigma, dx, dy = elements
    lanes = columns(0)
    h, s = corners(vertex_thickness, j, i), corners(vertex_surface, j, i)
    for point in range(4):
        per_thickness = 1 / interpolate(h, point)
        (h_x, h_y), (s_x, s_y) = gradient(h, point, dx, dy), gradient(s, point, dx, dy)
        u_top, v_top = _sample(u, 0, j, i, point, dx, dy), _sample(v, 0, j, i, point, dx, dy)
        for k in range(len(rates)):
            u_base, v_base = _sample(u, k + 1, j, i, point, dx, dy), _sample(v, k + 1, j, i, point, dx, dy)
            per_depth = per_thickness * (1 / (sigma[k + 1] - sigma[k]))
            u_z, v_z = (u_top[0] - u_base[0]) * per_depth, (v_top[0] - v_base[0]) * per_depth
            shear = LEAST_STRAIN_RATE**2 + 0.25 * (u_z * u_z + v_z * v_z)
            for lower in range(2):
                t = gauss_position(lower)
                depth = sigma[k] + t * (sigma[k + 1] - sigma[k])
                z_x, z_y = s_x - depth * h_x, s_y - depth * h_y
                u_x = u_top[1] + t * (u_base[1] - u_top[1]) - u_z * z_x
                u_y = u_top[2] + t * (u_base[2] - u_top[2]) - u_z * z_y
                v_x = v_top[1] + t * (v_base[1] - v_top[1]) - v_z * z_x
                v_y = v_top[2] + t * (v_base[2] - v_top[2]) - v_z * z_y
                squared[k, point + 4 * lower, lanes] = shear + second_invariant(u_x, v_y, u_y + v_x)
                components = u_x, v_y, u_y + v_x, u_z, v_z
                for c in range(5):
                    rates[k, point + 4 * lower, c, lanes] = components[c]
            u_top, v_top = u_base, v_base


@formula
def _sample(field: Floats, k: int, j: int, i: Columns, point: int, dx: float, dy: float) -> tuple[Lanes, Lanes, Lanes]:
    """The value and the gradient along level k."""
    values = level_corners(field, k, j, i)
    along_x, along_y = gradient(values, point, dx, dy)
    return interpolate(values, point), along_x, along_y
