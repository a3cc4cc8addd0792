import pytest

from cism_py import BmiCism
from tests.cli.commands import write_config
from tests.io.runs import config, write_input


@pytest.fixture
def start(run_in_scratch_folder):
    """Starts instances, each with files of its own."""
    write_input()
    started = []

    def start(**sections):
        name = f"ice{len(started)}"
        started.append(BmiCism())
        started[-1].initialize(write_config(config(output={"name": f"{name}.nc"}, **sections), f"{name}.config"))
        return started[-1]

    yield start
    for bmi in started:
        bmi.finalize()


@pytest.fixture
def bmi(start):
    return start()
