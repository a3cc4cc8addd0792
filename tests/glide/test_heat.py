import numpy as np
import pytest
from scipy.special import erf

from forcing.errors import RunError
from tests.glide.sheets import WEIGHT, YEAR, run, sheet, slab

STILL = {"basal_mass_balance": False}
DIFFUSIVITY = 2.1 * YEAR / (910 * 2009)
MELTING = -9.7456e-8 * WEIGHT * 1000
COLUMN = np.s_[:, 3, 4]


def column(steps=400, dt=200, geothermal=-0.04, options=STILL, **more):
    return run(sheet(**slab(slope=0), dt=dt, options=options, parameters={"geothermal": geothermal}, **more), steps)


def test_a_frozen_column_conducts_the_geothermal_flux():
    ice = column(artm=-30, steps=800)
    assert ice.get("temp")[COLUMN] == pytest.approx(-30 + 0.04 / 2.1 * 1000 * ice.grid.sigma, abs=1e-3)
    assert ice.get("bmlt").max() == 0


def test_a_thawed_column_melts_what_it_cannot_conduct_and_the_water_drains():
    options = {**STILL, "basal_water": "local", "sigma": "even"}
    ice = column(artm=-10, geothermal=-0.1, dt=50, levels=3, options=options)
    melt = 0.01
    for _ in range(5):  # Melt draws cold ice down, which steepens the gradient at the bed.
        peclet = melt * 1000 / DIFFUSIVITY
        gradient = ((10 + MELTING) * peclet / -np.expm1(-peclet) - MELTING) / 1000
        melt = (0.1 - 2.1 * gradient) * YEAR / (910 * 335e3)
    assert ice.get("btemp")[3, 4] == pytest.approx(MELTING)
    assert ice.get("bmlt")[3, 4] == pytest.approx(melt, rel=0.01)
    assert ice.get("bwat")[3, 4] == pytest.approx(1000 * melt, rel=0.02)


def test_a_disturbance_decays_at_its_exact_rate_also_in_long_thermal_steps():
    mode = np.sin(np.pi / 2 * np.linspace(0, 1, 41))
    start = -20 + mode[:, None, None] * np.ones((7, 9))
    options = {"sigma": "even"}
    ice = column(40, 50, 0.0, options, levels=41, ntem=4, artm=-20, temp=start)
    decay = np.exp(-DIFFUSIVITY * (np.pi / 2000) ** 2 * 2000)
    assert ice.get("temp")[COLUMN] + 20 == pytest.approx(decay * mode, abs=0.01)


def test_sinking_ice_takes_robins_profile():
    ice = sheet(**slab(slope=0), dt=50, levels=31, options={"sigma": "even", "vertical_integration": 1}, artm=-30)
    for _ in range(600):
        ice.state.glide_w[...] = -0.2 * (1 - ice.grid.sigma)[:, None, None]
        ice.step()
    length = np.sqrt(2 * DIFFUSIVITY * 1000 / 0.2)
    warming = erf(1000 / length) - erf((1 - ice.grid.sigma) * 1000 / length)
    exact = -30 + np.sqrt(np.pi) / 2 * length * 0.05 / 2.1 * warming
    assert run(ice, 0).get("temp")[COLUMN] == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("slope", [0.005, -0.005])
def test_sliding_ice_carries_a_parabola_of_temperature_along(slope):
    x = np.arange(9) * np.ones((21, 7, 1))
    options = {"flow_law": 0, "slip_coeff": 1, "sigma": "even", **STILL}
    parameters = {"default_flwa": 1e-30, "basal_tract_const": 100 / (WEIGHT * 5), "geothermal": 0}
    start = -20 + 0.1 * x**2
    ice = run(
        sheet(**slab(slope=slope), levels=21, options=options, parameters=parameters, temp=start, artm=start[0]), 1
    )
    assert ice.get("temp")[10, 3, 4] == pytest.approx(-20 + 0.1 * (4 - np.sign(slope) * 0.05) ** 2, abs=2e-5)


def test_all_the_work_of_a_temperate_slab_melts_ice():
    options = {"flow_law": 0, "slip_coeff": 1, "temp_init": "zero", **STILL}
    parameters = {"basal_tract_const": 1e-4, "geothermal": 0}
    ice = run(sheet(**slab(), levels=41, options=options, parameters=parameters, artm=0), 1)
    work = WEIGHT * 0.005 * ice.get("uflx")[3, 4]
    assert ice.get("bmlt")[3, 4] == pytest.approx(work / (910 * 335e3), rel=0.01)


def test_a_floating_base_keeps_its_temperature():
    ice = run(sheet(np.full((7, 9), 300.0), dt=10, topg=-2000, artm=-20, temp=-2), 5)
    assert ice.get("temp")[0, 3, 4] == -20
    assert ice.get("btemp")[3, 4] == -2
    assert ice.get("bmlt").max() == 0


def test_the_rate_factor_is_paterson_and_budds_except_in_thin_ice():
    thickness = np.where(np.arange(9) < 4, 0.5, 1000.0) * np.ones((7, 1))
    rate_factor = run(sheet(thickness, parameters={"flow_factor": 3}, artm=-20), 0).get("flwa")
    assert rate_factor[0, 3, 6] / (3 * 3.613e-13 * YEAR * np.exp(-60e3 / (8.314 * 253.15))) == pytest.approx(1)
    assert rate_factor[:, 3, 1] * 1e16 == pytest.approx(3)


@pytest.mark.parametrize("pit", [0, 300])
def test_routed_water_all_leaves_through_a_valley_even_across_a_pit(pit):
    bed = np.full((3, 9), 3000.0)
    bed[1] = 1000 - 10 * np.arange(9)
    bed[1, 4] -= pit
    options = {"basal_water": "routed", "flow_law": 0, "temp_init": "zero", **STILL}
    ice = run(sheet(np.full((3, 9), 500.0), options=options, parameters={"default_flwa": 1e-40}, topg=bed, artm=0), 1)
    flux = ice.get("bwatflx")[1, 1:-1]
    assert flux == pytest.approx(np.cumsum(ice.get("bmlt")[1, 1:-1]) * 2000**2 * 0.91)
    assert flux.min() > 0
    film = ice.get("bwat")[1, 1] ** 3 * (1000 * 9.81 * 10 / 2000) * 2000 / (12 * 1.8e-3) * YEAR
    assert film == pytest.approx(flux[0])


def test_an_impossible_temperature_stops_the_run():
    with pytest.raises(RunError, match=r"\(i, j\) = \(2, 2\) is below -100"):
        column(1, artm=-200)
