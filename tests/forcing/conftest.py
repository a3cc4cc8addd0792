import netCDF4
import numpy as np
import pytest


@pytest.fixture
def write_climate():
    """Writes `values` as the variable 'air'. Each axis is name=(values, attributes), in the order of storage."""

    def write(values, *, attributes=None, bounds=None, dtype="f8", file_format="NETCDF4", path="climate.nc", **axes):
        with netCDF4.Dataset(path, "w", format=file_format) as dataset:
            for name, (coordinates, labels) in axes.items():
                dataset.createDimension(name, len(coordinates))
                axis = dataset.createVariable(name, "f8", (name,))
                axis.setncatts(labels)
                axis[:] = coordinates
            if bounds is not None:
                dataset.createDimension("side", 2)
                dataset.createVariable("time_bounds", "f8", ("time", "side"))[:] = bounds
                dataset["time"].bounds = "time_bounds"
            variable = dataset.createVariable("air", dtype, tuple(axes))
            variable.setncatts(attributes or {})
            variable.set_auto_maskandscale(False)
            variable[:] = np.asarray(values)
        return path

    return write
