import pytest

from cism_py.ice_sheet import DIAGNOSIS
from tests.support import Bench, merged

ISOTHERMAL = {"options": {"flow_law": "constant"}, "ho_options": {"velocity_tolerance": 1e-8}}


@pytest.fixture
def flow():
    """Makes a bench of the processes that lead from geometry to velocity and heating."""

    def make(**sections):
        config = merged(ISOTHERMAL, sections)
        settings = Bench(**config).settings
        return Bench(*(process for process in DIAGNOSIS if process.is_chosen(settings)), **config)

    return make
