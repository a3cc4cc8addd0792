"""The Blatter-Pattyn balance and finite-element SIA: exact solutions, symmetry, constraints and the solver's parts."""

from functools import partial

import numpy as np
import pytest

from cism_py.kernels import WIDTH
from cism_py.momentum.first_order.velocity import FirstOrderFlow
from cism_py.solvers.stencil import empty_matrix
from cism_py.state import Place, State
from forcing.errors import RunError
from tests.momentum.test_exact_solutions import (
    DRIVING_STRESS,
    ICE_WEIGHT,
    RATE_FACTOR,
    SLOPE,
    THICKNESS,
    orders,
    shear_profile,
    slab,
)
from tests.momentum.test_solver import SLIDING, island
from tests.support import merged


@pytest.fixture
def blatter(flow):
    return lambda **sections: flow(**merged({"ho_options": {"which_ho_approx": "blatter_pattyn"}}, sections))


@pytest.mark.parametrize(
    ("approximation", "axis", "along"),
    [("blatter_pattyn", "x", State.u), ("blatter_pattyn", "y", State.v), (0, "x", State.u)],
)
def test_frozen_slab_converges_at_second_order_and_its_bed_bears_the_load(flow, approximation, axis, along):
    # Along the tilted levels, u_x is the slope times u_z.
    exact = lambda sigma: shear_profile(sigma) / (1 + 4 * SLOPE**2 * bool(approximation)) ** 2  # noqa: E731
    errors = []
    for levels in (9, 17, 33):
        bench = slab(flow, axis, levels, which_ho_babc="no_slip", which_ho_approx=approximation)
        errors.append(np.abs(bench[along][:, 2, 3] - exact(bench.grid.sigma)).max())
        assert not bench[along][-1].any()
        np.testing.assert_allclose(
            np.hypot(bench[State.traction_x], bench[State.traction_y]), DRIVING_STRESS, rtol=1e-6
        )
    assert orders(errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("assembly", ["lumped", "integrated"])
def test_pseudo_plastic_slab_slides_by_its_law(blatter, assembly):
    angles = {"pseudo_plastic_phimin": 0.6, "pseudo_plastic_phimax": 0.6}
    bench = slab(blatter, parameters=angles, which_ho_babc="pseudo_plastic", which_ho_assemble_beta=assembly)
    np.testing.assert_allclose(bench[State.u][-1], 100 * (SLOPE / np.tan(np.radians(0.6))) ** 2, rtol=1e-6)
    np.testing.assert_allclose(bench[State.traction_x], DRIVING_STRESS, rtol=1e-6)
    np.testing.assert_allclose(bench[State.beta] * bench[State.u][-1], DRIVING_STRESS, rtol=1e-6)
    np.testing.assert_allclose(np.trapezoid(bench[State.u], bench.grid.sigma, axis=0), bench[State.mean_u], rtol=1e-13)


@pytest.mark.parametrize(
    ("option", "viscosity"), [("constant", 3e6), ("fixed_strain_rate", 0.5 * (RATE_FACTOR * 2.5e-3**2) ** (-1 / 3))]
)
def test_linear_viscosity_gives_a_parabola(blatter, option, viscosity):
    bench = slab(blatter, parameters={"efvs_constant": 3e6}, which_ho_babc="no_slip", which_ho_efvs=option)
    expected = DRIVING_STRESS * THICKNESS * (1 - bench.grid.sigma**2) / (2 * viscosity * (1 + 4 * SLOPE**2))
    np.testing.assert_allclose(bench[State.u][:, 1, 1], expected, rtol=1e-6)
    np.testing.assert_allclose(bench[State.viscosity], viscosity, rtol=1e-12)


def test_flow_over_smooth_bumps_converges_at_second_order(blatter):
    """ISMIP-HOM A at 40 km. Bare differences between grids stand in for errors."""
    speeds = []
    for cells in (8, 16, 32, 64):
        grid = {"ewn": cells, "nsn": cells, "dew": 40e3 / cells, "dns": 40e3 / cells, "upn": cells // 4 + 1}
        bench = blatter(
            grid=grid,
            options={"temperature": "fixed"},
            ho_options={"which_ho_babc": "no_slip", "velocity_tolerance": 1e-5},
            parameters={"periodic_offset_ew": 40e3 * SLOPE},
        )
        x, y = bench.coordinates()
        bumps = 300 * np.sin(2 * np.pi * x / 40e3) * np.sin(2 * np.pi * y / 40e3)
        bench[State.thickness], bench[State.bed] = THICKNESS - bumps, 2000 - SLOPE * x + bumps
        bench.advance()
        stride = cells // 8
        speeds.append(bench[State.u][0, stride - 1 :: stride, stride - 1 :: stride])
    assert orders(np.linalg.norm(np.diff(speeds, axis=0), axis=(1, 2)))[-1] == pytest.approx(2, abs=0.15)


def test_floating_shelf_spreads_at_weertmans_rate(blatter):
    bench = blatter()
    (x, _), (vertex_x, _) = bench.coordinates(), bench.coordinates(Place.VERTEX)
    bench[State.bed], bench[State.thickness] = -2000, np.where((x > 3000) & (x < 15000), 400, 0)
    bench[State.prescribed] = vertex_x == 3000
    bench.advance()
    rate = RATE_FACTOR * (ICE_WEIGHT * (1 - 910 / 1028) * 400 / 4) ** 3
    for level in bench[State.u]:
        np.testing.assert_allclose(level[:, 2:15], rate * (vertex_x - 3000)[:, 2:15], rtol=1e-6)


def test_round_island_keeps_its_symmetry(blatter):
    bench = island(blatter(grid={"ewn": 23, "nsn": 23, "global_bc": "outflow"}, **SLIDING))
    bench.advance()
    u, v = bench[State.u], bench[State.v]
    for mirrored in (-u[:, :, ::-1], u[:, ::-1], v.transpose(0, 2, 1)):
        np.testing.assert_allclose(u, mirrored, atol=1e-7 * np.abs(u).max())
    # Picard's method would need over 45.
    assert bench[State.nonlinear_iterations] < 25


def test_edges_are_margins_or_walls(blatter):
    make = partial(blatter, **SLIDING)
    cut, wide = island(make(grid={"ewn": 14, "nsn": 14, "global_bc": "outflow"})), make(grid={"ewn": 20, "nsn": 20})
    wide[State.thickness], wide[State.bed] = np.pad(cut[State.thickness], 3), np.pad(cut[State.bed], 3, mode="edge")
    walled = island(make(grid={"ewn": 14, "nsn": 14, "global_bc": "no_penetration"}), (6000, 5000))
    for bench in (cut, wide, walled):
        bench.advance()
    np.testing.assert_allclose(cut[State.u], wide[State.u][:, 2:17, 2:17], atol=1e-4)
    assert not walled[State.u][:, :, -1].any()
    assert not walled[State.v][:, -1].any()
    assert np.abs(walled[State.v][:, :, -1]).max() > 1


def test_prescribed_profile_is_kept_outlasts_a_spell_without_ice_and_can_be_changed(blatter):
    bench = island(blatter(**SLIDING))
    held, profile = np.zeros((14, 20), dtype=bool), np.array([50.0, 45.0, 30.0, 20.0, 5.0])
    held[6, 9] = True
    bench[State.prescribed], bench[State.u] = held, np.multiply.outer(profile, held)
    for _ in range(2):
        island(bench).advance()
        assert (bench[State.u][:, 6, 9] == profile).all()
        bench[State.thickness] = 0
        for _ in range(2):
            bench.advance()
            assert not bench[State.u].any()
            assert not bench[State.viscosity].any()
    island(bench).advance()
    bench[State.u] = 0
    bench.advance()
    assert not bench[State.u][:, 6, 9].any()


def test_steady_change_is_extrapolated(blatter):
    bench = island(blatter(**merged(SLIDING, {"ho_options": {"velocity_tolerance": 1e-3}})))
    for _ in range(5):
        bench[State.thickness] = 1.002 * bench[State.thickness]
        bench.advance()
    with_history = bench[State.nonlinear_iterations]
    bench[State.thickness], bench[State.earlier_u], bench[State.earlier_v] = 1.002 * bench[State.thickness], 0, 0
    bench.advance()
    assert with_history < bench[State.nonlinear_iterations]


@pytest.mark.parametrize("seed", range(4))
def test_rough_beds_with_fickle_margins_converge(blatter, seed):
    random = np.random.default_rng(seed)
    sections = {"which_ho_babc": "pseudo_plastic", "velocity_tolerance": 1e-3, "which_ho_effecpress": 3}
    bench = blatter(ho_options=sections, parameters={"p_ocean_penetration": 1, "max_slope": 0.1})
    bench[State.bed] = random.uniform(-300, 600, (14, 20))
    for _ in range(3):
        bench[State.thickness] = random.uniform(2, 900, (14, 20)) * (random.random((14, 20)) < 0.8)
        bench.advance()
    assert bench[State.unconverged_solves] == 0


def test_states_without_a_solution_stop_the_run(flow, blatter):
    with pytest.raises(RunError, match="floats at vertex"):
        island(flow(ho_options={"which_ho_approx": "sia"})).advance()
    bench = island(blatter())
    bench.state.thickness[8, 16] = np.inf
    with pytest.raises(RunError, match="no finite solution"):
        bench.advance()


def test_tangent_and_preconditioning_matrices_are_those_of_the_force(blatter):
    bench = island(blatter(**merged(SLIDING, {"ho_options": {"which_ho_assemble_beta": "integrated"}})))
    bench.advance()
    grid = bench.grid
    balance = next(each for each in bench.processes if isinstance(each, FirstOrderFlow))._balance
    free, (j, i) = balance.free, (10, 19)
    n = np.flatnonzero((balance.strips == (j, i // WIDTH * WIDTH)).all(axis=1))[0]

    def image(vector):
        result = np.zeros_like(vector)
        balance.multiply(vector, result)
        return result

    solved, direction = balance.flow.copy(), np.random.default_rng(0).normal(size=free.shape) * free
    grid.exchange(direction)
    residuals = []
    for step in (-1e-6, 1e-6, 0):
        balance.flow[...] = solved + step * direction
        residuals.append(balance.linearise(1.0).right_side[free])
    expected = (residuals[0] - residuals[1]) / 2e-6
    assert np.linalg.norm(image(direction)[free] - expected) < 1e-5 * np.linalg.norm(expected)

    blocks, profile, flat = np.zeros((len(balance.strips), 10, 4, WIDTH)), grid.zeros(5), empty_matrix(grid)
    balance.fill_columns(blocks)
    balance.flatten(profile, flat)
    for c in range(2):
        unit, shaped = grid.zeros(10), grid.zeros(10)
        unit[4 + c, j, i], shaped[c::2, j + 1, i - 1] = 1, profile[:, j + 1, i - 1]
        np.testing.assert_allclose(blocks[n, 3:5, c::2, i % WIDTH].ravel(), image(unit)[2:6, j, i], rtol=1e-9)
        projected = profile[:, j, i] @ image(shaped)[:, j, i].reshape(5, 2)
        np.testing.assert_allclose(flat[n, 6, c::2, i % WIDTH], projected, rtol=1e-7)
