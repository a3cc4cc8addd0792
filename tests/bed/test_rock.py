import netCDF4
import numpy as np
import pytest
from scipy.special import erfc

from cism_py import Model
from cism_py.bed.rock import BedrockHeat
from cism_py.state import State
from tests.support import BASE, Bench, merged

K = 3.3
KAPPA = K * 31_536_000 / 3.3e6


def rock(basal=-10.0, grid=None, **keys):
    bench = Bench(BedrockHeat, grid=grid or {}, options={"gthf": "bedrock"}, GTHF=keys)
    bench[State.thickness], bench[State.temperature] = 1000.0, basal
    bench.start()
    return bench


def column(bench):
    return bench[State.rock_temperature][:, 3, 4]


def run(bench, years, steps):
    for _ in range(steps):
        bench.advance(years / steps)
    return column(bench)


def test_rock_that_ice_never_covered_keeps_its_profile_and_flux():
    bench = rock()
    bench[State.thickness], bench[State.air_temperature] = 0.0, -30.0
    assert run(bench, 1e4, 10) == pytest.approx(2 - 0.05 / K * bench.grid.rock_heights)
    assert bench[State.geothermal_flux] == pytest.approx(-0.05)


def test_the_steady_state_is_a_line_from_the_ice_to_the_fixed_base():
    bench = rock(rock_base=-1000, nlayer=8)
    base = column(bench)[-1]
    assert run(bench, 1e5, 400) == pytest.approx(-10 - (base + 10) * bench.grid.rock_heights / 1000, abs=1e-8)
    assert bench[State.geothermal_flux] == pytest.approx(-K * (base + 10) / 1000)


def test_a_cold_wave_converges_to_the_error_function_at_second_order():
    errors = []
    for levels in (21, 41, 81):
        bench = rock(nlayer=levels)
        start = column(bench)
        bench.state.rock_temperature[0] = -10.0
        exact = start - 12 * erfc(-bench.grid.rock_heights / (2 * np.sqrt(KAPPA * 1e4)))
        errors.append(np.abs(run(bench, 1e4, 500) - exact).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("edge", ["periodic", "outflow"])
def test_a_mode_between_insulated_sides_decays_at_its_rate_and_to_second_order_in_time(edge):
    amplitudes = []
    for steps in (2, 4, 8, 16):
        bench = rock(0.0, {"dew": 300.0, "dns": 500.0, "global_bc": edge}, num_dim=3, nlayer=41)
        x, y = bench.coordinates()
        vertical = np.sin(np.pi * bench.grid.rock_heights / 5000)
        mode = np.multiply.outer(vertical, np.cos(np.pi * x / 6000) * np.cos(np.pi * y / 7000))
        bench[State.rock_temperature] = mode
        run(bench, 2e4, steps)
        amplitudes.append((bench[State.rock_temperature] * mode).sum() / (mode * mode).sum())
    decay = np.exp(-KAPPA * 2e4 * np.pi**2 * (5000**-2 + 6000**-2 + 7000**-2))
    assert bench[State.rock_temperature] == pytest.approx(decay * mode, abs=2e-3)
    changes = np.diff(amplitudes)
    assert changes[:-1] / changes[1:] == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize(
    ("thickness", "bed", "top"), [(0, 10, -25), (0.5, 10, -25), (0, -500, 2), (100, -500, 2), (900, -500, -10)]
)
def test_once_glaciated_rock_follows_what_covers_it(thickness, bed, top):
    bench = rock(surft=7)
    bench.advance()
    bench[State.thickness], bench[State.bed], bench[State.air_temperature] = thickness, bed, -25.0
    bench.advance()
    assert column(bench)[0] == top


def test_the_spin_up_sees_the_initial_ice_and_the_file_has_the_axis():
    grid = {"ewn": 20, "nsn": 14}
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("time", 1)
        for name, size in zip(("x1", "y1"), grid.values(), strict=True):
            file.createDimension(name, size)
            file.createVariable(name, "f8", (name,))[:] = 1000.0 * np.arange(size)
        for name, value in (("thk", 1000.0), ("artm", -10.0)):
            file.createVariable(name, "f8", ("time", "y1", "x1"))[:] = value
    sections = {
        "options": {"gthf": "bedrock"},
        "ho_options": {"which_ho_approx": "local_sia"},
        "time": {"dt": 100},
        "GTHF": {"numt": 5},
        "CF input": [{"name": "in.nc"}],
        "CF output": [{"name": "out.nc", "xtype": "double", "variables": "litho_temp"}],
    }
    Model(merged(BASE, sections)).close()
    with netCDF4.Dataset("out.nc") as file:
        assert file["litho_temp"].dimensions == ("time", "lithoz", "y1", "x1")
        assert file["lithoz"][[0, -1]].tolist() == [0, -5000]
        assert file["litho_temp"][0, :, 3, 4].tolist() == run(rock(), 500, 5).tolist()
