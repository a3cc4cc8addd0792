"""A layer is swept from south to north, and only the last few rows of intermediate results are kept, in cache."""

from typing import NamedTuple

from cism_py.kernels import Floats, formula

KEPT_ROWS = 4


class Rows(NamedTuple):
    """Scratch for one layer. Lengths are in cells; `field` is 0 for the thickness, and the tracers follow."""

    departures: Floats
    """[slot, axis]: where each vertex comes from, relative to itself."""
    profiles: Floats
    """[slot, field, term]: the value at each cell's centre, and the slopes along x and y."""
    fluxes: Floats
    """[slot, axis, field]: H, or H times the tracer, that leaves through the east (axis 0) and the north edge."""


@formula
def slot(j: int) -> int:
    """Where row j is kept."""
    return j & (KEPT_ROWS - 1)
