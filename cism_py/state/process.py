"""The shape that every physical process has."""

from abc import ABC, abstractmethod

from cism_py.config import Settings
from cism_py.state.field import Field
from cism_py.state.grid import Grid
from cism_py.state.table import State


class Process(ABC):
    """One stage of a time step.

    A process keeps nothing from one step to the next but fields of the state, and touches only those it declares.
    A field that it updates in place is among both `reads` and `writes`.
    """

    reads: tuple[Field, ...] = ()
    writes: tuple[Field, ...] = ()
    reads_at_start: tuple[Field, ...] = ()
    """Input that only `start` uses."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        self.settings = settings
        self.grid = grid

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return True

    def start(self, state: State) -> None:  # noqa: B027 - most processes have nothing to set up
        """Check the input and set initial values, in a fresh run only."""

    @abstractmethod
    def advance(self, state: State, step: float) -> None:
        """Act over `step` years."""
