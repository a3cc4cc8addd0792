from pathlib import Path

import numpy as np
import pytest
from cf_units import Unit

from cism_py import BmiCism, Model
from forcing import InputError, RunError
from tests.bmi.hosts import BALANCE, SURFACE, THICKNESS, YEAR, drive, everything, value
from tests.io import runs
from tests.io.runs import LEVELS, NX, NY, SPACING, X, Y

AIR = "glacier_top_surface__temperature"
HEAT = "glacier_bed_geothermal-conduction__heat_energy_flux"
SIZE = NX * NY


def test_every_variable_is_described_and_readable_at_once(bmi):
    assert bmi.get_output_item_count() == len(set(bmi.get_output_var_names()))
    assert bmi.get_input_item_count() == len(bmi.get_input_var_names())
    for name in bmi.get_output_var_names():
        grid, pointer = bmi.get_var_grid(name), bmi.get_value_ptr(name)
        shape = bmi.get_grid_shape(grid, np.empty(bmi.get_grid_rank(grid), int))
        assert pointer.shape == (bmi.get_grid_size(grid),) == (shape.prod(),)
        assert (bmi.get_var_nbytes(name), bmi.get_var_type(name)) == (pointer.nbytes, pointer.dtype.name)
        assert type(bmi.get_var_nbytes(name)) is int
        assert not Unit(bmi.get_var_units(name)).is_unknown()
        buffer = np.full_like(pointer, -99)
        assert bmi.get_value(name, buffer) is buffer
        assert np.array_equal(buffer, pointer)
    assert value(bmi, HEAT).min() > 0


def test_grids_are_ordered_z_y_x(bmi):
    cells, vertices, levels, scalar = (
        bmi.get_var_grid(f"glacier_{name}")
        for name in (
            "ice__thickness",
            "top_ice_flowing__x_component_of_velocity",
            "ice_flowing__x_component_of_velocity",
            "ice__mass",
        )
    )
    assert bmi.get_grid_shape(cells, np.empty(2, int)).tolist() == [NY, NX]
    assert bmi.get_grid_origin(cells, np.empty(2)).tolist() == [Y[0], X[0]]
    assert bmi.get_grid_spacing(cells, np.empty(2)).tolist() == [SPACING, SPACING]
    assert bmi.get_grid_origin(vertices, np.empty(2)).tolist() == [Y[0] + SPACING / 2, X[0] + SPACING / 2]
    assert bmi.get_grid_type(levels) == "rectilinear"
    assert bmi.get_grid_shape(levels, np.empty(3, int)).tolist() == [LEVELS, NY - 1, NX - 1]
    assert np.array_equal(bmi.get_grid_x(levels, np.empty(NX - 1)), X[:-1] + SPACING / 2)
    assert bmi.get_grid_z(levels, np.empty(LEVELS))[[0, -1]].tolist() == [0, 1]
    assert (bmi.get_grid_type(scalar), bmi.get_grid_rank(scalar), bmi.get_grid_size(scalar)) == ("scalar", 0, 1)
    with pytest.raises(NotImplementedError):
        bmi.get_grid_spacing(levels, np.empty(3))
    with pytest.raises(NotImplementedError):
        bmi.get_grid_edge_count(cells)


def test_a_field_that_is_not_square_survives_a_round_trip(bmi):
    assert np.array_equal(value(bmi, "bedrock_surface__elevation"), runs.BED.ravel())
    ramp = np.arange(SIZE) / 1000
    given = ramp.copy()
    bmi.set_value(BALANCE, given)
    given[:] = 0
    bmi.update()
    assert np.array_equal(value(bmi, BALANCE), ramp)
    assert np.array_equal(value(bmi, "model_grid_cell__global_index"), np.arange(SIZE))


def test_it_gives_the_bits_of_model(bmi):
    bmi.update_until(bmi.get_end_time())
    with Model(runs.config()) as model:
        model.run()
    assert np.array_equal(value(bmi, THICKNESS), model["thk"].ravel())
    assert np.array_equal(value(bmi, "glacier_ice__temperature"), model["tempstag"].ravel())


def test_time_starts_at_zero_and_lands_where_it_is_told(start):
    bmi = start(time={"tstart": -100, "tend": -90})
    assert (bmi.get_start_time(), bmi.get_current_time(), bmi.get_end_time()) == (0, 0, 10 * YEAR)
    bmi.update()
    assert bmi.get_current_time() == bmi.get_time_step() == YEAR / 2
    bmi.update_until(1.2345 * YEAR)
    assert bmi.get_current_time() == 1.2345 * YEAR
    assert value(bmi, "model__time") == pytest.approx(-100 + 1.2345, abs=1e-12)
    received = value(bmi, "glacier_top_surface_received-mass-balance__cumulative_mass")
    density = value(bmi, "glacier_ice__mass") / value(bmi, "glacier_ice__volume")
    assert received == pytest.approx(1.2345 * density * SPACING**2 * runs.BALANCE.sum(), rel=1e-12)
    for time in (YEAR, np.nan, np.inf, "soon"):
        with pytest.raises(InputError, match="update_until"):
            bmi.update_until(time)


