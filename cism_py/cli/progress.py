"""How far a run has come: a bar on a terminal, and a few plain lines anywhere else."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_SHORTEST_GAP, _LONGEST_GAP = 10.0, 600.0  # s between plain lines


@contextmanager
def progress_display(
    start: float, end: float, say: Callable[[str], None], is_root: bool
) -> Iterator[Callable[[float], None]]:
    """Gives a function that shows the model year reached."""
    if not (is_root and end > start and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"):
        yield ProgressLines(start, end, say)
        return
    from rich import progress

    columns = "{task.description}", progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
    remaining = progress.TimeRemainingColumn()
    with progress.Progress(*columns, remaining, refresh_per_second=2, speed_estimate_period=_LONGEST_GAP) as bar:
        task = bar.add_task(_position(start, end), total=end - start)
        yield lambda year: bar.update(task, completed=year - start, description=_position(year, end))


class ProgressLines:
    """A line after the first step and the last. Between them, lines grow rarer as the run goes on."""

    def __init__(
        self, start: float, end: float, say: Callable[[str], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._start, self._end, self._say, self._clock = start, end, say, clock
        self._began = clock()
        self._next_line = 0.0

    def __call__(self, year: float) -> None:
        elapsed = self._clock() - self._began
        done = (year - self._start) / (self._end - self._start) if year < self._end else 1.0
        if elapsed < self._next_line and done < 1:
            return
        line = f"{_position(year, self._end)} ({done:.0%}), {_duration(elapsed)} elapsed"
        if self._next_line and 0 < done < 1:
            line += f", about {_duration(elapsed * (1 - done) / done)} left"
        self._say(line)
        self._next_line = elapsed + min(max(elapsed / 2, _SHORTEST_GAP), _LONGEST_GAP)


def _position(year: float, end: float) -> str:
    return f"Year {year:.10g} of {end:.10g}"


def _duration(seconds: float) -> timedelta:
    return timedelta(seconds=round(min(seconds, 1e12)))
