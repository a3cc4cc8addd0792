"""When in a step, and in which steps, heat and basal water are solved."""

import math
from typing import ClassVar

from cism_py.bed.water import BasalWater
from cism_py.config import Settings
from cism_py.config.thermal import ThermalTiming
from cism_py.state import Grid, Process, State
from cism_py.thermal.temperature import Temperature


class HeatStage(Process):
    """Temperature, then basal water, over this stage's share of `ntem` steps. The melt rate holds in between."""

    whole_under: ClassVar[ThermalTiming]
    kinds: ClassVar[tuple[type[Process], ...]] = (Temperature, BasalWater)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self.parts: list[Process] = [kind(settings, grid) for kind in self.kinds]
        self.reads = (State.time, *(field for part in self.parts for field in part.reads))
        self.writes = tuple(field for part in self.parts for field in part.writes)
        self.reads_at_start = tuple(field for part in self.parts for field in part.reads_at_start)
        self._share = {self.whole_under: 1.0, ThermalTiming.SPLIT: 0.5}.get(settings.thermal.timing, 0.0)

    def advance(self, state: State, step: float) -> None:
        if years := self._share * self._years_due(float(state.time), step):
            for part in self.parts:
                part.advance(state, years)

    def _years_due(self, start: float, step: float) -> float:
        """A thermal step is due whenever the time reaches a multiple of its length."""
        time = self.settings.time
        if time.steps_per_thermal_step == 1:
            return step
        length, slack = float(time.steps_per_thermal_step * time.step), float(time.step) / 1000
        return length * (math.floor((start + step + slack) / length) - math.floor((start + slack) / length))


class HeatBeforeTransport(HeatStage):
    """Sets the initial values too, so every run has it."""

    whole_under = ThermalTiming.BEFORE_TRANSPORT

    def start(self, state: State) -> None:
        for part in self.parts:
            part.start(state)


class HeatAfterTransport(HeatStage):
    whole_under = ThermalTiming.AFTER_TRANSPORT

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.thermal.timing is not ThermalTiming.BEFORE_TRANSPORT
