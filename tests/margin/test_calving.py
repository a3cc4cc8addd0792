import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from cism_py.margin.calving import Calving
from cism_py.state import State
from tests.support import Bench

SHAPE = (14, 20)
# From west to east: land, shallow and deep grounded ice, a shelf, and ocean.
THICKNESS = np.repeat([300.0, 400.0, 800.0, 200.0, 0.0], 4)
BED = np.repeat([50.0, -100.0, -500.0, -500.0, -500.0], 4)


def margin(thickness=THICKNESS, bed=BED, boundary="periodic", parameters=(), **options):
    grid = {"global_bc": boundary}
    if np.ndim(thickness) == 2:
        grid["nsn"], grid["ewn"] = np.shape(thickness)
    bench = Bench(Calving, grid=grid, options=options, parameters=dict(parameters))
    bench[State.thickness], bench[State.bed] = thickness, bed
    bench.grid.exchange_bed(bench.state.bed)
    return bench


def calve(bench, step=1.0):
    """The thickness lost, all of which must be booked."""
    before, booked = bench[State.thickness], bench[State.calved]
    bench.advance(step)
    lost = before - bench[State.thickness]
    np.testing.assert_allclose(bench[State.calved] - booked, lost, rtol=0, atol=1e-11)
    return lost


@pytest.mark.parametrize(
    ("law", "domain", "parameters", "columns", "share"),
    [
        (0, 1, {}, [], 0.0),
        (1, 1, {}, range(12, 16), 1.0),
        (1, 0, {}, [15], 1.0),
        (1, 1, {"calving_timescale": 8.0}, range(12, 16), 0.25),
        (1, 1, {"calving_timescale": 1.0}, range(12, 16), 1.0),
        (2, 1, {"calving_fraction": 0.3}, range(12, 16), 0.3),
        (2, 0, {"calving_fraction": 0.3}, [15], 0.3),
        (4, 1, {}, range(8, 16), 1.0),
        (4, 1, {"marine_limit": -50.0, "calving_timescale": 20.0}, range(4, 16), 0.1),
        (4, 0, {}, [15], 1.0),
        (4, 0, {"marine_limit": -500.0}, [], 0.0),
    ],
)
@pytest.mark.parametrize("sea_level", [0.0, -400.0])
def test_laws(law, domain, parameters, columns, share, sea_level):
    bench = margin(bed=BED + sea_level, parameters=parameters, marine_margin=law, calving_domain=domain)
    bench[State.sea_level] = sea_level
    expected = share * THICKNESS * np.isin(range(20), columns)
    np.testing.assert_allclose(calve(bench, step=2.0), np.broadcast_to(expected, SHAPE))


def test_laws_take_ice_below_the_ice_limit_too():
    bench = margin(np.where(THICKNESS == 200, 0.5, THICKNESS), remove_icebergs=False)
    assert calve(bench)[0].tolist() == [0] * 12 + [0.5] * 4 + [0] * 4


@pytest.mark.parametrize(("timescale", "share"), [(0.0, 1.0), (10.0, 0.1)])
@pytest.mark.parametrize("sea_level", [0.0, 80.0])
@pytest.mark.parametrize("law", [0, 1], ids=["in open water", "once the shelf has calved"])
def test_cliffs_thin_towards_the_height_that_stands(law, sea_level, timescale, share):
    thickness = THICKNESS if law else np.where(THICKNESS == 200, 0.0, THICKNESS)
    parameters = {"cliff_timescale": timescale}
    bench = margin(thickness, BED + sea_level, parameters=parameters, marine_margin=law, limit_marine_cliffs=True)
    bench[State.sea_level] = sea_level
    lost = calve(bench)[0]
    # The land ice in column 0 faces the ocean across the periodic edge, but is no marine cliff.
    assert not lost[:11].any()
    height = 800 - lost[11] / share
    assert (910 * 9.81 * height**2 - 1028 * 9.81 * 500**2) / (2 * height) == pytest.approx(1e6)


def test_a_shelf_holds_up_a_cliff():
    assert not calve(margin(marine_margin=0, limit_marine_cliffs=True)).any()


