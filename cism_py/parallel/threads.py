"""How many threads a rank uses."""

import os

import numba

from cism_py.parallel.communicator import Communicator

# With fewer cells than this each, threads lose more in starting and compiling than they gain.
CELLS_PER_THREAD = 30_000


def choose_threads(cells: int, communicator: Communicator) -> int:
    """NUMBA_NUM_THREADS if it is set. Otherwise this rank's share of the cores, as far as its part has work."""
    available = int(numba.config.NUMBA_NUM_THREADS)
    if "NUMBA_NUM_THREADS" in os.environ:
        return available
    return max(1, min(available // communicator.ranks_on_this_node, cells // CELLS_PER_THREAD))
