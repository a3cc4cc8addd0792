from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal, assert_equal

from forcing import InputError
from forcing.regrid.grids import LonLatGrid
from forcing.regrid.make import make_regridder
from tests.forcing.grids import noise, on_map, regular

ICE, GLOBE = on_map(6, 6e5), regular(20)


def make(grid=GLOBE, method="conservative"):
    return make_regridder(grid, ICE, method, "builtin")


def test_cached_weights_have_the_same_bits():
    (first, made), (second, found) = make(), make()
    assert (made, found) == ("the built-in generator", "the built-in generator (cached)")
    assert_equal(second.to_arrays(), first.to_arrays())


def test_another_method_mask_order_or_set_of_bounds_is_another_entry():
    lon, lat = GLOBE.longitude, GLOBE.latitude
    grids = [
        GLOBE,
        regular(20, mask=noise(GLOBE) > 0.5),
        LonLatGrid(lon, lat[::-1]),
        LonLatGrid(lon, lat, longitude_bounds=[(east - 5, east + 15) for east in lon]),
    ]
    assert {make(grid)[1] for grid in grids} | {make(method="bilinear")[1]} == {"the built-in generator"}


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:999], lambda data: data[::-1]])
def test_a_damaged_entry_is_replaced(weights_cache, damage):
    expected = make()[0](noise(GLOBE))
    (file,) = weights_cache.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert_array_equal(make()[0](noise(GLOBE)), expected)
    assert "cached" in make()[1]


def test_an_unwritable_cache_is_no_error(weights_cache):
    weights_cache.rmdir()
    weights_cache.write_text("a file in the folder's place")
    assert make()[1] == make()[1] == "the built-in generator"


def test_writers_at_the_same_time_leave_one_whole_entry(weights_cache):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: make()[0].to_arrays(), range(8)))
    cached, origin = make()
    assert (origin, len(list(weights_cache.iterdir()))) == ("the built-in generator (cached)", 1)
    assert_equal(results, 8 * [cached.to_arrays()])


def test_unknown_choices_are_refused():
    with pytest.raises(InputError, match="'patch' is not known"):
        make(method="patch")
    with pytest.raises(InputError, match="biultin: the file does not exist"):
        make_regridder(GLOBE, ICE, "bilinear", "biultin")
