"""The arguments of `cism-py demo` and `cism-py case`. Nothing heavy is imported until they run."""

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


@click.command()
@click.argument("name", required=False)
@click.argument("folder", type=FILE, required=False, metavar="[DIR]")
def case(name: str | None, folder: Path | None) -> None:
    """List the experiments, or write the files of one.

    They go to DIR, by default a folder called NAME. Files that are already there are kept.
    """
    with run_session() as session:
        from cases.registry import list_cases, write_case

        if name is None:
            list_cases(session)
        else:
            folder = folder or Path(name)
            session.say(f"Run it in {folder} with `{write_case(session, name, folder)}`")
