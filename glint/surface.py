"""The climate at the ice's own surface, and the mass balance that it gives."""

from typing import NamedTuple

import numpy as np

from cism_py.io.inputs import own_part
from cism_py.io.snapshot import Snapshot
from cism_py.kernels import Floats
from cism_py.state import Field, Place, State
from forcing.units import WATER_DENSITY
from glad.accumulation import cell_field, scalar_field
from glad.clock import ExchangeClock
from glint.climate import Climate
from glint.schemes import SCHEMES


class SurfaceTotals(NamedTuple):
    """Kilograms in one year, over the cells that had ice during it."""

    precipitation: float
    surface_mass_balance: float


PRECIPITATION = cell_field("prcp", "m common_year-1", "precipitation, as water")
ABLATION = cell_field("ablt", "m common_year-1", "ablation, as water, loss positive")
HALF_RANGE = cell_field("arng", "K", "half the annual range of air temperature")
CLIMATE_OROGRAPHY = cell_field("global_orog", "m", "the climate's surface elevation")
LOCAL_OROGRAPHY = cell_field("local_orog", "m", "surface elevation to which the climate was downscaled")
FIRST_YEAR, LAST_YEAR = (
    (
        scalar_field(f"{which}_year_prcp", "kg", f"precipitation on the ice in the {which} year"),
        scalar_field(f"{which}_year_smb", "kg", f"surface mass balance of the ice in the {which} year"),
    )
    for which in ("first", "last")
)


class SurfaceBalance:
    """T = T_climate + Γd·z − Γ·s, with z the climate's orography and s the surface. The open ocean has no balance."""

    fields = (PRECIPITATION, ABLATION, HALF_RANGE, CLIMATE_OROGRAPHY, LOCAL_OROGRAPHY, *FIRST_YEAR, *LAST_YEAR)

    def __init__(self, now: Snapshot, clock: ExchangeClock) -> None:
        self._now, self._clock = now, clock
        self._ablation = SCHEMES[now.settings.glint.scheme](now.settings)

    def __call__(self, climate: Climate) -> tuple[Floats, Floats]:
        """The open interval's mass balance in kg m⁻², and its mean temperature."""
        options, surface, P = self._now.settings.glint, self._own(State.surface), climate.precipitation
        warming = (options.data_lapse_rate * climate.orography - options.lapse_rate * surface) / 1000
        local = climate._replace(temperature=climate.temperature + warming)
        emerged = (surface > self._now.state.sea_level) | (self._own(State.thickness) > 0)
        ablation = np.where(emerged, self._ablation(local), P)
        self._record(climate, ablation)
        return (P - ablation) * WATER_DENSITY, local.temperature

    def totals(self, fields: tuple[Field, Field]) -> SurfaceTotals:
        return SurfaceTotals(*(float(self._now.state[field]) for field in fields))

    def _record(self, climate: Climate, ablation: Floats) -> None:
        """Like acab and artm, the rates are means over the years that the ice runs on."""
        now, P = self._now, climate.precipitation
        earlier = self._clock.years % self._clock.period_years
        for field, values in ((PRECIPITATION, P), (ABLATION, ablation), (HALF_RANGE, climate.half_range)):
            self._own(field)[...] = (earlier * self._own(field) + values) / (earlier + 1)
        self._own(CLIMATE_OROGRAPHY)[...] = climate.orography
        self._own(LOCAL_OROGRAPHY)[...] = self._own(State.surface)
        for first, last, depth in zip(FIRST_YEAR, LAST_YEAR, (P, P - ablation), strict=True):
            now.state[last][...] = WATER_DENSITY * now.integral(now.in_cells(depth), now.counted)
            if self._clock.years == 0:
                now.state[first][...] = now.state[last]

    def _own(self, field: Field) -> Floats:
        return own_part(self._now.state[field], Place.CELL, self._now.grid)
