"""When a file's records are due."""

from fractions import Fraction

from cism_py.config.files import OutputFile
from cism_py.config.run import Time


class Schedule:
    """Whole steps nearest to `frequency`, counted from `origin`, the start of the first run of a chain.

    With a constant step that is CISM's rule. Counting time keeps the rhythm when the step changes.
    """

    def __init__(self, section: OutputFile, time: Time, origin: Fraction) -> None:
        self.origin = origin
        self._slack = time.step / 1000
        self._period = time.steps_in(section.interval) * time.step
        self._stop = section.stop

    def has_stopped(self, time: Fraction) -> bool:
        return time > self._stop + self._slack

    def is_due(self, before: Fraction, after: Fraction) -> bool:
        """Whether the step between these two times ends with a record."""
        first, second = ((time - self.origin + self._slack) // self._period for time in (before, after))
        return second > first and not self.has_stopped(after)
