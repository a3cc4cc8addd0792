"""The viscosity, the force of the ice's stresses on each node, and how that force changes with the velocity.

The force on node a is ∫ η g_a, where g_a is the `resistive` stress applied to the gradient of a's basis function.
A change of velocity at node b changes E² by g_b/2. No matrix is stored: applying it anew is faster than reading it.
"""

from typing import NamedTuple

from cism_py.kernels import (
    Booleans,
    Columns,
    Floats,
    Integers,
    Lanes,
    Thread,
    columns,
    formula,
    inverse_cube_root,
    kernel,
    portion,
    scratch,
    strip,
    where,
)
from cism_py.momentum.element import around, basis, basis_gradient, gauss_position, masked_total
from cism_py.momentum.first_order.hexahedron import (
    Five,
    Line,
    Mesh,
    Three,
    frame,
    line_at,
    rates_at,
    resistive,
    strain_line,
    work,
)
from cism_py.solvers.newton import trust
from cism_py.solvers.stencil import row_product


class Resistance(NamedTuple):
    """By line, and then by Gauss point along it."""

    stiffness: Floats
    """η, times the Gauss point's volume per unit cell area."""
    yielding: Floats
    """−½ ∂(stiffness)/∂(E²), as far as Newton's method is trusted."""


class Glen(NamedTuple):
    """η = ½ B (least_strain_rate² + follows_flow·E²)^(−1/3)."""

    hardness: Floats
    least_strain_rate: float
    follows_flow: float


@kernel
def evaluate(
    thread: Thread,
    mesh: Mesh,
    law: Glen,
    flow: Floats,
    movement: Floats,
    newton: float,
    out: Resistance,
    viscosity: Floats,
) -> None:
    """`movement` is the last change of `flow`. `viscosity` gets the mean of η in each element."""
    layers, lanes = len(viscosity), columns(0)
    rates, moved, strain, root = (
        scratch(2 * layers, 5),
        scratch(2 * layers, 5),
        scratch(2 * layers),
        scratch(2 * layers),
    )
    for n in portion(thread, len(mesh.strips)):
        j, i = strip(mesh.strips, n)
        for point in range(4):
            line = line_at(mesh, j, i, point)
            for which in range(2):
                strain_line(mesh, line, movement if which else flow, j, i, point, moved if which else rates)
            for m in range(2 * layers):
                strain[m, lanes] = law.least_strain_rate**2 + law.follows_flow * _squared(rates_at(rates, m))
            for m in range(2 * layers):
                root[m, lanes] = inverse_cube_root(strain[m, lanes])
            for m in range(2 * layers):
                k = m >> 1
                share = where(mesh.active[j, i], (0.5 / 8) * law.hardness[k, j, i] * root[m, lanes], 0.0)
                viscosity[k, j, i] = viscosity[k, j, i] + share if point or m & 1 else share
                stiffness = share * line.thickness * (mesh.sigma[k + 1] - mesh.sigma[k])
                tangent = newton * law.follows_flow / 6 * trust(_squared(rates_at(moved, m)), strain[m, lanes])
                out.stiffness[point, m, j, i] = stiffness
                out.yielding[point, m, j, i] = tangent * stiffness * root[m, lanes] ** 3


@formula
def _squared(rates: Five) -> Lanes:
    return 0.25 * work(resistive(rates), rates)


@kernel
def corner_forces(
    thread: Thread, mesh: Mesh, resistance: Resistance, flow: Floats, vector: Floats, newton: float, forces: Floats
) -> None:
    """Apply each cell's Newton matrix to `vector`. With `newton` = 0 and the flow as the vector, that is its force."""
    points, lanes = 2 * len(mesh.per_fraction), columns(0)
    rates, stresses, moments = scratch(points, 5), scratch(points, 5), scratch(4, len(flow), 3)
    for n in portion(thread, len(mesh.strips)):
        j, i = strip(mesh.strips, n)
        for point in range(4):
            line = line_at(mesh, j, i, point)
            for which in range(2):
                strain_line(mesh, line, vector if which else flow, j, i, point, stresses if which else rates)
            for m in range(points):
                present, change = resistive(rates_at(rates, m)), rates_at(stresses, m)
                give = newton * resistance.yielding[point, m, j, i] * work(present, change)
                change, stiffness = resistive(change), resistance.stiffness[point, m, j, i]
                for c in range(5):
                    stresses[m, c, lanes] = stiffness * change[c] - give * present[c]
            _share_among_levels(mesh, line, stresses, point, moments)
        for corner in range(4):
            _share_with_corner(mesh, moments, corner, j, i, forces)


