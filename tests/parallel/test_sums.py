import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cism_py.parallel.communicator import Communicator
from cism_py.parallel.sums import exact_sums


def total(values):
    return exact_sums(np.array(values, dtype=float).reshape(-1, 1), Communicator())[0]


@given(st.lists(st.floats(-1e300, 1e300), max_size=40), st.randoms())
def test_sum_is_right_to_an_ulp_and_has_the_same_bits_in_any_order(values, random):
    shuffled = random.sample(values, len(values))
    assert total(values) == total(shuffled)
    assert abs(total(values) - math.fsum(values)) <= 2 * math.ulp(math.fsum(values))


def test_cancellation_loses_nothing():
    assert total([1e200, -3e-310, 1.0, -1e200, -1.0]) == -3e-310


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_term_that_is_not_finite_spoils_only_its_own_column(bad):
    sums = exact_sums(np.array([[1.0, 2.0], [bad, 3.0]]), Communicator())
    assert math.isnan(sums[0])
    assert sums[1] == 5
