"""Edge fluxes that take the upstream cell's thickness and tracers."""

from cism_py.kernels import Floats, Lanes, formula, where
from cism_py.kernels.lanes import Columns
from cism_py.transport.rows import slot
from cism_py.transport.trajectories import Motion, layer_velocity


@formula
def _edge_displacements(motion: Motion, layer: int, j: int, i: Columns) -> tuple[Lanes, Lanes]:
    """Cells moved across the east and the north edge, each at the mean velocity of its two ends."""
    u, v, scale_x, scale_y = motion
    east = 0.5 * scale_x * (layer_velocity(u, layer, j, i) + layer_velocity(u, layer, j - 1, i))
    north = 0.5 * scale_y * (layer_velocity(v, layer, j, i) + layer_velocity(v, layer, j, i - 1))
    return east, north


@formula
def upwind_fluxes(motion: Motion, layer: int, means: Floats, field: int, j: int, i: Columns, fluxes: Floats) -> None:
    """The thickness must come first, because its flux carries the tracers."""
    at = slot(j)
    carriers = _edge_displacements(motion, layer, j, i) if field == 0 else (fluxes[at, 0, 0, i], fluxes[at, 1, 0, i])
    fluxes[at, 0, field, i] = carriers[0] * where(carriers[0] > 0.0, means[j, i], means[j, i + 1])
    fluxes[at, 1, field, i] = carriers[1] * where(carriers[1] > 0.0, means[j, i], means[j + 1, i])
