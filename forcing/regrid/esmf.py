"""Weights from esmpy, which runs in a process of its own in a temporary folder.

In this process, an ESMF built with MPI would claim every rank, end MPI at exit, and might leave log files behind.
"""

import os
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from forcing.errors import RunError
from forcing.regrid.grids import Grid, cell_polygons
from forcing.regrid.sphere import to_degrees
from forcing.regrid.weights import Regridder

# With these, MPI in the new process would try to join the ranks of this one.
_LAUNCHER_VARIABLES = ("PMI_", "PMIX_", "OMPI_", "PRTE_", "HYDRA_", "HYDI_", "MPIR_", "PALS_", "SLURM_")


def esmpy_installation() -> str | None:
    """Text that changes with the version of esmpy and ESMF, found without loading them. None if there is no esmpy."""
    spec = find_spec("esmpy")
    if spec is None or spec.origin is None:
        return None
    stamps = []
    for file in (spec.origin, os.environ.get("ESMFMKFILE") or f"{sys.prefix}/lib/esmf.mk"):
        with suppress(OSError):
            stamps.append(f"{file} {Path(file).stat().st_mtime_ns}")
    return f"esmpy {stamps}"


def esmpy_regridder(source: Grid, destination: Grid, method: str) -> Regridder:
    """Masks are applied afterwards, so that they mean the same for every generator."""
    request: dict[str, Any]
    if method == "conservative":
        request = {"source": to_degrees(cell_polygons(source)), "destination": to_degrees(cell_polygons(destination))}
        answer = _run(method, request)
        a, b = answer["source_area"].reshape(source.shape), answer["destination_area"].reshape(destination.shape)
        j, i = answer["rows"], answer["columns"]
        regridder = Regridder.from_overlaps((j, i, answer["weights"] * b.ravel()[j]), a, b)
    else:
        (cells, periodic, caps), old, new = source.lattice(), source.points(), destination.points()
        request = {
            "source": (old.longitude.ravel()[cells], old.latitude.ravel()[cells]),
            "destination": (new.longitude.ravel(), new.latitude.ravel()),
        }
        answer = _run(method, request | {"periodic": periodic, "caps": caps})
        columns = cells.ravel()[answer["columns"]]
        # A weight that is only round-off would pass on a NaN, or be scaled up beside a mask.
        weights = np.where(np.abs(answer["weights"]) > 1e-10, answer["weights"], 0.0)
        weights /= np.bincount(answer["rows"], weights)[answer["rows"]]
        regridder = Regridder(answer["rows"], columns, weights, source.shape, destination.shape)
    return regridder.masked(source.mask, destination.mask)


def _run(method: str, request: dict[str, Any]) -> dict[str, Any]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER_VARIABLES)}
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    if makefile := environment.get("ESMFMKFILE"):
        environment["ESMFMKFILE"] = str(Path(makefile).absolute())
    command = [sys.executable, "-P", str(Path(__file__).with_name("esmf_worker.py")), method]
    try:
        with TemporaryDirectory() as folder:
            np.savez(Path(folder, "request.npz"), **request)
            done = subprocess.run(
                command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
            if done.returncode == 0:
                with np.load(Path(folder, "answer.npz"), allow_pickle=False) as answer:
                    return dict(answer)
            reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"status {done.returncode}"
    except OSError as error:
        reason = str(error)
    raise RunError(f"esmpy failed ({reason})")
