"""Symmetry, margins, edges and convergence of the stress balance."""

import numpy as np
import pytest

from cism_py.state import Place, State
from forcing.errors import InputError, RunError

SLIDING = {"ho_options": {"which_ho_babc": "constant_beta"}, "parameters": {"default_flwa": 1e-17}}


def island(bench, centre=None, radius=9000.0):
    """A dome on a bed that falls into the sea, with a floating fringe."""
    x, y = bench.coordinates()
    centre_x, centre_y = centre or (x.mean(), y.mean())
    r = np.hypot(x - centre_x, y - centre_y) / radius
    bench[State.bed] = np.maximum(200 - 700 * r, -900)
    bench[State.thickness] = np.where(r < 1, 700 - 500 * r**2, 0)
    return bench


@pytest.mark.parametrize("margin", [0, 1, 2])
def test_round_island_keeps_its_symmetry(flow, margin):
    sections = {**SLIDING, "ho_options": {"which_ho_babc": 0, "which_ho_gradient_margin": margin}}
    bench = island(flow(grid={"ewn": 23, "nsn": 23, "global_bc": "outflow"}, **sections))
    bench.advance()
    u, v, heat = bench[State.u], bench[State.v], bench[State.dissipation]
    assert bench[State.floating].any()
    tolerance = 1e-7 * np.abs(u).max()
    np.testing.assert_allclose(u, -u[:, :, ::-1], atol=tolerance)
    np.testing.assert_allclose(u, u[:, ::-1], atol=tolerance)
    np.testing.assert_allclose(u, v.transpose(0, 2, 1), atol=tolerance)
    np.testing.assert_allclose(heat, heat[:, ::-1].transpose(0, 2, 1), atol=1e-6 * heat.max())


def test_periodic_domain_has_no_seam(flow):
    centred = island(flow(grid={"ewn": 24, "nsn": 22}, **SLIDING))
    shifted = flow(grid={"ewn": 24, "nsn": 22}, **SLIDING)
    for field in (State.bed, State.thickness):
        shifted[field] = np.roll(centred[field], (9, 13), axis=(0, 1))
    centred.advance()
    shifted.advance()
    np.testing.assert_allclose(shifted[State.u], np.roll(centred[State.u], (9, 13), axis=(1, 2)), atol=1e-4)


def test_open_edge_is_an_ice_margin_like_any_other(flow):
    cut = island(flow(grid={"ewn": 14, "nsn": 14, "global_bc": "outflow"}, **SLIDING))
    wide = flow(grid={"ewn": 20, "nsn": 20}, **SLIDING)
    wide[State.thickness] = np.pad(cut[State.thickness], 3)
    wide[State.bed] = np.pad(cut[State.bed], 3, mode="edge")
    cut.advance()
    wide.advance()
    assert np.abs(cut[State.u][0, :, 0]).max() > 10
    np.testing.assert_allclose(cut[State.u], wide[State.u][:, 2:17, 2:17], atol=1e-4)


def test_walls_stop_only_the_flow_across_them(flow):
    bench = island(flow(grid={"ewn": 14, "nsn": 14, "global_bc": "no_penetration"}, **SLIDING), (6000, 5000))
    bench.advance()
    u, v = bench[State.u], bench[State.v]
    assert not u[:, :, -1].any()
    assert not v[:, -1].any()
    assert min(np.abs(v[:, :, -1]).max(), np.abs(u[:, -1]).max()) > 1


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"ho_options": {"which_ho_gradient_margin": 0}}, (-0.1, 0.2, -0.35)),
        ({"ho_options": {"which_ho_gradient_margin": 1}}, (-0.1, 0.0, 0.0)),
        ({"ho_options": {"which_ho_gradient_margin": 2}}, (0.0, 0.0, 0.0)),
        ({"parameters": {"thck_gradient_ramp": 198}}, (-0.05, 0.0, 0.0)),
        ({"parameters": {"max_slope": 0.03}}, (-0.03, 0.0, 0.0)),
    ],
)
def test_margin_slope_beside_low_land_a_nunatak_and_the_sea(flow, sections, expected):
    for neighbours_bed, slope in zip((250.0, 550.0, -100.0), expected, strict=True):
        bench = flow(**sections)
        x, _ = bench.coordinates()
        bench[State.thickness] = np.where(x < 10000, 100, 0)
        bench[State.bed] = np.where(x < 10000, 250, neighbours_bed)
        bench.advance()
        thickness = 100 if neighbours_bed < 0 else 50
        assert bench[State.driving_stress_x][3, 9] == pytest.approx(-910 * 9.81 * thickness * slope)


