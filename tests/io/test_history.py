import csv
import re
import warnings
from pathlib import Path

import cf_units
import netCDF4
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

from cism_py import Model
from cism_py.io.cism_names import ALWAYS_WRITTEN
from cism_py.io.derived import DERIVED
from cism_py.io.reference import reference_page
from cism_py.io.variables import ALIASES
from cism_py.simulation import Simulation
from cism_py.state import State
from forcing.errors import InputError
from tests.io.runs import BED, LEVELS, NX, NY, SPACING, THICKNESS, config, log_text, read, write_input

DOCS = Path(__file__).parents[2] / "docs"


def run(settings):
    with Model(settings) as model:
        model.run()
    return model


def open_strictly(path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        # Said of any file whose years are all after 1582 and pass 2262, whatever its calendar.
        warnings.filterwarnings("ignore", "Unable to decode time axis into full numpy.datetime64")
        return xarray.load_dataset(path)


@pytest.mark.parametrize(
    ("output", "time", "expected"),
    [
        ({"frequency": 3}, {"tstart": -3, "dt": 1}, [-3, 0, 3]),
        ({"frequency": 1.25}, {}, [0, 1.5, 3]),
        ({"write_init": False, "stop": 2}, {}, [1, 2]),
        ({"frequency": 0.1}, {"tend": 0.3, "dt": 0.1}, [0, 0.1, 0.2, 0.3]),
    ],
)
def test_when_records_are_written(output, time, expected):
    run(config(output=output, time=time))
    assert read("time").tolist() == expected


def test_every_variable_is_written_as_the_model_gives_it_and_opens_in_xarray():
    projection = {"type": "LAEA", "centre_latitude": 70}
    names = list(Simulation(config(projection=projection)).variables)
    model = run(config([*names, "thk_tavg"], projection=projection))
    data = open_strictly("out.nc")
    for name in names:
        assert_array_equal(data[name][-1], model[name], err_msg=name)
        assert np.isfinite(data[name]).all(), name
    assert data.uvel.dims == ("time", "level", "y0", "x0")
    assert data.thk.grid_mapping == "mapping"
    assert [time.year for time in data.time.values] == [0, 1, 2, 3]


def test_writing_does_not_change_the_answer():
    names = list(Simulation(config()).variables)
    restarts = {"name": "restart.nc", "variables": "restart", "frequency": 0.5}
    busy = run(config([*names, "velnorm_tavg"], {"frequency": 0.5}, time={"ndiag": 1}, CF_restart=restarts))
    quiet = run(config(CF_output=[]))
    for name in names:
        assert_array_equal(busy[name], quiet[name], err_msg=name)


@pytest.mark.parametrize(("start", "is_date"), [(-125_000, True), (250_000, True), (289_998, False), (-3e6, False)])
def test_distant_years_open_in_xarray(start, is_date):
    run(config("thk_tavg", time={"tstart": start, "tend": start + 3}))
    first = open_strictly("out.nc").time.values[0]
    assert (first.year if is_date else first) == start


def test_aliases_precision_and_variables_that_the_options_lack():
    run(config("temp flwa dissip tempstag ice_age x1", {"xtype": "real"}, ho_options={"which_ho_ice_age": 0}))
    with netCDF4.Dataset("out.nc") as file:
        assert file.data_model == "NETCDF3_64BIT_OFFSET"
        assert [name for name in file.variables if file[name].ndim == 4] == ["tempstag", "flwastag", "dissipstag"]
        assert file["tempstag"].dtype == np.float32
    assert "WARNING" in next(line for line in log_text().splitlines() if "ice_age is left out" in line)


def test_each_file_has_its_own_means_with_contiguous_bounds():
    common = {"xtype": "double", "variables": "thk thk_tavg dthck_dt_tavg ivol ivol_tavg"}
    files = [
        {"name": "steps.nc", "frequency": 0.5, **common},
        {"name": "out.nc", "frequency": 1.5, "write_init": False, **common},
    ]
    run(config(CF_output=files))
    steps = read("thk", "steps.nc")
    assert_array_equal(read("thk_tavg", "steps.nc"), steps)
    assert_allclose(read("thk_tavg"), steps[1:].reshape(2, 3, NY, NX).mean(axis=1), rtol=1e-14)
    assert_allclose(read("ivol_tavg"), read("ivol", "steps.nc")[1:].reshape(2, 3).mean(axis=1), rtol=1e-14)
    assert_allclose(read("dthck_dt_tavg"), np.diff(steps[::3], axis=0) / 1.5, atol=1e-11)
    assert read("time_bounds").tolist() == [[0, 1.5], [1.5, 3]]


def test_append_adds_records_and_variables_but_never_turns_time_back():
    run(config())
    earlier = read("thk")
    run(config("thk topg", {"mode": "append"}, time={"tstart": 3, "tend": 5}))
    assert read("time").tolist() == [0, 1, 2, 3, 4, 5]
    assert_array_equal(read("thk")[:4], earlier)
    assert np.isnan(open_strictly("out.nc").topg[:, 0, 0]).values.tolist() == [True] * 4 + [False] * 2
    with pytest.raises(InputError, match="runs to year 5"):
        Model(config(output={"mode": "append"}))


def test_geometry_and_totals_of_a_known_state():
    thickness, bed = np.zeros((NY, NX)), np.full((NY, NX), -910.0)
    thickness[3:8, 3:6], thickness[3:8, 6:8], thickness[5, 8] = 1128, 514, 0.5
    write_input(thk=thickness, topg=bed)
    run = Simulation(config())
    run.ice_sheet.resume()
    area = SPACING**2
    assert (run.get("iareag"), run.get("iareaf"), run.get("iarea")) == (15 * area, 10 * area, 25 * area)
    assert run.get("imass") == 910 * (15 * 1128 + 10 * 514) * area
    assert run.get("imass_above_flotation") == pytest.approx(910 * 15 * 100 * area)
    assert run.get("lsurf")[4, [4, 7, 12]] == pytest.approx([-910, -455, 0])
    assert run.get("thkmask")[5, 2:10].tolist() == [8, 37, 5, 21, 9, 41, 43, 8]
    assert run.get("stagthk")[4, [1, 2, 5]].tolist() == [0, 1128, 821]
    assert run.get("bpmp")[4, 4] == pytest.approx(-9.7456e-8 * 910 * 9.81 * 1128)


def test_profiles_that_are_linear_in_depth():
    run = Simulation(config())
    sigma, layers = run.grid.sigma[:, None, None], np.array([0, *run.grid.layer_sigma, 1])[:, None, None]
    run.set("uvel", np.broadcast_to(3 - 2 * sigma, (LEVELS, NY - 1, NX - 1)))
    run.set("vvel", 4)
    run.set("tempstag", np.broadcast_to(9 * layers - 10, (LEVELS + 1, NY, NX)))
    assert [run.get(name)[1, 2] for name in ("usfc", "ubas", "uvel_mean")] == pytest.approx([3, 1, 2])
    assert run.get("velnorm")[0, 1, 2] == 5
    assert_allclose(run.get("tempunstag")[:, 1, 2], 9 * sigma.ravel() - 10)
    assert_array_equal(run.get("btemp"), np.where(THICKNESS > 0, -1, 0))


def test_total_fluxes_add_up_to_the_change_of_mass():
    write_input(topg=BED - 300)
    names = ["total_smb_flux", "total_bmb_flux", "total_calving_flux"]
    run(config([*names, "imass"], {"frequency": 0.5}, options={"diag_minthck": 0, "basal_mass_balance": 1}))
    assert read("total_calving_flux").min() < 0
    assert_allclose(sum(map(read, names))[1:] * 0.5 * 31_536_000, np.diff(read("imass")), rtol=1e-9)


def test_the_log_has_settings_reports_warnings_and_the_budget():
    model = run(config(time={"ndiag": 3, "idiag": 9, "jdiag": 6}, ho_options={"glissade_maxiter": 1}))
    text = log_text()
    assert re.findall(r"Diagnostic output, time = (\d\.\d)", text) == ["0.0", "1.5", "3.0"]

    def last(label):
        return [float(word) for word in re.findall(rf"\* {re.escape(label)}(.*)", text)[-1].split()]

    thickness = model["thk"]
    j, i = np.unravel_index(thickness.argmax(), thickness.shape)
    assert last("Total ice volume (km^3)") == pytest.approx([model["ivol"] / 1e9])
    assert last("Max thickness (m), i, j") == pytest.approx([thickness.max(), i + 1, j + 1])
    assert last("Thickness (m)") == pytest.approx([thickness[5, 8]])
    assert last("Surface balance applied") == pytest.approx([model.budget.smb_applied / 1e12])
    assert "rhoi = 910" in text
    assert "WARNING: Year 0: the velocity did not converge" in text


def test_all_units_are_udunits():
    for variable in (*State.table(), *(row.variable for row in DERIVED)):
        assert cf_units.Unit(variable.units).is_udunits(), variable.name


def test_every_variable_of_cisms_ice_sheet_has_a_row(reference_data):
    with (reference_data / "spec" / "variables.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    wanted = {row["name"].removesuffix("_tavg") for row in rows if not row["provided_by"].startswith(("Glint", "Glad"))}
    built = {variable.name for variable in (*State.table(), *(row.variable for row in DERIVED))}
    assert wanted - built - set(ALIASES) - ALWAYS_WRITTEN == set()


def test_the_page_of_variables_is_current():
    assert (DOCS / "variables.md").read_text() == reference_page(), "python -m cism_py.io.reference > docs/variables.md"
