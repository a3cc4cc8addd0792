"""The ice sheet for a host that works on longitude–latitude grids."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from numpy.typing import ArrayLike

from cism_py.config.climate import Coupling
from cism_py.io.restart import Extras
from cism_py.kernels import Floats
from cism_py.parallel.communicator import connect
from cism_py.simulation import Config
from forcing.errors import InputError
from forcing.regrid.grids import LonLatGrid
from glad.accumulation import HOTTEST, as_field
from glad.adapter import Adapter
from glad.coupled_ice import CoupledIce, Exchange, Timing, read_settings
from glint.climate import ClimateSums
from glint.downscaling import Downscaling
from glint.surface import FIRST_YEAR, LAST_YEAR, SurfaceBalance, SurfaceTotals

# Each input, and the size beyond which it must be in other units or a fill value.
_INPUTS = MappingProxyType({"temperature": HOTTEST, "precipitation": 0.1, "orography": 1.2e4})


class Glint(Adapter):
    """Downscales a climate to the ice grid, turns it into a mass balance, and steps the ice.

        with Glint("greenland.config", LonLatGrid(longitude, latitude), forcing_step="6 hours") as ice:
            for _ in range(14600):
                ice.update(ice.next_time, temperature=T, precipitation=P, orography=z)

    `grids` is the grid of all three inputs, or a mapping from their names to a grid each. The other arguments are
    those of `Glad`. Under MPI every rank passes the whole fields.
    """

    def __init__(
        self,
        config: Config,
        grids: LonLatGrid | Mapping[str, LonLatGrid],
        *,
        calendar: str = "noleap",
        forcing_step: str | int = "1 day",
        start_year: int | None = None,
        communicator: Any = None,
        restart: bool = False,
        begin: bool = True,
    ) -> None:
        ranks, by_field = connect(communicator), _grids_by_field(grids)
        settings, timing = read_settings(config, ranks), Timing(calendar, forcing_step, start_year)
        ice = CoupledIce(
            settings, settings.glint, timing, ranks, restart=restart, source="Glint", extra_fields=SurfaceBalance.fields
        )
        super().__init__(ice)
        if settings.glad != Coupling():
            ice.simulation.log.warn("[GLAD climate] has no effect under Glint, which reads [GLINT climate]")
        self._downscaling = Downscaling(by_field, ice.simulation)
        self._sums = ClimateSums(self._downscaling, ice.simulation.extras)
        self._balance = SurfaceBalance(ice.simulation.variables.now, ice.clock)
        if begin:
            self.begin()

    def update(self, time: int, *, temperature: ArrayLike, precipitation: ArrayLike, orography: ArrayLike) -> Exchange:
        """Hand over the means since the last call, in °C, kg m⁻² s⁻¹ and m. `time` must be `next_time`."""
        seconds, clock = self._ice.admit(time), self._ice.clock
        source = f"Glint at {clock.date(clock.time + seconds)}"
        T, P, z = (
            self.check(name, values, source)
            for name, values in zip(_INPUTS, (temperature, precipitation, orography), strict=True)
        )
        self._sums.add(T, P, seconds)
        if not clock.closes_interval(time):
            return self._exchange(time, None)
        year = clock.next_time - clock.after_years(clock.years)
        mass, surface_temperature = self._balance(self._sums.close(z, year))
        return self._exchange(time, (mass / year, surface_temperature))

    def check(self, name: str, values: ArrayLike, source: str = "Glint") -> Floats:
        """An input as `update` would take it, or the error that `update` would raise."""
        downscaler = self._downscaling[name]
        field = as_field(values, downscaler.grid.shape, name, source)
        downscaler.check(field, _INPUTS[name], name, source)
        return field

    @property
    def first_year(self) -> SurfaceTotals:
        """Of the first of a chain of runs. Zero until that year is over."""
        return self._balance.totals(FIRST_YEAR)

    @property
    def last_year(self) -> SurfaceTotals:
        """Of the latest year that is over."""
        return self._balance.totals(LAST_YEAR)

    def _saved(self) -> Extras:
        return self._downscaling.save() | self._sums.save()


def _grids_by_field(grids: LonLatGrid | Mapping[str, LonLatGrid]) -> dict[str, LonLatGrid]:
    given = grids if isinstance(grids, Mapping) else dict.fromkeys(_INPUTS, grids)
    if set(given) != set(_INPUTS) or not all(isinstance(grid, LonLatGrid) for grid in given.values()):
        remedy = f"Give one, or a mapping with one for each of {', '.join(_INPUTS)}"
        raise InputError("Glint", "`grids` does not give a LonLatGrid for just the inputs that Glint takes", remedy)
    return {name: given[name] for name in _INPUTS}
