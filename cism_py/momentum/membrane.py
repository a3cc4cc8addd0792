"""Membrane stresses: their force on each vertex, and how it changes with the velocity."""

from cism_py.kernels import Floats, Thread, columns, kernel, portion, strip
from cism_py.momentum.element import basis_gradient, level_corners, strain_rates
from cism_py.momentum.viscosity import Resistance
from cism_py.solvers.stencil import System


@kernel
def assemble(
    thread: Thread, system: System, resistance: Resistance, flow: Floats, loads: Floats, dx: float, dy: float
) -> None:
    """Start the linear system afresh, with the loads less the membrane force, per unit area, on its right.

    The force on vertex a is ∫ η̄H g_a, with g_a = (s_xx φ_x + s_xy φ_y, s_yy φ_y + s_xy φ_x), s_xx = 4u_x + 2v_y,
    s_yy = 4v_y + 2u_x and s_xy = u_y + v_x. A change of velocity at vertex b changes E² by g_b/2, so Newton's method
    adds a symmetric multiple of g_a g_b to the matrix of Picard's.
    """
    strips, _, matrix, right_side = system
    membrane, yielding, _ = resistance
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        lanes = columns(0)
        for neighbour in range(9):
            for entry in range(4):
                matrix[n, neighbour, entry, lanes] = 0.0
        force_x = force_y = 0.0
        for cell in range(4):
            north, east = cell >> 1, cell & 1
            row, cells = j + north, i + east
            u, v = level_corners(flow, 0, row, cells), level_corners(flow, 1, row, cells)
            for point in range(4):
                u_x, v_y, s_xy = strain_rates(u, v, point, dx, dy)
                s_xx, s_yy = 4 * u_x + 2 * v_y, 4 * v_y + 2 * u_x
                a_x, a_y = basis_gradient(3 - cell, point, dx, dy)
                ga_x, ga_y = s_xx * a_x + s_xy * a_y, s_yy * a_y + s_xy * a_x
                stiffness, give = membrane[point, row, cells], yielding[point, row, cells]
                force_x += stiffness * ga_x
                force_y += stiffness * ga_y
                give_x, give_y = give * ga_x, give * ga_y
                for corner in range(4):
                    b_x, b_y = basis_gradient(corner, point, dx, dy)
                    gb_x, gb_y = s_xx * b_x + s_xy * b_y, s_yy * b_y + s_xy * b_x
                    neighbour = 3 * (north + (corner >> 1)) + east + (corner & 1)
                    matrix[n, neighbour, 0, lanes] += stiffness * (4 * a_x * b_x + a_y * b_y) - give_x * gb_x
                    matrix[n, neighbour, 1, lanes] += stiffness * (2 * a_x * b_y + a_y * b_x) - give_x * gb_y
                    matrix[n, neighbour, 2, lanes] += stiffness * (2 * a_y * b_x + a_x * b_y) - give_y * gb_x
                    matrix[n, neighbour, 3, lanes] += stiffness * (4 * a_y * b_y + a_x * b_x) - give_y * gb_y
        right_side[0, j, i] = loads[0, j, i] - force_x
        right_side[1, j, i] = loads[1, j, i] - force_y
