"""What the climate sent equals what it got back plus storage, on the climate's own grid and areas."""

from dataclasses import astuple, dataclass, fields

import numpy as np

from cism_py.kernels import Floats
from glad.accumulation import cell_field, scalar_field
from glad.books import CoupledBudget, table_of
from glad.coupled_ice import CoupledIce
from glint.surface import Year
from glint.upscaling import SURFACE_RUNOFF, Upscaler


@dataclass(frozen=True)
class WaterBudget(CoupledBudget):
    """Kilograms over some time: sent + downscaling + acceleration + imposed = returned + withheld + stored.

    `sent` is the climate's precipitation, or its surface mass balance, over `Upscaled.ice_sheet_grid_mask`.
    """

    downscaling: float = 0.0
    """What the ice grid got, less what was sent: round-off where the mapping is conservative."""
    withheld: float = 0.0
    """Runoff that `zero_gcm_fluxes` or `outmask` keeps from the climate."""

    @property
    def residual(self) -> float:
        return super().residual + self.downscaling - self.withheld


def water_table(budget: WaterBudget) -> str:
    terms = {
        "Sent by the climate": budget.sent,
        "Added by downscaling": budget.downscaling,
        "Added by ice acceleration": budget.acceleration,
        "Thickness imposed": budget.imposed,
        "Returned as ice": budget.solid_runoff,
        "Returned as water": budget.liquid_runoff,
        "Returned as not applied": budget.unapplied,
        "Withheld from the climate": budget.withheld,
        "Stored as ice": budget.ice_change,
        "Stored until handed over": budget.accumulated_change + budget.pending_change,
    }
    return table_of(budget, "Water budget on the climate's grid", terms)


_TERMS = [term.name for term in fields(WaterBudget)]
_LAST = [scalar_field(f"interval_water_{term}", "kg", f"water budget of the last interval: {term}") for term in _TERMS]
_TOTALS = [scalar_field(f"water_{term}", "kg", f"water budget of all closed intervals: {term}") for term in _TERMS]
_RESIDUAL = scalar_field("interval_water_residual", "kg", "mass that the water budget of the last interval leaves over")
_WAITING_RUNOFF = cell_field("ablt_period_sum", "kg m-2", "ablation of closed intervals that awaits the ice")


class WaterBooks:
    """Surface runoff waits for the ice to run, as the rest of the mass balance does, and returns with its fluxes."""

    fields = (*_LAST, *_TOTALS, _RESIDUAL, _WAITING_RUNOFF, SURFACE_RUNOFF)

    def __init__(self, ice: CoupledIce, upscaler: Upscaler) -> None:
        self._ice, self._upscaler = ice, upscaler
        self._now, self._state, self._clock = ice.simulation.variables.now, ice.state, ice.clock
        self._closing = WaterBudget()

    def receive(self, sent: Floats, year: Year, seconds: int) -> None:
        """Book the exchange of the interval that is closing. `settle` follows within the same call."""
        now = self._now
        runoff, flow = now.in_cells(year.runoff), self._exchanged(sent, seconds)
        self._state[_WAITING_RUNOFF][...] += runoff
        downscaling = now.integral(now.in_cells(year.received)) - flow.sent
        handed_over = now.integral(self._state[SURFACE_RUNOFF]) * seconds
        self._closing = flow + WaterBudget(
            downscaling=downscaling, accumulated_change=now.integral(runoff), pending_change=-handed_over
        )

    def settle(self, ice_stepped: bool) -> None:
        """Add what the ice has done, and release the surface runoff if it has run."""
        ice, state = self._ice.books.last_interval, self._state
        budget = self._closing + WaterBudget(
            ice_change=ice.ice_change,
            accumulated_change=ice.accumulated_change,
            pending_change=ice.pending_change,
            acceleration=ice.acceleration,
            imposed=ice.imposed,
        )
        if ice_stepped:
            budget += self._release()
        state[_RESIDUAL][...] = budget.residual
        for last, total, mass in zip(_LAST, _TOTALS, astuple(budget), strict=True):
            state[last][...] = mass
            state[total][...] += mass

    @property
    def last_interval(self) -> WaterBudget:
        return WaterBudget(*(float(self._state[field]) for field in _LAST))

    @property
    def closed_intervals(self) -> WaterBudget:
        return WaterBudget(*(float(self._state[field]) for field in _TOTALS))

    def so_far(self, sent: Floats) -> WaterBudget:
        """Including the open interval, in which mass only moves into the sums and out of what is pending."""
        flow = self._exchanged(sent, self._clock.time - self._clock.after_years(self._clock.years))
        storage = WaterBudget(accumulated_change=flow.sent, pending_change=-flow.returned - flow.withheld)
        return self.closed_intervals + flow + storage

    def _release(self) -> WaterBudget:
        """Accelerated ice lives through each year several times, and so does its runoff."""
        state, clock = self._state, self._clock
        waiting, seconds = self._now.integral(state[_WAITING_RUNOFF]), clock.period_end(clock.years) - clock.time
        state[SURFACE_RUNOFF][...] = state[_WAITING_RUNOFF] * (clock.acceleration / seconds)
        state[_WAITING_RUNOFF][...] = 0.0
        return WaterBudget(
            accumulated_change=-waiting,
            pending_change=self._now.integral(state[SURFACE_RUNOFF]) * seconds,
            acceleration=(clock.acceleration - 1) * waiting,
        )

    def _exchanged(self, sent: Floats, seconds: int) -> WaterBudget:
        """As a host would measure it. All ranks hold the same arrays, so nothing is communicated."""
        outputs = self._upscaler.outputs
        fluxes = outputs.solid_runoff, outputs.liquid_runoff, outputs.unapplied_mass_balance
        returned = [flux * outputs.cell_area * seconds for flux in fluxes]
        solid, liquid, unapplied = (float(mass.sum()) for mass in returned)
        return WaterBudget(
            sent=float(sent.sum()),
            solid_runoff=solid,
            liquid_runoff=liquid,
            unapplied=unapplied,
            withheld=self._upscaler.withheld_rate * seconds,
            exchanged=sum(float(np.abs(mass).sum()) for mass in (sent, *returned)),
        )
