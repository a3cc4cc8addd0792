import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cism_py.state import Place, State
from cism_py.transport.transport import Transport
from forcing.errors import RunError
from tests.support import Bench, merged
from tests.transport.reference import remap

both_schemes = pytest.mark.parametrize("scheme", ["remapping", "upwind"])
seeds = given(seed=st.integers(0, 2**32))
quick = settings(max_examples=12, deadline=None, derandomize=True)


def make(scheme="remapping", shape=(14, 20), spacing=(1000.0, 700.0), levels=5, **sections):
    grid = {"nsn": shape[0], "ewn": shape[1], "dew": spacing[0], "dns": spacing[1], "upn": levels}
    return Bench(Transport, **merged({"grid": grid, "options": {"evolution": scheme}}, sections))


def randomise(bench, seed, noise=0.1, drift=0.25, cover=0.6):
    """Patchy ice in a rough flow. `noise` and `drift` are Courant numbers."""
    random = np.random.default_rng(seed)
    shape = bench[State.thickness].shape
    bench[State.thickness] = random.uniform(0, 3000, shape) * (random.random(shape) < cover)
    bench[State.temperature] = random.uniform(-30, -5, bench[State.temperature].shape)
    bench[State.age] = random.uniform(100, 200, bench[State.age].shape)
    for field, spacing in ((State.u, bench.grid.dx), (State.v, bench.grid.dy)):
        bench[field] = spacing * (random.uniform(-drift, drift) + random.uniform(-noise, noise, bench[field].shape))
    return bench


def content(bench, layers):
    return np.tensordot(bench.grid.layer_fraction, layers, 1) * bench[State.thickness]


@quick
@seeds
@pytest.mark.parametrize(("noise", "drift"), [(0.24, 0.0), (0.2, 0.8)])
def test_remapping_agrees_with_polygon_clipping(noise, drift, seed):
    bench = randomise(make(shape=(6, 10), levels=3), seed, noise, drift)
    h, age, u, v = (bench[field] for field in (State.thickness, State.age, State.u, State.v))
    expected = sum(
        np.array(remap(h * fraction, age[k], u[k : k + 2].mean(0) / 1000, v[k : k + 2].mean(0) / 700))
        for k, fraction in enumerate(bench.grid.layer_fraction)
    )
    bench.advance()
    np.testing.assert_allclose(bench[State.thickness], expected[0], rtol=0, atol=1e-11)
    np.testing.assert_allclose(content(bench, bench[State.age]), expected[1], rtol=0, atol=2e-9)


def test_upwind_takes_the_upstream_cell():
    bench = randomise(make("upwind"), 1)
    bench[State.u], bench[State.v] = 300.0, -140.0
    before = np.array([bench[State.thickness], content(bench, bench[State.age])])
    bench.advance()
    expected = 0.5 * before + 0.3 * np.roll(before, 1, 2) + 0.2 * np.roll(before, -1, 1)
    np.testing.assert_allclose([bench[State.thickness], content(bench, bench[State.age])], expected, rtol=1e-13)


@quick
@seeds
@both_schemes
@pytest.mark.parametrize("order", [0, 1])
def test_mass_and_tracers_are_conserved_and_bounded(scheme, order, seed):
    bench = randomise(make(scheme, ho_options={"which_ho_vertical_remap": order}), seed, cover=0.2)
    h, skins = bench[State.thickness], bench[State.temperature][[0, -1]]
    heat = content(bench, bench[State.temperature][1:-1]).sum()
    for _ in range(4):
        bench.advance()
    assert abs(math.fsum((bench[State.thickness] - h).flat)) < 1e-15 * h.sum()
    assert content(bench, bench[State.temperature][1:-1]).sum() == pytest.approx(heat, rel=1e-13)
    assert bench[State.thickness].min() >= 0
    assert -30 <= bench[State.temperature].min() <= bench[State.temperature].max() <= -5
    np.testing.assert_array_equal(bench[State.temperature][[0, -1]], skins)


@both_schemes
def test_a_uniform_tracer_stays_uniform_whatever_empty_cells_hold(scheme):
    bench = randomise(make(scheme), 2, cover=0.1)
    bench[State.age] = np.where(bench[State.thickness] > 0, 7.0, 0.0)
    for _ in range(5):
        bench.advance()
    np.testing.assert_allclose(bench[State.age][:, bench[State.thickness] > 0], 7.0, rtol=1e-12)


@both_schemes
def test_ice_at_rest_keeps_its_thickness_exactly(scheme):
    bench = randomise(make(scheme, levels=11), 3, noise=0, drift=0)
    h, age = bench[State.thickness], bench[State.age]
    bench.advance()
    np.testing.assert_array_equal(bench[State.thickness], h)
    np.testing.assert_allclose(bench[State.age], age, rtol=1e-14)


def test_a_courant_number_of_one_shifts_by_a_cell_across_periodic_edges():
    bench = randomise(make(), 4, cover=0.3)
    bench[State.u], bench[State.v] = 1000.0, -700.0
    h, age = (np.roll(bench[field], (-1, 1), (-2, -1)) for field in (State.thickness, State.age))
    bench.advance()
    np.testing.assert_allclose(bench[State.thickness], h, atol=1e-11)
    np.testing.assert_allclose(bench[State.age][:, h > 0], age[:, h > 0], rtol=1e-10)
    assert 100 <= bench[State.age].min() <= bench[State.age].max() <= 200


