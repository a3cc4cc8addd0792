"""What the ocean and the energy-balance climate share."""

from collections.abc import Mapping

import numpy as np

from cism_py.config.values import parse_real
from cism_py.kernels import Floats
from coupler.keys import Keys
from coupler.member import STORED, Arrays, Member, Mesh, Port
from forcing.errors import InputError
from forcing.regrid.grids import LonLatGrid

_MOST_CELLS = 10_000  # along an axis


class GriddedModel(Member):
    """`values` holds its variables and `state` all that a restart needs, with its gain of water in kg m⁻²."""

    def __init__(self, keys: Keys) -> None:
        longitude, latitude = _axis(keys, "longitude", (0, 360, 180), 720), _axis(keys, "latitude", (-90, 90, 90), 90)
        self.grid = LonLatGrid(longitude, latitude, source=keys.where("longitude"))
        self.mesh = Mesh.of(self.grid)
        self.ports: dict[str, Port] = {}
        self.values: dict[str, Floats] = {}
        self.state = {"water": np.zeros(self.grid.shape)}

    def declare(self, name: str, port: Port, value: Floats | float = 0.0) -> None:
        self.ports[name], self.values[name] = port, np.full(port.shape, value)

    def integral(self, values: Floats) -> float:
        return float(np.sum(values * self.mesh.areas))

    def read(self, name: str) -> Floats:
        return self.values[name]

    def write(self, name: str, values: Floats) -> None:
        self.values[name] = values

    def save(self) -> Arrays:
        return self.state

    def load(self, saved: Arrays) -> None:
        self.state = dict(saved)

    def mass_books(self) -> Mapping[str, float]:
        return {STORED: self.integral(self.state["water"])}


def _axis(keys: Keys, key: str, default: tuple[float, ...], limit: float) -> Floats:
    """The centres of cells that are given as [first edge, last edge, number]."""
    given = keys.values(key, parse_real) if key in keys.mapping else default
    if len(given) == 3:
        first, last, count = given
        if -limit <= first < last <= min(limit, first + 360) and count in range(3, _MOST_CELLS + 1):
            return first + (last - first) * (np.arange(count) + 0.5) / count
    remedy = (
        f"Write [first edge, last edge, number of cells], with rising edges in degrees and 3 to {_MOST_CELLS} cells"
    )
    raise InputError(keys.where(key), f"{key} does not describe cells on Earth", remedy)
