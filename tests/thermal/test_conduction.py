import numpy as np
import pytest
from scipy.special import erf

from cism_py.state import Levels, State
from cism_py.thermal.temperature import Temperature
from forcing.errors import RunError
from tests.support import Bench, merged

YEAR, K, RHO, C, L = 31_536_000, 2.1, 910.0, 2009.0, 335e3
KAPPA = K * YEAR / (RHO * C)
FOREVER = 1e16
SHAPE = (14, 20)


def pmp(depth):
    return -9.7456e-8 * RHO * 9.81 * depth


def slab(thickness=1000.0, air=-30.0, flux=0.04, levels=11, **sections):
    bench = Bench(Temperature, **merged({"grid": {"upn": levels}, "parameters": {"geothermal": -flux}}, sections))
    bench[State.thickness], bench[State.air_temperature] = thickness, air
    bench.start()
    return bench


def sigma_of(bench):
    return bench.grid.level_sigma(Levels.LAYERS_AND_SKINS)


def column(bench):
    return bench[State.temperature][:, 3, 4]


def orders(errors):
    return np.log2(np.divide(errors[:-1], errors[1:]))


def test_steady_conduction_carries_geothermal_and_frictional_heat():
    bench = slab(flux=0.03)
    bench[State.friction_heat] = 0.01
    bench.advance(FOREVER)
    assert column(bench) == pytest.approx(-30 + 0.04 / K * 1000 * sigma_of(bench), abs=1e-8)
    assert not bench[State.grounded_melt].any()


def test_uniform_source_gives_a_parabola_to_second_order():
    errors = []
    for levels in (21, 41, 81):
        bench = slab(flux=0.0, levels=levels)
        bench[State.dissipation] = 1e-3
        bench.advance(FOREVER)
        sigma = sigma_of(bench)
        errors.append(abs(column(bench) - (-30 + 1e-3 * 1000**2 / KAPPA * (sigma - sigma**2 / 2))).max())
    assert orders(errors) == pytest.approx(2, abs=0.15)


def decay_error(levels, steps, duration=4000.0):
    """The slowest mode over an insulated bed: its error at each point after `duration`."""
    bench = slab(flux=0.0, levels=levels)
    mode = np.sin(np.pi / 2 * sigma_of(bench))
    bench[State.temperature] = (-30 + 10 * mode)[:, None, None]
    for _ in range(steps):
        bench.advance(duration / steps)
    return column(bench) - (-30 + 10 * mode * np.exp(-KAPPA * (np.pi / 2000) ** 2 * duration))


def test_transient_decay_is_first_order_in_time():
    assert orders([abs(decay_error(161, steps)).max() for steps in (4, 8, 16)]) == pytest.approx(1, abs=0.1)


def test_transient_decay_is_second_order_in_space():
    # Extrapolating from two step lengths takes out the error in time.
    errors = [abs(2 * decay_error(levels, 200) - decay_error(levels, 100)).max() for levels in (11, 21, 41)]
    assert orders(errors) == pytest.approx(2, abs=0.15)


def test_robin_profile_is_steady_under_its_own_advection():
    """With the cooling by w = −a·(1 − σ) given as a source, conduction must settle on Robin's profile."""
    length, errors = np.sqrt(2 * KAPPA * 2000 / 0.2), []
    for levels in (21, 41, 81):
        bench = slab(thickness=2000.0, levels=levels)
        z = 2000 * (1 - sigma_of(bench))
        gradient = -0.04 / K * np.exp(-((z / length) ** 2))
        bench[State.dissipation] = (0.2 * z / 2000 * gradient)[1:-1, None, None]
        bench.advance(FOREVER)
        robin = -30 + np.sqrt(np.pi) / 2 * length * 0.04 / K * (erf(2000 / length) - erf(z / length))
        errors.append(abs(column(bench) - robin).max())
    assert orders(errors) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("flux", [0.1, 0.02], ids=["melts", "freezes"])
def test_wet_bed_turns_the_flux_imbalance_into_melt(flux):
    bench = slab(flux=flux)
    bench[State.basal_water] = 0.5
    bench.advance(FOREVER)
    conducted = K * (pmp(1000) + 30) / 1000
    assert column(bench)[-1] == pytest.approx(pmp(1000))
    assert bench[State.grounded_melt] == pytest.approx((flux - conducted) * YEAR / (RHO * L))


