"""Under a uniform slab the bed bears the driving stress, so each law must give that stress at the speed found."""

import numpy as np
import pytest

from cism_py.state import Place, State
from forcing.errors import InputError
from tests.momentum.test_exact_solutions import DRIVING_STRESS, ICE_WEIGHT, SLOPE, THICKNESS, shear_profile, slab
from tests.momentum.test_solver import island

N, C, C_P = ICE_WEIGHT * THICKNESS, 0.02, 2e4
PARAMETERS = {"coulomb_c": C, "powerlaw_c": C_P, "friction_powerlaw_k": 1e-6, "coulomb_bump_wavelength": 1e-3}
STRESS = {
    "power_law": lambda u: C_P * u ** (1 / 3),
    "coulomb": lambda u: C * N * (u / (u + 1e-16 * 1e-3 / 0.5 * N**3)) ** (1 / 3),
    "schoof": lambda u: C_P * C * N * (u / (C_P**3 * u + (C * N) ** 3)) ** (1 / 3),
    "tsai": lambda u: np.minimum(C_P * u ** (1 / 3), C * N),
    "power_law_effective_pressure": lambda u: (N * u / 1e-6) ** (1 / 3),
}


@pytest.mark.parametrize("assembly", ["lumped", "integrated"])
@pytest.mark.parametrize("law", STRESS)
def test_slab_slides_at_the_speed_that_its_law_gives(flow, law, assembly):
    assemblies = dict.fromkeys(["which_ho_assemble_beta", "which_ho_assemble_taud"], assembly)
    bench = slab(flow, parameters=PARAMETERS, which_ho_babc=law, **assemblies)
    np.testing.assert_allclose(STRESS[law](bench[State.u][-1]), DRIVING_STRESS, rtol=1e-6)


def test_plastic_bed_bears_its_yield_stress_in_a_stream_and_holds_its_banks(flow):
    """Raymond's stream: the banks take what the bed cannot."""
    rows, dy, weak = 80, 500.0, 0.9 * DRIVING_STRESS
    bench = flow(
        grid={"ewn": 4, "nsn": rows, "dns": dy},
        ho_options={"which_ho_approx": "ssa", "which_ho_babc": "plastic", "velocity_tolerance": 1e-5},
        parameters={"periodic_offset_ew": 4000 * SLOPE},
    )
    with pytest.raises(InputError, match="needs tauf"):
        bench.start()
    y = bench.coordinates(Place.VERTEX)[1] - rows * dy / 2
    bench[State.thickness], bench[State.bed] = THICKNESS, 2000 - SLOPE * bench.coordinates()[0]
    bench[State.yield_stress] = np.where(np.abs(y) < 12000, weak, 100 * DRIVING_STRESS)
    bench.advance()
    exact = 0.5e-16 * ((DRIVING_STRESS - weak) / THICKNESS) ** 3 * (12000**4 - y**4).clip(0)
    np.testing.assert_allclose(bench[State.mean_u], exact, atol=0.003 * exact.max())
    np.testing.assert_allclose(bench[State.traction_x][np.abs(y) < 12000], weak, rtol=1e-6)


@pytest.mark.parametrize(("bed_temperature", "beta"), [(-0.5, 1000), (-2.0, 1e10)])
def test_thawed_bed_is_slippery(flow, bed_temperature, beta):
    bench = flow(ho_options={"which_ho_babc": "thawed_or_frozen"})
    bench[State.thickness], bench[State.temperature] = THICKNESS, bed_temperature
    bench.advance()
    assert (bench[State.beta] == beta).all()


@pytest.mark.parametrize(("choice", "symmetric"), [("mean", True), ("south_west", False)])
def test_friction_angle_keeps_symmetry_only_with_the_mean_bed(flow, choice, symmetric):
    sections = {"which_ho_babc": "pseudo_plastic", "friction_angle_bed": choice}
    bench = island(flow(grid={"ewn": 23, "nsn": 23, "global_bc": "outflow"}, ho_options=sections))
    bench.advance()
    u = bench[State.u]
    assert np.allclose(u, -u[:, :, ::-1], atol=1e-6 * u.max()) == symmetric


@pytest.mark.parametrize("approximation", ["local_sia", "l1l2"])
def test_other_balances_give_the_frozen_slab_its_profile(flow, approximation):
    bench = slab(flow, levels=33, which_ho_approx=approximation, which_ho_babc="no_slip")
    np.testing.assert_allclose(bench[State.u][:, 2, 3], shear_profile(bench.grid.sigma), atol=2e-3 * shear_profile(0))
    heat = 910 * 2009 * THICKNESS * np.tensordot(bench.grid.layer_fraction, bench[State.dissipation], 1)
    mean_speed = np.trapezoid(bench[State.u], bench.grid.sigma, axis=0)
    # L1L2 takes each layer's viscosity at its base, which is a first-order error.
    np.testing.assert_allclose(heat, DRIVING_STRESS * mean_speed, rtol=1e-9 if approximation == "local_sia" else 0.08)


def test_constant_viscosity_gives_a_parabola(flow):
    bench = slab(flow, parameters={"efvs_constant": 3e6}, which_ho_babc="no_slip", which_ho_efvs="constant")
    exact = DRIVING_STRESS * THICKNESS * (1 - bench.grid.sigma**2) / (2 * 3e6)
    np.testing.assert_allclose(bench[State.u][:, 1, 1], exact, rtol=1e-7)


@pytest.mark.parametrize(
    "ho_options",
    [
        {"which_ho_approx": "local_sia"},
        {"which_ho_approx": "l1l2", "which_ho_gradient": 1},
        {"which_ho_gradient": 2, "which_ho_assemble_beta": 0, "which_ho_assemble_taud": 0},
    ],
)
def test_round_island_keeps_its_symmetry(flow, ho_options):
    grid = {"ewn": 23, "nsn": 23, "global_bc": "outflow"}
    bench = island(flow(grid=grid, ho_options={"which_ho_babc": 0, **ho_options}))
    bench.advance()
    u, v = bench[State.u], bench[State.v]
    np.testing.assert_allclose(u, -u[:, :, ::-1], atol=1e-6 * u.max())
    np.testing.assert_allclose(u, v.transpose(0, 2, 1), atol=1e-6 * u.max())
