"""Settings of the two couplers, Glad and Glint, and of their degree-day schemes."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Annotated

from cism_py.config.declare import COUNT, NON_NEGATIVE, POSITIVE, SHARE, Key, Option, built, not_built


class MassBalanceScheme(Option):
    FROM_CLIMATE = not_built(0, "the climate model supplies it")
    ANNUAL_DEGREE_DAYS = built(1, "degree days from the annual cycle")
    ACCUMULATION = not_built(2, "precipitation, with no melt")
    ENERGY_BALANCE = not_built(3, "surface energy balance")
    DAILY_DEGREE_DAYS = not_built(4, "degree days, day by day")


class Precipitation(Option):
    INTERPOLATED = built(1, "as the climate gives it")
    OROGRAPHIC = not_built(2, "enhanced on windward slopes (Roe and Lindzen)")


class RainSplit(Option):
    DAILY_CYCLE = not_built(1, "by a sine through the day")
    DAILY_MEAN = not_built(2, "by the day's mean temperature")


glad_key = partial(Key, "GLAD climate")
glint_key = partial(Key, "GLINT climate")
annual_key = partial(Key, "GLINT annual pdd", when=(MassBalanceScheme.ANNUAL_DEGREE_DAYS,))
daily_key = partial(Key, "GLINT daily pdd", when=(MassBalanceScheme.DAILY_DEGREE_DAYS,))
DEGREE_DAY_FACTOR = "m water/day/K"


@dataclass(frozen=True)
class Coupling:
    """Coupling on the ice grid (Glad)."""

    evolve_ice: Annotated[bool, glad_key("evolve_ice", "let the ice sheet change")] = True
    accumulation_time: Annotated[
        Fraction,
        glad_key("mbal_accum_time", "time over which the mass balance is averaged; 0 or less is automatic", "yr"),
    ] = Fraction(-1)
    acceleration: Annotated[int, glad_key("ice_tstep_multiply", "years of ice for each year of climate", "", COUNT)] = 1


@dataclass(frozen=True)
class GlintCoupling(Coupling):
    """Coupling on a climate grid (Glint)."""

    present: bool = False
    """Whether the config has a [GLINT climate] section."""
    scheme: Annotated[MassBalanceScheme, glint_key("acab_mode", "surface mass balance")] = (
        MassBalanceScheme.ANNUAL_DEGREE_DAYS
    )
    precipitation: Annotated[Precipitation, glint_key("precip_mode", "precipitation on the ice grid")] = (
        Precipitation.INTERPOLATED
    )
    lapse_rate: Annotated[float, glint_key("lapse_rate", "cooling with height over the ice sheet", "K/km")] = 8.0
    given_data_lapse_rate: Annotated[
        float | None,
        glint_key("data_lapse_rate", "cooling with height in the climate data; `lapse_rate` unless given", "K/km"),
    ] = None
    ice_albedo: Annotated[
        float, glint_key("ice_albedo", "albedo of ice, as returned to the climate", "", SHARE, built=False)
    ] = 0.4
    mean_preserving: Annotated[
        bool, glint_key("mean_preserving", "interpolate so that each climate cell keeps its mean", built=False)
    ] = False
    zero_fluxes: Annotated[bool, glint_key("zero_gcm_fluxes", "return zero fluxes to the climate", built=False)] = False

    @property
    def data_lapse_rate(self) -> float:
        """The rate, in K/km, that brings the climate's temperature down to sea level."""
        return self.lapse_rate if self.given_data_lapse_rate is None else self.given_data_lapse_rate


@dataclass(frozen=True)
class AnnualDegreeDays:
    """Annual degree-day scheme."""

    refreezing_fraction: Annotated[
        float, annual_key("wmax", "share of the year's snow that may refreeze", "", SHARE)
    ] = 0.6
    ice_factor: Annotated[
        float, annual_key("pddfac_ice", "melt of ice per degree day", DEGREE_DAY_FACTOR, NON_NEGATIVE)
    ] = 0.008
    snow_factor: Annotated[
        float, annual_key("pddfac_snow", "melt of snow per degree day", DEGREE_DAY_FACTOR, POSITIVE)
    ] = 0.003
    temperature_spread: Annotated[
        float, annual_key("dd_sigma", "standard deviation of temperature about the annual cycle", "K", POSITIVE)
    ] = 5.0
    table_range_step: Annotated[int, annual_key("dx", "CISM's degree-day table: step in half-range", "K", COUNT)] = 1
    table_range_start: Annotated[int, annual_key("ix", "its least half-range", "K")] = 0
    table_range_count: Annotated[int, annual_key("nx", "its number of half-ranges", "", COUNT)] = 31
    table_mean_step: Annotated[int, annual_key("dy", "its step in mean temperature", "K", COUNT)] = 1
    table_mean_start: Annotated[int, annual_key("iy", "its least mean temperature", "degC")] = -50
    table_mean_count: Annotated[int, annual_key("ny", "its number of mean temperatures", "", COUNT)] = 71


@dataclass(frozen=True)
class DailyDegreeDays:
    """Daily degree-day scheme."""

    refreezing_fraction: Annotated[
        float, daily_key("wmax", "firn with this share of ice lets water run off", "", SHARE)
    ] = 0.6
    ice_factor: Annotated[
        float, daily_key("pddfac_ice", "melt of ice per degree day", DEGREE_DAY_FACTOR, NON_NEGATIVE)
    ] = 0.008
    snow_factor: Annotated[
        float, daily_key("pddfac_snow", "melt of snow per degree day", DEGREE_DAY_FACTOR, POSITIVE)
    ] = 0.003
    rain_threshold: Annotated[float, daily_key("rain_threshold", "warmer precipitation is rain", "degC")] = 1.0
    rain_split: Annotated[RainSplit, daily_key("whichrain", "how rain is told from snow")] = RainSplit.DAILY_CYCLE
    compaction_time: Annotated[float, daily_key("tau0", "time scale on which snow compacts", "yr", POSITIVE)] = 10.0
    density_decay: Annotated[
        float, daily_key("constC", "how fast density nears that of ice with depth", "1/m", POSITIVE)
    ] = 0.0165
    firn_limit: Annotated[float, daily_key("firnbound", "firn this dense, relative to ice, is ice", "", SHARE)] = 0.872
    snow_density: Annotated[float, daily_key("snowdensity", "density of fresh snow", "kg/m3", POSITIVE)] = 300.0
