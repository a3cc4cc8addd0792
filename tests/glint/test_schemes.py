import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from cism_py.config import load_settings
from forcing import InputError
from forcing.regrid.grids import PointGrid
from forcing.regrid.make import make_regridder
from forcing.regrid.weight_files import write_weights
from glint import Glint, daily
from glint.orographic import orographic_precipitation
from tests.glad.hosts import AREA, YEAR
from tests.glint.climates import DENSE, FINE, STEADY, glint_config, write_climatology
from tests.io.runs import BED, NX, NY, SPACING, THICKNESS, log_text, write_file, write_input

LAND = (THICKNESS > 0) | (BED > 0)
HEIGHTS = np.array([0, 400, 800, 1000.0])[:, None, None] + np.zeros(DENSE.shape)
ROUGH = np.random.default_rng(0).uniform(1, 2, DENSE.shape)


def fixed_ice(keys, grid=DENSE, step="1 year", **sections):
    return Glint(glint_config(glint={"evolve_ice": 0} | keys) | sections, grid, forcing_step=step)


def cell_means(ice, values, mask=True):
    """Over each cell of DENSE, and the share of the cell that they cover."""
    up, _ = make_regridder(PointGrid(ice.longitude, ice.latitude), DENSE, "conservative")
    share = up(np.broadcast_to(mask, values.shape))
    with np.errstate(invalid="ignore"):
        return up(values * mask) / share, np.nan_to_num(share) * up.destination_fraction


def test_single_days_are_those_of_cism(reference_data):
    for rule, T, R, P, snow, ice, *expected in np.loadtxt(
        reference_data / "conformance" / "pdd_daily.csv", delimiter=",", skiprows=1
    ):
        settings = load_settings(glint_config(glint={"acab_mode": 4}) | {"GLINT daily pdd": {"whichrain": int(rule)}})
        stores = daily.Stores(*np.array([[snow], [ice], [0.0], [0.0]]))
        daily.pass_day(np.array([0]), tuple(np.array([[T], [R], [P]])), daily.Constants.of(settings, 365), stores)
        found = stores.snow, stores.superimposed_ice, stores.ablation, P - stores.ablation
        assert np.ravel(found) == pytest.approx(expected, abs=1e-13)


def test_days_of_snow_and_then_of_melt():
    with fixed_ice({"acab_mode": 4, "lapse_rate": 0}, step="1 day") as ice:
        for day in range(365):
            T, P = (-5, 1e-5) if day < 360 else (0, 0) if day == 360 else (1, 0)
            ice.update(ice.next_time, temperature=T, precipitation=P, orography=0)
    # All of the four degree days melt snow, which refreezes.
    fallen = 360 * 864e-6
    assert ice["siced"] == pytest.approx(0.012 * LAND)
    assert ice["snowd"] == pytest.approx((fallen - 0.012) * LAND)
    assert ice["instant_acab"] == pytest.approx(fallen / 0.91 * LAND)
    back = ice.upscaled
    assert back.snow_on_ice_fraction + back.snow_on_land_fraction == pytest.approx(back.ice_sheet_grid_mask)
    assert back.snow_depth == pytest.approx((fallen - 0.012) * (back.ice_sheet_grid_mask > 0))


def test_accumulation_has_no_melt():
    with fixed_ice({"acab_mode": 2}) as ice:
        ice.update(YEAR, **STEADY | {"temperature": 20})
    assert ice["instant_acab"] == pytest.approx(1e-5 * YEAR / 910 * LAND)


@pytest.mark.parametrize("uplift", [-0.03, 0.0, 0.05])
def test_orographic_rate_is_the_mean_over_scattered_uplift(uplift):
    scatter = norm(2.5e-11 / 5.9e-9 + uplift, 0.0115 / np.sqrt(2))
    expected = 5.9e-9 * 611.2 * quad(lambda x: x * scatter.pdf(x), 0, 0.2, epsabs=1e-16)[0]
    assert orographic_precipitation(np.zeros(1), np.array([uplift])) == pytest.approx(expected, rel=1e-6, abs=0)


