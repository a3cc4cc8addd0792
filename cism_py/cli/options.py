"""The flags that all commands which run a model share."""

import math
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import click

from forcing.errors import InputError

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path, readable=False)
"""Unchecked: whoever reads the file has the better message."""

threads_option = click.option(
    "--threads", type=click.IntRange(min=1), metavar="N", help="Threads for each rank. Overrides NUMBA_NUM_THREADS."
)
_restart_option = click.option(
    "--restart", is_flag=True, help="Continue from the restart file, or start afresh if there is none yet."
)
_stop_option = click.option("--stop-at", metavar="TIME", help="Stop at this model time and write a restart.")


def run_options(command: Command) -> Command:
    """Add the parameters `restart: bool`, `stop_at: str | None` and `threads: int | None`."""
    return _restart_option(_stop_option(threads_option(command)))


def stop_year(text: str) -> Fraction:
    """The value of --stop-at as an exact model year, from a decimal or a ratio such as 25/12."""
    try:
        parts = [float(part) for part in text.split("/", 1)]
        if all(map(math.isfinite, parts)):
            return Fraction(*(Fraction(repr(part)) for part in parts))
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError("--stop-at", f"{text!r} is not a time", "Give a model year, such as 100 or 12.5")
