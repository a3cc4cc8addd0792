import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from forcing import InputError
from forcing.regrid.bilinear import bilinear_regridder
from forcing.regrid.grids import LonLatGrid, PointGrid
from forcing.regrid.weights import Regridder
from tests.forcing.grids import gaussian, noise, on_map, smooth

SCATTERED = PointGrid(*np.random.default_rng(2).uniform([-360, -90], [360, 90], (20, 30, 2)).T)


def test_second_order_over_the_whole_sphere():
    errors = [
        np.abs(bilinear_regridder(grid, SCATTERED)(smooth(grid.points())) - smooth(SCATTERED)).max()
        for grid in (gaussian(24), gaussian(96))
    ]
    assert np.log2(errors[0] / errors[1]) / 2 == pytest.approx(2, abs=0.15)


@given(st.floats(-720, 720), st.floats(-90, 90), st.booleans())
def test_a_global_grid_covers_every_point_with_positive_weights(longitude, latitude, with_poles):
    grid = LonLatGrid(np.arange(-180, 181, 30), np.arange(-90, 91, 30)) if with_poles else gaussian(8)
    weights = bilinear_regridder(grid, PointGrid([longitude], [latitude])).to_arrays()["weights"]
    assert weights.min() > 0
    assert weights.sum() == pytest.approx(1, abs=1e-14)


def test_the_pole_takes_the_mean_of_the_last_row():
    grid = gaussian(8)
    field = np.random.default_rng(3).random(grid.shape)
    poles = PointGrid([0, 77, 200], [90, 90, -90])
    assert_allclose(bilinear_regridder(grid, poles)(field), field.mean(axis=1)[[0, 0, -1]], rtol=1e-14)


def test_the_order_of_storage_changes_no_bit():
    lon, lat = np.arange(0, 360, 30), np.linspace(-82.5, 82.5, 12)
    field = np.random.default_rng(4).random((12, 12))
    expected = bilinear_regridder(LonLatGrid(lon, lat), SCATTERED)(field)
    for grid, stored in [
        (LonLatGrid(lon[::-1], lat[::-1]), field[::-1, ::-1]),
        (LonLatGrid(lon, lat, transposed=True), field.T),
        (LonLatGrid(lon - 180, lat), np.roll(field, 6, axis=1)),
    ]:
        assert_array_equal(bilinear_regridder(grid, SCATTERED)(stored), expected)


@pytest.mark.parametrize("longitude", [[170, 180, 190], [170, 180, -170], [350, 0, 10], [-10, 0, 10], [20, 30, 40]])
def test_a_regional_grid_covers_itself_and_no_more(longitude):
    grid, field = LonLatGrid(longitude, [60, 70, 85]), np.arange(9.0).reshape(3, 3)
    assert_array_equal(bilinear_regridder(grid, grid)(field), field)
    points = PointGrid(longitude[0] + np.array([5, -1, 21, 180, 5, 5]), [60, 65, 65, 65, 59, 86])
    assert_array_equal(bilinear_regridder(grid, points)(field), [0.5] + 5 * [np.nan])
    assert not bilinear_regridder(grid, PointGrid([100], [0])).covered.any()


def test_a_missing_value_spoils_only_the_points_that_need_it():
    grid, points = LonLatGrid([0, 10, 20], [0, 10]), PointGrid([0, 5, 10, 15], [5, 5, 5, 5])
    field = np.ma.masked_equal([[-9, 2, 2], [-9, 2, 2]], -9)
    assert_allclose(bilinear_regridder(grid, points)(field), [np.nan, np.nan, 2, 2])
    assert_allclose(bilinear_regridder(grid, points, ~field.mask)(field), [np.nan, 2, 2, 2])


def test_subsets_and_stored_weights_give_the_same_bits():
    regridder = bilinear_regridder(gaussian(8), SCATTERED)
    fields = np.random.default_rng(5).random((3, 8, 16))
    whole, cells = regridder(fields), np.arange(600).reshape(SCATTERED.shape)
    assert_array_equal(regridder.subset(cells[7:2:-1, 3:])(fields[1]), whole[1, 7:2:-1, 3:])
    assert_array_equal(Regridder.from_arrays(regridder.to_arrays())(fields), whole)


def test_mismatches_are_refused():
    grid = gaussian(8)
    regridder = bilinear_regridder(grid, SCATTERED)
    with pytest.raises(InputError, match=r"shape \(16, 8\)"):
        regridder(np.zeros((16, 8)))
    with pytest.raises(InputError, match="mask"):
        bilinear_regridder(grid, SCATTERED, np.ones((16, 8)))
    with pytest.raises(InputError, match="too small"):
        bilinear_regridder(LonLatGrid([0], [0, 10]), SCATTERED)
    with pytest.raises(InputError, match=r"restart.nc.*damaged"):
        Regridder.from_arrays(regridder.to_arrays() | {"source_shape": np.array([2, 2])}, "restart.nc")


@pytest.mark.parametrize("transposed", [False, True])
def test_a_global_grid_gives_the_same_as_a_curvilinear_one(transposed):
    grid = LonLatGrid(gaussian(8).longitude, gaussian(8).latitude, transposed=transposed)
    for points in (SCATTERED, PointGrid([0, 180, 33, 359.9], [90, -90, 89.999, 0])):
        expected = bilinear_regridder(grid, points)(noise(grid))
        assert_allclose(bilinear_regridder(grid.points(), points)(noise(grid)), expected, atol=1e-9)


@pytest.mark.parametrize(("longitude", "latitude"), [(0, -90), (180, 60)])
def test_interpolation_from_a_map_is_of_second_order(longitude, latitude):
    points = on_map(37, 5.3e4, longitude, latitude)
    maps = [on_map(cells + 1, 2e6 / cells, longitude, latitude) for cells in (8, 16, 32)]
    errors = [np.abs(bilinear_regridder(grid, points)(smooth(grid)) - smooth(points)).max() for grid in maps]
    assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.2)


def test_a_map_covers_only_the_points_between_its_centres():
    regridder = bilinear_regridder(on_map(4, 1e5), on_map(5, 1e5, mask=np.arange(25).reshape(5, 5) != 12))
    assert_array_equal(np.flatnonzero(regridder.covered), [6, 7, 8, 11, 13, 16, 17, 18])
