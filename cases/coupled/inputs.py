"""The ice sheets and the land of the coupled set-ups."""

from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import pyproj

from cases.idealised_greenland import climate
from cases.idealised_greenland.files import PHYSICS, add_climate_axes, write_ice
from cases.idealised_greenland.landscape import PROJECTION, Landscape, X, Y
from cases.writing import Files, add_variable
from cism_py.kernels import Floats

_CAP_PROJECTION = "+proj=laea +lat_0=74 +lon_0=-88 +datum=WGS84"
# Bare land, and the middle of each of CESM's ten classes.
_CLASS_HEIGHTS = np.array([0.0, 100, 300, 550, 850, 1150, 1450, 1800, 2250, 2750, 3500])
_MELT_FACTOR = 5.0  # kg m-2 for each degree day

_CONFIG = """\
[grid]
ewn = {columns}
nsn = {rows}
upn = 5
dew = {spacing}
dns = {spacing}

{physics}
{coupling}

[CF input]
name = {name}.nc

[CF output]
name = {name}.out.nc
frequency = 1
xtype = double
variables = thk usurf usfc vsfc acab artm imass rofi_tavg rofl_tavg
"""


def ice_sheet(
    name: str, landscape: Landscape, axes: tuple[Floats, Floats, str], coupling: str, physics: str = PHYSICS
) -> Files:
    x, y, _ = axes
    keys = {"columns": x.size, "rows": y.size, "spacing": x[1] - x[0], "physics": physics, "coupling": coupling}
    return {f"{name}.config": _CONFIG.format(name=name, **keys), f"{name}.nc": partial(write_ice, landscape, *axes)}


def greenland(landscape: Landscape, coupling: str, physics: str = PHYSICS) -> Files:
    """Every second cell of the demo's."""
    coarse = Landscape(*(field[::2, ::2] for field in landscape))
    return ice_sheet("greenland", coarse, (X[::2], Y[::2], PROJECTION), coupling, physics)


def ice_cap(coupling: str) -> Files:
    """A dome on an island in the Canadian Arctic, which reaches the sea in the east."""
    x, y = np.linspace(-120e3, 120e3, 31), np.linspace(-80e3, 80e3, 21)
    east, north = np.meshgrid(x, y)
    longitude, latitude = pyproj.Proj(_CAP_PROJECTION)(east, north, inverse=True)
    bed = 700 * (1 - ((east + 25e3) / 85e3) ** 2 - (north / 70e3) ** 2)
    thickness = 600 * np.sqrt(np.maximum(1 - (east / 65e3) ** 2 - (north / 45e3) ** 2, 0))
    landscape = Landscape(longitude, latitude, np.maximum(bed, -500), thickness)
    return ice_sheet("cap", landscape, (x, y, _CAP_PROJECTION), coupling)


def write_land(path: Path) -> None:
    """Snow less degree-day melt, month by month at the height of each class. Bare land neither gains nor loses."""
    longitude, latitude = np.meshgrid(climate.LONGITUDE, climate.LATITUDE)
    heights = np.broadcast_to(_CLASS_HEIGHTS[:, None, None], (_CLASS_HEIGHTS.size, *latitude.shape))
    temperature = np.stack([climate.monthly_temperature(latitude, height) for height in heights], axis=1)
    snow = climate.precipitation(longitude, latitude, heights) * 1000 / 365
    balance = snow - _MELT_FACTOR * np.logaddexp(temperature, 0)
    balance[:, 0] = 0
    with netCDF4.Dataset(path.absolute(), "w") as file:
        file.setncatts({"Conventions": "CF-1.8", "title": "An analytic land in elevation classes"})
        add_climate_axes(file)
        file.createDimension("class", _CLASS_HEIGHTS.size)
        axes = ("time", "class", "lat", "lon")
        add_variable(file, "qsmb", axes, balance, "kg m-2 day-1", long_name="surface mass balance")
        add_variable(file, "tsfc", axes, np.minimum(temperature, 0) + 273.15, "K", long_name="surface temperature")
        add_variable(file, "topo", axes[1:], heights, "m", long_name="elevation of the class")
