"""One Crank–Nicolson step of the temperature on levels.

    ∂T/∂t = κ/H² ∂²T/∂σ² − u·∇T + (w − w_g)/H ∂T/∂σ + Φ/(ρi c)

Columns are solved exactly, with their upstream neighbours from the sweep before, until the sweeps agree.
"""

from typing import NamedTuple

import numpy as np

from cism_py.config import Settings
from cism_py.glide.frame import Frame
from cism_py.glide.heat_sources import Heating
from cism_py.glide.vertices import corner_mean
from cism_py.kernels import (
    Booleans,
    Columns,
    Flags,
    Floats,
    Integers,
    Lanes,
    Thread,
    columns,
    formula,
    kernel,
    lane_maximum,
    maximum,
    minimum,
    portion,
    scratch,
    strip,
    where,
)
from cism_py.state import Grid, State
from cism_py.thermal.melting_point import melting_point
from cism_py.thermal.properties import CONDUCTIVITY, Ice, ice_properties

SETTLED = 0.001  # K
MOST_SWEEPS = 100
FASTEST_SINKING = 5.0  # m/yr: a column whose ice crosses the levels faster has no vertical advection


class Beds(NamedTuple):
    """The columns that are solved, and what holds at their base."""

    solved: Booleans
    grounded: Booleans
    thickness: Floats
    water: Floats
    geothermal_flux: Floats


class _System(NamedTuple):
    """The tridiagonal matrix of each column, factorised, and what drives it."""

    lower: Floats
    inverse_pivot: Floats
    upper: Floats
    known: Floats
    courant_x: Floats
    """u·Δt/(4Δx), with the sign that it has on the upwind side."""
    courant_y: Floats
    from_west: Booleans
    from_south: Booleans


class HeatEquation:
    def __init__(self, settings: Settings, grid: Grid) -> None:
        self._grid, self._frame, self._ice = grid, Frame(settings, grid), ice_properties(settings)
        lower, pivot, upper, known, along_x, along_y, self._next = (grid.zeros(len(grid.sigma)) for _ in range(7))
        sides = grid.zeros(dtype=bool), grid.zeros(dtype=bool)
        self._system = _System(lower, pivot, upper, known, along_x, along_y, *sides)

    def step(self, state: State, beds: Beds, heating: Heating, step: float) -> bool:
        """Returns whether the sweeps settled. The surface takes the air's temperature."""
        grid, frame, temperature = self._grid, self._frame, state.glide_temperature
        strips, flow = grid.strips(beds.solved), (state.u, state.v, state.glide_w, state.level_w)
        steps = step, step / (4 * grid.dx), step / (4 * grid.dy)
        column = self._ice, grid.sigma, frame.known
        _assemble(strips, column, steps, beds, flow, heating, temperature, self._system)
        self._system.known[0] = np.minimum(state.air_temperature, 0.0)
        self._next[...] = temperature
        latest, following, changes = temperature, self._next, np.zeros(len(strips))
        for _ in range(MOST_SWEEPS):
            _sweep(strips, column, beds, self._system, latest, following, changes)
            frame.wrap(following)
            latest, following = following, latest
            if settled := bool(changes.max(initial=0.0) <= SETTLED):
                break
        if latest is not temperature:
            temperature[...] = latest
        return settled


@formula
def _upstream(t: Floats, known: Booleans, j: int, i: Columns, north: int, east: int, behind: Flags) -> Lanes:
    """4T₋₁ − T₋₂ of the upwind difference 3T₀ − 4T₋₁ + T₋₂. Beyond the domain, T₋₂ is extrapolated."""
    near = where(behind, t[j - north, i - east], t[j + north, i + east])
    far = where(behind, t[j - 2 * north, i - 2 * east], t[j + 2 * north, i + 2 * east])
    exists = (behind & known[j - 2 * north, i - 2 * east]) | (~behind & known[j + 2 * north, i + 2 * east])
    return 4 * near - where(exists, far, 2 * near - t[j, i])


@formula
def _inflow(system: _System, temperature: Floats, known: Booleans, k: int, j: int, i: Columns) -> Lanes:
    along_x = system.courant_x[k, j, i] * _upstream(temperature[k], known, j, i, 0, 1, system.from_west[j, i])
    return along_x + system.courant_y[k, j, i] * _upstream(temperature[k], known, j, i, 1, 0, system.from_south[j, i])