def shear_errors(scheme, cells):
    """Mean errors of thickness and age in a flow whose exact solution is a sheared translation."""
    bench = make(scheme, (cells, cells), (1000 / cells, 1000 / cells), levels=3, time={"subcyc": cells // 2})
    wavenumber = 2 * np.pi / 1000
    x, y = (wavenumber * each for each in bench.coordinates())
    bench[State.u] = 100 * np.cos(wavenumber * bench.coordinates(Place.VERTEX)[1])
    bench[State.v] = 125.0

    def exact(years):
        y0 = y - wavenumber * 125 * years
        x0 = x - 100 / 125 * (np.sin(y) - np.sin(y0))
        return 1000 + 300 * np.sin(x0) * np.cos(y0), 50 + 20 * np.cos(x0 + y0)

    bench[State.thickness], bench[State.age] = exact(0)
    bench.advance()
    h, age = exact(1)
    return np.array([abs(bench[State.thickness] - h).mean(), abs(bench[State.age] - age).mean()])


@pytest.mark.parametrize(("scheme", "order"), [("remapping", 2), ("upwind", 1)])
def test_order_of_convergence(scheme, order):
    measured = np.log2(shear_errors(scheme, 48) / shear_errors(scheme, 96))
    assert (order - 0.1 < measured).all()
    assert (measured < order + 0.4).all()


@both_schemes
@pytest.mark.parametrize("symmetry", ["mirror", "transpose"])
def test_symmetry(scheme, symmetry):
    outflow = {"grid": {"global_bc": "outflow"}}
    first = randomise(make(scheme, **outflow), 5)
    if symmetry == "mirror":
        second, turn = make(scheme, **outflow), lambda a: a[..., ::-1]
        second[State.u], second[State.v] = -turn(first[State.u]), turn(first[State.v])
    else:
        second, turn = make(scheme, (20, 14), (700.0, 1000.0), **outflow), lambda a: a.swapaxes(-1, -2)
        second[State.u], second[State.v] = turn(first[State.v]), turn(first[State.u])
    fields = State.thickness, State.temperature, State.age
    for field in fields:
        second[field] = turn(first[field])
    first.advance()
    second.advance()
    for field in fields:
        np.testing.assert_allclose(second[field], turn(first[field]), rtol=1e-11, atol=1e-11)


@both_schemes
def test_ice_that_crosses_an_open_edge_is_booked_and_removed(scheme):
    bench = make(scheme, grid={"global_bc": "outflow"}, time={"subcyc": 3})
    bench[State.thickness], bench[State.u] = 100.0, 900.0
    bench.advance()
    state, grid = bench.state, bench.grid
    assert not state.thickness[grid.owned & ~grid.interior].any()
    assert not state.outflow[grid.interior].any()
    assert state.outflow.sum() == pytest.approx(0.9 * 100 * 14, rel=1e-13)
    assert bench[State.thickness].sum() == pytest.approx(100 * 14 * (20 - 0.9), rel=1e-14)


@pytest.mark.parametrize("time", [{"subcyc": 4}, {"adaptive_cfl_threshold": 0.5}])
def test_substeps_equal_shorter_steps(time):
    whole, parts = randomise(make(time=time), 6), randomise(make(), 6)
    whole[State.v] = parts[State.v] = 0.45 * 700
    whole.advance(4.0)
    for _ in range(4):
        parts.advance(1.0)
    assert (whole[State.courant_number], whole[State.transport_substeps]) == (pytest.approx(1.8), 4)
    for field in (State.thickness, State.age):
        np.testing.assert_array_equal(whole[field], parts[field])


def test_thickness_moves_alike_without_tracers():
    bare = make(options={"temperature": "fixed"}, ho_options={"which_ho_ice_age": False})
    full = randomise(make(), 7)
    for field in (State.thickness, State.u, State.v):
        bare[field] = full[field]
    bare.advance()
    full.advance()
    assert State.temperature not in bare.state
    np.testing.assert_array_equal(bare[State.thickness], full[State.thickness])


@both_schemes
@pytest.mark.parametrize(
    ("speed", "time", "message"),
    [
        (800.0, {}, r"1\.14 cells.*subcyc"),
        (np.nan, {}, "not finite"),
        (-np.inf, {"adaptive_cfl_threshold": 0.5}, "not finite"),
        (1e30, {"adaptive_cfl_threshold": 0.5}, "substeps"),
    ],
)
def test_an_impossible_velocity_stops_the_run(scheme, speed, time, message):
    bench = make(scheme, time=time)
    v = bench[State.v]
    v[:, 4, 9] = speed
    bench[State.thickness], bench[State.v] = 100.0, v
    with pytest.raises(RunError, match=r"\(i, j\) = \(10, 5\).*" + message):
        bench.advance()


@both_schemes
def test_a_cell_that_gives_more_than_it_holds_stops_the_run(scheme):
    bench = randomise(make(scheme, levels=2), 0)
    random, shape = np.random.default_rng(0), bench[State.thickness].shape
    bench[State.u], bench[State.v] = random.choice([-990, 990], shape), random.choice([-690, 690], shape)
    with pytest.raises(RunError, match=r"more ice out of cell \(i, j\) = \(\d+, \d+\).*dt"):
        bench.advance()
