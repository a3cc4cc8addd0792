"""Writing an experiment's files."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from cism_py.io.disk import RootWriter, commit, draft_of
from cism_py.parallel.communicator import Communicator

Files = Mapping[str, str | Callable[[Path], object]]
"""By name, each file's text or a function that writes it. The first is the one to run."""


def write_missing(folder: Path, files: Files) -> Iterator[Path]:
    """Write the files that the folder lacks, and yield those that it already has, which stay as they are."""
    RootWriter(folder, Communicator())(lambda: folder.mkdir(parents=True, exist_ok=True))
    for name, content in files.items():
        path = folder / name
        if path.exists():
            yield path
            continue
        attempt = RootWriter(path, Communicator())
        if isinstance(content, str):
            attempt(draft_of(path).write_text, content, "utf-8")
        else:
            attempt(content, draft_of(path))
        attempt(commit, path)


def add_variable(
    file: Any, name: str, axes: tuple[str, ...], values: Any, units: str, precision: str = "f4", **attributes: str
) -> None:
    """To a netCDF file. An axis makes its own dimension."""
    if axes == (name,):
        file.createDimension(name, len(values))
    variable = file.createVariable(name, "f8" if axes == (name,) else precision, axes)
    variable.setncatts({"units": units, **attributes})
    variable[...] = values
