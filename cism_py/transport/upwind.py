"""Edge fluxes that take the upstream cell's thickness and tracers."""

from cism_py.kernels import Floats, Integers, kernel, prange, strip, where
from cism_py.transport.trajectories import Motion, layer_velocity


@kernel
def upwind_mass_fluxes(strips: Integers, motion: Motion, layer: int, thickness: Floats, fluxes: Floats) -> None:
    """Fill `fluxes[axis, 0]` for the east (axis 0) and north edge of each cell. An edge moves as its ends' mean."""
    u, v, scale_x, scale_y = motion
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        east = 0.5 * scale_x * (layer_velocity(u, layer, j, i) + layer_velocity(u, layer, j - 1, i))
        north = 0.5 * scale_y * (layer_velocity(v, layer, j, i) + layer_velocity(v, layer, j, i - 1))
        fluxes[0, 0, j, i] = east * where(east > 0.0, thickness[j, i], thickness[j, i + 1])
        fluxes[1, 0, j, i] = north * where(north > 0.0, thickness[j, i], thickness[j + 1, i])


@kernel
def upwind_tracer_fluxes(strips: Integers, values: Floats, fluxes: Floats, index: int) -> None:
    """Fill `fluxes[axis, index]` from the fluxes of mass."""
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        for axis in range(2):
            mass = fluxes[axis, 0, j, i]
            fluxes[axis, index, j, i] = mass * where(mass > 0.0, values[j, i], values[j + axis, i + (1 - axis)])
