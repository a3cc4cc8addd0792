"""The arguments of `cism-py build-library`. Nothing heavy is imported until it runs."""

from pathlib import Path

import click

from cism_py.cli.options import FILE


@click.command("build-library")
@click.argument("folder", type=FILE, default="cism-library", metavar="[DIR]")
def build_library(folder: Path) -> None:
    """Build the shared library for hosts in Fortran and C.

    It goes to DIR, by default cism-library, with the C header and the Fortran module's source. It runs the model in
    this Python environment, which must stay where it is.
    """
    from coupler.native.building import LIBRARY, build, host_commands
    from forcing.errors import CismError

    folder = folder.absolute()
    try:
        build(folder)
    except CismError as error:
        raise click.ClickException(str(error)) from None
    click.echo(f"Built {folder / LIBRARY}")
    for language, command in host_commands(folder).items():
        click.echo(f"A host in {language}:\n  {command}")
