from pathlib import Path

import numpy as np
import pytest
import yaml

from glint import BmiGlint, Glint
from tests.glad.hosts import YEAR
from tests.glint.climates import COARSE, FINE, glint_config, write_fields

TEMPERATURE, PRECIPITATION = "atmosphere_bottom_air__temperature", "atmosphere_water_precipitation__mass_flux"


def started(keys, **options):
    config = glint_config(
        glint={"forcing_step": "6 months"} | keys, CF_restart={"name": "r.nc", "variables": "restart"}
    )
    Path("ice.yaml").write_text(yaml.safe_dump(config))
    model = BmiGlint(**options)
    model.initialize("ice.yaml")
    return model


def shape_of(model, name):
    grid = model.get_var_grid(name)
    return tuple(model.get_grid_shape(grid, np.zeros(model.get_grid_rank(grid), dtype=int)))


def test_a_continued_bmi_run_has_the_bits_of_glint_with_longitude_fastest():
    temperature = COARSE.points().longitude / 10
    with Glint(glint_config(), COARSE, forcing_step="6 months") as ice:
        for _ in range(4):
            ice.update(ice.next_time, temperature=temperature, precipitation=1e-5, orography=0)
    for restart, steps in ((False, 3), (True, 1)):
        model = started({}, grids=COARSE, restart=restart)
        assert model.get_current_time() == 0.0
        runoff = model.get_value_ptr("glacier_ice_liquid-runoff__mass_flux")
        model.set_value(TEMPERATURE, temperature.T.ravel())
        model.get_value_ptr(PRECIPITATION)[:] = 1e-5
        for _ in range(steps):
            model.update()
        model.finalize()
    assert shape_of(model, TEMPERATURE) == (18, 36)
    assert runoff.any()
    assert np.array_equal(runoff, ice.upscaled.liquid_runoff.T.ravel())
    assert np.array_equal(model.get_value_ptr("glacier_ice__thickness"), ice["thk"].ravel())
    assert model.get_value_ptr("model_coupling_sent__cumulative_mass") == ice.water_budget.sent


def test_the_config_alone_gives_the_grid_and_the_clock():
    write_fields("grid.nc", z=0.0)
    model = started({"climate_grid": "grid.nc", "calendar": "360_day", "acab_mode": 0})
    assert (model.get_time_step(), model.get_end_time()) == pytest.approx((YEAR / 365 * 180, YEAR / 365 * 1080))
    assert shape_of(model, "land_elevation-class__temperature") == (11, *FINE.shape)
    assert shape_of(model, "glacier_ice__area_fraction") == FINE.shape
    model.update_until(2 * model.get_time_step())
    assert model.get_value_ptr("model__time") == 1
    model.finalize()
