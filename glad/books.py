"""What the host sent equals what it got back plus storage."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from operator import add
from typing import NamedTuple, Self

import numpy as np

from cism_py.books import MassBudget
from cism_py.io.report import GIGATONNE
from cism_py.io.snapshot import Snapshot
from glad.accumulation import INTERVAL_MASS, PERIOD_MASS, scalar_field
from glad.clock import ExchangeClock
from glad.fluxes import MASS_FLUXES


@dataclass(frozen=True)
class CoupledBudget:
    """Kilograms over some time: sent + acceleration + imposed = returned + stored."""

    sent: float = 0.0
    """The host's surface mass balance, gain positive."""
    solid_runoff: float = 0.0
    liquid_runoff: float = 0.0
    unapplied: float = 0.0
    ice_change: float = 0.0
    accumulated_change: float = 0.0
    """In the surface mass balance that awaits the next run of the ice."""
    pending_change: float = 0.0
    """In the fluxes that have left the ice but have yet to reach the host."""
    acceleration: float = 0.0
    """The surface mass balance that ice_tstep_multiply repeats."""
    imposed: float = 0.0
    """Added by setting the thickness."""
    exchanged: float = 0.0
    """All that was sent and returned, cell by cell without signs: the scale against which to judge the residual."""

    @property
    def returned(self) -> float:
        return self.solid_runoff + self.liquid_runoff + self.unapplied

    @property
    def stored(self) -> float:
        return self.ice_change + self.accumulated_change + self.pending_change

    @property
    def residual(self) -> float:
        """Round-off, if nothing leaks."""
        return self.sent + self.acceleration + self.imposed - self.returned - self.stored

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(add, astuple(self), astuple(other)))


def budget_table(budget: CoupledBudget) -> str:
    terms = {
        "Surface balance sent": budget.sent,
        "Added by ice acceleration": budget.acceleration,
        "Thickness imposed": budget.imposed,
        "Returned": budget.returned,
        "  solid runoff (calving, outflow)": budget.solid_runoff,
        "  liquid runoff (basal melt)": budget.liquid_runoff,
        "  surface balance not applied": budget.unapplied,
        "Stored": budget.stored,
        "  as ice": budget.ice_change,
        "  as forcing accumulated": budget.accumulated_change,
        "  as fluxes not yet handed over": budget.pending_change,
        "Gross mass exchanged": budget.exchanged,
    }
    return table_of(budget, "Coupled mass budget", terms)


def table_of(budget: CoupledBudget, title: str, terms: Mapping[str, float]) -> str:
    lines = [f"{title:<36}{'Gt':>16}"]
    lines += [f"{label:<36}{mass / GIGATONNE + 0.0:>16.3f}" for label, mass in terms.items()]
    lines.append(f"{'Residual':<36}{budget.residual / GIGATONNE:>16.1e}")
    if budget.exchanged:
        lines.append(f"{'  as a share of the mass exchanged':<36}{abs(budget.residual) / budget.exchanged:>16.1e}")
    return "\n".join(lines)


_TERMS = [term.name for term in fields(CoupledBudget)]
_LAST = [scalar_field(f"interval_{term}", "kg", f"coupled budget of the last interval: {term}") for term in _TERMS]
_TOTALS = [scalar_field(f"coupled_{term}", "kg", f"coupled budget of all closed intervals: {term}") for term in _TERMS]
_RESIDUAL = scalar_field("interval_residual", "kg", "mass that the coupled budget of the last interval leaves over")


class Stock(NamedTuple):
    """Integrals over the grid of the accumulators, in kg, and of the rates that the host sees, in kg/s."""

    sent: float
    gross_sent: float
    waiting: float
    rates: tuple[float, float, float]
    gross_rate: float


class CoupledBooks:
    """No term is derived from the others: each is a sum over its own field, or comes from the ice's thickness."""

    fields = (*_LAST, *_TOTALS, _RESIDUAL)

    def __init__(self, now: Snapshot, clock: ExchangeClock) -> None:
        self._now, self._state, self._clock = now, now.state, clock

    def take_stock(self) -> Stock:
        state, integral = self._state, self._now.integral
        solid, liquid, unapplied = (state[field] for field in MASS_FLUXES)
        return Stock(
            integral(state[INTERVAL_MASS]),
            integral(np.abs(state[INTERVAL_MASS])),
            integral(state[PERIOD_MASS]),
            (integral(solid), integral(liquid), integral(unapplied)),
            integral(np.abs(solid) + np.abs(liquid) + np.abs(unapplied)),
        )

    def close_interval(self, before: Stock, steps: Sequence[MassBudget]) -> None:
        """Book the interval that has just ended, from the stock at its end and the ice steps taken since."""
        clock, after = self._clock, self.take_stock()
        start = clock.after_years(clock.years - 1)
        pending_before = sum(before.rates) * (clock.period_end(clock.years - 1) - start)
        pending_after = sum(after.rates) * (clock.period_end(clock.years) - clock.time)
        budget = _exchanged(before, clock.time - start) + CoupledBudget(
            ice_change=sum(step.storage_change for step in steps),
            accumulated_change=after.waiting - before.waiting,
            pending_change=pending_after - pending_before,
            acceleration=(clock.acceleration - 1) * (before.waiting + before.sent) if steps else 0.0,
            imposed=sum(step.imposed for step in steps),
        )
        self._state[_RESIDUAL][...] = budget.residual
        for last, total, mass in zip(_LAST, _TOTALS, astuple(budget), strict=True):
            self._state[last][...] = mass
            self._state[total][...] += mass

    @property
    def last_interval(self) -> CoupledBudget:
        return CoupledBudget(*(float(self._state[field]) for field in _LAST))

    @property
    def closed_intervals(self) -> CoupledBudget:
        return CoupledBudget(*(float(self._state[field]) for field in _TOTALS))

    def so_far(self) -> CoupledBudget:
        """Including the open interval, in which mass only moves into the accumulator and out of what is pending."""
        clock = self._clock
        flow = _exchanged(self.take_stock(), clock.time - clock.after_years(clock.years))
        return self.closed_intervals + flow + CoupledBudget(accumulated_change=flow.sent, pending_change=-flow.returned)


def _exchanged(stock: Stock, seconds: int) -> CoupledBudget:
    solid, liquid, unapplied = (rate * seconds for rate in stock.rates)
    return CoupledBudget(stock.sent, solid, liquid, unapplied, exchanged=stock.gross_sent + stock.gross_rate * seconds)
