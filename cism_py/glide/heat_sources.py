"""The heat of deformation and of sliding."""

from typing import NamedTuple

from cism_py.glide.vertices import Shape, corner_mean
from cism_py.kernels import Booleans, Floats, Integers, Thread, any_lane, kernel, portion, strip, where
from cism_py.state import SECONDS_PER_YEAR


class Motion(NamedTuple):
    shape: Shape
    thickness: Floats
    rate_factor: Floats
    u: Floats
    v: Floats


class Heating(NamedTuple):
    dissipation: Floats
    """Φ/(ρi c) on levels, in K/yr."""
    warming_friction: Floats
    """−ρi g H·mean(u_b·∇s) where all four vertices slide, in W/m². The heat equation uses this."""
    melting_friction: Floats
    """The mean of −ρi g H u_b·∇s over the four vertices. Melt uses this."""


@kernel
def find_heating(
    thread: Thread,
    strips: Integers,
    solved: Booleans,
    sigma: Floats,
    constants: tuple[float, float],
    motion: Motion,
    heating: Heating,
) -> None:
    """Φ = 2Ā(ρi g σ H̄|∇s|)⁴, with means over the four vertices. `constants` are ρi·g and ρi·c."""
    (weight, capacity), shape, bed = constants, motion.shape, len(sigma) - 1
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        if not any_lane(solved[j, i]):
            for k in range(len(sigma)):
                heating.dissipation[k, j, i] = 0.0
            continue
        sx, sy = corner_mean(shape.slope_x, j - 1, i - 1), corner_mean(shape.slope_y, j - 1, i - 1)
        stress_squared = (weight * corner_mean(shape.thickness, j - 1, i - 1)) ** 2 * (sx * sx + sy * sy)
        at_bed = stress_squared**2 * (2 / capacity)
        for k in range(len(sigma)):
            a = motion.rate_factor[k]
            one_diagonal = corner_mean(a, j, i) + corner_mean(a, j - 1, i - 1)
            mean = 0.25 * (one_diagonal + (corner_mean(a, j - 1, i) + corner_mean(a, j, i - 1)))
            heating.dissipation[k, j, i] = where(solved[j, i], mean * at_bed * sigma[k] ** 4, 0.0)
        descent = work = sliding = 0.0
        for side in range(2):
            pair_descent = pair_work = 0.0
            for north in range(2):
                row, column = j - north, i - (north ^ side)
                u, v = motion.u[bed, row, column], motion.v[bed, row, column]
                rate = 0.0 - (u * shape.slope_x[row, column] + v * shape.slope_y[row, column])
                pair_descent, pair_work = pair_descent + rate, pair_work + rate * shape.thickness[row, column]
                sliding += where((u != 0.0) | (v != 0.0), 1.0, 0.0)
            descent, work = descent + pair_descent, work + pair_work
        to_flux = 0.25 * weight / SECONDS_PER_YEAR
        heating.warming_friction[j, i] = where(sliding == 4.0, to_flux * motion.thickness[j, i] * descent, 0.0)
        heating.melting_friction[j, i] = to_flux * work
