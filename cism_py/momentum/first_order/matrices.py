"""The parts of Newton's matrix that precondition it: each column alone, and the whole for one profile per column."""

from cism_py.kernels import (
    Columns,
    Flags,
    Floats,
    Integers,
    Lanes,
    Thread,
    columns,
    formula,
    kernel,
    portion,
    scratch,
    strip,
    where,
)
from cism_py.momentum.element import around, basis, basis_gradient, level_around, masked_total
from cism_py.momentum.first_order.forces import Resistance
from cism_py.momentum.first_order.hexahedron import (
    Five,
    Mesh,
    Three,
    derivatives,
    frame,
    line_at,
    rates_at,
    resistive,
    strain_line,
)
from cism_py.solvers.blocks import Block, Pair, plus
from cism_py.solvers.stencil import CENTRE


@formula
def _applied(stresses: Five, a: Three) -> Pair:
    return (
        stresses[0] * a[0] + stresses[2] * a[1] + stresses[3] * a[2],
        stresses[1] * a[1] + stresses[2] * a[0] + stresses[4] * a[2],
    )


@formula
def _coupling(a: Three, b: Three, stresses: Five, stiffness: Lanes, yielding: Lanes) -> Block:
    """One Gauss point's share of the block between two functions with the gradients a and b."""
    (g_x, g_y), (h_x, h_y) = _applied(stresses, a), _applied(stresses, b)
    a_x, a_y, a_z, g_x, g_y = stiffness * a[0], stiffness * a[1], stiffness * a[2], yielding * g_x, yielding * g_y
    xx, xy, yx, yy, zz = a_x * b[0], a_x * b[1], a_y * b[0], a_y * b[1], a_z * b[2]
    return (
        4 * xx + yy + zz - g_x * h_x,
        2 * xy + yx - g_x * h_y,
        2 * yx + xy - g_y * h_x,
        4 * yy + xx + zz - g_y * h_y,
    )


@formula
def _shape(mesh: Mesh, corner: int, point: int, weight: Lanes) -> Three:
    """Value and gradient of a multiple of a corner's basis function."""
    along_x, along_y = basis_gradient(corner, point, mesh.dx, mesh.dy)
    return weight * basis(corner, point), weight * along_x, weight * along_y


@formula
def _add(matrix: Floats, n: int, which: int, active: Flags, block: Block) -> None:
    for entry in range(4):
        matrix[n, which, entry, columns(0)] += where(active, block[entry], 0.0)


@kernel
def fill_columns(
    thread: Thread, strips: Integers, mesh: Mesh, resistance: Resistance, flow: Floats, drag: Floats, blocks: Floats
) -> None:
    """Block 2k couples level k to itself, and block 2k + 1 couples it to the level below."""
    layers, lanes = len(mesh.per_fraction), columns(0)
    rates = scratch(2 * layers, 5)
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for which in range(2 * layers + 2):
            for entry in range(4):
                blocks[n, which, entry, lanes] = drag[n, CENTRE, entry, lanes] if which == 2 * layers else 0.0
        for cell in range(4):
            row, cells = j + (cell >> 1), i + (cell & 1)
            for point in range(4):
                line = line_at(mesh, row, cells, point)
                strain_line(mesh, line, flow, row, cells, point, rates)
                own, none = _shape(mesh, 3 - cell, point, 1.0), (0.0, 0.0, 0.0)
                for k in range(layers):
                    on_top = across = on_base = 0.0, 0.0, 0.0, 0.0
                    for lower in range(2):
                        m, here = 2 * k + lower, frame(mesh, line, k, lower)
                        top, base = derivatives(own, none, lower, here), derivatives(none, own, lower, here)
                        ice = _ice_at(resistance, rates, point, m, row, cells)
                        on_top = plus(on_top, 1.0, _coupling(top, top, *ice))
                        across = plus(across, 1.0, _coupling(top, base, *ice))
                        on_base = plus(on_base, 1.0, _coupling(base, base, *ice))
                    _add(blocks, n, 2 * k, mesh.active[row, cells], on_top)
                    _add(blocks, n, 2 * k + 1, mesh.active[row, cells], across)
                    _add(blocks, n, 2 * k + 2, mesh.active[row, cells], on_base)


@formula
def _ice_at(resistance: Resistance, rates: Floats, point: int, m: int, j: int, i: Columns) -> tuple[Five, Lanes, Lanes]:
    return resistive(rates_at(rates, m)), resistance.stiffness[point, m, j, i], resistance.yielding[point, m, j, i]


@kernel
def choose_profiles(
    thread: Thread, strips: Integers, mesh: Mesh, resistance: Resistance, beta: Floats, profile: Floats
) -> None:
    """How a lone column would move under an even load, u = τ_b (1/β + H ∫ σ/η dσ), relative to its surface."""
    layers, sigma, stiffness = len(mesh.per_fraction), mesh.sigma, resistance.stiffness
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        speed = 1.0
        profile[layers, j, i] = speed
        for k in range(layers - 1, -1, -1):
            spring = 0.0
            for point in range(4):
                for m in range(2 * k, 2 * k + 2):
                    spring += 0.25 * masked_total(level_around(stiffness[point], m, j, i), around(mesh.active, j, i))
            depth = mesh.vertex_thickness[j, i] * (sigma[k + 1] - sigma[k])
            speed += beta[j, i] * (0.5 * (sigma[k] + sigma[k + 1])) * depth * depth / spring
            profile[k, j, i] = speed
        for k in range(layers + 1):
            profile[k, j, i] /= speed


@kernel
def flatten(
    thread: Thread,
    strips: Integers,
    mesh: Mesh,
    resistance: Resistance,
    flow: Floats,
    drag: Floats,
    profile: Floats,
    matrix: Floats,
) -> None:
    """Galerkin's matrix for the functions that are bilinear across the grid and follow the profiles in depth."""
    layers, lanes = len(mesh.per_fraction), columns(0)
    rates = scratch(2 * layers, 5)
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for neighbour in range(9):
            sliding = profile[layers, j, i] * profile[layers, j + neighbour // 3 - 1, i + (neighbour % 3 - 1)]
            for entry in range(4):
                matrix[n, neighbour, entry, lanes] = sliding * drag[n, neighbour, entry, lanes]
        for cell in range(4):
            north, east = cell >> 1, cell & 1
            row, cells = j + north, i + east
            for point in range(4):
                line = line_at(mesh, row, cells, point)
                strain_line(mesh, line, flow, row, cells, point, rates)
                for corner in range(4):
                    far_j, far_i = row - 1 + (corner >> 1), cells - 1 + (corner & 1)
                    block = 0.0, 0.0, 0.0, 0.0
                    for k in range(layers):
                        own = _layer_shapes(mesh, profile, k, j, i, 3 - cell, point)
                        far = _layer_shapes(mesh, profile, k, far_j, far_i, corner, point)
                        for lower in range(2):
                            here = frame(mesh, line, k, lower)
                            a, b = derivatives(own[0], own[1], lower, here), derivatives(far[0], far[1], lower, here)
                            ice = _ice_at(resistance, rates, point, 2 * k + lower, row, cells)
                            block = plus(block, 1.0, _coupling(a, b, *ice))
                    _add(matrix, n, 3 * (north + (corner >> 1)) + east + (corner & 1), mesh.active[row, cells], block)


@formula
def _layer_shapes(
    mesh: Mesh, profile: Floats, k: int, j: int, i: Columns, corner: int, point: int
) -> tuple[Three, Three]:
    return _shape(mesh, corner, point, profile[k, j, i]), _shape(mesh, corner, point, profile[k + 1, j, i])
