"""The arguments of `cism-py couple`. Nothing heavy is imported until it runs."""

from pathlib import Path

import click

from cism_py.cli.options import FILE, run_options
from cism_py.cli.session import run_session


@click.command()
@click.argument("description", type=FILE, metavar="RUN.yaml")
@run_options
def couple(description: Path, restart: bool, stop_at: str | None, threads: int | None) -> None:
    """Run an ice sheet coupled to a climate.

    --stop-at takes a year of the climate, such as 12.4, and stops at the first exchange from then on.
    """
    with run_session(threads) as session:
        from coupler.running import run_coupled

        run_coupled(session, description, restart, stop_at)
