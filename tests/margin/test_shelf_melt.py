import numpy as np
import pytest

from cism_py.margin.shelf_melt import ShelfMelt
from cism_py.state import State
from forcing.errors import InputError
from tests.support import Bench

# From west to east: grounded ice, a shelf that thins to a trace, and ocean.
THICKNESS = np.array([900, 900, *np.linspace(780, 60, 14), 0.01, 0, 0, 0])
FLOATING = (THICKNESS > 0) & (THICKNESS < 900)
BASE = -910 / 1028 * THICKNESS
BED = -700.0


def shelf(law, sea_level=0.0, options=(), ho_options=(), **parameters):
    sections = {"options": {"bmlt_float": law, **dict(options)}, "ho_options": dict(ho_options)}
    bench = Bench(ShelfMelt, parameters=parameters, **sections)
    bench[State.thickness], bench[State.bed], bench[State.sea_level] = THICKNESS, BED + sea_level, sea_level
    return bench


def melt(bench):
    bench.advance()
    return bench[State.shelf_melt][5]


@pytest.mark.parametrize("sea_level", [0.0, -120.0])
@pytest.mark.parametrize(
    ("law", "parameters", "rate"),
    [
        (1, {}, 0.2 * np.tanh((BASE - BED) / 75) * np.maximum(-100 - BASE, 0)),
        (1, {"bmlt_float_h0": 0, "bmlt_float_z0": -300}, 0.2 * np.maximum(-300 - BASE, 0)),
        (2, {"bmlt_float_const": 4}, 4.0),
        (
            3,
            {"bmlt_float_depth_frzmax": 3, "bmlt_float_h0": 400},
            np.tanh((BASE - BED) / 400) * np.interp(BASE, [-500, -200, -100], [10, 0, -3]),
        ),
        (3, {"bmlt_float_depth_zmelt0": -500, "bmlt_float_h0": 0}, 10.0 * (BASE < -500)),
    ],
)
def test_laws(law, parameters, rate, sea_level):
    np.testing.assert_allclose(melt(shelf(law, sea_level, **parameters)), FLOATING * rate, rtol=1e-12)


def test_the_input_is_scaled_and_confined_to_floating_ice():
    bench = shelf(4, bmlt_float_factor=1.5)
    bench[State.input_shelf_melt] = np.arange(20) - 5
    np.testing.assert_array_equal(melt(bench), FLOATING * 1.5 * (np.arange(20) - 5))


def test_cells_next_to_grounded_ice_can_be_spared():
    rate = melt(shelf(2, ho_options={"which_ho_ground_bmlt": 1}, bmlt_float_const=4))
    assert np.flatnonzero(rate).tolist() == list(range(3, 17))


@pytest.mark.parametrize(
    ("time", "timescale", "weight"), [(0, 0, 1), (0.9, 4, 0), (1, 4, 0.25), (3.5, 4, 0.75), (4.1, 4, 1), (-2, 4, 0)]
)
@pytest.mark.parametrize(("law", "rate"), [(0, 0), (2, 4)])
def test_the_anomaly_is_phased_in_year_by_year(law, rate, time, timescale, weight):
    bench = shelf(law, options={"enable_bmlt_anomaly": True}, bmlt_anomaly_timescale=timescale, bmlt_float_const=4)
    bench[State.shelf_melt_anomaly], bench[State.time] = 8.0, time
    np.testing.assert_array_equal(melt(bench), FLOATING * (rate + 8 * weight))


def test_depths_out_of_order_are_refused():
    with pytest.raises(InputError, match="zmelt0 = -200 does not lie between"):
        shelf(3, bmlt_float_depth_zmeltmax=500)