def test_dry_bed_that_would_freeze_cools_instead():
    bench = slab()
    temperature = bench[State.temperature]
    temperature[-1] = pmp(1000)
    bench[State.temperature] = temperature
    bench.advance()
    assert not bench[State.grounded_melt].any()
    assert column(bench)[-1] == column(bench)[-2] < -20


def test_frozen_bed_thaws_in_one_step_and_melts_in_the_next():
    bench = slab(flux=0.2)
    bench.advance(1e4)
    assert column(bench)[-1] == pytest.approx(pmp(1000))
    assert np.all(column(bench) <= pmp(1000 * sigma_of(bench)) + 1e-12)
    bench.advance()
    assert bench[State.grounded_melt].min() > 0.01


def test_floating_base_is_at_the_freezing_point_of_its_draft():
    bench = slab(thickness=500.0)
    bench[State.bed], bench[State.sea_level] = -400.0, 100.0
    bench.advance(FOREVER)
    base = -1.92 - 7.53e-4 * 500 * RHO / 1028
    assert column(bench) == pytest.approx(-30 + (base + 30) * sigma_of(bench))
    assert not bench[State.grounded_melt].any()


def varied(arrange=lambda field: field):
    """Wet and frozen beds, with enough dissipation to melt ice within some columns."""
    random = np.random.default_rng(1)
    bench = slab(arrange(random.uniform(50, 3000, SHAPE)), arrange(random.uniform(-40, -20, SHAPE)), flux=0.01)
    wet = random.random(SHAPE) < 0.5
    bench[State.basal_water] = arrange(wet)
    bench[State.friction_heat] = arrange(wet * random.random(SHAPE))
    bench[State.dissipation] = arrange(np.where(wet, 8.0, 0.1) * random.random((10, *SHAPE)))
    return bench


def test_energy_is_conserved_with_melt():
    bench, step = varied(), 10.0
    h, before, sigma = bench[State.thickness], bench[State.temperature], sigma_of(bench)
    # The top layer stays cold, so its final temperature is the one that set the surface flux.
    bench[State.dissipation] = bench[State.dissipation] * (sigma[1:-1] > 0.5)[:, None, None]
    bench.advance(step)
    after = bench[State.temperature]

    def integral(layers):
        return RHO * C * h * np.tensordot(bench.grid.layer_fraction, layers, 1)

    lost = K * (after[1] - after[0]) / (h * sigma[1])
    gained = step * (YEAR * (0.01 + bench[State.friction_heat] - lost) + integral(bench[State.dissipation]))
    stored = integral((after - before)[1:-1]) + RHO * L * step * bench[State.grounded_melt]
    assert np.isclose(after, pmp(h * sigma[:, None, None]))[1:-1].sum() > 100
    assert stored == pytest.approx(gained, rel=1e-9)


def test_a_column_gets_the_same_bits_wherever_it_stands():
    plain, mirrored = varied(), varied(lambda field: field[..., ::-1, ::-1])
    for bench in (plain, mirrored):
        bench.advance(10.0)
    for field in (State.temperature, State.grounded_melt):
        np.testing.assert_array_equal(plain[field], mirrored[field][..., ::-1, ::-1])


def test_thin_ice_follows_the_air_up_to_zero():
    thickness = np.resize([0.0, 1.0, 1000.0], SHAPE)
    bench = slab(thickness)
    bench[State.air_temperature], bench[State.grounded_melt] = 5.0, 1.0
    bench.advance()
    assert not bench[State.temperature][:, thickness <= 1].any()
    assert not bench[State.grounded_melt].any()
    assert bench[State.temperature][5, thickness > 1].max() < -29


@pytest.mark.parametrize(("model", "expected"), [("air_temperature", -10), ("fixed", -30)])
def test_prescribed_temperatures_melt_nothing(model, expected):
    bench = slab(flux=1.0, options={"temperature": model})
    bench[State.air_temperature], bench[State.basal_water], bench[State.grounded_melt] = -10.0, 1.0, 1.0
    bench.advance()
    assert np.all(bench[State.temperature] == expected)
    assert not bench[State.grounded_melt].any()


@pytest.mark.parametrize(
    ("field", "value"),
    [
        (State.air_temperature, -101.0),
        (State.air_temperature, np.nan),
        (State.friction_heat, np.inf),
        (State.dissipation, np.nan),
    ],
)
def test_unphysical_temperature_stops_the_run_and_names_the_cell(field, value):
    bench = slab()
    values = bench[field]
    values[..., 2, 10] = value
    bench[field] = values
    with pytest.raises(RunError, match=r"\(i, j\) = \(11, 3\)"):
        bench.advance()
