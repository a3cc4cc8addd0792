"""An ocean that supplies sea level and sub-shelf melt, and counts the runoff that it takes."""

from collections.abc import Iterator

import numpy as np

from cism_py.config.values import parse_real
from cism_py.config.yaml_file import YamlMapping
from cism_py.kernels import Floats
from coupler.components.data import DataField, DataFields
from coupler.components.face import ShippedBmi
from coupler.components.gridded import GriddedModel
from coupler.keys import Keys
from coupler.member import Context, Mesh, Port
from coupler.names import LIQUID_RUNOFF, SOLID_RUNOFF
from glad.bmi import FLUX

SEA_LEVEL = "sea_surface__elevation"
RUNOFF_TAKEN = "sea_water_runoff__cumulative_mass"
MELT = DataField("melt_rate", "glacier_bottom_ice_floating_melting__length-per-time_rate", "m common_year-1")


class _Ocean(GriddedModel):
    """Sea level is sea_level + sea_level_trend · t, at the middle of the last step."""

    def __init__(self, config: YamlMapping, context: Context) -> None:
        keys = Keys(config, "a data ocean", (), ("longitude", "latitude", "sea_level", "sea_level_trend", MELT.key))
        super().__init__(keys)
        self._level = keys.optional("sea_level", parse_real, 0.0)
        self._trend = keys.optional("sea_level_trend", parse_real, 0.0) / context.calendar.mean_year_length
        self.state["seconds"] = np.zeros(())
        for name in (SOLID_RUNOFF, LIQUID_RUNOFF):
            self.declare(name, Port(FLUX, self.mesh, is_input=True))
        self.declare(SEA_LEVEL, Port("m", Mesh(())), self._level)
        self.declare(RUNOFF_TAKEN, Port("kg", Mesh(())))
        is_field = isinstance(config.get(MELT.key), YamlMapping)
        if not is_field:
            self.declare(MELT.name, Port(MELT.units, Mesh(())), keys.optional(MELT.key, parse_real, 0.0))
        self._data = DataFields(keys, [MELT] if is_field else [], context)
        self.ports |= self._data.ports

    def read(self, name: str) -> Floats:
        if name == RUNOFF_TAKEN:
            return np.array(self.integral(self.state["water"]))
        return self._data.read(name) if name in self._data.ports else super().read(name)

    def begin(self, start: int, end: int) -> None:
        self._data.begin(start, end)

    def advance(self, start: int, end: int) -> None:
        values, state, seconds = self.values, self.state, end - start
        self._data.advance(start, end)
        values[SEA_LEVEL] = np.array(self._level + self._trend * (state["seconds"] + seconds / 2))
        state["seconds"] = np.array(state["seconds"] + seconds)
        state["water"] = state["water"] + seconds * (values[SOLID_RUNOFF] + values[LIQUID_RUNOFF])

    def survey(self, start: int, end: int) -> Iterator[tuple[str, Floats, str]]:
        return self._data.survey(start, end)

    def close(self, error: BaseException | None = None) -> None:
        self._data.close()


class DataOcean(ShippedBmi):
    """Supplies sea level and the melt rate under shelves, and counts the runoff that it takes."""

    member = _Ocean
