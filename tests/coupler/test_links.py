from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupler.coupled_run import CoupledRun
from coupler.periods import Period
from forcing import CismError, InputError
from forcing.calendars import DAY, Calendar
from forcing.regrid.grids import LonLatGrid
from forcing.regrid.make import make_regridder
from forcing.regrid.weight_files import write_weights
from tests.coupler.toys import INFLOW, LEVEL, RAIN_LINK, WATER, WIDE, bucket, describe

PATTERN = 1.0 + np.arange(30).reshape(5, 6)
LEVEL_LINK = {"from": "sky.level", "to": "sea"}


def after(path, until, component, variable):
    with CoupledRun(path) as run:
        run.run(run.start_year + Fraction(until))
        return run.members[component].read(variable)


@given(
    st.sampled_from(["noleap", "360_day", "gregorian"]),
    st.sampled_from(["6 hours", "7 days", "5 months"]),
    st.integers(0, 10**11),
)
def test_every_time_lies_in_one_period(name, text, elapsed):
    calendar = Calendar(name)
    period, origin = Period.parse(text, calendar, ""), calendar.year_start(-40)
    start = period.start_of(origin + elapsed, origin)
    assert origin <= start <= origin + elapsed < period.after(start)
    assert period.start_of(period.after(start), origin) == period.after(start)


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "gregorian"])
@pytest.mark.parametrize(("sky", "sea", "every"), [(1, 1, 1), (1, 3, 3), (4, 1, 4), (2, 3, 6)])
def test_mass_is_conserved_between_any_steps(calendar, sky, sea, every):
    steps = {"sky": bucket("sky", step=f"{sky} months"), "sea": bucket("sea", WIDE, step=f"{sea} months")}
    with CoupledRun(
        describe([RAIN_LINK | {"every": f"{every} months"}], **steps, calendar=calendar, start_year=2000)
    ) as run:
        run.run(2001 + Fraction(2, 5))
        budget = run.budget()
    (link,) = budget.links.values()
    assert budget.components["sea"].stored == pytest.approx(link.delivered, rel=1e-13)
    assert budget.components["sky"].stored == pytest.approx(-link.sent, rel=1e-13)
    assert (link.in_transit > 0) == (every > 1)
    assert abs(budget.residual) < 1e-13 * link.sent


def test_a_flux_is_corrected_for_the_areas_of_a_map():
    polar = {"origin": [-2.5e6, -2e5], "spacing": [5e4, 5e4]}
    with CoupledRun(describe(sky=bucket("sky", polar, coordinates="EPSG:3413"), exchange_interval="1 day")) as run:
        run.run(1 + Fraction(1, 365))
        assert run.budget().components["sea"].stored == pytest.approx(2 * PATTERN.sum() * 5e4**2, rel=1e-13)


def test_values_are_converted_and_averaged_over_the_link():
    link = {"from": "sky.rain", "to": "sea.inflow"}
    path = describe([link], sea=bucket("sea", step="5 days"), exchange_interval="1 day")
    assert after(path, Fraction(5, 365), "sea", INFLOW) == pytest.approx(np.mean([2, 3, 1, 2, 3]) * PATTERN / DAY)
    path = describe(
        [link | {"kind": "state", "time": "last"}], sea=bucket("sea", step="5 days"), exchange_interval="1 day"
    )
    assert after(path, Fraction(5, 365), "sea", INFLOW) == pytest.approx(3 * PATTERN / DAY)


def test_a_model_takes_its_own_steps_within_the_couplers():
    assert after(describe(sea=bucket("sea", WIDE | {"step": 0.5})), "0.1", "sea", "count") == 2 * 59


def test_a_link_against_the_order_starts_from_the_initial_state():
    path = describe([{"from": "sea.level", "to": "sky"}], sea=bucket("sea", {"units": "km"}))
    assert np.array_equal(after(path, Fraction(1, 100), "sky", LEVEL), 1000 * PATTERN)


def test_uncovered_cells_are_refused_filled_or_kept():
    with pytest.raises(InputError, match=r"sky.level -> sea, \d+ cells are not covered, the first at longitude -60"):
        CoupledRun(describe([LEVEL_LINK]))
    sea = bucket("sea", WIDE | {"level": -1})
    filled, kept = (
        after(describe([LEVEL_LINK | {"uncovered": u}], sea=sea), "0.01", "sea", LEVEL) for u in (99, "keep")
    )
    assert (filled[0, 0], kept[0, 0], kept[-1, -1]) == (99, -1, -56)
    assert filled[2, 2] == kept[2, 2] == pytest.approx(5, abs=0.1)


