"""Where a velocity solve starts from, and which of its unknowns are fixed."""

from typing import NamedTuple

from cism_py.kernels import Booleans, Floats, Integers, Thread, any_lane, kernel, maximum, portion, strip, where

# The last two solutions are extrapolated only where they differ by less than this share.
SMOOTH_CHANGE = 0.3


class Solutions(NamedTuple):
    """Mean velocity and basal stress (u, v, τx, τy) of the last solve and of the one before."""

    last: tuple[Floats, Floats, Floats, Floats]
    earlier: tuple[Floats, Floats, Floats, Floats]


class Constraints(NamedTuple):
    active: Booleans
    """The own vertices that touch ice."""
    movable: Booleans
    """For each component, the vertices that no wall holds."""
    prescribed: Booleans
    basal_velocity: tuple[Floats, Floats]
    prescribed_velocity: tuple[Floats, Floats]


@kernel
def guess(thread: Thread, strips: Integers, solutions: Solutions, flow: Floats, movement: Floats) -> None:
    """Extrapolate in time, give newly active vertices the mean of their moving neighbours, and age the solutions."""
    last, earlier = solutions
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        u, v = last[0][j, i], last[1][j, i]
        squared = u * u + v * v
        smooth = (u - earlier[0][j, i]) ** 2 + (v - earlier[1][j, i]) ** 2 < SMOOTH_CHANGE**2 * squared
        for c in range(4):
            value = last[c][j, i]
            movement[c, j, i] = where(smooth, value - earlier[c][j, i], value)
            flow[c, j, i] = where(smooth, 2 * value - earlier[c][j, i], value)
            earlier[c][j, i] = value
        if any_lane(squared == 0):
            for c in range(4):
                count = total = 0.0
                for row in range(j - 1, j + 2):
                    for shift in range(-1, 2):
                        count += where((last[0][row, i + shift] != 0) | (last[1][row, i + shift] != 0), 1.0, 0.0)
                        total += last[c][row, i + shift]
                flow[c, j, i] = where(squared == 0, total / maximum(count, 1.0), flow[c, j, i])
                movement[c, j, i] = where(squared == 0, flow[c, j, i], movement[c, j, i])


@kernel
def constrain(
    thread: Thread,
    strips: Integers,
    constraints: Constraints,
    solutions: Solutions,
    flow: Floats,
    movement: Floats,
    free: Booleans,
) -> None:
    active, movable, prescribed, basal_velocity, prescribed_velocity = constraints
    last = solutions.last
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for c in range(2):
            # A solve leaves a prescribed column uniform, so a base that differs from the mean was set from outside.
            # Remembering it apart lets the prescription outlast a spell without ice.
            base = basal_velocity[c][j, i]
            fixed = where(prescribed[j, i], where(base != last[c][j, i], base, prescribed_velocity[c][j, i]), 0.0)
            prescribed_velocity[c][j, i] = fixed
            moves = active[j, i] & movable[c, j, i]
            solved = moves & ~prescribed[j, i]
            free[c, j, i] = solved
            flow[c, j, i] = where(solved, flow[c, j, i], where(moves, fixed, 0.0))
            flow[c + 2, j, i] = where(moves, flow[c + 2, j, i], 0.0)
            movement[c, j, i] = where(solved, movement[c, j, i], 0.0)
            movement[c + 2, j, i] = 0.0
