"""Settings of the built-in EISMINT climates. The presence of a section turns its climate on."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from types import MappingProxyType
from typing import Annotated

from cism_py.config.declare import NON_NEGATIVE, Key, Range

# The three classes share these keys, and CLIMATES gives each its section.
climate_key = partial(Key, "EISMINT")
temperature_key = partial(climate_key, "temperature", length=Range(2, 2))
PERIOD = climate_key("period", "period of the climate's cycle; 0 is steady", "yr", NON_NEGATIVE)
RADIAL_BALANCE = climate_key(
    "massbalance",
    "largest balance, its fall with radius, and the radius at which it is 0",
    "m/yr, 1/yr, m",
    length=Range(3, 3),
)


@dataclass(frozen=True)
class FixedMargin:
    temperature: Annotated[
        tuple[float, ...], temperature_key("air temperature at the centre, and its cubic rise", "degC, K/km3")
    ] = (-34.15, 8e-8)
    balance: Annotated[
        tuple[float, ...], climate_key("massbalance", "uniform surface mass balance", "m/yr", length=Range(1, 1))
    ] = (0.3,)
    period: Annotated[Fraction, PERIOD] = Fraction(0)
    amplitude: Annotated[float, climate_key("mb_amplitude", "amplitude of the balance", "m/yr")] = 0.2


@dataclass(frozen=True)
class MovingMargin:
    temperature: Annotated[
        tuple[float, ...], temperature_key("air temperature without ice, and its fall with thickness", "degC, K/m")
    ] = (-3.15, 0.01)
    balance: Annotated[tuple[float, ...], RADIAL_BALANCE] = (0.5, 1e-5, 450e3)
    period: Annotated[Fraction, PERIOD] = Fraction(0)
    amplitude: Annotated[float, climate_key("mb_amplitude", "amplitude of the radius of zero balance", "m")] = 100e3


@dataclass(frozen=True)
class Thermomechanical:
    temperature: Annotated[
        tuple[float, ...], temperature_key("air temperature at the centre, and its rise with radius", "degC, K/m")
    ] = (-35.0, 1.67e-5)
    balance: Annotated[tuple[float, ...], RADIAL_BALANCE] = (0.5, 1e-5, 450e3)


Climate = FixedMargin | MovingMargin | Thermomechanical
# Of several sections, the first in this order counts.
CLIMATES: Mapping[str, type[Climate]] = MappingProxyType(
    {"EISMINT-1 fixed margin": FixedMargin, "EISMINT-1 moving margin": MovingMargin, "EISMINT-2": Thermomechanical}
)
