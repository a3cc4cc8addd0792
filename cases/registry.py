"""The experiments that `cism-py case` writes. A row is all that another one needs."""

from collections.abc import Callable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from cases.coupled import setups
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


CASES: Mapping[str, Case] = MappingProxyType(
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
    }
)


def list_cases(session: Session) -> None:
    width = max(map(len, CASES)) + 2
    session.say("\n".join(f"{name:<{width}}{case.description}" for name, case in CASES.items()))


def write_case(session: Session, name: str, folder: Path) -> str:
    """Files that are there already are kept. Returns the command that runs the experiment in that folder."""
    if name not in CASES:
        guess = suggest(name, CASES)
        remedy = f"Use {guess} if you meant that" if guess else f"Choose from: {', '.join(CASES)}"
        raise InputError("case", f"there is no experiment {name!r}", remedy)
    ranks, files = session.communicator, CASES[name].build()
    with ranks.together():
        kept = list(write_missing(folder, files)) if ranks.is_root else []
    if kept:
        session.say(f"Keeping {', '.join(path.name for path in kept)}. Delete a file to get the original back.")
    return f"cism-py {CASES[name].command} {next(iter(files))}"
