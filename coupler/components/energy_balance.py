"""A small climate that responds to the height and extent of the ice, and keeps the water that it exchanges."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.special import ndtr

from cism_py.config.values import parse_real, parse_switch
from cism_py.config.yaml_file import YamlMapping
from cism_py.kernels import Floats
from coupler.components.data import CLIMATE, DataFields
from coupler.components.face import ShippedBmi
from coupler.components.gridded import GriddedModel
from coupler.keys import Keys
from coupler.member import Context, Port
from coupler.names import AIR_TEMPERATURE, ICE_COVER, LIQUID_RUNOFF, OROGRAPHY, PRECIPITATION, SOLID_RUNOFF, UNAPPLIED
from coupler.transfer import place
from forcing.calendars import DAY
from forcing.errors import InputError
from forcing.regrid.bilinear import bilinear_regridder
from forcing.units import COMMON_YEAR
from glad.bmi import FLUX, MASS_BALANCE, TEMPERATURE

LAND = "ice-sheet_grid__mask"
WARMING = "atmosphere_bottom_air__anomaly_of_temperature"
_RETURNED = (SOLID_RUNOFF, LIQUID_RUNOFF, UNAPPLIED)
_SNOW_FACTOR, _ICE_FACTOR = 3.0, 8.0  # kg m-2 for each degree day
_SPREAD = 4.0  # K, the standard deviation of the weather
_REFROZEN = 0.4  # of the snow that melts


@dataclass(frozen=True)
class _Parameters:
    forcing: float = 0.0  # F, W m-2
    feedback: float = 1.2  # B, W m-2 K-1
    transport: float = 3.8  # D, W m-2 K-1
    heat_capacity: float = 5e7  # C, J m-2 K-1
    ice_shading: float = 30.0  # S, W m-2 that ice reflects beyond what land does
    lapse_rate: float = 7.0  # Γ, K/km
    precipitation_response: float = 0.05  # γ, 1/K
    height_feedback: bool = True


class _Climate(GriddedModel):
    """The warming T′ over a reference climate follows C·dT′/dt = F − S·(f − f₀) − B·T′ − D·(T′ − ⟨T′⟩).

    f is the ice cover, f₀ its first value and ⟨ ⟩ the mean over the grid. At the land's height h the temperature is
    T_ref + T′ − Γ·(h − z_ref), and the precipitation P_ref·exp(γT′). Degree days turn them into a mass balance.
    """

    def __init__(self, config: YamlMapping, context: Context) -> None:
        names = [each.name for each in fields(_Parameters)]
        required = ("longitude", "latitude", *(each.key for each in CLIMATE))
        keys = Keys(config, "an energy-balance climate", required, names)
        super().__init__(keys)
        self._parameters = _Parameters(**{name: keys.value(name, _parser(name)) for name in names if name in config})
        self._data = DataFields(keys, CLIMATE, context)
        self._from_data = {name: bilinear_regridder(grid, self.grid) for name, grid in self._data.grids.items()}
        self.state |= {key: np.zeros(self.grid.shape) for key in ("warming", "snow", "first_height", "first_cover")}
        self.state["has_stepped"] = np.zeros(())
        for name, units, value in ((OROGRAPHY, "m", 0), (ICE_COVER, "1", 0), (LAND, "1", 1)):
            self.declare(name, Port(units, self.mesh, is_input=True), float(value))
        for name in _RETURNED:
            self.declare(name, Port(FLUX, self.mesh, is_input=True))
        outputs = {MASS_BALANCE: FLUX, PRECIPITATION: FLUX, TEMPERATURE: "degC", AIR_TEMPERATURE: "degC", WARMING: "K"}
        for name, units in outputs.items():
            self.declare(name, Port(units, self.mesh))

    def survey(self, start: int, end: int) -> Iterator[tuple[str, Floats, str]]:
        """Checks the reference climate. None of its own outputs is known beforehand."""
        for name, values, source in self._data.survey(start, end):
            for cell in np.flatnonzero(~np.isfinite(self._from_data[name](values)))[:1]:
                problem = f"the energy-balance climate gets no value {place(self.mesh, cell)}"
                raise InputError(source, problem, "Supply data that reach beyond its grid, or make that smaller")
        yield from ()

    def begin(self, start: int, end: int) -> None:
        self._data.begin(start, end)
        self.values[OROGRAPHY] = self._reference(OROGRAPHY)
        self._diagnose(self.values[OROGRAPHY])

    def advance(self, start: int, end: int) -> None:
        values, state, seconds = self.values, self.state, end - start
        self._data.advance(start, end)
        has_land = values[LAND] > 0
        height = values[OROGRAPHY] / np.where(has_land, values[LAND], np.inf)
        if not state["has_stepped"]:
            state |= {"has_stepped": np.ones(()), "first_height": height, "first_cover": values[ICE_COVER]}
        self._warm(seconds)
        self._diagnose(height if self._parameters.height_feedback else state["first_height"])
        values[MASS_BALANCE] = np.where(has_land, self._mass_balance(seconds), 0.0)
        gained = sum(values[name] for name in _RETURNED) - values[MASS_BALANCE]
        state["water"] = state["water"] + seconds * gained

    def _reference(self, name: str) -> Floats:
        return self._from_data[name](self._data.read(name))

    def _mean(self, values: Floats) -> float:
        return self.integral(values) / self.integral(np.ones(()))

    def _warm(self, seconds: int) -> None:
        """The exact solution for constant heating: the mean relaxes at the rate B/C, and the rest at (B + D)/C."""
        p, state = self._parameters, self.state

        def relaxed(warming: Floats | float, heating: Floats | float, damping: float) -> Floats | float:
            return warming + (warming - heating / damping) * math.expm1(-damping * seconds / p.heat_capacity)

        heating = p.forcing - p.ice_shading * (self.values[ICE_COVER] - state["first_cover"])
        T, Q = self._mean(state["warming"]), self._mean(heating)
        local = relaxed(state["warming"] - T, heating - Q, p.feedback + p.transport)
        state["warming"] = np.asarray(relaxed(T, Q, p.feedback) + local)

    def _diagnose(self, height: Floats) -> None:
        p, warming = self._parameters, self.state["warming"]
        T = self._reference(AIR_TEMPERATURE) + warming - p.lapse_rate / 1000 * (height - self._reference(OROGRAPHY))
        P = self._reference(PRECIPITATION) * np.exp(p.precipitation_response * warming)
        self.values |= {WARMING: warming, AIR_TEMPERATURE: T, TEMPERATURE: np.minimum(T, 0.0), PRECIPITATION: P}

    def _mass_balance(self, seconds: int) -> Floats:
        """Snow falls while the weather is below freezing. Degree days melt it, then ice. It is buried within a year."""
        z = self.values[AIR_TEMPERATURE] / _SPREAD
        degree_days = seconds / DAY * _SPREAD * (z * ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
        snowfall = seconds * self.values[PRECIPITATION] * ndtr(-z)
        snow = self.state["snow"] + snowfall
        melted = np.minimum(snow, _SNOW_FACTOR * degree_days)
        self.state["snow"] = (snow - melted) * math.exp(-seconds / COMMON_YEAR)
        return (snowfall - (1 - _REFROZEN) * melted - _ICE_FACTOR * (degree_days - melted / _SNOW_FACTOR)) / seconds

    def close(self, error: BaseException | None = None) -> None:
        self._data.close()


def _parser(name: str) -> Callable[[str], Any]:
    if name == "height_feedback":
        return parse_switch
    return _parse_positive if name in ("feedback", "transport", "heat_capacity") else parse_real


def _parse_positive(text: str) -> float:
    if (number := parse_real(text)) <= 0:
        raise ValueError("Write a number above 0")
    return number


class EnergyBalanceClimate(ShippedBmi):
    """Sends a surface mass balance that responds to the ice's height and extent, and takes the runoff back."""

    member = _Climate
