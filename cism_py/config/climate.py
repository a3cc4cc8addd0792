"""Settings of the two couplers, Glad and Glint, and of their degree-day schemes."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Annotated

from cism_py.config.declare import COUNT, NON_NEGATIVE, POSITIVE, SHARE, Key, Option, built, not_built


class MassBalanceScheme(Option):
    FROM_CLIMATE = built(0, "the climate model supplies it, in elevation classes")
    ANNUAL_DEGREE_DAYS = built(1, "degree days from the annual cycle")
    ACCUMULATION = built(2, "precipitation, with no melt")
    ENERGY_BALANCE = not_built(3, "surface energy balance")
    DAILY_DEGREE_DAYS = built(4, "degree days, day by day")


class Precipitation(Option):
    INTERPOLATED = built(1, "as the climate gives it")
    OROGRAPHIC = built(2, "from temperature, wind and slope (Roe and Lindzen)")
    CONSERVATIVE = built(None, "the mass that each climate cell sends falls within that cell")


class ClassDownscaling(Option):
    GLINT = built(None, "interpolated; nothing is conserved")
    CESM = built(None, "interpolated, then scaled to conserve the ice sheet's total gain and total loss")
    CONSERVATIVE = built(None, "interpolated, then shifted to conserve each class of each climate cell")


class WeightGenerator(Option):
    AUTO = built(None, "esmpy where it works, and otherwise the built-in generator")
    ESMPY = built(None, "esmpy")
    BUILTIN = built(None, "the built-in generator")


class RainSplit(Option):
    DAILY_CYCLE = built(1, "by a sine through the day")
    DAILY_MEAN = built(2, "by the day's mean temperature")


glad_key = partial(Key, "GLAD climate")
glint_key = partial(Key, "GLINT climate")
annual_key = partial(Key, "GLINT annual pdd", when=(MassBalanceScheme.ANNUAL_DEGREE_DAYS,))
daily_key = partial(Key, "GLINT daily pdd", when=(MassBalanceScheme.DAILY_DEGREE_DAYS,))
anomaly_key = partial(Key, "anomaly coupling")
FROM_PRECIPITATION = (
    MassBalanceScheme.ANNUAL_DEGREE_DAYS,
    MassBalanceScheme.ACCUMULATION,
    MassBalanceScheme.DAILY_DEGREE_DAYS,
)
weather_key = partial(glint_key, when=FROM_PRECIPITATION)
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
    calendar: Annotated[str, glad_key("calendar", "the host's CF calendar, unless the host names one")] = "noleap"
    forcing_step: Annotated[str, glad_key("forcing_step", "time between calls, unless the host gives it")] = "1 day"
    start_year: Annotated[
        int | None, glad_key("start_year", "the host's first year, unless it gives one; by default the ice's")
    ] = None


@dataclass(frozen=True)
class GlintCoupling(Coupling):
    """Coupling on a climate grid (Glint)."""

    present: bool = False
    """Whether the config has a [GLINT climate] section."""
    scheme: Annotated[MassBalanceScheme, glint_key("acab_mode", "surface mass balance")] = (
        MassBalanceScheme.ANNUAL_DEGREE_DAYS
    )
    precipitation: Annotated[Precipitation, weather_key("precip_mode", "precipitation on the ice grid")] = (
        Precipitation.INTERPOLATED
    )
    lapse_rate: Annotated[float, weather_key("lapse_rate", "cooling with height over the ice sheet", "K/km")] = 8.0
    given_data_lapse_rate: Annotated[
        float | None,
        weather_key("data_lapse_rate", "cooling with height in the climate data; `lapse_rate` unless given", "K/km"),
    ] = None
    ice_albedo: Annotated[float, glint_key("ice_albedo", "albedo of ice, as returned to the climate", "", SHARE)] = 0.4
    mean_preserving: Annotated[
        bool, weather_key("mean_preserving", "interpolate so that each climate cell keeps its mean")
    ] = False
    zero_fluxes: Annotated[bool, glint_key("zero_gcm_fluxes", "return zero fluxes to the climate")] = False
    class_count: Annotated[
        int, glint_key("elevation_classes", "number of CESM's elevation classes: 1, 3, 5, 10 or 36", "", COUNT)
    ] = 10
    class_downscaling: Annotated[
        ClassDownscaling,
        glint_key(
            "class_downscaling", "from elevation classes to the ice grid", when=(MassBalanceScheme.FROM_CLIMATE,)
        ),
    ] = ClassDownscaling.GLINT
    climate_grid: Annotated[
        Path | None,
        glint_key(
            "climate_grid", "netCDF file with the grid, unless the host gives one; else 2° global", is_input=True
        ),
    ] = None
    generator: Annotated[WeightGenerator, glint_key("weights", "what makes the regridding weights")] = (
        WeightGenerator.AUTO
    )
    downscaling_weights: Annotated[
        Path | None,
        glint_key("downscaling_weights", "ESMF or SCRIP file of bilinear weights, climate to ice", is_input=True),
    ] = None
    upscaling_weights: Annotated[
        Path | None,
        glint_key("upscaling_weights", "ESMF or SCRIP file of conservative weights, ice to climate", is_input=True),
    ] = None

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


@dataclass(frozen=True)
class Anomalies:
    """Anomaly coupling (Glint)."""

    reference: Annotated[Path | None, anomaly_key("reference", "file of the observed climatology", is_input=True)] = (
        None
    )
    model: Annotated[Path | None, anomaly_key("model", "file of the climate model's own", is_input=True)] = None
    reference_precipitation: Annotated[str, anomaly_key("precipvar_ref", "precipitation in `reference`")] = "prcp"
    model_precipitation: Annotated[str, anomaly_key("precipvar_model", "precipitation in `model`")] = "prcp"
    reference_temperature: Annotated[str, anomaly_key("tempvar_ref", "temperature in `reference`")] = "artm"
    model_temperature: Annotated[str, anomaly_key("tempvar_model", "temperature in `model`")] = "artm"
    by_ratio: Annotated[bool, anomaly_key("multiply_precip", "correct precipitation by ratio, not difference")] = False
