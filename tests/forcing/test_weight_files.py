from pathlib import Path

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from forcing import InputError
from forcing.regrid.grids import LonLatGrid, PointGrid
from forcing.regrid.make import make_regridder
from forcing.regrid.weight_files import read_weights, write_weights
from tests.forcing.grids import mismatch, noise, on_map, regular, write_file

ICE, GLOBE = on_map(6, 6e5), regular(20)


@pytest.fixture
def weights():
    return make_regridder(ICE, GLOBE, "conservative", "builtin")[0]


def listed(grid):
    return PointGrid(grid.points().longitude.ravel(), grid.points().latitude.ravel())


@pytest.mark.parametrize("method", ["bilinear", "conservative"])
def test_written_weights_are_read_back(method):
    regridder, _ = make_regridder(ICE, GLOBE, method, "builtin")
    write_weights("w.nc", regridder, ICE, GLOBE, "test")
    again, origin = make_regridder(ICE, GLOBE, method, "w.nc")
    assert origin == "the file w.nc"
    assert mismatch(again, regridder, noise(ICE)) < 1e-14
    assert [path.name for path in Path().iterdir()] == ["w.nc"]


@pytest.mark.parametrize("normalization", ["destarea", "fracarea", "none"])
def test_scrip_files_in_radians_with_repeated_entries_serve_unstructured_grids(weights, normalization):
    j, i, S = (np.tile(part, 2) for part in weights.entries())
    b, f = weights.destination_area.ravel(), weights.destination_fraction.ravel()
    S = S / 2 * {"destarea": f[j], "fracarea": 1, "none": (b * f)[j]}[normalization]
    path = write_file(
        "scrip.nc",
        {"normalization": normalization, "map_method": "Conservative remapping"},
        src_address=("num_links", i + 1),
        dst_address=("num_links", j + 1),
        remap_matrix=("num_links num_wgts", np.stack([S, S + 1, S + 2], axis=1)),
        src_grid_center_lon=("src_grid_size", np.radians(ICE.longitude.ravel()), {"units": "radians"}),
        src_grid_center_lat=("src_grid_size", np.radians(ICE.latitude.ravel()), {"units": "radians"}),
        src_grid_area=("src_grid_size", weights.source_area.ravel()),
        dst_grid_area=("dst_grid_size", b),
        dst_grid_frac=("dst_grid_size", f),
    )
    regridder = read_weights(path, listed(ICE), listed(GLOBE), "conservative")
    assert_allclose(regridder(noise(ICE).ravel()), weights(noise(ICE)).ravel(), rtol=1e-13)
    assert_allclose(regridder.flux(noise(ICE).ravel(), 1e11), weights.flux(noise(ICE), 1e11).ravel(), rtol=1e-13)


def test_a_file_of_weights_alone_takes_the_areas_of_the_grids(weights):
    j, i, S = weights.entries()
    S *= weights.destination_fraction.ravel()[j]
    path = write_file("w.nc", row=("n_s", j + 1), col=("n_s", i + 1), S=("n_s", S))
    assert_allclose(read_weights(path, ICE, GLOBE, "conservative").flux(noise(ICE)), weights.flux(noise(ICE)))
    without_areas = read_weights(path, ICE, listed(GLOBE), "conservative")
    assert_allclose(without_areas(noise(ICE)), weights(noise(ICE)).ravel())
    with pytest.raises(InputError, match="no cell areas"):
        without_areas.flux(noise(ICE))
    with pytest.raises(InputError, match=r"w\.nc: 'col' does not give a source cell from 1 to 9"):
        read_weights(path, on_map(3, 6e5), GLOBE, "conservative")


@pytest.mark.parametrize(
    ("source", "destination", "method", "message"),
    [
        (ICE, LonLatGrid(GLOBE.longitude, GLOBE.latitude[::-1]), "conservative", "cell 1 at .* -80.*destination.*flip"),
        (on_map(6, 6e5, transposed=True), GLOBE, "conservative", "source grid.*transposed"),
        (GLOBE, ICE, "conservative", "for 36 source cells.*has 162"),
        (ICE, GLOBE, "bilinear", "its method is 'First-order Conservative'"),
    ],
)
def test_weights_for_something_else_are_refused(weights, source, destination, method, message):
    write_weights("w.nc", weights, ICE, GLOBE, "test")
    with pytest.raises(InputError, match=f"w.nc: .*{message}"):
        read_weights("w.nc", source, destination, method)


@pytest.mark.parametrize(("name", "value"), [("S", np.nan), ("row", 0), ("area_a", 1e10)])
def test_damaged_weights_are_refused(weights, name, value):
    write_weights("w.nc", weights, ICE, GLOBE, "test")
    with netCDF4.Dataset("w.nc", "a") as dataset:
        dataset[name][0] = value
    with pytest.raises(InputError, match=f"w.nc: '{name}'"):
        read_weights("w.nc", ICE, GLOBE, "conservative")
