import pytest

from tests.io.runs import write_input


@pytest.fixture(autouse=True)
def ice_cap(run_in_scratch_folder):
    write_input()
