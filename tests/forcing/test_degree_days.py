import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import dblquad

from forcing import InputError
from forcing.degree_days import AnnualDegreeDays, TableAxis

SCHEME = AnnualDegreeDays()


def test_reproduces_cism(reference_data):
    T, R, P, ablation, _ = np.loadtxt(reference_data / "conformance/pdd_annual.csv", delimiter=",", skiprows=1).T
    assert_allclose(SCHEME.ablation(T, R, P), ablation, rtol=0, atol=2e-7)


@pytest.mark.parametrize(("T", "R"), [(-10, 15), (0, 0), (5, 8), (-20, 20)])
def test_degree_days_on_an_uneven_table_match_quadrature(T, R):
    def warmth(z, theta):
        return (T + R * np.cos(theta) + 4 * z) * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

    integral, _ = dblquad(warmth, 0, np.pi, lambda theta: min(-(T + R * np.cos(theta)) / 4, 2.5), 2.5, epsabs=1e-5)
    scheme = AnnualDegreeDays(
        standard_deviation=4, temperature_axis=TableAxis(-30.1, 0.25, 200), half_range_axis=TableAxis(0, 0.3, 80)
    )
    # Interpolation errs by at most (ΔT² + ΔR²/2)·N″/8, where N″ ≤ 365·φ(0)/σ.
    assert scheme.degree_days(T, R) == pytest.approx(365 / np.pi * integral, abs=0.5)


def test_without_scatter_only_the_warm_half_of_the_year_counts():
    assert AnnualDegreeDays(standard_deviation=0).degree_days(0, 10) == pytest.approx(3650 / np.pi * 0.99379, rel=1e-5)


def test_snow_refreezes_then_runs_off_then_ice_melts():
    N = SCHEME.degree_days(-5, 12)
    melt = 0.003 * N
    expected = [0, 0.4 * melt, 0.2 * melt + 0.004 * N, 0.008 * N]
    assert_allclose(SCHEME.ablation(-5, 12, melt * np.array([2, 1, 0.5, 0])), expected, rtol=1e-13)
    assert SCHEME.ablation(-40, 10, 0.0) == 0


def test_arguments_are_clamped_to_the_table_and_nan_stays_nan():
    assert SCHEME.degree_days(99, 99) == SCHEME.degree_days(20, 30)
    assert np.isnan(SCHEME.ablation([np.nan, 0, 0], [5, np.nan, 5], [1, 1, np.nan])).all()


def test_a_cell_does_not_depend_on_the_others():
    cells = np.random.default_rng(1).uniform([-40, 0, 0], [10, 25, 2], (101, 3))
    assert_array_equal(SCHEME.ablation(*cells.T), [SCHEME.ablation(*cell) for cell in cells])


@pytest.mark.parametrize(
    "options",
    [
        {"snow_factor": 0},
        {"ice_factor": np.nan},
        {"refreezing_fraction": 2},
        {"standard_deviation": -1},
        {"half_range_axis": TableAxis(0, 0, 31)},
        {"temperature_axis": TableAxis(0, 1, 10**9)},
    ],
)
def test_bad_parameters_are_refused(options):
    with pytest.raises(InputError, match=r"ice\.config"):
        AnnualDegreeDays(**options, source="ice.config")
