"""The command line. Nothing heavier than click is imported until a command runs.

A package adds a subcommand through the entry-point group `cism_py.commands`, from a module that is just as light.
It takes the flags of a run from `options`, and does its work inside `session.run_session`.
"""

import sys

import click

from cism_py.cli.shadowing import require_own


def main() -> None:
    """`cism-py`."""
    _invoke("cism_py")


def cism_driver() -> None:
    """`cism_driver`."""
    _invoke("cism_driver")


def _invoke(name: str) -> None:
    try:
        require_own("forcing")
    except click.ClickException as error:
        sys.exit(f"Error: {error}")
    from cism_py.cli import commands

    try:
        sys.exit(getattr(commands, name).main(standalone_mode=False))
    except click.Abort:
        sys.exit(130)
    except click.ClickException as error:
        from cism_py.cli.session import exit_before_connecting

        exit_before_connecting(error)
