import numpy as np
import pytest
from scipy import integrate, special

from cism_py.bed.isostasy import Isostasy
from cism_py.state import State
from tests.support import Bench

BUOYANCY = 910 / 3300
LENGTH = (2.4e24 / (3300 * 9.81)) ** 0.25


def earth(thickness, bed=0.0, grid=None, **keys):
    keys = {"lithosphere": "local", "asthenosphere": "fluid", "whichrelaxed": 1, "lithosphere_period": 1} | keys
    bench = Bench(Isostasy, grid=grid or {}, options={"isostasy": True}, isostasy=keys)
    bench[State.thickness], bench[State.bed] = thickness, bed
    bench.start()
    return bench


def exact_disc(distance, radius):
    """The Hankel transform of ∇⁴w + w = P, which does not rest on Kelvin functions."""
    k = np.linspace(0, 60, 60_001)
    return integrate.simpson(radius * special.j1(k * radius) * special.j0(k * distance) / (1 + k**4), x=k)


@pytest.mark.parametrize(("dx", "dy", "edge"), [(10e3, 10e3, "periodic"), (8e3, 20e3, "outflow")])
def test_a_plate_bends_under_a_disc_as_the_exact_solution_does(dx, dy, edge):
    grid = {"ewn": 101, "nsn": 61, "dew": dx, "dns": dy, "global_bc": edge}
    bench = earth(0.0, grid=grid, lithosphere="elastic")
    y, x = np.mgrid[-30:31, -50:51]
    distance = np.hypot(x * dx, y * dy) / LENGTH
    disc = distance < 1.5
    bench[State.thickness] = 1000.0 * disc
    bench.advance()
    radius = np.sqrt(disc.sum() * dx * dy / np.pi) / LENGTH
    found = -bench[State.bed] / (1000 * BUOYANCY)
    assert found[30, 50] == pytest.approx(1 + radius * special.kerp(radius), rel=2e-3)
    for cell in ((30, 60), (30, 75), (38, 50), (50, 50), (40, 90)):
        assert found[cell] == pytest.approx(exact_disc(distance[cell], radius), abs=5e-3)  # a staircase rim


def test_a_load_does_not_wrap_and_leaves_distant_land_exactly_at_sea_level():
    thickness = np.zeros((14, 20))
    thickness[0, 0] = 3000.0
    bench = earth(thickness, grid={"dew": 50e3, "dns": 50e3}, lithosphere="elastic")
    bench.advance()
    bed = bench[State.bed]
    assert bed[:12, :12].all()
    assert not bed[12:].any()
    assert not bed[:, 12:].any()


def test_the_mantle_relaxes_exponentially_whatever_the_steps():
    bench = earth(1000.0, 500.0, asthenosphere="relaxing", relaxed_tau=3000)
    for step in (1.0, 999.0, 3500.0):
        bench.advance(step)
    assert bench[State.bed] == pytest.approx(500 - 1000 * BUOYANCY * (1 - np.exp(-1.5)), rel=1e-13)


@pytest.mark.parametrize(
    ("thickness", "sea_level", "load"),
    [(0, 0, 0), (500, 0, 0), (500, -20, -20 * 1028), (1000, 0, 910e3 - 514e3), (1000, -20, 910e3 - 514e3)],
)
def test_the_sea_counts_by_its_level_and_marine_ice_by_its_excess(thickness, sea_level, load):
    bench = earth(thickness, -500.0)
    bench[State.sea_level] = sea_level
    bench.advance()
    assert bench[State.bed] == pytest.approx(-500 - load / 3300)


@pytest.mark.parametrize("lithosphere", ["local", "elastic"])
def test_a_bed_taken_as_balanced_stays_put_and_rebounds_without_its_ice(lithosphere):
    bench = earth(np.linspace(0, 2000, 20), 800.0, lithosphere=lithosphere, whichrelaxed="computed")
    bench.advance()
    assert bench[State.bed] == pytest.approx(800, abs=1e-10)
    load = bench[State.deflection]
    bench[State.thickness] = 0.0
    bench.advance()
    assert load.max() > 1
    assert bench[State.bed] == pytest.approx(800 + load)


@pytest.mark.parametrize(("period", "seen"), [(2.5, [1, 1, 1, 4, 4, 4, 7]), (0, [0] * 7)])
def test_the_load_is_refreshed_in_the_first_step_and_then_each_period(period, seen):
    bench = earth(0.0, 100.0, lithosphere_period=period)
    for step, expected in enumerate(seen, start=1):
        bench[State.thickness] = step
        bench.advance()
        assert bench[State.bed] == pytest.approx(100 - expected * BUOYANCY)
