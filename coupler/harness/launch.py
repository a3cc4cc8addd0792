"""Starting trials. Each is a new process, so that nothing survives a restart but what was written."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from forcing.errors import RunError

RESULT = Path("harness.result.json")


class Outcome(NamedTuple):
    """What a trial found. See `trial.Trial`."""

    folder: Path
    trace: list[list[str]]
    date: str
    start_year: int
    files: dict[str, list[str]]
    """The history and restart files of each ice sheet."""
    leaks: dict[str, dict[str, tuple[float, float, str]]]
    regridding: dict[str, float]


@dataclass(frozen=True)
class Launcher:
    path: Path
    years: Fraction
    scratch: Path

    def __call__(self, name: str, ranks: int = 1, **plan: Any) -> Outcome:
        """Run in the folder `name`, continuing from a restart if it has one."""
        folder = self.scratch / name
        folder.mkdir(exist_ok=True)
        plan |= {"path": str(self.path.absolute()), "years": str(self.years), "home": str(Path.cwd())}
        command = [sys.executable, "-P", "-m", "coupler.harness.trial", json.dumps(plan)]
        if ranks > 1:
            command = [str(find_mpiexec()), "-n", str(ranks), *command]
        # There may be more ranks than cores, so waiting must not spin.
        environment = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "OMP_WAIT_POLICY": "passive", **os.environ}
        if paths := os.environ.get("PYTHONPATH"):
            environment["PYTHONPATH"] = os.pathsep.join(str(Path(each).absolute()) for each in paths.split(os.pathsep))
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            message = done.stderr.strip().removeprefix("Error: ")
            raise RunError(message or f"The run ended with status {done.returncode}.")
        return Outcome(folder, **json.loads((folder / RESULT).read_text()))


def find_mpiexec() -> str | None:
    return shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))


def why_no_ranks() -> str | None:
    if find_mpiexec() is None:
        return "mpiexec is not on the PATH"
    return None if find_spec("mpi4py") else "mpi4py is not installed"
