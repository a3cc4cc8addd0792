"""The viscosity of DIVA (Goldberg, 2011), and of SSA, which is DIVA without vertical shear.

In each layer, at each Gauss point, η = ½ B [E² + (τ_b σ / 2η)²]^(−1/3), where E is the horizontal strain rate.
With η₀ = ½ B E^(−2/3) and the softening z = η₀/η, that is the cubic z³ = 1 + a z², a = (τ_b σ / B)² E^(−2/3).
"""

from typing import NamedTuple

from cism_py.kernels import (
    Booleans,
    Columns,
    Floats,
    Integers,
    Lanes,
    Thread,
    any_lane,
    formula,
    inverse_cube_root,
    kernel,
    portion,
    strip,
    where,
)
from cism_py.momentum.element import corners, interpolate, level_corners, second_invariant, strain_rates
from cism_py.solvers.newton import trust

LEAST_STRAIN_RATE = 1e-8  # 1/yr


class Elements(NamedTuple):
    """The cells that carry stress."""

    strips: Integers
    active: Booleans
    thickness: Floats
    vertex_thickness: Floats
    hardness: Floats
    shear_sigma: Floats
    """Depth of each layer, as a share of the basal stress that shears it: σ for DIVA and 0 for SSA."""
    layer_fraction: Floats
    dx: float
    dy: float


class Resistance(NamedTuple):
    """How the elements resist stretching (at each Gauss point) and vertical shear."""

    membrane: Floats
    """η̄H, times the Gauss point's share of the cell."""
    yielding: Floats
    """−½ ∂(membrane)/∂(E²), as far as Newton's method is trusted."""
    shear: Floats
    """F₂ = H ∫ σ²/η dσ, and ∂F₂/∂ ln τ_b."""


@formula
def softening(a: Lanes) -> Lanes:
    """The root of z³ = 1 + a z², to 2e-8, by two Newton steps from a fit that is good to 0.7 %."""
    z = a + 1 / (1 + a * (0.574 + 0.61 * a))
    for _ in range(2):
        z -= (z * z * (z - a) - 1) / (z * (3 * z - 2 * a))
    return z


@kernel
def evaluate(
    thread: Thread,
    elements: Elements,
    flow: Floats,
    movement: Floats,
    least_strain_rate: float,
    newton: float,
    out: Resistance,
) -> None:
    """`flow` holds ū, v̄ and both components of τ_b; `movement` holds their last change."""
    strips, active, thickness, vertex_thickness, hardness, shear_sigma, layer_fraction, dx, dy = elements
    membrane, yielding, shear = out
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        u, v = level_corners(flow, 0, j, i), level_corners(flow, 1, j, i)
        fluidity = fluidity_slope = 0.0
        for point in range(4):
            strain = least_strain_rate**2 + second_invariant(*strain_rates(u, v, point, dx, dy))
            root = inverse_cube_root(strain)
            load = _squared_traction(flow, j, i, point) * root
            sheared = any_lane(load > 0)
            viscosity = viscosity_slope = point_fluidity = point_slope = 0.0
            for k in range(len(hardness)):
                b, sigma = hardness[k, j, i], shear_sigma[k]
                softness = 1 / b
                a = load * (sigma * softness) ** 2
                z = softening(a) if sheared else 1.0
                # m = −∂ ln η/∂ ln E², and 2(1 − 3m) = −∂ ln η/∂ ln τ_b. One division serves for both m and 1/z.
                denominator = 3 + a * z * z
                reciprocal = 1 / (z * denominator)
                m = z * reciprocal
                layer = layer_fraction[k] * b * denominator * reciprocal
                viscosity += layer
                viscosity_slope += layer * m
                layer = layer_fraction[k] * sigma**2 * softness * z
                point_fluidity += layer
                point_slope += layer * (2 - 6 * m)
            cube_root = strain * root * root
            fluidity += point_fluidity * cube_root
            fluidity_slope += point_slope * cube_root

            moved = strain_rates(level_corners(movement, 0, j, i), level_corners(movement, 1, j, i), point, dx, dy)
            tangent = newton * trust(second_invariant(*moved), strain)
            weight = 0.125 * root * interpolate(corners(vertex_thickness, j, i), point)
            membrane[point, j, i] = where(active[j, i], weight * viscosity, 0.0)
            yielding[point, j, i] = where(active[j, i], 0.5 * tangent * weight * viscosity_slope * root**3, 0.0)
        shear[0, j, i] = where(active[j, i], 0.5 * thickness[j, i] * fluidity, 0.0)
        shear[1, j, i] = where(active[j, i], 0.5 * thickness[j, i] * fluidity_slope, 0.0)


@kernel
def evaluate_layers(thread: Thread, elements: Elements, flow: Floats, viscosity: Floats, shear: Floats) -> None:
    """For each layer, the mean of η, and the velocity difference across it per unit basal stress, H σ Δσ mean(1/η)."""
    strips, active, thickness, _, hardness, shear_sigma, layer_fraction, dx, dy = elements
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        u, v = level_corners(flow, 0, j, i), level_corners(flow, 1, j, i)
        for k in range(len(hardness)):
            viscosity[k, j, i] = shear[k, j, i] = 0.0
        for point in range(4):
            root = inverse_cube_root(LEAST_STRAIN_RATE**2 + second_invariant(*strain_rates(u, v, point, dx, dy)))
            load = _squared_traction(flow, j, i, point) * root
            for k in range(len(hardness)):
                b, sigma = hardness[k, j, i], shear_sigma[k]
                eta = 0.5 * b * root / softening(load * (sigma / b) ** 2)
                viscosity[k, j, i] += where(active[j, i], 0.25 * eta, 0.0)
                shear[k, j, i] += where(active[j, i], 0.25 * sigma * layer_fraction[k] * thickness[j, i] / eta, 0.0)


@formula
def _squared_traction(flow: Floats, j: int, i: Columns, point: int) -> Lanes:
    x, y = interpolate(level_corners(flow, 2, j, i), point), interpolate(level_corners(flow, 3, j, i), point)
    return x * x + y * y


@kernel
def clear(thread: Thread, strips: Integers, active: Booleans, resistance: Resistance) -> None:
    """Zero the strips that `evaluate` will not visit, where an earlier solve left anything."""
    membrane, yielding, shear = resistance
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        if any_lane(~active[j, i] & (membrane[0, j, i] != 0)):
            for point in range(4):
                membrane[point, j, i] = yielding[point, j, i] = shear[point & 1, j, i] = 0.0
