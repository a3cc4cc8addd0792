"""Steps and exchange intervals. Times are whole seconds on the calendar's clock."""

from dataclasses import dataclass
from itertools import pairwise

from forcing.calendars import Calendar, Duration, parse_duration


@dataclass(frozen=True)
class Period:
    """A duration of whole months or of whole seconds, as it was written."""

    text: str
    duration: Duration
    calendar: Calendar

    @classmethod
    def parse(cls, text: str, calendar: Calendar, source: str) -> "Period":
        return cls(text, parse_duration(text, source), calendar)

    def after(self, time: int, count: int = 1) -> int:
        return self.duration.advance(time, self.calendar, count)

    def start_of(self, time: int, origin: int) -> int:
        """The start of the period that holds `time`, when periods follow each other from the new year at `origin`."""
        if not self.duration.months:
            return time - (time - origin) % self.duration.seconds
        month = self.calendar.month_of(time)
        return self.calendar.month_start(month - (month - self.calendar.month_of(origin)) % self.duration.months)

    def divides(self, other: "Period") -> bool:
        """Whether each of the other's periods ends where one of these does."""
        # 48 periods pass through every month of a leap cycle.
        return all(self.start_of(end, 0) == end for end in (other.after(0, count) for count in range(1, 49)))

    def lengths(self) -> set[int]:
        return {end - start for start, end in pairwise(self.after(0, count) for count in range(49))}

    def __str__(self) -> str:
        return self.text