def test_windward_slopes_are_wet_however_the_grid_is_turned():
    # On this polar map, x points south along the meridian of the ice.
    polar = {"type": "STERE", "centre_longitude": 230, "centre_latitude": 90, "false_easting": -2.2e6}
    with fixed_ice({"precip_mode": 2, "lapse_rate": 0}, None, projection=polar) as ice:
        ice.update(YEAR, **STEADY, eastward_wind=0, northward_wind=-2)
    assert ice["instant_xwind"] == pytest.approx(2, rel=1e-3)
    slope = np.gradient(ice["usurf"], SPACING, axis=1)
    assert ice["prcp"][0] == pytest.approx(YEAR * orographic_precipitation(np.array(-10.0), 2 * slope[0]), rel=1e-4)
    assert ice["prcp"][5, 3] > 10 * ice["prcp"][5, 13]


@pytest.mark.parametrize("preserving", [0, 1])
def test_mean_preserving_interpolation(preserving):
    with fixed_ice({"mean_preserving": preserving, "lapse_rate": 0}) as ice:
        ice.update(YEAR, temperature=-ROUGH, precipitation=1e-5 * (ROUGH > 1.5), orography=0)
    means, share = cell_means(ice, ice["artm"])
    inside = share > 0.9999
    assert inside.sum() >= 12
    assert (np.abs(means + ROUGH)[inside].max() < 1e-12) == bool(preserving)
    assert ice["prcp"].min() >= 0


@pytest.mark.parametrize(("by_ratio", "sent", "expected"), [(0, 4e-5, 3e-5), (0, 5e-6, 0), (1, 6e-5, 4e-5)])
def test_anomalies_follow_the_seasons_of_any_year(by_ratio, sent, expected):
    write_climatology("reference.nc", -9.0, 2e-5, seasons=4.0)
    section = {"anomaly coupling": {"reference": "reference.nc", "model": "model.nc", "multiply_precip": by_ratio}}
    with fixed_ice({"lapse_rate": 0, "calendar": "360_day"}, step="1 month", **section) as ice:
        for _ in range(24):
            ice.update(ice.next_time, **STEADY | {"precipitation": sent})
    assert (ice["artm"], ice["arng"]) == (pytest.approx(-9), pytest.approx(4))
    assert ice["prcp"] == pytest.approx(expected * 360 * 86.4)


def by_classes(rule, balance, **inputs):
    with fixed_ice({"acab_mode": 0, "elevation_classes": 3, "class_downscaling": rule}) as ice:
        given = {"surface_temperature": -0.01 * HEIGHTS - 1, "class_elevation": HEIGHTS} | inputs
        ice.update(YEAR, surface_mass_balance=balance, **given)
    return ice


@pytest.mark.parametrize(("rule", "lapse_rate"), [("glint", 0.0065), ("cesm", 0)])
def test_interpolation_between_classes(rule, lapse_rate):
    ice = by_classes(rule, 1e-8 * HEIGHTS)
    surface, covered = ice["usurf"], THICKNESS > 0
    held = np.clip(surface, 400, 1000)
    assert surface[covered].min() < 400 < 1000 < surface.max()
    assert ice["artm"] == pytest.approx(
        np.where(covered, -0.01 * held - 1 - lapse_rate * (surface - held), -1.0 * LAND)
    )
    factor = ice["instant_acab"][covered] / (1e-8 * held[covered] * YEAR / 910)
    assert factor == pytest.approx(1 if rule == "glint" else factor[0])
    assert not ice["instant_acab"][~covered].any()


def test_cesm_conserves_gain_and_loss_separately():
    balance = 1e-8 * (HEIGHTS - 700) * ROUGH
    ice = by_classes("cesm", balance)
    sent = balance * ice.upscaled.class_fraction * ice.upscaled.cell_area * YEAR
    arrived = ice["instant_acab"] * 910 * AREA
    for sign in (1, -1):
        assert arrived[sign * arrived > 0].sum() == pytest.approx(sent[sign * sent > 0].sum(), rel=1e-12)


