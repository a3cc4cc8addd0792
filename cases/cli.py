"""The arguments of `cism-py demo`. Nothing heavy is imported until it runs."""

from pathlib import Path

import click

from cism_py.cli.options import FILE, threads_option
from cism_py.cli.session import run_session


@click.command()
@click.argument("folder", type=FILE, default="cism-demo", metavar="[DIR]")
@threads_option
def demo(folder: Path, threads: int | None) -> None:
    """Run an idealised Greenland under an analytic climate.

    It needs no data. Its inputs, outputs and figure go to DIR, by default cism-demo. Inputs that are already there
    are kept, so they can be edited and run again.
    """
    with run_session(threads) as session:
        from cases.idealised_greenland.running import run_demo

        run_demo(session, folder)
