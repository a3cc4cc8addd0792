import numpy as np
import pytest

from cism_py.bed.water import BasalWater
from cism_py.state import State
from tests.support import Bench


def wet_bed(model):
    bench = Bench(BasalWater, ho_options={"which_ho_bwat": model})
    bench[State.thickness] = np.resize([0.0, 1.0, 500.0], (14, 20))
    bench[State.basal_water] = 0.5
    bench.start()
    return bench


@pytest.mark.parametrize(
    ("melt", "expected"),
    [(0.01, 0.5 + 20 * (0.0091 - 0.001)), (0.0, 0.48), (-0.01, 0.5 - 20 * (0.0091 + 0.001)), (1.0, 2.0), (-1.0, 0.0)],
    ids=["fills", "drains", "freezes", "overflows", "dries"],
)
def test_till_balances_melt_against_drainage(melt, expected):
    bench = wet_bed("till")
    bench[State.grounded_melt] = melt
    for _ in range(10):
        bench.advance(2.0)
    assert bench[State.basal_water] == pytest.approx(expected)


def test_constant_depth_follows_the_ice_from_the_start():
    bench = wet_bed("constant")
    np.testing.assert_array_equal(bench[State.basal_water], 10.0 * (bench[State.thickness] == 500))
    bench[State.thickness] = 2.0
    bench.advance()
    assert np.all(bench[State.basal_water] == 10)


def test_dry_bed_loses_input_water_in_the_first_step():
    bench = wet_bed("none")
    assert np.all(bench[State.basal_water] == 0.5)
    bench[State.grounded_melt] = 1.0
    bench.advance()
    assert not bench[State.basal_water].any()