@kernel
def _assemble(
    thread: Thread,
    strips: Integers,
    column: tuple[Ice, Floats, Booleans],
    steps: tuple[float, float, float],
    beds: Beds,
    flow: tuple[Floats, Floats, Floats, Floats],
    heating: Heating,
    temperature: Floats,
    system: _System,
) -> None:
    (ice, sigma, known), (u, v, w, level_w), step, bed = column, flow, steps[0], len(temperature) - 1
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        from_west = system.from_west[j, i] = corner_mean(u[0], j - 1, i - 1) > 0.0
        from_south = system.from_south[j, i] = corner_mean(v[0], j - 1, i - 1) > 0.0
        fastest = 0.0
        for k in range(bed + 1):
            fastest = maximum(abs(w[k, j, i] - level_w[k, j, i]), fastest)
        per_metre, upper = 1 / beds.thickness[j, i], 0.0
        conduction = 0.5 * step * ice.diffusivity * per_metre**2
        for k in range(1, bed + 1):
            along_x = where(from_west, steps[1], -steps[1]) * corner_mean(u[k], j - 1, i - 1)
            along_y = where(from_south, steps[2], -steps[2]) * corner_mean(v[k], j - 1, i - 1)
            rise = where(fastest > FASTEST_SINKING, 0.0, step * (w[k, j, i] - level_w[k, j, i]))
            source, here, gap = step * heating.dissipation[k, j, i], temperature[k, j, i], sigma[k] - sigma[k - 1]
            if k < bed:
                span = sigma[k + 1] - sigma[k - 1]
                advection = rise * per_metre * (0.5 / span)
                above = conduction * (2 / (span * gap)) - advection
                below = conduction * (2 / (span * (span - gap))) + advection
                source += below * (temperature[k + 1, j, i] - here)
            else:
                gradient = (heating.warming_friction[j, i] - beds.geothermal_flux[j, i]) / CONDUCTIVITY
                source += gradient * (step * ice.diffusivity * per_metre / gap + rise)
                grounded = beds.grounded[j, i]  # A floating base keeps its temperature.
                above, below = where(grounded, conduction / gap**2, 0.0), 0.0
                source = where(grounded, source, 0.0)
                along_x, along_y = where(grounded, along_x, 0.0), where(grounded, along_y, 0.0)
            system.courant_x[k, j, i], system.courant_y[k, j, i] = along_x, along_y
            leaving = 3 * (along_x + along_y)
            source += above * (temperature[k - 1, j, i] - here) + _inflow(system, temperature, known, k, j, i)
            system.known[k, j, i] = here - leaving * here + source
            inverse_pivot = 1 / (1 + leaving + below + above * (1 - upper))
            upper = below * inverse_pivot
            system.lower[k, j, i], system.inverse_pivot[k, j, i], system.upper[k, j, i] = above, inverse_pivot, upper


@kernel
def _sweep(
    thread: Thread,
    strips: Integers,
    column: tuple[Ice, Floats, Booleans],
    beds: Beds,
    system: _System,
    latest: Floats,
    following: Floats,
    changes: Floats,
) -> None:
    (ice, sigma, known), bed, lanes = column, len(latest) - 1, columns(0)
    eliminated = scratch(len(latest))
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        eliminated[0, lanes] = system.known[0, j, i]
        for k in range(1, bed + 1):
            driven = system.known[k, j, i] + _inflow(system, latest, known, k, j, i)
            from_above = system.lower[k, j, i] * eliminated[k - 1, lanes]
            eliminated[k, lanes] = (driven + from_above) * system.inverse_pivot[k, j, i]
        solution = change = 0.0
        for k in range(bed, -1, -1):
            solution = eliminated[k, lanes] + system.upper[k, j, i] * solution
            melting = melting_point(sigma[k] * beds.thickness[j, i], ice.weight)
            new = minimum(solution, melting)
            if k == bed:
                new = where(beds.grounded[j, i] & (beds.water[j, i] > 0.0), melting, new)
            new = following[k, j, i] = where(beds.solved[j, i], new, latest[k, j, i])
            change = maximum(abs(new - latest[k, j, i]), change)
        changes[n] = lane_maximum(where(beds.solved[j, i], change, 0.0))
