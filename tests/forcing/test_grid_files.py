import subprocess
import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from forcing import InputError
from forcing.netcdf import LonLatVariable
from forcing.regrid.grid_files import read_grid
from forcing.regrid.grids import cell_polygons, centre_vectors
from forcing.regrid.make import make_regridder
from tests.forcing.grids import mismatch, noise, on_map, regular, write_file

ICE, GLOBE = on_map(4, 6e5), regular(30)
AXIS = 6e5 * (np.arange(4) - 1.5)
MAPPING = ("", 0, pyproj.CRS(proj="stere", lon_0=0, lat_0=-90, R=6371220).to_cf())
AXES = {"lon": ("lon", GLOBE.longitude), "lat": ("lat", GLOBE.latitude)}


def assert_same_cells(grid, expected):
    assert_allclose(centre_vectors(grid), centre_vectors(expected), atol=1e-12)
    assert_allclose(cell_polygons(grid), cell_polygons(expected), atol=1e-12)


def write_ice(**others):
    return write_file(
        "ice.nc", x1=("x1", AXIS), y1=("y1", AXIS), crs=MAPPING, thk=("time y1 x1", [noise(ICE)]), **others
    )


def command(arguments):
    program = [sys.executable, "-c", "from cism_py.cli import main; main()", "weights", *arguments.split()]
    return subprocess.run(program, capture_output=True, text=True, check=False)


def test_a_cism_file_is_placed_by_its_grid_mapping():
    assert_same_cells(read_grid(write_ice(uvel=("time level y0 x0", np.zeros((1, 9, 3, 3))))), ICE)
    with pytest.raises(InputError, match=r"ice\.nc.*more than half a cell"):
        read_grid(write_ice(lon=("time y1 x1", [ICE.longitude[::-1]]), lat=("time y1 x1", [ICE.latitude])))


def test_a_map_in_kilometres_may_be_transposed():
    axes = {name: (name, AXIS / 1000, {"units": "km"}) for name in "xy"}
    grid = read_grid(write_file("map.nc", crs=MAPPING, air=("x y", noise(ICE)), **axes))
    assert_same_cells(grid, on_map(4, 6e5, transposed=True))


def test_cf_bounds_set_the_edges():
    bounds = np.stack([GLOBE.longitude - 5, GLOBE.longitude + 25], axis=1)
    axes = AXES | {"lon": ("lon", GLOBE.longitude, {"bounds": "edges"})}
    grid = read_grid(write_file("axes.nc", edges=("lon side", bounds), **axes))
    assert grid.shape == GLOBE.shape
    assert_array_equal(grid.corners()[0][0, :, :2], bounds)


def test_a_curvilinear_variable_takes_the_coordinates_that_it_names():
    east, north = ICE.corners()
    path = write_file(
        "ocean.nc",
        time=("time", [0, 1], {"units": "days since 2000-01-01"}),
        ulon=("j i", ICE.longitude + 1, {"units": "degrees_east"}),
        tlon=("j i", ICE.longitude, {"units": "degrees_east", "bounds": "east"}),
        tlat=("j i", ICE.latitude, {"units": "degrees_north", "bounds": "north"}),
        east=("j i corner", east),
        north=("j i corner", north),
        melt=("time j i", [noise(ICE), 2 * noise(ICE)], {"coordinates": "tlon tlat"}),
    )
    with LonLatVariable(path, "melt") as variable:
        assert_same_cells(variable.grid, ICE)
        assert_array_equal(variable.read(1), 2 * noise(ICE))


def test_an_unstructured_variable_is_a_list_of_points():
    cells = {"lon": ("ncol", [0, 10, 10]), "lat": ("ncol", [5, 5, 15])}
    path = write_file("cam.nc", air=("time ncol", [[1, 2, 3]]), **cells)
    with LonLatVariable(path, "air") as variable:
        assert_array_equal([variable.grid.latitude, variable.read()], [[5, 5, 15], [1, 2, 3]])
    assert read_grid(path).shape == (3,)


def test_a_scrip_grid_file_brings_corners_and_a_mask():
    (east, north), mask, radians = ICE.corners(), noise(ICE) > 0.3, {"units": "radians"}
    variables = {
        "grid_center_lon": ("grid_size", ICE.longitude.ravel()),
        "grid_center_lat": ("grid_size", ICE.latitude.ravel()),
        "grid_corner_lon": ("grid_size grid_corners", np.radians(east).reshape(-1, 4), radians),
        "grid_corner_lat": ("grid_size grid_corners", np.radians(north).reshape(-1, 4), radians),
        "grid_imask": ("grid_size", mask.ravel().astype(int)),
    }
    grid = read_grid(write_file("scrip.nc", grid_dims=("grid_rank", [4, 4]), **variables))
    assert_same_cells(grid, ICE)
    assert_array_equal(grid.mask, mask)
    with pytest.raises(InputError, match=r"scrip\.nc.*'grid_dims' is \(4, 5\)"):
        read_grid(write_file("scrip.nc", grid_dims=("grid_rank", [4, 5]), **variables))


def test_the_command_writes_weights_and_replaces_only_weights():
    write_file("globe.nc", **AXES)
    ice = Path(write_ice()).read_bytes()
    for method in ("bilinear", "conservative"):
        done = command(f"globe.nc ice.nc -m {method} -o w.nc --generator builtin")
        assert f"{method} weights from the built-in generator, which cover 16 of 16" in done.stdout, done.stderr
        written, made = (make_regridder(GLOBE, ICE, method, choice)[0] for choice in ("w.nc", "builtin"))
        assert mismatch(written, made, noise(GLOBE)) < 1e-11
    for output, message in [("ice.nc", "is not a weight file"), ("absent/w.nc", "No such file")]:
        done = command(f"globe.nc ice.nc -m bilinear -o {output}")
        assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert Path("ice.nc").read_bytes() == ice
    assert sorted(path.name for path in Path().iterdir()) == ["globe.nc", "ice.nc", "w.nc"]
