"""Steady flow of melt water down the hydraulic potential."""

import numpy as np

from cism_py.config import Settings
from cism_py.glide.frame import Frame
from cism_py.kernels import Booleans, Floats, Integers, serial_kernel
from cism_py.parallel.halo import FIRST_COLUMN
from cism_py.state import SECONDS_PER_YEAR, State

WATER_DENSITY = 1000.0  # kg/m³
WATER_VISCOSITY = 1.8e-3  # Pa s
_LAKE_FALL = 1e-6  # m: by so much a filled pit rises from cell to cell, so that water finds its outlet
_AROUND = tuple((north, east) for north in (-1, 0, 1) for east in (-1, 0, 1) if north or east)


def route(settings: Settings, frame: Frame, state: State, covered: Booleans) -> None:
    """Set the flux Q through each `covered` cell, and the depth of a laminar film that carries it.

    The potential is φ = ρi g (H + b ρw/ρi), and Q = W³|∇φ|·width/(12η). Water ends in the first cell not covered.
    """
    constants, dx, dy = settings.constants, settings.grid.dx, settings.grid.dy
    head = state.thickness + state.bed * (WATER_DENSITY / constants.ice_density)
    flux = np.where(covered, state.grounded_melt * (dx * dy * constants.ice_density / WATER_DENSITY), 0.0)
    cells = np.argwhere(covered)
    filled = np.where(covered, np.inf, head)
    _fill_pits(cells, frame.period, head, filled)
    downhill = cells[np.argsort(-filled[covered], kind="stable")]
    _accumulate(downhill, frame.period, (dx, dy), filled, flux)
    state.water_flux[...] = np.where(covered, np.maximum(flux, 0.0), 0.0)

    slope_y, slope_x = np.gradient(head, dy, dx)
    gradient = constants.ice_density * constants.gravity * np.sqrt(slope_x * slope_x + slope_y * slope_y)
    capacity = SECONDS_PER_YEAR * np.sqrt(dx * dy) / (12 * WATER_VISCOSITY) * gradient
    state.basal_water[...] = np.cbrt(state.water_flux / np.where(covered & (capacity > 0), capacity, np.inf))


@serial_kernel
def _wrapped(i: int, period: int) -> int:
    return FIRST_COLUMN + 1 + (i - FIRST_COLUMN - 1) % period if period else i


@serial_kernel
def _fill_pits(cells: Integers, period: int, head: Floats, filled: Floats) -> None:
    """Lower a flood over `cells` until each is dry or just above a neighbour (Planchon and Darboux's method)."""
    lowered = True
    while lowered:
        lowered = False
        for n in range(1 - len(cells), len(cells)):  # Backward, then forward.
            j, i = cells[abs(n), 0], cells[abs(n), 1]
            for north, east in _AROUND:
                level = max(head[j, i], filled[j + north, _wrapped(i + east, period)] + _LAKE_FALL)
                if level < filled[j, i]:
                    filled[j, i], lowered = level, True


@serial_kernel
def _accumulate(downhill: Integers, period: int, spacing: tuple[float, float], head: Floats, flux: Floats) -> None:
    """From the highest cell down, each shares its water among its lower neighbours in proportion to the slope."""
    slopes = np.empty(len(_AROUND))
    for n in range(len(downhill)):
        j, i = downhill[n, 0], downhill[n, 1]
        total = 0.0
        for m, (north, east) in enumerate(_AROUND):
            fall = max(head[j, i] - head[j + north, _wrapped(i + east, period)], 0.0)
            slopes[m] = fall / np.sqrt((east * spacing[0]) ** 2 + (north * spacing[1]) ** 2)
            total += slopes[m]
        for m, (north, east) in enumerate(_AROUND):
            flux[j + north, _wrapped(i + east, period)] += max(flux[j, i], 0.0) * slopes[m] / total
