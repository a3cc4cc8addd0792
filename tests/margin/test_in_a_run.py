"""The margin as users see it: in output variables, the log, BMI and coupled runs."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from cism_py import BmiCism, Model
from forcing.errors import InputError
from glad import Glad
from tests.glad.hosts import Host
from tests.io.runs import NX, NY, SPACING, X, config, log_text, write_input

MELT = "glacier_bottom_ice_floating_melting__length-per-time_rate"
YEAR = 31_536_000
COLUMNS = np.arange(NX) * np.ones((NY, 1))
FLOATING = (COLUMNS >= 8) & (COLUMNS < 13)


def strip_of_ice(options=(), **sections):
    """Land, grounded ice in columns 3 to 7, a shelf in 8 to 12, and ocean."""
    thickness = np.select([COLUMNS < 3, COLUMNS < 8, FLOATING], [0.0, 500.0, 300.0])
    write_input(thk=thickness, topg=np.select([COLUMNS < 3, COLUMNS < 8], [10.0, -100.0], -600.0))
    options = {"marine_margin": 0, "temperature": 0, "flow_law": 0, **dict(options)}
    parameters = {"default_flwa": 1e-18, **sections.pop("parameters", {})}
    return config(options=options, parameters=parameters, **sections)


def bmi_of(sections):
    Path("ice.yaml").write_text(yaml.safe_dump(sections))
    bmi = BmiCism()
    bmi.initialize("ice.yaml")
    return bmi


def test_melt_set_through_bmi_is_applied_and_booked():
    bmi = bmi_of(strip_of_ice({"bmlt_float": "input"}))
    bmi.set_value(MELT, np.full(NX * NY, 6.0))
    bmi.update()
    booked = bmi.get_value("glacier_bottom_ice_melting__cumulative_mass", np.empty(1))
    bmi.finalize()
    assert booked == pytest.approx(910 * 6 * 0.5 * FLOATING.sum() * SPACING**2)


def test_bmi_refuses_melt_that_the_run_would_not_use():
    bmi = bmi_of(strip_of_ice({"bmlt_float": "constant"}))
    with pytest.raises(InputError, match=MELT):
        bmi.set_value(MELT, np.full(NX * NY, 6.0))
    bmi.finalize()


def test_the_limit_of_constant_melt_is_in_the_inputs_coordinates():
    parameters = {"bmlt_float_const": 2.0, "bmlt_float_xlim": X[10]}
    with Model(strip_of_ice({"bmlt_float": "constant"}, parameters=parameters)) as model:
        model.step()
        np.testing.assert_array_equal(model["bmlt"], 2.0 * (FLOATING & (COLUMNS >= 10)))


def test_an_anomaly_follows_the_clock():
    with Model(strip_of_ice({"enable_acab_anomaly": True}, parameters={"acab_anomaly_timescale": 2})) as model:
        model["acab"], model["acab_anomaly"], used = 0.0, 1.0, []
        model.run(on_step=lambda _: used.append(model["acab_corrected"][0, 0]))
    assert used == [0, 0, 0.5, 0.5, 1, 1]


def test_a_host_gets_the_melt_under_shelves_back_as_liquid_runoff():
    sections = strip_of_ice({"bmlt_float": "constant", "marine_margin": "mask"}, parameters={"bmlt_float_const": 6.0})
    with Glad(sections, forcing_step="1 month") as ice:
        Host(ice).year()
        np.testing.assert_allclose(ice.outputs.liquid_runoff, FLOATING * 910 * 6 / YEAR)
        assert abs(ice.budget.residual) < 1e-12 * ice.budget.exchanged


@pytest.mark.parametrize("key", ["enable_acab_anomaly", "overwrite_acab"])
def test_a_coupled_run_refuses_to_alter_the_hosts_balance(key):
    with pytest.raises(InputError, match=f"{key} is not available in a coupled run"):
        Glad(strip_of_ice({key: 1}))


@pytest.mark.parametrize(("speed", "upstream"), [(20.0, 7), (-20.0, 8)])
def test_the_grounding_line_flux_belongs_to_the_cell_that_it_leaves(speed, upstream):
    with Model(strip_of_ice()) as model:
        model["uvel"], model["vvel"] = speed, 7.0
        flux = 910 * speed * 400 / YEAR
        np.testing.assert_allclose(model["gl_flux_east"][1:-1], (flux * (COLUMNS == 7))[1:-1])
        np.testing.assert_allclose(model["gl_flux"][1:-1], (abs(flux) * (upstream == COLUMNS))[1:-1])
        assert not model["gl_flux_north"].any()
        assert model["total_gl_flux"] == pytest.approx(-abs(model["gl_flux_east"]).sum() * SPACING)


def test_the_log_reports_the_grounding_line_flux():
    with Model(strip_of_ice(time={"ndiag": 1})) as model:
        flux = model["total_gl_flux"]
    (line,) = [line for line in log_text().splitlines() if "Total gr line flux (kg/s)" in line]
    assert float(line.split()[-1]) == pytest.approx(flux)
    assert flux < 0


def test_stability_limits_of_a_sliding_slab():
    slope, thickness, beta = 0.002, 1000.0, 500.0
    write_input(thk=np.full((NY, NX), thickness), topg=1000 - slope * SPACING * COLUMNS)
    parameters = {"periodic_offset_ew": slope * SPACING * NX, "ho_beta_const": beta}
    ho_options = {"which_ho_approx": "ssa", "which_ho_babc": "constant_beta"}
    with Model(config(parameters=parameters, ho_options=ho_options)) as model:
        speed = 910 * 9.81 * thickness * slope / beta
        assert model["adv_cfl_dt"] == pytest.approx(SPACING / speed, rel=1e-3)
        assert model["diff_cfl_dt"] == pytest.approx(SPACING**2 * slope / (2 * speed * thickness), rel=1e-3)


def test_totals_count_areas_on_earth_but_the_books_those_on_the_map():
    projection = {"type": "STERE", "centre_latitude": 90, "standard_parallel": 70, "false_northing": 3e6}
    with Model(strip_of_ice(projection=projection | {"compute_area_factor": True})) as model:
        model.step()
        k, thickness = model["area_factor"], model["thk"]
        assert model["ivol"] == pytest.approx((thickness / k**2)[thickness > 1].sum() * SPACING**2)
        assert model.budget.smb_applied == pytest.approx(910 * 0.5 * model["acab_applied"].sum() * SPACING**2)
    # On a sphere, k = k₀[1 + (r/2Rk₀)²], with k₀ at the pole. R is the ellipsoid's radius of curvature there.
    radius = 6_371_220 / (1 - 1 / 298.257)
    pole = (1 + np.sin(np.radians(70))) / 2
    r = np.hypot((COLUMNS + 0.5) * SPACING, (np.arange(NY)[:, None] + 0.5) * SPACING - 3e6)
    np.testing.assert_allclose(k, pole * (1 + (r / (2 * radius * pole)) ** 2), rtol=1e-4)
