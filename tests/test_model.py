import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cism_py import Model
from cism_py.config import load_settings
from forcing.errors import InputError, RunError
from tests.io.runs import BED, NX, NY, THICKNESS, X, Y, config, write_input


@pytest.fixture
def model():
    write_input()
    with Model(config()) as opened:
        yield opened


def test_importing_the_package_is_light():
    script = "import sys, cism_py; sys.exit(any(name in sys.modules for name in ('numba', 'netCDF4', 'numpy')))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_run_takes_whole_steps_and_never_passes_the_end(model):
    times = []
    model.run(until=1.2, on_step=lambda model: times.append(model.time))
    assert times == [0.5, 1, 1.5]
    model.run(until=1.5004)
    assert model.time == 1.5
    model.run(until=100)
    assert (model.time, model.end_time, model.time_step) == (3, 3, 0.5)
    with pytest.raises(InputError, match="not a time"):
        model.run(until=float("nan"))


def test_a_run_needs_no_input_and_grows_ice_from_what_is_set():
    with Model(load_settings(config(CF_input=[]))) as model:
        model["acab"] = 0.25
        model.run()
    assert (model["thk"] == 0.75).all()
    assert model.budget.smb_applied == pytest.approx(0.75 * 910 * NX * NY * 5000**2)


def test_variables_are_copies_with_their_place_on_the_grid(model):
    model["topg"][...] = 0
    assert_array_equal(model["topg"], BED[model.window()])
    assert_array_equal(model.x, X)
    assert_array_equal(model.y, Y)
    assert model.window("uvel") == (slice(0, NY - 1), slice(0, NX - 1))
    assert model["ivol"].shape == model.window("ivol") == ()


def test_a_set_thickness_moves_the_surface_and_is_booked(model):
    thickness = model["thk"]
    thickness[5, 8] += 10
    model["thk"] = thickness
    assert model["usurf"][5, 8] == BED[5, 8] + thickness[5, 8]
    model.step()
    assert model.budget.imposed == pytest.approx(10 * 910 * 5000**2)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("thk", THICKNESS.T, "shape"),
        ("thk", -THICKNESS, "negative"),
        ("thk", np.nan, "not finite"),
        ("thk", np.ma.masked_equal(THICKNESS, 0), r"missing.*\(1, 1\)"),
        ("thk", "thick", "not numbers"),
        ("usurf", 0, "cannot be set"),
        ("acb", 0, "Use 'acab'"),
    ],
)
def test_bad_values_are_refused_and_change_nothing(model, name, values, message):
    before = model["thk"]
    with pytest.raises(InputError, match=message):
        model[name] = values
    assert_array_equal(model["thk"], before)


def test_a_failed_step_closes_the_model_so_that_it_reaches_no_restart(model):
    model["uvel"] = 1e7
    with pytest.raises(RunError, match="Shorten"):
        model.step()
    with pytest.raises(RunError, match="closed"):
        model.write_restart()


def test_a_field_that_something_else_forces_cannot_be_set():
    write_input()
    with Model({**config(), "EISMINT-2": {}}) as model, pytest.raises(InputError, match="EISMINT climate would"):
        model["acab"] = 0.1
    forced = {**config(), "CF forcing": config()["CF input"]}
    with Model(forced) as model, pytest.raises(InputError, match=r"forcing file .* would overwrite 'thk'"):
        model["thk"] = 0.0
