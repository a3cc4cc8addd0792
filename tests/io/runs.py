"""A small ice cap that runs into the sea, and files for it."""

from pathlib import Path

import netCDF4
import numpy as np

from tests.support import merged

NX, NY, LEVELS, SPACING = 19, 12, 4, 5000.0
X, Y = 1e5 + SPACING * np.arange(NX), -2e6 + SPACING * np.arange(NY)
_EAST, _NORTH = np.meshgrid(np.arange(NX) - 8.0, np.arange(NY) - 5.3)
THICKNESS = 900 * np.sqrt(np.maximum(0, 1 - (_EAST / 7) ** 2 - (_NORTH / 6.5) ** 2))
BED = 200 - 4 * np.maximum(_EAST, 0) ** 3
BALANCE = 0.3 - 0.05 * np.hypot(_EAST, _NORTH)

BASE = {
    "grid": {"ewn": NX, "nsn": NY, "upn": LEVELS, "dew": SPACING, "dns": SPACING},
    "time": {"tend": 3.0, "dt": 0.5},
    "options": {"evolution": "remapping", "temperature": 1, "flow_law": 2},
    "ho_options": {"which_ho_approx": "diva"},
    "parameters": {"ice_limit": 1.0},
    "CF input": {"name": "in.nc"},
}


def config(variables="thk", output=None, **sections):
    """Sections are named with `_` for the space in `CF input`."""
    history = {"name": "out.nc", "frequency": 1, "xtype": "double", "variables": variables, **(output or {})}
    named = {name.replace("CF_", "CF "): keys for name, keys in sections.items()}
    return merged(BASE, {"CF output": history}, named)


def write_file(path, times=(0.0,), x=X, y=Y, attributes=None, **fields):
    """Each field is one record that stands for all, or a list of records."""
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": None, "x1": len(x), "y1": len(y), "x0": len(x) - 1, "y0": len(y) - 1}.items():
            file.createDimension(name, size)
        for name, values in {"time": times, "x1": x, "y1": y}.items():
            file.createVariable(name, "f8", (name,))[:] = values
        for name, values in fields.items():
            records = np.ma.stack(values if isinstance(values, list) else [values] * len(times))
            if records.ndim == 4 and "level" not in file.dimensions:
                file.createDimension("level", records.shape[1])
            sizes = {(len(y), len(x)): ("y1", "x1"), (len(x), len(y)): ("x1", "y1")}
            horizontal = sizes.get(records.shape[-2:], ("y0", "x0")) if records.ndim > 1 else ()
            stored = file.createVariable(name, "f8", ("time", *["level"] * (records.ndim == 4), *horizontal))
            stored[:] = records
            stored.setncatts((attributes or {}).get(name, {}))


def write_input(**changes):
    write_file("in.nc", **{"thk": THICKNESS, "topg": BED, "acab": BALANCE, "artm": BALANCE - 15} | changes)


def read(name, path="out.nc"):
    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file[name][...].astype(float), np.nan)


def log_text():
    return Path("settings.log").read_text()


def folder_contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}