def test_flux_beyond_the_destination_is_refused_or_booked():
    sides = {"sky": bucket("sky", WIDE | {"rains": 1}), "sea": bucket("sea", {"rains": 0})}
    with pytest.raises(InputError, match="reach beyond the other grid"):
        CoupledRun(describe(**sides))
    with CoupledRun(describe([RAIN_LINK | {"outside": "discard"}], **sides)) as run:
        run.run()
        budget = run.budget()
    assert budget.outside > budget.gross
    assert abs(budget.residual) < 1e-12 * budget.outside


def test_fluxes_into_one_input_add_and_one_flux_can_be_shared_out():
    more = {"cloud": bucket("cloud", {"rains": 2})}
    one = after(describe(), 1, "sea", WATER)
    links = [RAIN_LINK, RAIN_LINK | {"from": "cloud.rain"}]
    with CoupledRun(describe(links, more=more)) as run:
        run.run(Fraction(2))
        late = run.budget().in_transit
        assert run.budget().components["sea"].stored + late == pytest.approx(
            3 * np.sum(one * run.members["sea"].ports[WATER].mesh.areas)
        )
    shared = [RAIN_LINK | {"to": f"{name}.inflow", "outside": "discard"} for name in ("sea", "lake")]
    sides = {"sky": bucket("sky", WIDE | {"rains": 1}), "sea": bucket("sea", {"shape": [2, 6], "rains": 0})}
    with CoupledRun(describe(shared, **sides, more={"lake": bucket("lake", {"origin": [68, -50], "rains": 0})})) as run:
        run.run()
        assert abs(run.budget().residual) < 1e-12 * run.budget().outside
    with pytest.raises(InputError, match="sent twice"):
        CoupledRun(describe(shared, **sides, more={"lake": bucket("lake")}))


def test_weights_can_come_from_a_file():
    grids = (
        LonLatGrid(-50 + 4 * np.arange(6), 60 + 2 * np.arange(5)),
        LonLatGrid(-60 + 7 * np.arange(7), 55 + 3 * np.arange(8)),
    )
    write_weights("w.nc", make_regridder(*grids, "conservative", "builtin")[0], *grids, "test")
    expected = after(describe(), "0.1", "sea", WATER)
    assert after(describe([RAIN_LINK | {"weights": "w.nc"}]), "0.1", "sea", WATER) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("links:", "lnks:", "no key lnks. Did you mean links"),
        ("sky.rain", "skye.rain", "no component skye. Did you mean sky"),
        ("sky.rain", "sky.rian", "sky has no variable rian. Did you mean rain"),
        ("sky.rain", "sky", "names no variable"),
        ("sea.inflow", "sea.rain", "sea has no input rain"),
        ("sea.inflow", "sea.level", "cannot be converted"),
        ("sea.inflow", "sky.inflow", "to itself"),
        ("uncovered: 0", "uncovered: 1", "would not be conserved"),
        ("uncovered: 0", "uncovered: some", "Write a number, or keep"),
        ("uncovered: 0", "regrid: bilinear", "would not conserve"),
        ("uncovered: 0", "regrid: none", r"the shapes are \(5, 6\) and \(8, 7\)"),
        ("uncovered: 0", "every: 45 days", "not a multiple of exchange_interval"),
        ("uncovered: 0", "weights: none.nc", "none.nc"),
        ("toy_models:Bucket", "toy_models:Buckett", "Did you mean Bucket"),
        ("toy_models:Bucket", "toy_modules:Bucket", "cannot be imported"),
        ("toy_models:Bucket", "toy_models", "Write module:Class"),
        ("sky.yaml", "nowhere.yaml", r"sky \(toy_models:Bucket\) failed to initialize \(FileNotFoundError"),
        ("- count", "- cuont", "no input cuont.* Did you mean count"),
        ("coordinates: degrees", "coordinates: flat", "not a map projection"),
        ("    coordinates: degrees\n    storage: water\n", "", "nothing says where the cells of sky.rain lie"),
    ],
)
def test_a_fault_is_named_before_anything_is_written(old, new, message):
    path = describe()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(CismError, match=message):
        CoupledRun(path)
    assert not Path("run.restart").exists()


def test_a_missing_value_stops_the_run_where_it_arrives():
    with pytest.raises(InputError, match=r"0001-02-01: sky.rain is missing or not finite where sea needs it, at long"):
        after(describe(sky=bucket("sky", {"rains": float("nan")})), 1, "sea", WATER)
