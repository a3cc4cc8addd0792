"""The surface slope, and the stress with which it drives the ice."""

from typing import NamedTuple

from cism_py.config import Settings
from cism_py.config.momentum import Assembly, MarginGradient
from cism_py.kernels import (
    Booleans,
    Columns,
    Floats,
    Integers,
    Lanes,
    Thread,
    any_lane,
    clip,
    columns,
    formula,
    kernel,
    portion,
    scratch,
    strip,
    where,
)
from cism_py.momentum.element import basis, corners, interpolate
from cism_py.state import Process, State


class Surface(NamedTuple):
    """The surface, and which of its edges at the margin count in a slope."""

    elevation: Floats
    thickness: Floats
    active: Booleans
    land: Booleans
    all_edges: bool
    ice_above_land: bool
    ramp: float
    ice_limit: float


def surface_of(state: State, settings: Settings) -> Surface:
    momentum = settings.momentum
    return Surface(
        state.surface,
        state.thickness,
        state.active,
        state.land,
        momentum.margin_gradient is MarginGradient.ALL,
        momentum.margin_gradient is MarginGradient.ICE_ABOVE_LAND,
        momentum.gradient_ramp,
        momentum.ice_limit,
    )


class DrivingStress(Process):
    """τ_d = −ρi g H ∇s: at the vertex itself, or integrated against its basis function and divided by a cell's area."""

    reads = (State.thickness, State.surface, State.active, State.land, State.active_vertex, State.vertex_thickness)
    writes = (State.slope_x, State.slope_y, State.driving_stress_x, State.driving_stress_y)

    def advance(self, state: State, step: float) -> None:
        grid, momentum, constants = self.grid, self.settings.momentum, self.settings.constants
        slopes, stresses = (state.slope_x, state.slope_y), (state.driving_stress_x, state.driving_stress_y)
        weight, order = constants.ice_density * constants.gravity, int(momentum.gradient.code.number or 0)
        surface, vertices = surface_of(state, self.settings), (state.active_vertex, state.vertex_thickness)
        _slopes(
            grid.strips(), surface, vertices, order, momentum.max_slope, (grid.dx, grid.dy), weight, slopes, stresses
        )
        if momentum.driving_stress_assembly is Assembly.INTEGRATED:
            grid.exchange(*slopes)
            _integrate(grid.strips(), state.active, state.vertex_thickness, slopes, weight, stresses)


@formula
def rise(surface: Surface, j: int, i: Columns, north: int, east: int) -> Lanes:
    """The rise from cell (j, i) to its neighbour in the north or the east, as far as it counts."""
    here, there = (j, i), (j + north, i + east)
    active, land = surface.active, surface.land
    change = surface.elevation[there] - surface.elevation[here]
    if surface.all_edges:
        return change
    if not surface.ice_above_land:
        return where(active[here] & active[there], change, 0.0)
    up = change > 0
    counts = (up & active[there] & (active[here] | land[here])) | (~up & active[here] & (active[there] | land[there]))
    if surface.ramp > 0:
        excess = where(up, surface.thickness[there], surface.thickness[here]) - surface.ice_limit
        change *= where((up & land[there]) | (~up & land[here]), clip(excess / surface.ramp, 0.0, 1.0), 1.0)
    return where(counts, change, 0.0)


@kernel
def _slopes(
    thread: Thread,
    strips: Integers,
    surface: Surface,
    vertices: tuple[Booleans, Floats],
    upstream_order: int,
    max_slope: float,
    spacing: tuple[float, float],
    ice_weight: float,
    slopes: tuple[Floats, Floats],
    stresses: tuple[Floats, Floats],
) -> None:
    """Upstream means the higher line of edges beside the vertex, across the direction of the difference."""
    active, thickness = vertices
    lanes, rises, heights = columns(0), scratch(4), scratch(4)
    reach = 2 if upstream_order == 2 else 1
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for axis in range(2):
            slope = 0.0
            if any_lane(active[j, i]):
                # Lines 1 and 2 are those that meet at the vertex.
                for line in range(2 - reach, 2 + reach):
                    row, cells = j + (line - 1) * (1 - axis), i + (line - 1) * axis
                    rises[line, lanes] = rise(surface, row, cells, axis, 1 - axis)
                    heights[line, lanes] = (
                        surface.elevation[row, cells] + surface.elevation[row + axis, cells + (1 - axis)]
                    )
                before, after = rises[1, lanes], rises[2, lanes]
                if upstream_order == 0:
                    slope = 0.5 * (before + after)
                elif upstream_order == 1:
                    slope = where(heights[2, lanes] > heights[1, lanes], after, before)
                else:
                    higher = heights[2, lanes] + heights[3, lanes] > heights[1, lanes] + heights[0, lanes]
                    slope = 0.5 * where(higher, 3 * after - rises[3, lanes], 3 * before - rises[0, lanes])
            slope = where(active[j, i], clip(slope * (1 / spacing[axis]), -max_slope, max_slope), 0.0)
            slopes[axis][j, i] = slope
            stresses[axis][j, i] = 0.0 - ice_weight * thickness[j, i] * slope


@kernel
def _integrate(
    thread: Thread,
    strips: Integers,
    active: Booleans,
    thickness: Floats,
    slopes: tuple[Floats, Floats],
    ice_weight: float,
    stresses: tuple[Floats, Floats],
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for axis in range(2):
            stress = 0.0
            for cell in range(4):
                row, cells = j + (cell >> 1), i + (cell & 1)
                h, slope = corners(thickness, row, cells), corners(slopes[axis], row, cells)
                for point in range(4):
                    share = 0.25 * ice_weight * basis(3 - cell, point)
                    stress -= where(active[row, cells], share * interpolate(h, point) * interpolate(slope, point), 0.0)
            stresses[axis][j, i] = stress
