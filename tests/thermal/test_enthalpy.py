import numpy as np
import pytest
from scipy.optimize import brentq

from cism_py.momentum.rheology import Rheology
from cism_py.state import State
from cism_py.thermal.enthalpy import FromEnthalpy, ToEnthalpy
from forcing.errors import InputError
from tests.support import Bench
from tests.thermal.test_conduction import FOREVER, KAPPA, RHO, YEAR, C, K, L, column, pmp, sigma_of, slab

ENTHALPY = {"temperature": "enthalpy"}


def energy(bench, thickness=1000.0):
    """In J/m²."""
    temperature, water = column(bench)[1:-1], bench[State.water_fraction][:, 3, 4]
    density = (1 - water) * RHO * C * temperature + water * 1000 * (C * pmp(thickness * bench.grid.layer_sigma) + L)
    return thickness * density @ bench.grid.layer_fraction


@pytest.mark.parametrize("bed", [0.0, -2000.0])
def test_cold_ice_has_the_temperatures_of_the_temperature_model(bed):
    benches = slab(), slab(options=ENTHALPY)
    for bench in benches:
        bench[State.bed], bench[State.dissipation], bench[State.friction_heat] = bed, 1e-4, 0.005
        for _ in range(5):
            bench.advance(300.0)
    assert column(benches[0])[-1] > -25
    assert column(benches[1]).tolist() == column(benches[0]).tolist()
    assert not benches[1][State.water_fraction].any()


def test_a_wet_bed_under_cold_ice_is_at_its_melting_point_and_freezes():
    bench = slab(options=ENTHALPY)
    bench[State.basal_water] = 1.0
    bench.advance(FOREVER)
    assert column(bench) == pytest.approx(-30 + (pmp(1000) + 30) * sigma_of(bench))
    freezing = (K * (pmp(1000) + 30) / 1000 - 0.04) * YEAR / (RHO * (L - C * pmp(1000)))
    assert bench[State.grounded_melt] == pytest.approx(-freezing)


def test_a_polythermal_slab_has_the_exact_boundary_drainage_and_basal_melt():
    """With a uniform source, cold ice lies on a parabola that touches the melting point, and all heat below melts."""
    source, air = 2.4e-3, -10.0
    bench = slab(air=air, levels=201, options=ENTHALPY | {"sigma": "even"})
    bench[State.dissipation] = source
    for _ in range(1500):
        bench.advance(100.0)
    boundary = brentq(lambda depth: air + source * depth**2 / (2 * KAPPA), 0, 1000)
    depth, water = 1000 * sigma_of(bench), bench[State.water_fraction][:, 3, 4]
    exact = pmp(depth) - source / (2 * KAPPA) * np.maximum(boundary - depth, 0) ** 2
    assert column(bench)[:-1] == pytest.approx(exact[:-1], abs=0.35)
    assert water[-1] == 0.01
    assert not water[depth[1:-1] < 0.9 * boundary].any()
    melt = source * C * RHO / 1000 * (1000 - boundary) / L + 0.04 * YEAR / (RHO * L)
    assert bench[State.grounded_melt] == pytest.approx(melt, rel=0.02)


def test_a_step_conserves_energy_with_the_water_that_drains():
    bench = slab(air=-3.0, flux=0.0, options=ENTHALPY)
    sigma = sigma_of(bench)[:, None, None]
    bench[State.temperature] = np.minimum(-3 + 4 * sigma, pmp(1000 * sigma))
    source = 0.05 * bench.grid.layer_sigma**4
    bench[State.dissipation] = source[:, None, None]
    for _ in range(20):
        before = energy(bench)
        bench.advance(10.0)
        lost = K * (column(bench)[1] + 3) / (1000 * bench.grid.layer_sigma[0]) * 10 * YEAR
        gained = 10 * RHO * C * 1000 * source @ bench.grid.layer_fraction
        drained = 10 * bench[State.grounded_melt][3, 4] * 1000 * L
        # Water also carries a little sensible heat.
        assert energy(bench) - before == pytest.approx(gained - lost - drained, abs=1e-3 * drained + 1e-10 * gained)
    assert drained > 0.1 * gained


def test_enthalpy_converts_both_ways_and_water_softens_the_ice():
    bench = Bench(ToEnthalpy, FromEnthalpy, Rheology, options=ENTHALPY)
    melting = pmp(1000 * sigma_of(bench))[:, None, None]
    bench[State.thickness], bench[State.temperature] = 1000.0, melting
    bench.advance()
    dry = bench[State.hardness]
    bench[State.water_fraction] = 0.008
    bench.advance()
    layers = np.broadcast_to(melting[1:-1], dry.shape)
    assert bench[State.enthalpy][1:-1] == pytest.approx(0.992 * RHO * C * layers + 8 * (C * layers + L))
    assert bench[State.temperature][1:-1] == pytest.approx(layers)
    assert bench[State.water_fraction] == pytest.approx(0.008)
    assert (dry / bench[State.hardness]) ** 3 == pytest.approx(1 + 181.25 * 0.008)


def test_a_water_fraction_beyond_1_is_refused():
    bench = slab(options=ENTHALPY)
    bench[State.water_fraction] = 2.0
    with pytest.raises(InputError, match="waterfrac"):
        bench.start()
