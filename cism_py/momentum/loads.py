"""The forces that drive the flow: the surface slope, and the pressure on faces that stand in the sea."""

from typing import NamedTuple

from cism_py.config.run import Constants
from cism_py.kernels import (
    Booleans,
    Flags,
    Floats,
    Integers,
    Lanes,
    Thread,
    formula,
    kernel,
    maximum,
    portion,
    strip,
    where,
)
from cism_py.momentum.element import around, gauss_position
from cism_py.state import Grid, State


class _Fluids(NamedTuple):
    ice_weight: float
    water_weight: float
    sea_level: float


def compute_loads(grid: Grid, state: State, constants: Constants, strips: Integers, loads: Floats) -> None:
    """Both components of the force on each vertex, per unit cell area (Pa).

    Under lumped assembly, as in CISM, a vertex takes a whole cell's driving stress however few of its cells hold ice.
    """
    gravity = constants.gravity
    _loads(
        strips,
        (state.driving_stress_x, state.driving_stress_y, state.vertex_thickness, state.vertex_surface),
        (state.active, state.land),
        _Fluids(constants.ice_density * gravity, constants.ocean_density * gravity, float(state.sea_level)),
        (grid.dx, grid.dy),
        loads,
    )


@formula
def _push(near: tuple[Lanes, Lanes], far: tuple[Lanes, Lanes], fluids: _Fluids) -> Lanes:
    """The near end's share of the net pressure P = (ρi g H² − ρo g d²)/2 on an edge, with d the submerged depth.

    Each end is a thickness and a surface.
    """
    share = 0.0
    for point in range(2):
        t = gauss_position(point)
        thickness, surface = near[0] + t * (far[0] - near[0]), near[1] + t * (far[1] - near[1])
        depth = maximum(thickness - (surface - fluids.sea_level), 0.0)
        share += 0.25 * (1 - t) * (fluids.ice_weight * thickness**2 - fluids.water_weight * depth**2)
    return share


@formula
def _outward(push: Lanes, ice_before: Flags, land_before: Flags, ice_after: Flags, land_after: Flags) -> Lanes:
    """The push along the axis, where one side of the edge is active and the other neither active nor land."""
    return where(
        ice_before & ~(ice_after | land_after), push, where(ice_after & ~(ice_before | land_before), -push, 0.0)
    )


@kernel
def _loads(
    thread: Thread,
    strips: Integers,
    vertices: tuple[Floats, Floats, Floats, Floats],
    masks: tuple[Booleans, Booleans],
    fluids: _Fluids,
    spacing: tuple[float, float],
    loads: Floats,
) -> None:
    driving_x, driving_y, thickness, surface = vertices
    is_ice, is_land = masks
    dx, dy = spacing
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        ice, land = around(is_ice, j, i), around(is_land, j, i)
        here = thickness[j, i], surface[j, i]
        along_x = along_y = 0.0
        for side in range(2):
            towards = 2 * side - 1
            push = _push(here, (thickness[j + towards, i], surface[j + towards, i]), fluids)
            along_x += _outward(push, ice[2 * side], land[2 * side], ice[2 * side + 1], land[2 * side + 1])
            push = _push(here, (thickness[j, i + towards], surface[j, i + towards]), fluids)
            along_y += _outward(push, ice[side], land[side], ice[side + 2], land[side + 2])
        loads[0, j, i] = driving_x[j, i] + along_x / dx
        loads[1, j, i] = driving_y[j, i] + along_y / dy
