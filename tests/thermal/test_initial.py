import numpy as np
import pytest
from scipy.integrate import quad

from cism_py.state import Levels, State
from cism_py.thermal.temperature import Temperature
from forcing.errors import InputError
from tests.support import Bench

MELTING_GRADIENT = 9.7456e-8 * 910 * 9.81


def started(fields=(), **options):
    """The first column, and the σ of its points."""
    bench = Bench(Temperature, options=options)
    for field, values in {State.thickness: 2000.0, State.air_temperature: -30.0, **dict(fields)}.items():
        bench[field] = values
    bench.start()
    return bench[State.temperature][:, 0, 0], bench.grid.level_sigma(Levels.LAYERS_AND_SKINS)


@pytest.mark.parametrize(("choice", "air", "expected"), [(0, -30.0, 0), (1, -30.0, -30), (1, 4.0, 0)])
def test_uniform_columns(choice, air, expected):
    column, _ = started({State.air_temperature: air, State.temperature: -7.0}, temp_init=choice)
    assert np.all(column == expected)


@pytest.mark.parametrize("choice", [2, 3])
def test_linear_profile_without_accumulation(choice):
    column, sigma = started(temp_init=choice)
    assert column == pytest.approx(-30 + sigma * (25 - 2000 * MELTING_GRADIENT))


def test_linear_profile_stays_the_offset_below_melting():
    column, sigma = started({State.air_temperature: 0.0}, temp_init=2)
    assert column == pytest.approx([0, *(-5 - 2000 * MELTING_GRADIENT * sigma[1:])])


@pytest.mark.parametrize("choice", [2, 3])
def test_empty_cells_take_the_air_temperature(choice):
    column, _ = started({State.thickness: 0.0, State.air_temperature: -2.0}, temp_init=choice)
    assert np.all(column == -2)


def test_robin_profile_under_accumulation():
    column, sigma = started({State.surface_mass_balance: 0.3}, temp_init=3)
    diffusivity = 2.1 * 31_536_000 / (910 * 2009)

    def gradient(z):
        return 0.05 / 2.1 * np.exp(-0.3 * z**2 / (2 * diffusivity * 2000))

    assert column == pytest.approx([-30 + quad(gradient, z, 2000)[0] for z in 2000 * (1 - sigma)])


def test_robin_profile_never_warms_the_linear_one():
    column, _ = started({State.surface_mass_balance: 1e-4}, temp_init=3)
    np.testing.assert_array_equal(column, started(temp_init=2)[0])


def test_input_on_layers_is_kept_and_input_on_levels_is_averaged():
    on_levels = {State.level_temperature: np.array([-20.0, -16, -12, -6, -2])[:, None, None]}
    assert started(on_levels, temp_init=4)[0].tolist() == [-20, -18, -14, -9, -4, -2]
    assert np.all(started({State.temperature: -7.0, **on_levels}, temp_init=4)[0] == -7)


def test_missing_input_temperature_is_refused():
    with pytest.raises(InputError, match="tempstag or tempunstag"):
        started(temp_init=4)


@pytest.mark.parametrize(
    ("source", "given", "expected"), [(0, -0.08, -0.05), (0, 0.08, -0.05), (1, -0.08, -0.08), (1, None, -0.05)]
)
def test_geothermal_flux(source, given, expected):
    bench = Bench(Temperature, options={"gthf": source})
    if given is not None:
        bench[State.geothermal_flux] = given
    bench.start()
    assert np.all(bench[State.geothermal_flux] == expected)


def test_positive_geothermal_flux_is_refused_by_cell():
    flux = np.full((14, 20), -0.05)
    flux[6, 1] = 0.05
    with pytest.raises(InputError, match=r"bheatflx is positive at \(i, j\) = \(2, 7\)"):
        started({State.geothermal_flux: flux}, gthf=1)