def test_no_advance_mask_acts_after_icebergs():
    bench = margin(marine_margin=0)
    bench[State.no_advance] = np.isin(range(20), [1, 13])
    assert np.flatnonzero(calve(bench)[0]).tolist() == [1, 13]
    assert np.flatnonzero(calve(bench)[0]).tolist() == [14, 15]


@pytest.mark.parametrize(("at_start", "lost"), [(False, 0.0), (True, 50.0)])
def test_initial_calving_takes_one_ordinary_step(at_start, lost):
    bench = margin(parameters={"calving_timescale": 4.0}, calving_init=at_start)
    bench.start()
    assert np.all(bench[State.calved][:, 12:16] == lost)


@pytest.mark.parametrize(("boundary", "lost"), [("periodic", 0.0), ("outflow", 200.0)])
def test_a_shelf_hangs_on_across_a_periodic_edge_only(boundary, lost):
    bench = margin(np.roll(THICKNESS, 8), np.roll(BED, 8), boundary, marine_margin=0)
    assert np.all(calve(bench)[:, :4] == lost)


def scattered(seed, shelf_share=0.55):
    """Ocean, slush, shelf, grounded ice, thin grounded ice and thin ice on land, at random."""
    rest = (1 - shelf_share) * np.array([0.55, 0.3, 0.05, 0.05, 0.05])
    kind = np.random.default_rng(seed).choice(6, SHAPE, p=[shelf_share, *rest])
    return np.array([200, 0, 0.5, 900, 0.5, 0.5])[kind], np.array([-500, -500, -500, -500, -0.1, 10])[kind]


@given(st.integers(0, 10**6), st.floats(0.0, 0.8), st.sampled_from(["periodic", "outflow"]))
def test_icebergs_are_the_components_without_grounded_ice(seed, shelf_share, boundary):
    thickness, bed = scattered(seed, shelf_share)
    # Enough copies around the domain stand in for its wrapping.
    mode, width = ("wrap", 100) if boundary == "periodic" else ("constant", 1)
    tiled = np.pad(thickness, width, mode)
    labels, _ = ndimage.label(tiled > 1)
    held = ndimage.binary_dilation(np.isin(labels, labels[tiled == 900]))[width:-width, width:-width]
    lost = calve(margin(thickness, bed, boundary, marine_margin=0))
    np.testing.assert_array_equal(lost, np.where(held | (bed >= 0), 0.0, thickness))


@pytest.mark.parametrize("turn", [np.transpose, np.fliplr, np.flipud, lambda field: np.roll(field, (5, 3), (0, 1))])
def test_calving_has_no_preferred_direction_or_place(turn):
    thickness, bed = scattered(3)
    options = {"calving_domain": 0, "limit_marine_cliffs": True}
    lost = calve(margin(thickness, bed, **options))
    assert lost[thickness == 900].any()
    np.testing.assert_array_equal(calve(margin(turn(thickness), turn(bed), **options)), turn(lost))


@pytest.mark.parametrize(("sea_level", "threshold"), [(0, 0), (-50, -100), (-120, -640)])
def test_the_threshold_of_huybrechts_falls_with_the_sea(sea_level, threshold):
    bench = margin(np.full(20, 900.0), marine_margin=9)
    bench[State.sea_level], bench[State.relaxed_bed] = sea_level, threshold + np.arange(20) - 3
    assert np.flatnonzero(calve(bench)[0]).tolist() == [0, 1, 2, 3]


ROWS, COLUMNS = np.indices(SHAPE)


@pytest.mark.parametrize(
    ("given_mask", "parameters", "mask"),
    [
        (False, {}, COLUMNS >= 16),
        (False, {"calving_front_x": 10_500}, COLUMNS >= 11),
        (False, {"calving_front_x": 10_400, "calving_front_y": 9000}, (COLUMNS >= 10) | (ROWS >= 9)),
        (COLUMNS == 5, {"calving_front_x": 10_500}, COLUMNS == 5),
    ],
)
def test_the_mask_is_fixed_at_the_start_and_takes_any_ice(given_mask, parameters, mask):
    bench = margin(parameters=parameters, marine_margin=5)
    bench[State.calving_mask] = given_mask
    bench.start()
    bench[State.thickness] = THICKNESS + 5
    np.testing.assert_array_equal(calve(bench), mask * (THICKNESS + 5))
