"""Limited linear profiles of thickness and tracers within each cell.

Lengths are in cells. A *profile* is three planes: the value at the cell's centre, and the slopes along x and y.
"""

from cism_py.kernels import Booleans, Floats, Integers, kernel, maximum, minimum, prange, strip, where


@kernel
def reconstruct(strips: Integers, means: Floats, counted: Booleans, profiles: Floats, index: int) -> None:
    """Fill `profiles[index]` so that it keeps each cell's mean and stays within the range of the 3×3 block.

    Index 0 is the thickness, which must come first. A tracer takes its mean at the centre of mass, ∇H/(12H).
    Neighbours that are not `counted` stand in with the cell's own mean.
    """
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        q = means[j, i]
        lowest = highest = q
        for row in range(-1, 2):
            for column in range(-1, 2):
                value = where(counted[j + row, i + column], means[j + row, i + column], q)
                lowest, highest = minimum(lowest, value), maximum(highest, value)
        along_x = 0.5 * (where(counted[j, i + 1], means[j, i + 1], q) - where(counted[j, i - 1], means[j, i - 1], q))
        along_y = 0.5 * (where(counted[j + 1, i], means[j + 1, i], q) - where(counted[j - 1, i], means[j - 1, i], q))

        to_centre = 0.0 * q
        if index > 0:
            to_centre = -(along_x * profiles[0, 1, j, i] + along_y * profiles[0, 2, j, i]) / (12 * profiles[0, 0, j, i])
        to_corner = 0.5 * (abs(along_x) + abs(along_y))
        room = minimum((highest - q) / (to_centre + to_corner), (q - lowest) / (to_corner - to_centre))
        alpha = where(room < 1.0, room, 1.0)  # without a slope, room is ∞ or NaN
        profiles[index, 0, j, i] = q + alpha * to_centre
        profiles[index, 1, j, i] = alpha * along_x
        profiles[index, 2, j, i] = alpha * along_y
