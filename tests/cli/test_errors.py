from pathlib import Path

import numpy as np
import pytest

from tests.cli.commands import execute, refusal, write_config
from tests.io.runs import THICKNESS, config, folder_contents, write_input

FAULTS = {
    "missing config": (lambda: Path("ice.config").unlink(), ["ice.config"]),
    "missing input": (lambda: Path("in.nc").unlink(), ["in.nc"]),
    "other grid": (lambda: write_config(config(grid={"ewn": 20})), ["in.nc", "19", "20"]),
    "nan": (lambda: write_input(thk=np.where(THICKNESS.max() == THICKNESS, np.nan, THICKNESS)), ["thk", "(9, 6)"]),
    "misspelt key": (lambda: write_config(config(time={"tennd": 3})), ["ice.config", "tennd", "tend"]),
    "no climate": (lambda: write_config(config() | {"GLINT climate": {}}), ["[GLINT climate]", "cism-py couple"]),
}


@pytest.mark.parametrize(
    ("fault", "action", "ranks"), [*((fault, "run", 1) for fault in FAULTS), ("nan", "check", 1), ("nan", "run", 3)]
)
def test_bad_input_gets_one_message_and_touches_nothing(fault, action, ranks):
    spoil, words = FAULTS[fault]
    spoil()
    for name in ("out.nc", "ice.config.log", "ice.restart.nc"):
        Path(name).write_text("of an earlier run")
    before = folder_contents()
    message = refusal(action, "ice.config", ranks=ranks)
    assert all(word in message for word in words), message
    assert folder_contents() == before


def test_a_missing_climate_config_is_named():
    assert "climate.config" in refusal("ice.config", "climate.config", program="cism_driver")


def test_a_stop_before_the_start_is_refused():
    assert "tstart" in refusal("run", "ice.config", "--stop-at", "-1")


def test_a_bad_thread_count_is_refused():
    assert "NUMBA_NUM_THREADS" in refusal("run", "ice.config", NUMBA_NUM_THREADS="many")


@pytest.mark.parametrize(("module", "arguments"), [("forcing", ["run", "ice.config"]), ("glad", ["demo"])])
def test_a_shadowed_package_is_named(module, arguments):
    Path(f"{module}.py").write_text("raise SystemExit('the wrong module ran')")
    assert f"{module}.py hides" in refusal(*arguments, PYTHONPATH=str(Path.cwd()))


def test_ranks_without_mpi4py_give_one_message():
    Path("mpi4py.py").write_text("raise ImportError('not installed')")
    assert "`mpi` extra" in refusal("run", "ice.config", ranks=3, PYTHONPATH=str(Path.cwd()))


def test_ranks_give_one_usage_error():
    result = execute("cism-py", "run", ranks=3)
    assert result.returncode == 2
    assert result.stderr.count("Missing argument") == 1


@pytest.mark.parametrize("error", ["RunError", "ZeroDivisionError"])
def test_an_error_on_one_rank_ends_all(error):
    Path("lonely.py").write_text(f"""
from cism_py.cli import session
from forcing import RunError

session._PATIENCE = 0.1
with session.run_session() as run:
    run.communicator.any(False)
    if run.communicator.rank == 1:
        raise {error}("only" + " here")
    run.communicator.any(False)
""")
    result = execute("python", "lonely.py", ranks=2)
    assert result.returncode != 0
    assert result.stderr.count("only here") == 1
    assert ("Traceback" in result.stderr) == (error != "RunError")
