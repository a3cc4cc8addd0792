"""Mass-balance schemes: from an interval's climate at the ice surface to its ablation, in metres of water."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from cism_py.config import Settings
from cism_py.config.climate import MassBalanceScheme
from cism_py.kernels import Floats
from forcing.degree_days import AnnualDegreeDays, TableAxis
from glint.climate import Climate

Scheme = Callable[[Climate], Floats]


def annual_degree_days(settings: Settings) -> Scheme:
    given = settings.annual_degree_days
    scheme = AnnualDegreeDays(
        snow_factor=given.snow_factor,
        ice_factor=given.ice_factor,
        refreezing_fraction=given.refreezing_fraction,
        standard_deviation=given.temperature_spread,
        temperature_axis=TableAxis(given.table_mean_start, given.table_mean_step, given.table_mean_count),
        half_range_axis=TableAxis(given.table_range_start, given.table_range_step, given.table_range_count),
        source=f"{settings.source}, [GLINT annual pdd]",
    )
    return lambda climate: scheme.ablation(climate.temperature, climate.half_range, climate.precipitation)


SCHEMES: Mapping[MassBalanceScheme, Callable[[Settings], Scheme]] = MappingProxyType(
    {MassBalanceScheme.ANNUAL_DEGREE_DAYS: annual_degree_days}
)
