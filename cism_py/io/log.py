"""The log, `<config name>.log` in the working directory."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from cism_py.config import Settings
from cism_py.config.availability import is_active
from cism_py.config.catalogue import GROUPS, group_declarations, in_section
from cism_py.config.eismint import CLIMATES
from cism_py.config.values import format_value
from cism_py.io.disk import RootWriter
from cism_py.parallel.communicator import Communicator

WARNINGS, INFORMATION, _NEVER_SHOWN = 3, 4, 7


class Log:
    """Only the root writes. Lines wait in `pending` until `flush`, so nothing is touched before `open`."""

    def __init__(self, settings: Settings, communicator: Communicator) -> None:
        self.path = Path(f"{Path(settings.source).name}.log")
        self.level = settings.time.log_level
        """From 3 warnings reach the screen too, and from 4 all lines."""
        self.pending: list[tuple[int, str]] = []
        self._on_root = RootWriter(self.path, communicator)
        self._file: TextIO | None = None

    def note(self, text: str) -> None:
        self.pending += [(INFORMATION, f"* {line}".rstrip()) for line in text.split("\n")]

    def warn(self, text: str) -> None:
        self.pending.append((WARNINGS, f"* WARNING: {text}"))

    def fail(self, text: str) -> None:
        """For the file alone: whoever catches the error shows it."""
        self.pending.append((_NEVER_SHOWN, f"* FATAL ERROR : {text}"))

    def open(self, append: bool) -> None:
        def open_file() -> None:
            self._file = self.path.open("a" if append else "w", encoding="utf-8", errors="backslashreplace")

        self._on_root(open_file)
        self.flush()

    def flush(self) -> None:
        self._on_root(self._write)
        self.pending.clear()

    def close(self) -> None:
        """Unlike `open` and `flush` this does not communicate, so it can follow an error on one rank."""
        try:
            self._on_root.alone(self._write)
        finally:
            if file := self._file:
                self._file = None
                self._on_root.alone(file.close)

    def _write(self) -> None:
        if self._file and self.pending:
            self._file.writelines(f"{line}\n" for _, line in self.pending)
            self._file.flush()
            sys.stderr.writelines(f"{line}\n" for level, line in self.pending if level <= self.level)


def settings_in_force(settings: Settings) -> Iterator[str]:
    """Every key that has an effect, with its given or default value, in CISM's format."""
    values = [
        (item.key, getattr(getattr(settings, group), item.attribute))
        for group in GROUPS
        for item in group_declarations(group)
    ]
    for section, climate in CLIMATES.items():
        if isinstance(settings.eismint, climate):
            values += [(item.key, getattr(settings.eismint, item.attribute)) for item in in_section(section, climate)]
    chosen = {key.name if value is True else value for key, value in values}
    sections: dict[str, list[str]] = {}
    for key, value in values:
        applies = is_active(key, chosen)
        is_core = not key.section.startswith(("GLINT", "GLAD")) or f"[{key.section}]" in settings.text
        if key.built and applies and is_core and value not in (None, "", ()):
            sections.setdefault(key.section, []).append(f"{key.name} = {format_value(value)}")
    for section, lines in sections.items():
        yield from (f"[{section}]", *lines)
