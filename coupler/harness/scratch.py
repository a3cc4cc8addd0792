"""An ice config as a trial of the harness runs it."""

from contextlib import chdir
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from cism_py.config import Settings, load_settings
from cism_py.config.files import OutputFile


def trial_settings(config: Path, component: str, home: Path) -> Settings:
    """Inputs are found as from the user's working directory, `home`, and no output leaves the present one."""
    with chdir(home):
        return _moved(load_settings(config), component, home)


def _moved(value: Any, component: str, home: Path) -> Any:
    if isinstance(value, OutputFile):
        return replace(value, path=Path("_".join([component, *value.path.parts[-3:]]).replace("/", "")))
    if isinstance(value, Path):
        return home / value
    if type(value) is tuple:
        return tuple(_moved(each, component, home) for each in value)
    if is_dataclass(value) and not isinstance(value, type):
        given = (each.name for each in fields(value) if each.init)
        return replace(value, **{name: _moved(getattr(value, name), component, home) for name in given})
    return value
