"""The subgrid front, and the laws that act on it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cism_py.geometry import Geometry
from cism_py.margin.calving import Calving
from cism_py.margin.partial_cells import FilledShare, FrontStresses
from cism_py.state import State
from cism_py.transport.mass_balance import MassBalance
from forcing.errors import InputError
from tests.margin.test_calving import calve, scattered
from tests.support import Bench

GROUNDED, DONOR, FRONT = 0, 4, 5
EDGES, CORNERS = [(0, 1), (0, -1), (1, 0), (-1, 0)], [(1, 1), (1, -1), (-1, 1), (-1, -1)]
STRESSES = State.larger_principal_stress, State.smaller_principal_stress


def tongue(donor, front):
    """From west to east: grounded ice, a shelf, its front, and ocean."""
    return np.tile([900.0, 400, 350, 300, donor, front, 0, 0, 0, 0], (8, 1))


def margin(thickness, law=0, bed=-500.0, processes=(Calving,), options=(), **parameters):
    rows, columns = thickness.shape
    bench = Bench(
        *processes,
        grid={"nsn": rows, "ewn": columns},
        options={"marine_margin": law, "sigma": "even", **dict(options)},
        ho_options={"which_ho_calving_front": law < 6},  # The later laws turn it on.
        parameters={"calving_timescale": 2.0} | parameters,
    )
    bench[State.thickness], bench[State.bed] = thickness, bed
    return bench


def around(field, sides):
    return np.array([np.roll(field, side, (0, 1)) for side in sides])


def classes(thickness, bed, ice_limit):
    """Front cells, their effective thickness, and active cells, from the definitions."""
    ice = thickness > ice_limit
    floating = ice & (bed < -910 / 1028 * thickness)
    front = floating & around(~ice & (bed < 0), EDGES).any(axis=0)
    offered = np.where(ice & (bed < 0) & ~front, thickness, np.inf)
    edge, corner = around(offered, EDGES).min(axis=0), around(offered, CORNERS).min(axis=0)
    effective = front * np.nan_to_num(np.where(edge < np.inf, edge, corner), posinf=0)
    full = (effective > 0) & (thickness >= effective)
    return front, effective, ice & (~front | full | around(ice & ~floating, EDGES + CORNERS).any(axis=0))


def uneven(seed):
    """Few different thicknesses, so that donors are often equally thin."""
    thickness, bed = scattered(seed, 0.75)
    return np.where(thickness == 200, np.random.default_rng(seed).choice([5, 40, 90, 200], bed.shape), thickness), bed


@given(st.integers(0, 10**6))
def test_active_cells_and_filled_shares_follow_their_definitions(seed):
    thickness, bed = uneven(seed)
    bench = margin(thickness, bed=bed, processes=(Geometry, FilledShare))
    bench.advance()
    np.testing.assert_array_equal(bench[State.active], classes(thickness, bed, 1.0)[2])
    effective = classes(thickness, bed, 0.0)[1]
    share = np.divide(thickness, effective, out=np.ones(bed.shape), where=effective > thickness)
    np.testing.assert_array_equal(bench[State.filled_share], share)


def test_the_mass_balance_acts_on_the_filled_part():
    bench = margin(tongue(200, 50), processes=(FilledShare, MassBalance))
    bench[State.surface_mass_balance], bench[State.grounded_melt] = 2.0, 8.0
    bench.advance()
    entries = State.smb_received, State.smb_applied, State.melt_applied
    assert [bench[entry][0, [DONOR, FRONT]].tolist() for entry in entries] == [[2, 2], [2, 0.5], [8, 2]]


@pytest.mark.parametrize(
    ("donor", "front", "step", "losses"),
    [
        (80, 20, 1, [0, 20 / 80 * (100 - 80) / 2]),
        (150, 20, 1, [0, 0]),
        (150, 170, 1, [0, 20]),
        (80, 85, 1, [0, 10]),
        (20, 10, 1, [0.2, 10]),
    ],
    ids=["thin", "thick", "overfull", "thin and overfull", "emptied"],
)
def test_thickness_law(donor, front, step, losses):
    lost = calve(margin(tongue(donor, front), law=6), step)
    np.testing.assert_allclose(lost[0], np.pad(losses, (DONOR, 4)))


@pytest.mark.parametrize(
    ("stresses", "stress", "losses"),
    [
        ((3e3, 2e3), 5e3, [0, 5]),
        ((3e3, -2e3), 3e3, [0, 3]),
        ((-1e3, -2e3), 0, [0, 0]),
        ((6e4, 4e4), 1e5, [50, 50]),
    ],
)
def test_eigencalving_uses_the_donors_tension(stresses, stress, losses):
    bench = margin(tongue(200, 50), law=7, eigen2_weight=2)
    for field, value in zip(STRESSES, stresses, strict=True):
        bench[field] = value * (np.arange(10) == DONOR)
    np.testing.assert_allclose(calve(bench, step=0.5)[0], np.pad(losses, (DONOR, 4)))
    assert bench[State.calving_stress][0, FRONT] == stress
    np.testing.assert_allclose(bench[State.retreat_rate][0], 0.01 * stress * (np.arange(10) == FRONT))


def test_equally_thin_donors_share_the_loss():
    thickness = np.zeros((9, 10))
    thickness[3:6, 3:6] = 900
    thickness[4, 3] = 10
    thickness[4, 4] = 950
    bench = margin(thickness, law=7)
    bench[State.larger_principal_stress] = 1e4
    lost = calve(bench)
    assert lost[3:6, 3].tolist() == [40, 10, 40]
    assert lost.sum() == 90


@pytest.mark.parametrize(("damage", "rate"), [(0.5, 0), (0.75, 40), (0.99, 100)])
def test_damage_grows_and_then_moves_the_front(damage, rate):
    bench = margin(tongue(200, 50), law=8, damage_constant=1e-6, lateral_rate_max=100)
    bench[State.larger_principal_stress], bench[State.damage] = 2e5, damage
    lost = calve(bench, step=0.5)
    np.testing.assert_allclose(lost[0], (np.arange(10) == FRONT) * rate * 200 * 0.5 / 1000)
    np.testing.assert_allclose(bench[State.damage][2, 0, [GROUNDED, DONOR, -1]], [0, min(damage + 0.1, 1), 0])


def test_new_ice_does_not_heal_damage():
    bench = margin(tongue(200, 50), law=8, processes=(FilledShare, MassBalance))
    bench[State.surface_mass_balance], bench[State.grounded_melt], bench[State.damage] = 20.0, -10.0, 0.6
    bench.advance()
    np.testing.assert_allclose(bench[State.damage][..., : FRONT + 1], 0.6)


def test_only_front_cells_without_stress_take_their_donors():
    bench = margin(tongue(200, 50), law=7, processes=(FrontStresses,))
    larger = np.where(np.arange(10) < FRONT, 100.0 + np.arange(10), 0.0) * np.ones((8, 1))
    larger[3, FRONT] = -7
    bench[STRESSES[0]], bench[STRESSES[1]] = larger, -larger
    bench.advance()
    larger[:, FRONT] = np.where(np.arange(8) == 3, -7, 100 + DONOR)
    np.testing.assert_array_equal([bench[field] for field in STRESSES], [larger, -larger])


@pytest.mark.parametrize(("passes", "left"), [(0, 6), (1, 5), (3, 3)])
def test_culling_peels_the_front_at_the_start_only(passes, left):
    options = {"calving_init": True, "cull_calving_front": True}
    bench = margin(tongue(200, 50), options=options, ncull_calving_front=passes)
    bench.start()
    assert not calve(bench).any()
    assert np.count_nonzero(bench[State.thickness][0]) == left


@given(st.integers(0, 10**6))
def test_ice_survives_only_near_anchored_active_cells(seed):
    thickness, bed = uneven(seed)
    active = classes(thickness, bed, 1.0)[2]
    floating = (thickness > 1) & (bed < -910 / 1028 * thickness)
    anchored = active & ~floating
    for _ in range(bed.size):
        anchored |= active & around(anchored, EDGES).any(axis=0)
    held = (bed >= 0) | anchored | around(anchored, EDGES).any(axis=0)
    for north, east in CORNERS:
        held |= around(anchored, [(north, east)])[0] & around(floating, [(north, 0), (0, east)]).any(axis=0)
    np.testing.assert_array_equal(calve(margin(thickness, bed=bed)), np.where(held, 0.0, thickness))


@pytest.mark.parametrize("law", [6, 7, 8])
@pytest.mark.parametrize("turn", [np.transpose, np.fliplr, np.flipud, lambda field: np.roll(field, (5, 3), (0, 1))])
def test_the_laws_have_no_preferred_direction_or_place(law, turn):
    def losses(thickness, bed, stress):
        bench = margin(thickness, law, bed, damage_constant=1e-4)
        if law > 6:
            bench[STRESSES[0]], bench[STRESSES[1]] = stress, stress / 3
        lost = calve(bench)
        assert ((lost >= 0) & (lost <= thickness)).all()
        assert ((lost > 0) & (lost < thickness)).any()
        return lost

    thickness, bed = uneven(1)
    fields = thickness, bed, np.random.default_rng(0).normal(0, 5e4, bed.shape)
    np.testing.assert_array_equal(losses(*map(turn, fields)), turn(losses(*fields)))


def test_the_thickness_law_needs_a_timescale():
    with pytest.raises(InputError, match="needs a calving_timescale"):
        margin(tongue(200, 50), law=7, calving_timescale=0)
