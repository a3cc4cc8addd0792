"""What the subgrid front means for processes other than calving."""

from cism_py.config import Settings
from cism_py.config.calving import STRESS_LAWS
from cism_py.kernels import Floats, Integers, Thread, kernel, minimum, portion, strip, where
from cism_py.margin.cells import Cells
from cism_py.state import Grid, Process, State

_GEOMETRY = (State.thickness, State.bed, State.sea_level)


class _AtTheFront(Process):
    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._cells = Cells(settings, grid)


class FilledShare(_AtTheFront):
    """The mass balance acts on the share min(H/Heff, 1) of a front cell. Ice of any thickness counts."""

    reads = _GEOMETRY
    writes = (State.filled_share,)

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.calving.subgrid_front

    def advance(self, state: State, step: float) -> None:
        front = self._cells.find_front(state, ice_limit=0.0)
        _find_share(self.grid.strips(), state.thickness, front.effective_thickness, state.filled_share)


class FrontStresses(_AtTheFront):
    """Front cells that the stress balance has left out take the principal stresses of their donors."""

    writes = (State.larger_principal_stress, State.smaller_principal_stress)
    reads = (*_GEOMETRY, *writes)

    @classmethod
    def is_chosen(cls, settings: Settings) -> bool:
        return settings.calving.law in STRESS_LAWS

    def advance(self, state: State, step: float) -> None:
        front = self._cells.find_front(state, self.settings.momentum.ice_limit)
        front.fill_from_donors((state.larger_principal_stress, state.smaller_principal_stress))


@kernel
def _find_share(thread: Thread, strips: Integers, thickness: Floats, effective: Floats, share: Floats) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        share[j, i] = where(effective[j, i] > 0.0, minimum(thickness[j, i] / effective[j, i], 1.0), 1.0)
