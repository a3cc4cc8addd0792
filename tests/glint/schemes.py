"""Every scheme under a climate with weather and seasons. `python -m tests.glint.schemes FOLDER [DAY...]` runs them all
for two years, with a restart on each of the days.
"""

import os
import sys
from pathlib import Path

import numpy as np

from cism_py.parallel.communicator import world
from forcing import InputError
from forcing.calendars import DAY
from glad import Glad
from glint import Glint
from tests.glad.hosts import coupled_config
from tests.glint.climates import DENSE, glint_config, write_climatology
from tests.io.runs import NX, NY, write_input
from tests.support import merged

ANOMALIES = {"anomaly coupling": {"reference": "../reference.nc", "model": "../model.nc", "multiply_precip": 1}}
STIFF = {"ho_options": {"which_ho_approx": -1}, "options": {"flow_law": 0}, "parameters": {"default_flwa": 1e-19}}
CLASSES = {"acab_mode": 0, "elevation_classes": 5}
# The keys of [GLINT climate], and other sections.
SCHEMES = {
    "annual": ({"mean_preserving": 1, "ice_tstep_multiply": 2}, ANOMALIES),
    "accumulation": ({"acab_mode": 2, "precip_mode": "orographic", "evolve_ice": 0}, {}),
    "conservative": ({"precip_mode": "conservative", "mbal_accum_time": 2}, {}),
    "daily": ({"acab_mode": 4, "precip_mode": "conservative", "forcing_step": "12 hours"}, {}),
    "glint": (CLASSES | {"zero_gcm_fluxes": 1}, {}),
    "cesm": (CLASSES | {"class_downscaling": "cesm"}, {}),
    "local": (CLASSES | {"class_downscaling": "conservative"}, {}),
}
VARIABLES = "thk uvel acab artm ablt snowd siced interval_water_sent interval_water_residual"
_EAST, _NORTH = DENSE.points().longitude - 321, DENSE.points().latitude - 70.2
_PATTERN = np.sin(5 * _EAST) * np.cos(9 * _NORTH)
_HEIGHTS = np.array([0, 250, 750, 1250, 1750, 2500.0])[:, None, None]


def prepare():
    write_input()
    write_climatology("reference.nc", -9.0, 2e-5)
    write_climatology("model.nc", -10.0, 3e-5)


def scheme_config(name, **keys):
    own, sections = SCHEMES[name]
    physics = {"grid": {"global_bc": "outflow"}, "options": {"marine_margin": 1, "temp_init": 2}}
    if name != "accumulation":  # Stiff, shallow ice needs few messages between ranks.
        physics = merged(physics, STIFF)
    keys = {"forcing_step": "1 month"} | own | keys
    return glint_config(VARIABLES, keys, CF_input={"name": "../in.nc"}, **physics) | sections


def climate(ice):
    """For the call that is due."""
    days = ice.next_time / DAY
    T = -3 + _PATTERN - 9 * np.cos(2 * np.pi * days / 365) + 3 * np.cos(2 * np.pi * days) + days / 400
    P = 2e-5 * (1.2 + _PATTERN * np.sin(days))
    inputs = {
        "temperature": T,
        "precipitation": P,
        "orography": 300 + 100 * _PATTERN,
        "eastward_wind": 3 + _PATTERN,
        "northward_wind": -1.0,
        "surface_mass_balance": P + 1e-7 * (_HEIGHTS - 800) * (_HEIGHTS > 0),
        "surface_temperature": T - 0.006 * _HEIGHTS,
        "class_elevation": _HEIGHTS + 40 * _PATTERN,
        "land_fraction": np.clip(0.9 - 0.5 * _EAST, 0, 1),
    }
    return {name: inputs[name] for name in ice.grids}


def run_all(folder, *stops):
    ranks, root = world(), Path(folder).absolute()
    for name in SCHEMES:
        (root / name).mkdir(exist_ok=True)
        os.chdir(root / name)
        for stop in (*map(float, stops), 730):
            with Glint(scheme_config(name), DENSE, communicator=ranks, restart=True) as ice:
                while ice.time < stop * DAY:
                    ice.update(ice.next_time, **climate(ice))
                ice.write_restart()
        if ranks.rank == ranks.size - 1:
            Path("upscaled").write_bytes(b"".join(array.tobytes() for array in vars(ice.upscaled).values()))
    os.chdir(root)
    with Glad(merged(coupled_config(), STIFF), communicator=ranks) as ice:
        try:
            ice.update(DAY, np.zeros((NY + 1, NX)) if ranks.is_root else 0.0, -10.0)
        except InputError as error:
            print(f"refused at {ice.time}: {error.problem}")


if __name__ == "__main__":
    run_all(*sys.argv[1:])
