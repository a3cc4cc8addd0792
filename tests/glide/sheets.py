"""Glide models that start from arrays."""

from dataclasses import replace

import numpy as np

from cism_py.config import load_settings
from cism_py.simulation import Simulation
from tests.support import merged

WEIGHT = 910 * 9.81
YEAR = 31_536_000
ISOTHERMAL = {"flow_law": "constant", "temperature": "air_temperature"}
SCHEMES = ["linear_diffusion", "adi", "iterated_diffusion"]


def sheet(thk, spacing=2000.0, dt=1, levels=8, options=None, parameters=None, ntem=1, **fields):
    ny, nx = thk.shape
    base = {
        "grid": {"ewn": nx, "nsn": ny, "upn": levels, "dew": spacing, "dns": spacing},
        "time": {"dt": dt, "ntem": ntem},
        "options": {"dycore": "glide", "marine_margin": "none"},
        "parameters": {"ice_limit": 1.0},
    }
    settings = load_settings(merged(base, {"options": options or {}, "parameters": parameters or {}}))
    simulation = Simulation(replace(settings, source="glide"))
    for name, values in {"thk": thk, **fields}.items():
        simulation.set(name, values)
    simulation.begin()
    return simulation


def run(simulation, steps):
    for _ in range(steps):
        simulation.step()
    simulation.close()
    return simulation


def radius(cells, spacing):
    y, x = (np.mgrid[:cells, :cells] - cells // 2) * spacing
    return np.hypot(x, y)


def halfar(r, years):
    """Eq. 78 of Lipscomb et al. (2019), for the dome of their Fig. 1."""
    height, reach = 500 * np.sqrt(2), 15e3 * np.sqrt(2)
    start = (7 / 4) ** 3 * reach**4 / height**7 / (18 * 2 * 1e-16 * WEIGHT**3 / 5)
    ratio = start / (start + years)
    return height * ratio ** (1 / 9) * np.maximum(1 - (ratio ** (1 / 18) * r / reach) ** (4 / 3), 0) ** (3 / 7)


def slab(thickness=1000.0, slope=0.005, spacing=2000.0, shape=(7, 9)):
    """Uniform ice on a bed that falls eastward."""
    x = spacing * np.arange(shape[1]) * np.ones((shape[0], 1))
    return {"thk": np.full(shape, thickness), "topg": 2000 - slope * x, "spacing": spacing}
