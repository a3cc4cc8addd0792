import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cism_py.kernels import WIDTH
from cism_py.parallel.communicator import Communicator
from cism_py.parallel.decomposition import Box, decompose, most_ranks
from cism_py.parallel.halo import FIRST_COLUMN, HALO
from cism_py.parallel.subdomain import Subdomain


@given(st.integers(1, 30), st.integers(1, 50), st.floats(0, 1), st.floats(0, 1))
def test_boxes_tile_the_grid_on_strip_boundaries(rows, columns, cover, share):
    ranks = max(1, round(share * most_ranks(rows, columns)))
    boxes = decompose(np.random.default_rng(0).random((rows, columns)) < cover, ranks)
    owners = np.zeros((rows, columns), dtype=int)
    for box in boxes:
        assert box.north > box.south
        assert box.east > box.west
        assert box.west % WIDTH == 0
        owners[box.south : box.north, box.west : box.east] += 1
    assert len(boxes) == ranks
    assert (owners == 1).all()


def test_ice_is_shared_evenly_and_cut_both_ways():
    y, x = np.mgrid[:400, :400]
    ice = np.hypot(x - 150, y - 160) < 140
    boxes = decompose(ice, 12)
    shares = [ice[box.south : box.north, box.west : box.east].sum() for box in boxes]
    assert max(shares) < 1.25 * np.mean(shares)
    assert len({box.west for box in boxes}) > 1
    assert len({box.south for box in boxes}) > 1


@given(st.integers(1, 6), st.integers(1, 20))
def test_one_rank_wraps_its_own_halo(rows, columns):
    part = Subdomain([Box(0, rows, 0, columns)], Communicator())
    values = np.random.default_rng(1).random((2, rows, columns))
    field = part.zeros(2)
    field[:, part.owned] = values.reshape(2, -1)
    part.exchange(field)
    with_halo = field[:, :, FIRST_COLUMN - HALO : FIRST_COLUMN + columns + HALO]
    assert np.array_equal(with_halo, np.pad(values, ((0, 0), (HALO, HALO), (HALO, HALO)), mode="wrap"))
