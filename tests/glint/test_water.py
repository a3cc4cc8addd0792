"""The host keeps books of its own, from nothing but what it sends and gets on its grid."""

import math
import os
from pathlib import Path

import numpy as np
import pytest

from glint import Glint
from glint.routing import route
from tests.glad.hosts import AREA, YEAR
from tests.glint.climates import DENSE, STEADY, glint_config
from tests.glint.schemes import SCHEMES, climate, scheme_config
from tests.io.runs import NX, NY, THICKNESS, write_input

CONSERVING = ("conservative", "daily", "cesm", "local")


def exchange_for_a_year(ice):
    sent, returned, back = [], [], ice.upscaled
    while True:
        inputs, weight = climate(ice), back.cell_area * (ice.next_time - ice.time)
        if "precipitation" in inputs:
            flux = inputs["precipitation"] * back.ice_sheet_grid_mask
        else:
            on_land = np.minimum(inputs["land_fraction"] / np.maximum(back.ice_sheet_grid_mask, 1e-30), 1)
            flux = (inputs["surface_mass_balance"] * back.class_fraction).sum(axis=0) * on_land
        sent.append((flux * weight).sum())
        returned.append(((back.solid_runoff + back.liquid_runoff + back.unapplied_mass_balance) * weight).sum())
        if ice.update(ice.next_time, **inputs).interval_closed:
            return math.fsum(sent), math.fsum(returned)


@pytest.mark.parametrize(
    ("name", "calendar"), [*((name, "noleap") for name in SCHEMES), ("conservative", "360_day"), ("local", "gregorian")]
)
def test_the_books_close_in_every_year(name, calendar):
    Path("run").mkdir()
    os.chdir("run")
    with Glint(scheme_config(name, calendar=calendar, start_year=2002), DENSE) as ice:
        for _ in range(3):
            before = ice["thk"]
            sent, returned = exchange_for_a_year(ice)
            budget = ice.interval_water_budget
            round_off = 1e-11 * budget.exchanged
            assert abs(budget.residual) < round_off
            assert (budget.sent, budget.returned) == pytest.approx((sent, returned), abs=round_off)
            assert budget.ice_change == pytest.approx(910 * AREA * math.fsum((ice["thk"] - before).flat), abs=round_off)
            assert (abs(budget.downscaling) < round_off) == (name in CONSERVING)
        assert (budget.acceleration != 0) == (name == "annual")
        assert (budget.withheld != 0, budget.returned != 0) == (name == "glint", name != "glint")
        ice.update(ice.next_time, **climate(ice))
        assert abs(ice.water_budget.residual) < 1e-11 * ice.water_budget.exchanged
    assert "Water budget" in Path("settings.log").read_text()


def test_nothing_stays_in_store_but_the_ice_and_one_year_of_runoff():
    with Glint(glint_config(glint={"precip_mode": "conservative"}), DENSE, forcing_step="1 year") as ice:
        for _ in range(2):
            ice.update(ice.next_time, **STEADY | {"temperature": 4.0})
    back, budget = ice.upscaled, ice.water_budget
    pending = ((back.solid_runoff + back.liquid_runoff) * back.cell_area).sum() * YEAR
    assert budget.sent - budget.returned - budget.ice_change == pytest.approx(pending, rel=1e-11)
    assert back.liquid_runoff.min() >= 0
    # This climate cell is under the summit, from which all meltwater flows away.
    assert (back.ice_covered[4, 5], back.liquid_runoff[4, 5]) == pytest.approx((1, 0))


def test_cells_outside_the_outmask_exchange_nothing():
    east = np.broadcast_to(np.arange(NX) >= 9, (NY, NX))
    write_input(outmask=1.0 * east)
    with Glint(glint_config(glint={"evolve_ice": 0}), DENSE, forcing_step="1 year") as ice:
        for _ in range(2):
            ice.update(ice.next_time, **STEADY)
    back, budget = ice.upscaled, ice.interval_water_budget
    assert (back.coverage * back.cell_area).sum() == pytest.approx(AREA * east.sum(), rel=1e-3)
    assert (back.ice_covered * back.cell_area).sum() == pytest.approx(AREA * (THICKNESS > 0)[east].sum(), rel=1e-3)
    assert budget.withheld == pytest.approx(1e-5 * YEAR * AREA * (~east).sum())
    assert abs(budget.residual) < 1e-11 * budget.exchanged


def test_water_leaves_a_pit_by_its_lowest_pass():
    surface, water = np.full((7, 7), 100.0), np.zeros((7, 7))
    surface[2:5, 2:5], surface[3, 5:], water[2:5, 2:5] = 10, (50, 20), 1
    expected = np.zeros((7, 7))
    expected[3, 6] = 9
    assert route(water, surface, surface > 0, 1.0, 1.0) == pytest.approx(expected)


def test_water_is_shared_by_slope_and_none_is_lost():
    surface, water = np.full((3, 3), 9.0), np.zeros((3, 3))
    surface[1], water[1, 1] = (4, 5, 2), 1
    assert route(water, surface, surface > 0, 1.0, 1.0)[1] == pytest.approx([0.25, 0, 0.75])
    surface, water = np.random.default_rng(1).normal(1, 1, (2, 30, 40))
    routed = route(water, surface, surface > 0, 1.0, 2.0)
    assert routed.sum() == pytest.approx(water.sum(), rel=1e-13)
    assert not routed[1:-1, 1:-1][surface[1:-1, 1:-1] > 0].any()
