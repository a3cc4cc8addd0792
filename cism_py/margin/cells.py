"""Which cells are ocean, floating or grounded, while calving changes the thickness."""

from cism_py.config import Settings
from cism_py.geometry import floats
from cism_py.kernels import Booleans, Flags, Floats, Integers, Thread, formula, kernel, portion, strip
from cism_py.kernels.lanes import Columns
from cism_py.state import Grid, State


class Cells:
    """Masks of the own cells, valid from one `classify` to the next. Their halos need an exchange."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        self._grid = grid
        self._density_ratio = settings.constants.ice_density / settings.constants.ocean_density
        self.ocean = grid.zeros(dtype=bool)
        self.floating = grid.zeros(dtype=bool)
        self.grounded = grid.zeros(dtype=bool)

    def classify(self, state: State, ice_limit: float) -> None:
        """Ice up to `ice_limit` thick counts as none."""
        _classify(
            self._grid.strips(),
            state.thickness,
            state.bed,
            float(state.sea_level),
            self._density_ratio,
            ice_limit,
            self.ocean,
            self.floating,
            self.grounded,
        )

    def floating_edge(self) -> Booleans:
        """The floating cells that share an edge with ocean."""
        self._grid.exchange(self.ocean)
        edge = self._grid.zeros(dtype=bool)
        _find_beside(self._grid.strips(self.floating), self.floating, self.ocean, edge)
        return edge


@formula
def beside(mask: Booleans, j: int, i: Columns) -> Flags:
    """Whether a cell shares an edge with one in `mask`."""
    return mask[j, i - 1] | mask[j, i + 1] | mask[j - 1, i] | mask[j + 1, i]


@kernel
def _classify(
    thread: Thread,
    strips: Integers,
    thickness: Floats,
    bed: Floats,
    sea_level: float,
    density_ratio: float,
    ice_limit: float,
    ocean: Booleans,
    floating: Booleans,
    grounded: Booleans,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        ice = thickness[j, i] > ice_limit
        afloat = floats(thickness[j, i], bed[j, i], sea_level, density_ratio)
        ocean[j, i] = ~ice & (bed[j, i] < sea_level)
        floating[j, i] = ice & afloat
        grounded[j, i] = ice & ~afloat


@kernel
def _find_beside(thread: Thread, strips: Integers, candidates: Booleans, neighbours: Booleans, found: Booleans) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        found[j, i] = candidates[j, i] & beside(neighbours, j, i)