def test_a_hosts_round_off_makes_no_extra_step(start):
    exact, rounding = start(), start()
    for error in (1e-8, -1e-8):
        exact.update()
        rounding.update_until(exact.get_current_time() + error)
        assert rounding.get_current_time() == exact.get_current_time() + error
    assert everything(rounding) == everything(exact)


def test_pointers_stay_live(bmi):
    surface = bmi.get_value_ptr(SURFACE)
    before = surface.copy()
    bmi.set_value("sea_surface__elevation", np.array([50.0]))
    assert (before.min(), surface.min()) == (0, 50)
    before = surface.copy()
    bmi.update()
    assert bmi.get_value_ptr(SURFACE) is surface
    assert not np.array_equal(surface, before)
    assert not surface.flags.writeable


def test_pointers_indices_and_setters_agree(start):
    by_pointer, by_index, by_setter = start(), start(), start()
    chosen, balance = np.array([100, 7]), value(by_setter, BALANCE)
    balance[chosen] = 5, 6
    by_pointer.get_value_ptr(BALANCE)[chosen] = 5, 6
    by_index.set_value_at_indices(BALANCE, chosen, np.array([5.0, 6.0]))
    by_setter.set_value(BALANCE, balance)
    for bmi in (by_pointer, by_index, by_setter):
        bmi.set_value(AIR, np.full(SIZE, -20.0))
        bmi.update()
    assert everything(by_pointer) == everything(by_index) == everything(by_setter)
    assert by_index.get_value_at_indices(BALANCE, np.empty(2), chosen).tolist() == [5, 6]


@pytest.mark.parametrize(
    ("name", "raises"),
    [
        (BALANCE, THICKNESS),
        (AIR, "glacier_ice__temperature"),
        (HEAT, "glacier_bottom_ice__temperature"),
        (THICKNESS, "glacier_ice__mass"),
        ("bedrock_surface__elevation", SURFACE),
        ("sea_surface__elevation", SURFACE),
    ],
)
def test_each_input_takes_effect(start, name, raises):
    control, changed = start(), start()
    changed.set_value(name, value(changed, name) + 0.5)
    control.update()
    changed.update()
    assert value(changed, raises).sum() > value(control, raises).sum()


def test_imposed_ice_is_booked(bmi):
    mass = value(bmi, "glacier_ice__mass")
    bmi.get_value_ptr(THICKNESS)[:] *= 1.1
    bmi.update()
    assert value(bmi, "glacier_ice_imposed__cumulative_mass") == pytest.approx(mass / 10, rel=1e-12)
    assert abs(value(bmi, "glacier_ice_budget-residual__cumulative_mass")) < 1e-13 * mass


@pytest.mark.parametrize(
    ("name", "values"),
    [
        (THICKNESS, np.full(SIZE, -1.0)),
        (THICKNESS, np.ones((NX, NY))),
        (THICKNESS, np.ones(1)),
        (BALANCE, np.full(SIZE, np.nan)),
        (BALANCE, np.ma.masked_all(SIZE)),
        (BALANCE, np.full(SIZE, "1")),
        (AIR, np.full(SIZE, 260.0)),
        (SURFACE, np.ones(SIZE)),
        ("glacier_ice_thickness", np.ones(SIZE)),
    ],
)
def test_bad_values_are_refused_by_name_and_change_nothing(bmi, name, values):
    before = everything(bmi)
    with pytest.raises(InputError, match=name):
        bmi.set_value(name, values)
    assert everything(bmi) == before


@pytest.mark.parametrize("index", [-1, SIZE, 0.5])
def test_bad_indices_are_refused(bmi, index):
    with pytest.raises(InputError, match="indices"):
        bmi.set_value_at_indices(BALANCE, np.array([index]), np.ones(1))


def test_a_bad_write_through_a_pointer_can_be_mended(bmi):
    thickness = bmi.get_value_ptr(THICKNESS)
    thickness[3] = np.nan
    with pytest.raises(InputError, match="index 3"):
        bmi.update()
    thickness[3] = 0
    bmi.update()
    assert bmi.get_current_time() == bmi.get_time_step()


def test_instances_share_nothing(start):
    alone = start()
    drive(alone)
    first, second = start(), start(time={"dt": 0.25})
    second.set_value(THICKNESS, value(second, THICKNESS) / 2)
    second.update()
    drive(first)
    second.update()
    assert everything(first) == everything(alone) != everything(second)


def test_finalize_writes_a_restart_that_continues_exactly(start):
    saved = {"name": "ice.restart.nc", "variables": "restart"}
    unbroken, first = start(), start(CF_restart=saved)
    unbroken.update_until(2 * YEAR)
    first.update_until(YEAR)
    first.finalize()
    assert Path("ice.restart.nc").exists()
    second = start(CF_restart=saved, options={"restart": 1})
    assert (second.get_current_time(), second.get_end_time()) == (0, 2 * YEAR)
    second.update_until(YEAR)
    assert everything(second) == everything(unbroken)


def test_calls_out_of_order_are_explained(bmi):
    with pytest.raises(RunError, match="initialize first"):
        BmiCism().update()
    with pytest.raises(RunError, match="finalize first"):
        bmi.initialize("ice0.config")
    bmi.finalize()
    with pytest.raises(RunError, match="is finalized"):
        bmi.update()