def test_ice_that_vanishes_leaves_no_velocity_or_heat_behind(flow):
    bench = island(flow(grid={"ewn": 40, "nsn": 22}, **SLIDING), (10000, 11000))
    bench.advance()
    fresh = island(flow(grid={"ewn": 40, "nsn": 22}, **SLIDING), (30000, 11000))
    fresh.advance()
    island(bench, (30000, 11000)).advance()
    for field in (State.u, State.viscosity, State.dissipation, State.friction_heat, State.beta):
        np.testing.assert_allclose(bench[field], fresh[field], rtol=1e-5, atol=1e-8 * np.abs(fresh[field]).max())
        assert not bench[field][..., :16].any()


def test_one_disturbed_spot_converges_as_well_in_a_large_sheet_as_in_a_small_one(flow):
    def disturbed(cells, tolerance):
        bench = flow(
            grid={"ewn": cells, "nsn": cells},
            ho_options={"which_ho_babc": "input_beta", "velocity_tolerance": tolerance},
            parameters={"periodic_offset_ew": 10.0 * cells},
        )
        bench[State.thickness], bench[State.bed] = 1000, 4000 - 0.01 * bench.coordinates()[0]
        bench[State.input_beta] = 5000
        bench.advance()
        x, y = bench.coordinates(Place.VERTEX)
        bench[State.input_beta] = np.where(np.hypot(x - 10000, y - 10000) < 2500, 100, 5000)
        bench.advance()
        return bench[State.mean_u][:20, :20]

    for cells in (20, 200):
        np.testing.assert_allclose(disturbed(cells, 1e-3), disturbed(cells, 1e-8), rtol=2e-3)


def test_newton_beats_picards_rate_and_a_solved_state_needs_one_iteration(flow):
    bench = island(flow(grid={"ewn": 23, "nsn": 23}, **SLIDING))
    bench.advance()
    # Picard's method gains a factor of 2/3 in each iteration, and so needs over 45.
    assert bench[State.nonlinear_iterations] < 20
    bench.advance()
    assert bench[State.nonlinear_iterations] == 1
    assert bench[State.unconverged_solves] == 0


def test_a_solve_that_is_cut_short_is_counted(flow):
    bench = island(flow(ho_options={"glissade_maxiter": 2}))
    bench.advance()
    assert bench[State.unconverged_solves] == 1


@pytest.mark.parametrize("seed", range(6))
def test_rough_beds_with_fickle_margins_converge(flow, seed):
    random = np.random.default_rng(seed)
    sections = {"which_ho_babc": "pseudo_plastic", "velocity_tolerance": 1e-3, "which_ho_effecpress": 3}
    bench = flow(ho_options=sections, parameters={"p_ocean_penetration": 1, "max_slope": 0.1})
    bench[State.bed] = random.uniform(-300, 600, (14, 20))
    for _ in range(3):
        bench[State.thickness] = random.uniform(2, 900, (14, 20)) * (random.random((14, 20)) < 0.8)
        bench.advance()
    assert bench[State.unconverged_solves] == 0


def test_no_ice_is_no_problem(flow):
    bench = flow()
    bench.advance()
    assert bench[State.unconverged_solves] == 0
    assert not bench[State.u].any()


def test_a_state_that_is_not_finite_stops_the_run(flow):
    bench = island(flow())
    bench.state.thickness[8, 16] = np.inf
    with pytest.raises(RunError, match="no finite solution"):
        bench.advance()


def test_input_beta_must_be_given_and_not_negative(flow):
    bench = island(flow(ho_options={"which_ho_babc": "input_beta"}))
    with pytest.raises(InputError, match="beta or unstagbeta"):
        bench.start()
    bench[State.input_beta] = np.where(np.arange(20) == 4, -1.0, 100.0)
    with pytest.raises(InputError, match=r"negative at vertex \(i, j\) = \(5, 1\)"):
        bench.advance()


@pytest.mark.parametrize("approximation", ["diva", "blatter_pattyn"])
def test_residuals_are_kept_when_a_file_asks_and_shrink_with_the_tolerance(flow, approximation):
    def residual(tolerance):
        sections = {"ho_options": {"which_ho_approx": approximation, "velocity_tolerance": tolerance}}
        bench = island(flow(**sections, **{"CF output": [{"name": "out.nc", "variables": "resid_u"}]}))
        bench.advance()
        return np.abs(bench[State.residual_x]).max()

    assert 0 < residual(1e-7) < 0.01 * residual(1e-2)
    assert State.residual_x not in flow().state