def test_local_conservation_keeps_mass_near_the_cell_that_sent_it():
    balance = np.zeros(HEIGHTS.shape)
    balance[:, 4, 5] = 1e-5
    ice = by_classes("conservative", balance)
    arrived = ice["instant_acab"] * 910 * AREA
    assert arrived.sum() == pytest.approx(1e-5 * YEAR * ice.upscaled.cell_area[4, 5], rel=1e-9)
    kept = [cell_means(each, each["instant_acab"])[0][4, 5] * 910 / YEAR for each in (ice, by_classes("cesm", balance))]
    assert kept[0] > 0.8e-5 > kept[1]


def test_cells_without_land_may_hold_anything():
    land = 1.0 * (np.arange(DENSE.shape[1]) != 5) + np.zeros(DENSE.shape)
    ice = by_classes("glint", np.where(land > 0, 1e-5, np.nan) + 0 * HEIGHTS, land_fraction=land)
    assert ice["instant_acab"] == pytest.approx(1e-5 * YEAR / 910 * LAND)


def test_upscaled_classes():
    with fixed_ice({"elevation_classes": 3}) as ice:
        back, surface = ice.upscaled, ice["usurf"]
    for number, mask in enumerate([LAND & (THICKNESS == 0), (THICKNESS > 0) & (surface < 1000), surface >= 1000]):
        means, share = cell_means(ice, surface, mask)
        assert back.class_fraction[number] == pytest.approx(share)
        assert back.class_elevation[number] == pytest.approx(np.where(share > 0, means, (0, 500, 1500)[number]))
    assert back.class_elevation[3] == pytest.approx(3000)
    assert back.surface_elevation == pytest.approx(np.nan_to_num(cell_means(ice, surface)[0]))
    assert back.bare_ice_fraction + back.bare_land_fraction == pytest.approx(back.class_fraction.sum(axis=0))
    assert np.array_equal(back.albedo, 0.4 * (back.ice_covered > 0))


def test_weights_from_files_and_the_couplers_own_sections():
    with fixed_ice({"weights": "builtin"}, FINE) as ice:
        cells = PointGrid(ice.longitude, ice.latitude)
    assert "The weights for upscaling are conservative, from the built-in generator" in log_text()
    for path, pair, method in (("down.nc", (FINE, cells), "bilinear"), ("up.nc", (cells, FINE), "conservative")):
        write_weights(path, make_regridder(*pair, method)[0], *pair, method)
    write_file("snow.nc", snowd=np.full((NY, NX), 2.0))
    sections = {"GLINT input": {"name": "snow.nc"}, "GLINT output": {"name": "glint.nc", "variables": "instant_ablt"}}
    with fixed_ice({"downscaling_weights": "down.nc", "upscaling_weights": "up.nc"}, FINE, **sections) as other:
        assert other.upscaled.ice_covered == pytest.approx(ice.upscaled.ice_covered)
        assert other.upscaled.snow_depth.max() == pytest.approx(2)
    for words in ("bilinear, from the file", "conservative, from the file", "glint.nc"):
        assert words in log_text()


@pytest.mark.parametrize(
    ("keys", "sections", "message"),
    [
        ({"acab_mode": 3}, {}, "is not built"),
        ({"acab_mode": 4}, {}, "needs a forcing step that divides a day"),
        ({"elevation_classes": 4}, {}, "Choose from: 1, 3, 5, 10, 36"),
        ({"calendar": "lunar"}, {}, "settings: the calendar 'lunar' is unknown"),
        ({}, {"anomaly coupling": {"model": "model.nc"}}, "names only one"),
    ],
)
def test_settings_that_cannot_work(keys, sections, message):
    write_input()
    with pytest.raises(InputError, match=message):
        fixed_ice(keys, **sections)


def test_inputs_must_suit_the_scheme():
    with fixed_ice({}) as ice:
        with pytest.raises(InputError, match="take no eastward_wind"):
            ice.update(YEAR, **STEADY, eastward_wind=1)
        with pytest.raises(InputError, match="orography is not given"):
            ice.update(YEAR, temperature=0, precipitation=0)
        assert ice.time == 0
