import pytest

from tests.glint.schemes import prepare


@pytest.fixture(autouse=True)
def input_files(run_in_scratch_folder):
    prepare()
