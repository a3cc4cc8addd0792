"""Where two trials first differ, in words. None means that they have the same bits."""

import filecmp
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from coupler.harness.launch import Outcome
from forcing.netcdf import open_dataset


def trace_difference(reference: Outcome, trial: Outcome, component: str | None = None) -> str | None:
    """The earliest difference is the cause, and the later ones its effects."""
    expected = {(date, name, variable): digest for date, name, variable, digest in reference.trace}
    wrong = [
        (date, name, variable)
        for date, name, variable, digest in trial.trace
        if component in (None, name) and expected.get((date, name, variable)) != digest
    ]
    if not wrong:
        return None
    date, name, _ = wrong[0]
    return f"{name} differs first, on {date}, in {', '.join(each[2] for each in wrong if each[:2] == (date, name))}"


def file_difference(reference: Outcome, trial: Outcome, components: Iterable[str]) -> str | None:
    for name in components:
        for file in reference.files[name]:
            first, second = reference.folder / file, trial.folder / file
            if not filecmp.cmp(first, second, shallow=False):
                return f"{name} wrote another {_first_variable(first, second)} to {file.removeprefix(f'{name}_')}"
    return None


def final_difference(reference: Outcome, trial: Outcome) -> str | None:
    """In the ice sheets' files, or in the restart set that ends the run."""
    if difference := file_difference(reference, trial, reference.files):
        return difference
    index = next(reference.folder.glob("*.restart/coupler.npz")).relative_to(reference.folder)
    with np.load(reference.folder / index) as first, np.load(trial.folder / index) as second:
        for key in dict.fromkeys([*first, *second]):
            if key not in first or key not in second or first[key].tobytes() != second[key].tobytes():
                return f"{key} differs in the last restart"
    return None


def _first_variable(first: Path, second: Path) -> str:
    with open_dataset(first) as one, open_dataset(second) as other:
        for name, variable in one.variables.items():
            if name not in other.variables or variable[...].tobytes() != other[name][...].tobytes():
                return str(name)
    return "header"
