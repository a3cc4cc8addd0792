"""Model time, kept as an exact fraction so that no rounding accumulates."""

from dataclasses import dataclass
from fractions import Fraction

SECONDS_PER_YEAR = 31_536_000


@dataclass
class Clock:
    """The time in years, and the steps taken since the first of a chain of runs began."""

    time: Fraction
    steps: int = 0

    def advance(self, length: Fraction) -> None:
        self.time += length
        self.steps += 1
