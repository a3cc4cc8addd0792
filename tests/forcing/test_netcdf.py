from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from forcing import InputError
from forcing.netcdf import LonLatVariable, open_dataset

LAT, LON = ([70, 60], {}), ([0, 10, 20], {})
FIELD = np.arange(6.0).reshape(2, 3)


def test_unusable_files_are_named():
    Path("text.nc").write_text("not netCDF")
    Path("folder").mkdir()
    for path, problem in [("absent.nc", "does not exist"), ("text.nc", "as netCDF"), ("folder", "not a file")]:
        with pytest.raises(InputError, match=f"{path}.*{problem}"):
            open_dataset(path)


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_half_a_file_is_refused(write_climate, file_format):
    path = Path(write_climate(np.ones((50, 50)), lat=(range(50), {}), lon=(range(50), {}), file_format=file_format))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"climate\.nc"):
        open_dataset(path)


def test_a_misspelt_variable_gets_a_suggestion(write_climate):
    with pytest.raises(InputError, match=r"no variable 'Tair'. Use 'air'"):
        LonLatVariable(write_climate(FIELD, lat=LAT, lon=LON), "Tair")


@pytest.mark.parametrize(
    ("east", "north"),
    [
        ({"units": "degrees_east"}, {"units": "degree_N"}),
        ({"standard_name": "longitude"}, {"standard_name": "latitude"}),
        ({"long_name": "Longitude"}, {"long_name": "Latitude"}),
    ],
)
def test_transposed_records_come_as_stored(write_climate, east, north):
    values = np.arange(12.0).reshape(3, 1, 2, 2)
    path = write_climate(values, a=(LON[0], east), level=([2], {}), time=([0, 1], {}), b=(LAT[0], north))
    with LonLatVariable(path, "air") as variable:
        assert (variable.grid.transposed, variable.grid.shape, variable.record_count) == (True, (3, 2), 2)
        assert_array_equal(variable.grid.latitude, LAT[0])
        assert_array_equal(variable.read(1), values[:, 0, 1, :])


def test_packed_values_are_unpacked_and_fill_values_are_not_data(write_climate):
    packing = {"scale_factor": 0.5, "add_offset": 200.0, "missing_value": np.int16(999)}
    path = write_climate([[0, 1, 999], [-32767, 4, 5]], attributes=packing, dtype="i2", lat=LAT, lon=LON)
    with LonLatVariable(path, "air") as variable:
        assert_array_equal(variable.read(), [[200, 200.5, np.nan], [np.nan, 202, 202.5]])


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"y": LAT, "x": LON}, "longitude axis"),
        ({"lat": (LAT[0], {"standard_name": "grid_latitude"}), "lon": LON}, "latitude axis"),
        ({"lat": (LAT[0], {"units": "m"}), "lon": LON}, "units 'm'"),
        ({"lat": ([70, 100], {}), "lon": LON}, "beyond ±90"),
        ({"lat": ([70, 70], {}), "lon": LON}, "distinct"),
        ({"level": ([850, 500], {}), "lat": LAT, "lon": LON}, "'level' has 2 entries"),
    ],
)
def test_other_layouts_are_refused(write_climate, axes, message):
    with pytest.raises(InputError, match=f"climate.nc, variable 'air'.*{message}"):
        LonLatVariable(write_climate(FIELD, **axes), "air")
