"""Heat in a layer of bedrock, which sets the geothermal flux into the ice."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from cism_py.config import Settings
from cism_py.config.thermal import BedrockConduction, GeothermalSource
from cism_py.geometry import floats
from cism_py.kernels import Booleans, Floats, Integers, Thread, columns, kernel, portion, scratch, strip, where
from cism_py.state import SECONDS_PER_YEAR, Field, Grid, Process, State

SEA_FLOOR_TEMPERATURE = 2.0  # °C
_LATERAL_TOLERANCE = 1e-10  # share of a step's change that the iteration may leave out


class _Cover(NamedTuple):
    """What lies on the rock."""

    thickness: Floats
    bed: Floats
    sea_level: float
    density_ratio: float
    ice_limit: float
    basal_temperature: Floats
    air_temperature: Floats


class BedrockHeat(Process):
    """∂T/∂t = κ∇²T by Crank–Nicolson, between a given top and a base that keeps its temperature."""

    ice_temperature: ClassVar[Field] = State.temperature
    """The field whose last level is the temperature at the base of the ice."""
    writes = (State.rock_temperature, State.glaciated, State.geothermal_flux)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        cover = State.thickness, State.bed, State.sea_level, State.air_temperature, type(self).ice_temperature
        self.reads = (*cover, State.rock_temperature, State.glaciated)
        rock = settings.bedrock_heat
        self._diffusivity = rock.conductivity * SECONDS_PER_YEAR / (rock.density * rock.heat_capacity)
        self._gaps = -np.diff(grid.rock_heights)
        self._top = grid.zeros()
        self._is_lateral = rock.conduction is BedrockConduction.THREE_DIMENSIONAL
        if self._is_lateral:
            self._guess, self._source = grid.zeros(rock.levels), grid.zeros(rock.levels)
            rows, across = grid.row_index[:, None], grid.column_index
            self._inside = grid.zeros(dtype=bool)
            self._inside[...] = (rows >= 0) & (rows < grid.ny) & (across >= 0) & (across < grid.nx)

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.thermal.geothermal_source is GeothermalSource.BEDROCK

    def start(self, state: State) -> None:
        if State.rock_temperature not in state.loaded:
            rock = self.settings.bedrock_heat
            gradient = self.settings.thermal.geothermal_flux / rock.conductivity
            state.rock_temperature[...] = (rock.top_temperature + gradient * self.grid.rock_heights)[:, None, None]

    def spin_up(self, state: State) -> None:
        """Take the `numt` steps of the rock alone, once the ice has its initial temperature."""
        for _ in range(self.settings.bedrock_heat.spin_up_steps):
            self.advance(state, float(self.settings.time.step))

    def advance(self, state: State, step: float) -> None:
        strips, constants, temperature = self.grid.strips(), self.settings.constants, state.rock_temperature
        cover = _Cover(
            state.thickness,
            state.bed,
            float(state.sea_level),
            constants.ice_density / constants.ocean_density,
            self.settings.momentum.ice_limit,
            state[type(self).ice_temperature][-1],
            state.air_temperature,
        )
        _find_top(strips, cover, temperature[0], state.glaciated, self._top)
        spread = self._diffusivity * step
        if self._is_lateral:
            self._conduct_everywhere(temperature, spread)
        else:
            _conduct(strips, self._elimination(spread, 0.0), self._top, temperature[:0], temperature, temperature)
        np.subtract(temperature[0], temperature[1], out=state.geothermal_flux)
        state.geothermal_flux *= self.settings.bedrock_heat.conductivity / self._gaps[0]

    def _conduct_everywhere(self, temperature: Floats, spread: float) -> None:
        """Solve whole columns against their neighbours' last guess. The error shrinks by s/(1 + s) in each sweep."""
        grid, guess = self.grid, self._guess
        weights = spread / (2 * grid.dx**2), spread / (2 * grid.dy**2)
        s = 2 * sum(weights)
        elimination = self._elimination(spread, s)
        grid.exchange(temperature)
        guess[...] = temperature
        for sweep in range(math.ceil(-math.log(_LATERAL_TOLERANCE) / math.log1p(1 / s))):
            if sweep:
                grid.exchange(guess)
            _lateral_source(grid.strips(), self._inside, weights, temperature, guess, self._source)
            _conduct(grid.strips(), elimination, self._top, self._source, temperature, guess)
        temperature[...] = guess

    def _elimination(self, spread: float, lateral: float) -> Floats:
        """For each level: half a step's coupling to the levels above and below, and the inverse of its pivot."""
        gaps = self._gaps
        table = np.zeros((len(gaps), 3))
        for k in range(1, len(gaps)):
            above, below = spread / (gaps[k - 1 : k + 1] * (gaps[k - 1] + gaps[k]))
            table[k] = above, below, 1 / (1 + lateral + below + above * (1 - table[k - 1, 1] * table[k - 1, 2]))
        return table


@kernel
def _find_top(thread: Thread, strips: Integers, cover: _Cover, old: Floats, glaciated: Booleans, top: Floats) -> None:
    """Rock that ice has never covered keeps its temperature."""
    thickness, bed, sea_level, density_ratio, ice_limit, basal, air = cover
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        h, b = thickness[j, i], bed[j, i]
        covered = (h >= ice_limit) & (h > 0) & ~floats(h, b, sea_level, density_ratio)
        exposed = where(b >= sea_level, air[j, i], SEA_FLOOR_TEMPERATURE)
        top[j, i] = where(covered, basal[j, i], where(glaciated[j, i], exposed, old[j, i]))
        glaciated[j, i] = glaciated[j, i] | covered


@kernel
def _conduct(
    thread: Thread, strips: Integers, elimination: Floats, top: Floats, source: Floats, old: Floats, new: Floats
) -> None:
    """One step along z. `new` may be `old`, and `source` may be empty."""
    base, c = len(old) - 1, columns(0)
    column = scratch(base)
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        column[0, c] = top[j, i]
        for k in range(1, base):
            above, below, own = elimination[k, 0], elimination[k, 1], old[k, j, i]
            known = own + above * (old[k - 1, j, i] - own) + below * (old[k + 1, j, i] - own)
            if len(source):
                known += source[k, j, i]
            column[k, c] = (known + above * column[k - 1, c]) * elimination[k, 2]
        new[base, j, i] = old[base, j, i]
        for k in range(base - 1, -1, -1):
            new[k, j, i] = column[k, c] + (elimination[k, 1] * elimination[k, 2]) * new[k + 1, j, i]


@kernel
def _lateral_source(
    thread: Thread,
    strips: Integers,
    inside: Booleans,
    weights: tuple[float, float],
    old: Floats,
    guess: Floats,
    source: Floats,
) -> None:
    """A step's gain from the four neighbours, but for the part that the pivots hold. No heat crosses the sides."""
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        for k in range(1, len(old) - 1):
            own = old[k, j, i] + guess[k, j, i]
            gain = 2 * (weights[0] + weights[1]) * guess[k, j, i]
            for north, east in ((0, -1), (0, 1), (-1, 0), (1, 0)):
                difference = old[k, j + north, i + east] + guess[k, j + north, i + east] - own
                gain += where(inside[j + north, i + east], weights[abs(north)] * difference, 0.0)
            source[k, j, i] = gain
