"""A small ice cap that calves, melts and flows over an open edge, and a host that keeps its own books."""

import math
from dataclasses import dataclass, field

import numpy as np

from forcing.calendars import DAY
from tests.io.runs import BALANCE, SPACING, config

YEAR = 365 * DAY
AREA = SPACING**2
# Snow on the summit and on the sea to the east, and melt on the bare land to the west.
MASS_FLUX = (BALANCE + 0.04 * (np.arange(BALANCE.shape[1]) - 6)) * 910 / YEAR


def coupled_config(variables="thk", dt=0.5, glad=None, **sections):
    sections.setdefault("grid", {"global_bc": "outflow"})
    sections.setdefault("options", {"marine_margin": 1, "temp_init": 2})
    time = {"dt": dt, "adaptive_cfl_threshold": 0.5}
    return config(variables, time=time, **sections) | {"GLAD climate": glad or {}}


def weather(time):
    """Seasons, and a trend so that no two years are alike."""
    season = math.sin(2 * math.pi * time / YEAR)
    return MASS_FLUX * (1 + 0.1 * time / YEAR) + 2e-5 * season, BALANCE - 12 + 8 * season


@dataclass
class Host:
    """Lists the kilograms of every exchange."""

    ice: object
    sent: list = field(default_factory=list)
    received: list = field(default_factory=list)

    def call(self):
        ice, outputs = self.ice, self.ice.outputs
        seconds = ice.next_time - ice.time
        mass_flux, temperature = weather(ice.next_time)
        returned = outputs.solid_runoff + outputs.liquid_runoff + outputs.unapplied_mass_balance
        self.sent.append(math.fsum(mass_flux.flat) * seconds * AREA)
        self.received.append(math.fsum(returned.flat) * seconds * AREA)
        return ice.update(ice.next_time, mass_flux, temperature)

    def year(self):
        while not (exchange := self.call()).interval_closed:
            pass
        return exchange