@formula
def _share_among_levels(mesh: Mesh, line: Line, stresses: Floats, point: int, moments: Floats) -> None:
    """The transpose of `derivatives`: what multiplies the value and the gradient of a basis function on each level."""
    layers, lanes = len(mesh.per_fraction), columns(0)
    near, far = gauss_position(1), gauss_position(0)
    for c in range(2):
        above = 0.0, 0.0, 0.0
        for k in range(layers):
            upper = _pull(stresses, 2 * k, c, frame(mesh, line, k, 0))
            lower = _pull(stresses, 2 * k + 1, c, frame(mesh, line, k, 1))
            shear = upper[0] + lower[0]
            moments[point, 2 * k + c, 0, lanes] = above[0] + shear
            moments[point, 2 * k + c, 1, lanes] = above[1] + (near * upper[1] + far * lower[1])
            moments[point, 2 * k + c, 2, lanes] = above[2] + (near * upper[2] + far * lower[2])
            above = -shear, far * upper[1] + near * lower[1], far * upper[2] + near * lower[2]
        for part in range(3):
            moments[point, 2 * layers + c, part, lanes] = above[part]


@formula
def _pull(stresses: Floats, m: int, c: int, frame: Three) -> Three:
    """Component c of the stress on a σ-surface (over Δz), and on faces normal to x and to y."""
    i = columns(0)
    on_x, on_y = stresses[m, 2 * c, i], stresses[m, 2 - c, i]
    return (stresses[m, 3 + c, i] - (frame[0] * on_x + frame[1] * on_y)) * frame[2], on_x, on_y


@formula
def _share_with_corner(mesh: Mesh, moments: Floats, corner: int, j: int, i: Columns, forces: Floats) -> None:
    lanes = columns(0)
    for c in range(forces.shape[1]):
        force = 0.0
        for point in range(4):
            along_x, along_y = basis_gradient(corner, point, mesh.dx, mesh.dy)
            membrane = along_x * moments[point, c, 1, lanes] + along_y * moments[point, c, 2, lanes]
            force += basis(corner, point) * moments[point, c, 0, lanes] + membrane
        forces[corner, c, j, i] = force


@formula
def _gathered(active: Booleans, forces: Floats, c: int, j: int, i: Columns) -> Lanes:
    parts = forces[3, c, j, i], forces[2, c, j, i + 1], forces[1, c, j + 1, i], forces[0, c, j + 1, i + 1]
    return masked_total(parts, around(active, j, i))


@kernel
def gather_imbalance(
    thread: Thread,
    strips: Integers,
    active: Booleans,
    forces: Floats,
    loads: Floats,
    level_weights: Floats,
    imbalance: Floats,
) -> None:
    """As in CISM, all loads are spread evenly over the depth, the pressure on an ice front too."""
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for c in range(len(imbalance)):
            imbalance[c, j, i] = level_weights[c >> 1] * loads[c & 1, j, i] - _gathered(active, forces, c, j, i)


@kernel
def gather_image(
    thread: Thread, strips: Integers, active: Booleans, forces: Floats, drag: Floats, vector: Floats, image: Floats
) -> None:
    """`drag` is the matrix of the bottom level's friction."""
    bottom = len(image) - 2
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for c in range(len(image)):
            image[c, j, i] = _gathered(active, forces, c, j, i)
        friction = row_product(drag, n, vector, bottom, j, i)
        for c in range(2):
            image[bottom + c, j, i] += friction[c]
