"""The geometry that the stress balance sees at vertices, and the driving stress."""

from typing import NamedTuple

from cism_py.config.momentum import MarginGradient
from cism_py.kernels import (
    Booleans,
    Floats,
    Integers,
    Lanes,
    Thread,
    clip,
    formula,
    kernel,
    maximum,
    portion,
    strip,
    where,
)
from cism_py.momentum.element import Four, around, total
from cism_py.state import Process, State


class Cells(NamedTuple):
    thickness: Floats
    surface: Floats
    ice: Booleans
    floating: Booleans
    land: Booleans


class Vertices(NamedTuple):
    thickness: Floats
    surface: Floats
    weight: Floats
    active: Booleans
    grounded_fraction: Floats
    driving_stress_x: Floats
    driving_stress_y: Floats


class SlopeRule(NamedTuple):
    """Which edges at the margin count in the surface slope, and how much."""

    all_edges: bool
    ice_above_land: bool
    ramp: float
    ice_limit: float
    max_slope: float


class VertexGeometry(Process):
    """Means are over cells with ice or bare land, so land thins the margin and the ocean does not.

    Results are valid one vertex into the halo.
    """

    reads = (State.thickness, State.surface, State.ice, State.floating, State.land)
    writes = (
        State.vertex_thickness,
        State.vertex_surface,
        State.vertex_weight,
        State.active_vertex,
        State.grounded_fraction,
        State.driving_stress_x,
        State.driving_stress_y,
    )

    def advance(self, state: State, step: float) -> None:
        momentum, constants = self.settings.momentum, self.settings.constants
        rule = SlopeRule(
            all_edges=momentum.margin_gradient is MarginGradient.ALL,
            ice_above_land=momentum.margin_gradient is MarginGradient.ICE_ABOVE_LAND,
            ramp=momentum.gradient_ramp,
            ice_limit=momentum.ice_limit,
            max_slope=momentum.max_slope,
        )
        _stagger(
            self.grid.strips(ring=1),
            Cells(*(state[field] for field in self.reads)),
            rule,
            (self.grid.dx, self.grid.dy),
            constants.ice_density * constants.gravity,
            Vertices(*(state[field] for field in self.writes)),
        )


@formula
def _weighted_sum(values: Four, counted: Four) -> Lanes:
    return total(
        (
            where(counted[0], values[0], 0.0),
            where(counted[1], values[1], 0.0),
            where(counted[2], values[2], 0.0),
            where(counted[3], values[3], 0.0),
        )
    )


@formula
def _rise(thickness: Four, surface: Four, ice: Four, land: Four, start: int, end: int, rule: SlopeRule) -> Lanes:
    """The rise of the surface from one of a vertex's cells to another, as far as it counts."""
    rise = surface[end] - surface[start]
    if rule.all_edges:
        return rise
    if not rule.ice_above_land:
        return where(ice[start] & ice[end], rise, 0.0)
    up = rise > 0
    high_ice_over_end = ~up & ice[start] & (ice[end] | land[end])
    high_ice_over_start = up & ice[end] & (ice[start] | land[start])
    if rule.ramp > 0:
        high_on_land = (up & land[end]) | (~up & land[start])
        excess = where(up, thickness[end], thickness[start]) - rule.ice_limit
        rise *= where(high_on_land, clip(excess / rule.ramp, 0.0, 1.0), 1.0)
    return where(high_ice_over_end | high_ice_over_start, rise, 0.0)


@kernel
def _stagger(
    thread: Thread,
    strips: Integers,
    cells: Cells,
    rule: SlopeRule,
    spacing: tuple[float, float],
    ice_weight: float,
    out: Vertices,
) -> None:
    dx, dy = spacing
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        h, s = around(cells.thickness, j, i), around(cells.surface, j, i)
        ice, floating, land = around(cells.ice, j, i), around(cells.floating, j, i), around(cells.land, j, i)
        counted = ice[0] | land[0], ice[1] | land[1], ice[2] | land[2], ice[3] | land[3]
        weight = 1 / maximum(_weighted_sum((1.0, 1.0, 1.0, 1.0), counted), 1.0)
        thickness = weight * _weighted_sum(h, counted)
        active = ice[0] | ice[1] | ice[2] | ice[3]
        grounded = False
        for cell in range(4):
            grounded |= counted[cell] & ~floating[cell]
        slope_x = (_rise(h, s, ice, land, 0, 1, rule) + _rise(h, s, ice, land, 2, 3, rule)) * (0.5 / dx)
        slope_y = (_rise(h, s, ice, land, 0, 2, rule) + _rise(h, s, ice, land, 1, 3, rule)) * (0.5 / dy)
        pull = where(active, -ice_weight * thickness, 0.0)

        out.thickness[j, i] = thickness
        out.surface[j, i] = weight * _weighted_sum(s, counted)
        out.weight[j, i] = weight
        out.active[j, i] = active
        out.grounded_fraction[j, i] = where(grounded, 1.0, 0.0)
        out.driving_stress_x[j, i] = pull * clip(slope_x, -rule.max_slope, rule.max_slope)
        out.driving_stress_y[j, i] = pull * clip(slope_y, -rule.max_slope, rule.max_slope)
