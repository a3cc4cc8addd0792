"""Subcommands and drivers that later packages register as entry points."""

from importlib.metadata import entry_points
from typing import Any

import click

from cism_py.cli.shadowing import PACKAGES, require_own

COMMANDS, DRIVERS = "cism_py.commands", "cism_py.drivers"


def load_plugin(group: str, name: str) -> Any:
    """What is registered under that name, or None."""
    for entry in entry_points(group=group, name=name):
        require_own(*PACKAGES)
        try:
            return entry.load()
        except (ImportError, AttributeError) as error:
            problem = f"{name!r} cannot be loaded from {entry.value} ({error})"
            raise click.ClickException(f"{problem}. Install its package again.") from None
    return None


class ExtensibleGroup(click.Group):
    """Imports a registered subcommand only to run or to list it."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys([*self.commands, *sorted(entry_points(group=COMMANDS).names)]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        try:
            return self.commands.get(cmd_name) or load_plugin(COMMANDS, cmd_name)
        except click.ClickException as error:
            return _unavailable(cmd_name, error)


def _unavailable(name: str, error: click.ClickException) -> click.Command:
    """Stands in for a command that cannot be loaded, so that the help still lists the others."""

    def explain() -> None:
        raise error

    take_anything = {"ignore_unknown_options": True, "allow_extra_args": True}
    return click.Command(name, take_anything, explain, help="Unavailable: run it to see why.", add_help_option=False)
