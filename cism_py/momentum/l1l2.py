"""The vertical profile of L1L2 (Schoof and Hindmarsh, 2010), built once the basal velocity is known."""

from typing import NamedTuple

from cism_py.config import Settings
from cism_py.kernels import (
    Booleans,
    Floats,
    Integers,
    Thread,
    columns,
    formula,
    kernel,
    portion,
    scratch,
    sqrt,
    strip,
    where,
)
from cism_py.momentum.element import (
    Four,
    around,
    centred_gradient,
    level_around,
    level_corners,
    masked_gradient,
    masked_total,
    mean_weight,
    second_invariant,
)
from cism_py.momentum.vertices import clear_of_walls
from cism_py.state import Grid, State


class _Columns(NamedTuple):
    ice: Booleans
    thickness: Floats
    viscosity: Floats
    hardness: Floats
    vertex_thickness: Floats
    slopes: tuple[Floats, Floats]
    layer_sigma: Floats
    layer_fraction: Floats
    ice_weight: float
    dx: float
    dy: float


def add_shear(state: State, settings: Settings, grid: Grid, strips: Integers, basal_flow: Floats) -> None:
    """Add shear to columns that so far move as plugs. The halos of `basal_flow` and the viscosity must be valid."""
    ice = _Columns(
        state.ice,
        state.thickness,
        state.viscosity,
        state.hardness,
        state.vertex_thickness,
        (state.slope_x, state.slope_y),
        grid.layer_sigma,
        grid.layer_fraction,
        settings.constants.ice_density * settings.constants.gravity,
        grid.dx,
        grid.dy,
    )
    shears = clear_of_walls(grid) & state.active_vertex & grid.owned & ~state.prescribed
    _shear(strips, ice, shears, basal_flow, (state.u, state.v))


@formula
def _of_cells(values: Floats, which: int) -> Four:
    i = columns(0)
    return values[which, 0, i], values[which, 1, i], values[which, 2, i], values[which, 3, i]


@kernel
def _shear(
    thread: Thread, strips: Integers, ice: _Columns, shears: Booleans, flow: Floats, velocity: tuple[Floats, Floats]
) -> None:
    """∂u/∂z = 2A (τ∥² + τ_xz² + τ_yz²) τ_xz, where τ_xz includes the gradient of the membrane stress above."""
    layers, lanes, dx, dy = len(ice.hardness), columns(0), ice.dx, ice.dy
    # In each of a vertex's cells: three membrane strain rates and E; then the three stresses summed from the top.
    rates, above, layer, jumps = scratch(4, 4), scratch(3, 4), scratch(2, 4), scratch(layers, 2)
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        mask, thickness = around(ice.ice, j, i), around(ice.thickness, j, i)
        for cell in range(4):
            row, cells = j + (cell >> 1), i + (cell & 1)
            u_x, u_y = centred_gradient(level_corners(flow, 0, row, cells), dx, dy)
            v_x, v_y = centred_gradient(level_corners(flow, 1, row, cells), dx, dy)
            strain = 2 * u_x + v_y, 2 * v_y + u_x, u_y + v_x, sqrt(second_invariant(u_x, v_y, u_y + v_x))
            for which in range(4):
                rates[which, cell, lanes] = strain[which]
            for which in range(3):
                above[which, cell, lanes] = 0.0
        for k in range(layers):
            viscosity, hardness = level_around(ice.viscosity, k, j, i), level_around(ice.hardness, k, j, i)
            for cell in range(4):
                for which in range(3):
                    stiffness = thickness[cell] * viscosity[cell] * ice.layer_fraction[k]
                    above[which, cell, lanes] += stiffness * rates[which, cell, lanes]
                layer[0, cell, lanes] = 2 * viscosity[cell] * rates[3, cell, lanes]
                layer[1, cell, lanes] = 1 / hardness[cell] ** 3
            xy_x, xy_y = masked_gradient(_of_cells(above, 2), mask, dx, dy)
            load = ice.ice_weight * ice.layer_sigma[k] * ice.vertex_thickness[j, i]
            xz = 2 * masked_gradient(_of_cells(above, 0), mask, dx, dy)[0] + xy_y - load * ice.slopes[0][j, i]
            yz = 2 * masked_gradient(_of_cells(above, 1), mask, dx, dy)[1] + xy_x - load * ice.slopes[1][j, i]
            membrane = mean_weight(mask) * masked_total(_of_cells(layer, 0), mask)
            rate_factor = mean_weight(mask) * masked_total(_of_cells(layer, 1), mask)
            fluidity = (
                2 * rate_factor * (membrane**2 + xz**2 + yz**2) * ice.vertex_thickness[j, i] * ice.layer_fraction[k]
            )
            jumps[k, 0, lanes], jumps[k, 1, lanes] = fluidity * xz, fluidity * yz
        for c in range(2):
            for k in range(layers - 1, -1, -1):
                velocity[c][k, j, i] = velocity[c][k + 1, j, i] + where(shears[c, j, i], jumps[k, c, lanes], 0.0)
