"""Our top-level names are common ones, so a user's own module or another distribution may hide them."""

from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path

import click

PACKAGES = ("forcing", "glad", "glint", "coupler", "cases")
_HOME = Path(__file__).resolve().parents[2]


def require_own(*names: str) -> None:
    """Raise unless importing each name would give the package that came with cism-py."""
    for name in names:
        if intruder := _intruder(name):
            raise click.ClickException(
                f"{intruder} hides cism-py's own package {name!r}. "
                "Rename it, take it off PYTHONPATH, or install cism-py in an environment of its own."
            )


def _intruder(name: str) -> str | None:
    spec = find_spec(name)
    if spec is None:
        raise click.ClickException(f"cism-py's package {name!r} is missing. Install cism-py again.")
    found = Path(spec.origin or next(iter(spec.submodule_search_locations or [name]))).resolve()
    if found != (_HOME / name / "__init__.py").resolve():
        return str(found)
    # pip lets a distribution of the same name overwrite our files.
    for other in distributions(name=name, path=[str(_HOME)]):
        return f"The distribution {other.name} {other.version}"
    return None
