import pytest

from tests.cli.commands import write_config
from tests.io.runs import config, write_input


@pytest.fixture(autouse=True)
def ice_config(run_in_scratch_folder):
    write_input()
    write_config(config())
