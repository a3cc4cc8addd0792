"""One variable on its way from one component to another: averaged, held and booked."""

from typing import NamedTuple

import numpy as np

from cism_py.kernels import Floats
from coupler.description import LinkEntry
from coupler.member import Arrays
from coupler.periods import Period
from coupler.transfer import Transfer, place
from forcing.errors import InputError


class LinkBudget(NamedTuple):
    """Kilograms: sent = delivered + in transit + outside. Each is its own sum, on the grid where it arises."""

    sent: float
    delivered: float
    in_transit: float
    outside: float
    gross: float
    """What was delivered, cell by cell without signs."""

    @property
    def residual(self) -> float:
        return self.sent - self.delivered - self.in_transit - self.outside


class Link:
    """Samples add up over a `window`. Their mean is then held for the destination.

    A *prompt* link closes as soon as its source has stepped, and the destination uses the mean for the same window.
    Any other closes when all components have stepped, and the destination uses the mean during the next window.
    """

    def __init__(self, entry: LinkEntry, transfer: Transfer, window: Period, *, averages: bool, prompt: bool) -> None:
        self.entry, self.transfer, self.window, self.prompt = entry, transfer, window, prompt
        self._averages = averages
        self._sum = np.zeros(transfer.source.shape)
        self._held = np.zeros(transfer.destination.shape)
        self._masses = np.zeros(4)  # sent, delivered, outside, gross
        self._unspent = 0  # seconds for which the held flux has yet to be used

    @property
    def is_booked(self) -> bool:
        return self.transfer.kilograms is not None

    def prime(self, values: Floats, source: str) -> None:
        """Hold a state that stands for a whole window."""
        self._held = self.preview(values, source)

    def preview(self, values: Floats, source: str) -> Floats:
        """What the destination would get for these values."""
        return self._mapped(self.transfer.convert(values), source)

    def sample(self, values: Floats, seconds: int) -> None:
        transfer = self.transfer
        values = transfer.convert(values)
        if self.is_booked:
            self._masses[0] += seconds * transfer.mass_rate(values, transfer.source.mesh)
        self._sum = self._sum + seconds * values if self._averages else values

    def close(self, end: int) -> None:
        transfer, mean = self.transfer, self._sum
        seconds = end - self.window.after(end, -1) if self._averages or transfer.is_flux else 0
        if self._averages:
            mean, self._sum = mean / seconds, np.zeros(mean.shape)
        self._held = self._mapped(mean, end)
        if transfer.is_flux:
            self._unspent = seconds if self.prompt else self.window.after(end) - end
            self._held = self._held * (seconds / self._unspent)  # February must deliver all of January's mass.
        if self.is_booked:
            self._masses[2] += seconds * transfer.rate_outside(mean)

    def deliver(self, seconds: int) -> Floats:
        """The values for the destination's next step."""
        transfer = self.transfer
        if self.is_booked and self._unspent:
            self._unspent -= seconds
            self._masses[1] += seconds * transfer.mass_rate(self._held, transfer.destination.mesh)
            self._masses[3] += seconds * transfer.mass_rate(np.abs(self._held), transfer.destination.mesh)
        return self._held

    def _mapped(self, values: Floats, when: int | str) -> Floats:
        transfer = self.transfer
        if transfer.is_adopted:
            return values
        mapped = transfer.regrid(values)
        for cell in np.flatnonzero(transfer.covered & ~np.isfinite(mapped))[:1]:
            mesh, entry = transfer.destination.mesh, self.entry
            source = when if isinstance(when, str) else f"{entry.where}, {self.window.calendar.format(when)}"
            cell = place(mesh, cell % int(np.prod(mesh.shape)))
            problem = f"{entry.source} is missing or not finite where {entry.destination.component} needs it, {cell}"
            raise InputError(source, problem, "Give it a value there")
        return mapped

    def budget(self) -> LinkBudget:
        transfer, (sent, delivered, outside, gross) = self.transfer, self._masses.tolist()
        gathered = transfer.mass_rate(self._sum, transfer.source.mesh) if self._averages else 0.0
        held = self._unspent * transfer.mass_rate(self._held, transfer.destination.mesh) if self._unspent else 0.0
        return LinkBudget(sent, delivered, gathered + held, outside, gross)

    def save(self) -> Arrays:
        """Only what outlasts an exchange."""
        saved = {"sum": self._sum} if self._averages else {}
        if not self.prompt:
            saved["held"] = self._held
        if self.is_booked:
            saved |= {"masses": self._masses, "unspent": np.array(self._unspent, dtype=np.int64)}
        return saved

    def load(self, saved: Arrays) -> None:
        self._sum, self._held = saved.get("sum", self._sum), saved.get("held", self._held)
        self._masses, self._unspent = np.array(saved.get("masses", self._masses)), int(saved.get("unspent", 0))
