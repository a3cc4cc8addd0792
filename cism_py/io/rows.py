"""The shape of a row in the tables of derived output variables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cism_py.io.snapshot import Snapshot
from cism_py.state import Field, Levels, Place, Variable


@dataclass(frozen=True)
class Derived:
    """`compute` gives a number, or an array like the state's. The run must have the fields in `needs`."""

    variable: Variable
    compute: Callable[[Snapshot], Any]
    needs: tuple[Field, ...] = ()


def row(
    name: str,
    place: Place,
    units: str,
    long_name: str,
    compute: Callable[[Snapshot], Any],
    *needs: Field,
    levels: Levels = Levels.NONE,
    cf: str = "",
    dtype: type = float,
) -> Derived:
    return Derived(Variable(name, place, units, long_name, levels, standard_name=cf, dtype=dtype), compute, needs)
