"""The experiments that `cism-py case` writes. A row is all that another one needs."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from cases.coupled import setups
from cases.experiments.catalogue import EXPERIMENTS
from cases.experiments.experiment import Data, Experiment
from cases.experiments.setups import files_of
from cases.idealised_greenland.files import demo_files
from cases.writing import Files, write_missing
from cism_py.cli.session import Session
from cism_py.config.text import suggest
from forcing.errors import InputError


class Case(NamedTuple):
    """`command` is the subcommand that runs the first of the files."""

    description: str
    build: Callable[[], Files]
    command: str = "run"


CASES: Mapping[str, Case | Experiment] = MappingProxyType(
    {
        "demo": Case("An idealised Greenland at 20 km under an analytic climate", demo_files, "couple"),
        "one-way": Case("The same at 40 km, written as components and links", setups.one_way, "couple"),
        "two-way": Case("Greenland and a warming energy-balance climate that responds to it", setups.two_way, "couple"),
        "elevation-classes": Case(
            "Greenland between a land with elevation classes and an ocean", setups.elevation_classes, "couple"
        ),
        "two-ice-sheets": Case(
            "Greenland and an ice cap on another grid, under one climate", setups.two_ice_sheets, "couple"
        ),
        **EXPERIMENTS,
    }
)


def list_cases(session: Session) -> None:
    width = max(map(len, CASES)) + 2
    session.say("\n".join(f"{name:<{width}}{case.description}" for name, case in CASES.items()))


def require_known(command: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        guess = suggest(name, known)
        remedy = f"Use {guess} if you meant that" if guess else f"Choose from: {', '.join(known)}"
        raise InputError(command, f"there is no experiment {name!r}", remedy)


def write_case(session: Session, name: str, folder: Path, data: Path | None = None) -> str:
    """Files that are there already are kept. Returns the command that runs the experiment in that folder."""
    require_known("case", name, CASES)
    ranks, case = session.communicator, CASES[name]
    files, command = (
        (case.build(), case.command) if isinstance(case, Case) else (files_of(case.setups(Data(data))), "run")
    )
    with ranks.together():
        kept = list(write_missing(folder, files)) if ranks.is_root else []
    if kept:
        session.say(f"Keeping {', '.join(path.name for path in kept)}. Delete a file to get the original back.")
    if isinstance(case, Experiment) and (runs := sum(file.endswith(".config") for file in files)) > 1:
        session.say(f"Each of its {runs} configs is a run of its own.")
    return f"cism-py {command} {next(iter(files))}"
