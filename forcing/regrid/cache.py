"""Generated weights, kept on disk. The cache only saves time: whatever goes wrong with it is passed over."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from forcing.regrid.grids import Grid
from forcing.regrid.weights import Regridder

FOLDER_VARIABLE = "CISM_PY_WEIGHTS_CACHE"


def cache_file(source: Grid, destination: Grid, method: str, generator: str) -> Path:
    """Named by all that the weights depend on. This package's text stands for its version."""
    digest = hashlib.sha256(repr((method, generator, np.__version__)).encode())
    for module in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(module.read_bytes())
    for grid in (source, destination):
        points = grid.points()
        corners = grid.corners() if method == "conservative" else ()
        for array in (points.longitude, points.latitude, grid.mask, *corners):
            digest.update(repr((type(grid).__name__, array.shape)).encode() + array.tobytes())
    folder = os.environ.get(FOLDER_VARIABLE) or user_cache_path("cism-py") / "weights"
    return Path(folder) / f"{method}-{digest.hexdigest()[:32]}.npz"


def load(file: Path) -> Regridder | None:
    # The archive has checksums, and damage shows as any of a dozen errors from zipfile and numpy.
    with suppress(Exception), file.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
        return Regridder.from_arrays({name: arrays[name] for name in arrays["contents"]})
    return None


def store(file: Path, regridder: Regridder) -> None:
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        with replacing(file) as draft, draft.open("wb") as stream:
            arrays: dict[str, Any] = regridder.to_arrays()
            np.savez(stream, contents=list(arrays), **arrays)


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A draft of this process's own, which takes the file's place in one step if the block ends well."""
    draft = file.with_name(f".{uuid.uuid4().hex}.part")
    draft.touch()  # For the true reason if it cannot be made: netCDF calls them all a lack of permission.
    try:
        yield draft
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
