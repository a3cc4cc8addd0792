"""What a model tells `TableBmi` about itself: its grids, its exchange items and its clock."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any, Protocol

from numpy.typing import ArrayLike, NDArray

from cism_py.parallel.communicator import Communicator


@dataclass(frozen=True)
class Axes:
    """A grid of nodes, by its coordinates in the order (z, y, x). A scalar has none."""

    coordinates: tuple[NDArray[Any], ...] = ()
    spacing: tuple[float, ...] = ()
    """Given only if the grid is uniform."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coordinates))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def kind(self) -> str:
        if not self.coordinates:
            return "scalar"
        return "uniform_rectilinear" if self.spacing else "rectilinear"


@dataclass(frozen=True)
class Item:
    """A variable that a host can read and, if it has a `write`, set. Both deal in arrays of the grid's shape."""

    name: str
    units: str
    grid: int
    read: Callable[[], ArrayLike]
    write: Callable[[NDArray[Any]], None] | None = None
    """Called on all ranks, with finite values. It changes nothing if it raises."""
    _: KW_ONLY
    dtype: str = "float64"
    limits: tuple[float, float] = (-math.inf, math.inf)
    is_local: bool = False
    """`read` does not communicate, so it can wait until a host asks."""


class Component(Protocol):
    """A running model. Times are exact seconds, and all ranks make the same calls."""

    @property
    def communicator(self) -> Communicator: ...
    @property
    def grids(self) -> Mapping[int, Axes]: ...
    @property
    def items(self) -> Sequence[Item]: ...
    @property
    def time_step(self) -> Fraction: ...
    @property
    def duration(self) -> Fraction:
        """From the time at which it was made to the end of its run."""

    def advance(self, seconds: Fraction) -> None:
        """Take one step, of `time_step` or less."""

    def close(self) -> None: ...


class IceComponent(Component, Protocol):
    def write_restart(self) -> None: ...
