"""Slabs, shelves and streams whose velocity is known in closed form."""

import numpy as np
import pytest

from cism_py.state import SECONDS_PER_YEAR, Place, State

ICE_WEIGHT, RATE_FACTOR, THICKNESS, SLOPE = 910 * 9.81, 1e-16, 1000.0, 0.01
DRIVING_STRESS = ICE_WEIGHT * THICKNESS * SLOPE


def slab(flow, axis="x", levels=11, parameters=(), **ho_options):
    """An endless slab on a slope, on cells that are not square."""
    grid = {"ewn": 6, "nsn": 5, "dew": 1000.0, "dns": 1500.0, "upn": levels}
    offset = {"periodic_offset_ew": 6000 * SLOPE} if axis == "x" else {"periodic_offset_ns": 7500 * SLOPE}
    bench = flow(grid=grid, parameters={**offset, **dict(parameters)}, ho_options=ho_options)
    bench[State.thickness] = THICKNESS
    bench[State.bed] = 2000 - SLOPE * bench.coordinates()["xy".index(axis)]
    bench.start()
    bench.advance()
    return bench


def shear_profile(sigma):
    return 0.5 * RATE_FACTOR * DRIVING_STRESS**3 * THICKNESS * (1 - sigma**4)


def orders(errors):
    return np.log2(np.array(errors[:-1]) / errors[1:])


@pytest.mark.parametrize(("axis", "along", "across"), [("x", State.u, State.v), ("y", State.v, State.u)])
def test_frozen_slab_converges_to_the_shallow_ice_profile_at_second_order(flow, axis, along, across):
    errors = []
    for levels in (9, 17, 33):
        bench = slab(flow, axis, levels, which_ho_babc="no_slip")
        errors.append(np.abs(bench[along][:, 2, 3] - shear_profile(bench.grid.sigma)).max())
        assert np.abs(bench[across]).max() < 1e-6
        assert not bench[along][-1].any()
    assert errors[-1] < 2e-3 * shear_profile(0)
    assert orders(errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("approximation", ["ssa", "diva"])
def test_bed_bears_the_driving_stress_of_a_sliding_slab_and_takes_its_heat(flow, approximation):
    bench = slab(flow, parameters={"ho_beta_const": 2000}, which_ho_babc=0, which_ho_approx=approximation)
    sliding = DRIVING_STRESS / 2000
    np.testing.assert_allclose(bench[State.traction_x], DRIVING_STRESS, rtol=1e-7)
    np.testing.assert_allclose(bench[State.u][-1], sliding, rtol=1e-7)
    np.testing.assert_allclose(bench[State.friction_heat], DRIVING_STRESS * sliding / SECONDS_PER_YEAR, rtol=1e-6)
    np.testing.assert_allclose(np.trapezoid(bench[State.u], bench.grid.sigma, axis=0), bench[State.mean_u], rtol=1e-13)
    sheared = bench[State.u][0] - sliding
    np.testing.assert_allclose(sheared, shear_profile(0) * (approximation == "diva"), rtol=0.02, atol=1e-5)


def test_dissipation_releases_the_work_of_gravity(flow):
    bench = slab(flow, levels=41, which_ho_babc="no_slip")
    heat = 910 * 2009 * THICKNESS * np.tensordot(bench.grid.layer_fraction, bench[State.dissipation], 1)
    # The stress is recomputed along the tilted levels, which adds terms of the order of the slope squared.
    np.testing.assert_allclose(heat, DRIVING_STRESS * bench[State.mean_u], rtol=2e-3)


@pytest.mark.parametrize("exponent", [0.1, 0.5, 1.0])
def test_pseudo_plastic_slab_slides_by_its_law(flow, exponent):
    angles = {"pseudo_plastic_phimin": 0.6, "pseudo_plastic_phimax": 0.6, "pseudo_plastic_q": exponent}
    bench = slab(flow, parameters=angles, which_ho_babc="pseudo_plastic")
    expected = 100 * (SLOPE / np.tan(np.radians(0.6))) ** (1 / exponent)
    np.testing.assert_allclose(bench[State.u][-1], expected, rtol=1e-6)


def test_speed_cap_and_least_beta_make_the_law_linear(flow):
    angles = {"pseudo_plastic_phimin": 0.6, "pseudo_plastic_phimax": 0.6}
    capped = slab(flow, parameters={**angles, "beta_powerlaw_umax": 4}, which_ho_babc="pseudo_plastic")
    beta = ICE_WEIGHT * THICKNESS * np.tan(np.radians(0.6)) / np.sqrt(100 * 4)
    np.testing.assert_allclose(capped[State.u][-1], DRIVING_STRESS / beta, rtol=1e-6)
    floored = slab(flow, parameters={**angles, "beta_grounded_min": 9000}, which_ho_babc="pseudo_plastic")
    np.testing.assert_allclose(floored[State.u][-1], DRIVING_STRESS / 9000, rtol=1e-6)


@pytest.mark.parametrize("sea_level", [0.0, -120.0])
@pytest.mark.parametrize("approximation", ["ssa", "diva"])
def test_floating_shelf_spreads_at_weertmans_rate(flow, approximation, sea_level):
    bench = flow(ho_options={"which_ho_approx": approximation})
    x, _ = bench.coordinates()
    vertex_x, _ = bench.coordinates(Place.VERTEX)
    bench[State.sea_level] = sea_level
    bench[State.bed] = -2000
    bench[State.thickness] = np.where((x > 3000) & (x < 15000), 400, 0)
    bench[State.prescribed] = vertex_x == 3000
    bench[State.u] = np.where(vertex_x == 3000, 50.0, 0.0)
    rate = RATE_FACTOR * (ICE_WEIGHT * (1 - 910 / 1028) * 400 / 4) ** 3
    expected = np.where((vertex_x >= 3000) & (vertex_x <= 15000), 50 + rate * (vertex_x - 3000), 0)
    for _ in range(3):
        bench.advance()
        np.testing.assert_allclose(bench[State.u][0], expected, rtol=1e-6)
