import numpy as np
import pytest

from cism_py.books import Books
from cism_py.state import Place, State
from cism_py.transport.ageing import Ageing
from cism_py.transport.mass_balance import MassBalance
from cism_py.transport.transport import Transport
from tests.support import Bench, merged


def column(thickness, smb=0.0, melt=0.0, bed=0.0, **sections):
    """Four equal layers after one year. They start at −20, −15, −10 and −5 °C, between skins at −30 and −1 °C."""
    bench = Bench(MassBalance, **merged({"options": {"sigma": "even"}}, sections))
    bench[State.thickness], bench[State.bed] = thickness, bed
    bench[State.surface_mass_balance], bench[State.grounded_melt] = smb, melt
    bench[State.temperature] = np.array([-30, -20, -15, -10, -5, -1])[:, None, None]
    bench[State.age] = np.array([10, 20, 30, 40])[:, None, None]
    bench.advance()
    return lambda field: bench[field][..., 3, 3].tolist()


@pytest.mark.parametrize(
    ("start", "thickness", "applied", "melted"),
    [
        ({"thickness": 100, "smb": 2, "melt": 0.5}, 101.5, 2, 0.5),
        ({"thickness": 0, "smb": 2}, 2, 2, 0),
        ({"thickness": 0, "smb": 2, "melt": -1, "bed": -1}, 0, 0, 0),
        ({"thickness": 1e-30, "smb": 2, "bed": -1}, 2, 2, 0),
        ({"thickness": 1, "smb": -3, "melt": 1}, 0, -1, 0),
        ({"thickness": 1, "smb": 1, "melt": 5}, 0, 1, 2),
        ({"thickness": 9, "melt": 5, "options": {"basal_mass_balance": 0}}, 9, 0, 0),
    ],
)
def test_limits(start, thickness, applied, melted):
    after = column(**start)
    assert (after(State.thickness), after(State.smb_applied), after(State.melt_applied)) == (thickness, applied, melted)
    assert after(State.smb_received) == start.get("smb", 0)


def test_the_factor_scales_the_surface_balance():
    after = column(100, smb=2, parameters={"acab_factor": 1.5})
    assert (after(State.thickness), after(State.smb_received)) == (103, 3)


@pytest.mark.parametrize(
    ("start", "temperature", "age"),
    [
        ({"thickness": 0, "smb": 1}, [-30] * 4, [0] * 4),
        ({"thickness": 100, "smb": 100}, [-28, -28, -21.5, -7.5], [2, 2, 11, 35]),
        ({"thickness": 100, "smb": -50}, [-10, -10, -5, -5], [30, 30, 40, 40]),
        ({"thickness": 100, "melt": 50}, [-20, -20, -15, -15], [10, 10, 20, 20]),
        ({"thickness": 100, "melt": -100}, [-17.5, -5.9, -1.8, -1.8], [15, 35, 40, 40]),
    ],
)
def test_new_ice_brings_the_skin_values_and_lost_ice_leaves_the_rest_alone(start, temperature, age):
    after = column(**start)
    assert after(State.temperature) == pytest.approx([-30, *temperature, -1])
    assert after(State.age) == pytest.approx(age)


def flowing_sheet(**sections):
    bench = Bench(Transport, MassBalance, Ageing, **sections)
    x, y = bench.coordinates()
    bench[State.thickness] = 3000 + 20 * np.sin(x / 3183) * np.cos(y / 2228)
    bench[State.surface_mass_balance], bench[State.grounded_melt], bench[State.age] = 0.3, 0.001, x
    x, y = bench.coordinates(Place.VERTEX)
    bench[State.u] = (x - 10000) / 1e4 * (1 - bench.grid.sigma**4)[:, None, None]
    bench[State.v] = 0.1 * np.sin(y / 2228)
    return bench


def booked_steps(bench, count):
    books = Books(bench.settings, bench.grid)
    books.start(bench.state)
    for _ in range(count):
        books.open(bench.state, 1.0)
        bench.advance()
        books.close(bench.state)
    return books.so_far(bench.state)


@pytest.mark.parametrize("scheme", ["remapping", "upwind"])
@pytest.mark.parametrize("edges", ["periodic", "outflow"])
def test_the_books_close_on_thick_ice_with_little_exchange(scheme, edges):
    bench = flowing_sheet(options={"evolution": scheme}, grid={"global_bc": edges})
    bench.state.surface_mass_balance[...] = 0.3  # the rim too
    budget = booked_steps(bench, 50)
    assert abs(budget.residual) < 1e-13 * budget.exchanged
    assert budget.smb_received == pytest.approx(50 * 0.3 * 280 * 1e6 * bench.settings.constants.ice_density)
    assert (budget.outflow > 0) == (edges == "outflow")
    assert not bench.state.thickness[bench.grid.owned & ~bench.grid.interior].any()


def test_fixed_thickness_moves_only_the_tracers():
    fixed, free = flowing_sheet(options={"evolution": 5}), flowing_sheet()
    thickness = fixed[State.thickness]
    budget = booked_steps(fixed, 1)
    booked_steps(free, 1)
    np.testing.assert_array_equal(fixed[State.thickness], thickness)
    np.testing.assert_array_equal(fixed[State.age], free[State.age])
    assert budget.imposed == pytest.approx(budget.basal_melt - budget.smb_applied, rel=1e-12)


def test_ice_grows_older_and_emptied_cells_forget_it():
    bench = Bench(Ageing)
    bench[State.booked_thickness] = np.tile([5, 5, 5, 0], 5)
    bench[State.thickness] = np.tile([1e-9, 0, 0, 0], 5)
    bench[State.air_temperature] = np.tile([-3, -3, 4, -3], 5)
    bench[State.temperature], bench[State.basal_water], bench[State.age] = -9.0, 1.0, 10.0
    bench.advance(0.5)
    assert (bench[State.temperature][..., :4] == [-9, -3, 0, -9]).all()
    assert (bench[State.basal_water][..., :4] == [1, 0, 0, 1]).all()
    assert (bench[State.age][..., :4] == [10.5, 0, 0, 0]).all()


@pytest.mark.parametrize(
    ("overwrite", "value", "given_mask", "gains"),
    [
        (0, -1, None, [3, 7, 7]),
        (1, -1, None, [-1, 7, 7]),
        (2, -1, None, [3, -1, 7]),
        (2, -1, [0, 0, 1], [3, -1, 7]),
        (2, 0, None, [3, 0, 7]),
        (2, 0, [0, 0, 1], [3, 7, 0]),
    ],
)
def test_factor_then_anomaly_then_an_overwrite_where_the_start_says(overwrite, value, given_mask, gains):
    parameters = {"acab_factor": 2, "acab_anomaly_timescale": 4, "overwrite_acab_value": value}
    bench = Bench(
        MassBalance,
        grid={"ewn": 12},
        options={"enable_acab_anomaly": True, "overwrite_acab": overwrite},
        parameters=parameters | {"overwrite_acab_minthck": 10},
    )
    bench[State.thickness], bench[State.surface_mass_balance] = [50, 10, 50] * 4, [0, 2, 2] * 4
    bench[State.surface_anomaly], bench[State.time] = 4.0, 3.5
    if given_mask:
        bench[State.overwritten] = given_mask * 4
    bench.start()
    bench[State.thickness] = 100.0
    bench.advance()
    assert (bench[State.thickness][0, :3] - 100).tolist() == bench[State.smb_received][0, :3].tolist() == gains
