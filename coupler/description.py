"""The YAML file that describes a coupled run, in its short form: one ice sheet under a climate from files."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from cism_py.config.text import suggest
from cism_py.config.values import parse_fraction, parse_integer, parse_path, parse_switch
from cism_py.config.yaml_file import YamlMapping, load_yaml
from forcing.calendars import Calendar
from forcing.errors import InputError
from glad.clock import forcing_step_of

Value = TypeVar("Value")

CLIMATE_FIELDS = ("temperature", "precipitation", "orography")
_INTERPOLATIONS = ("linear", "hold")


@dataclass(frozen=True)
class FieldSource:
    """Where one field of the climate comes from. None leaves a choice to the file."""

    file: Path
    variable: str
    units: str | None
    interpolation: str
    cycle: bool | None


@dataclass(frozen=True)
class RunDescription:
    """`years` are those of the climate, over the whole run and all its restarts."""

    ice: Path
    years: Fraction
    climate: dict[str, FieldSource]
    calendar: Calendar
    exchange_interval: str
    start_year: int | None


class _Keys:
    """One mapping of the file, whose keys are known to be right."""

    def __init__(self, mapping: YamlMapping, label: str, required: Collection[str], optional: Collection[str]) -> None:
        self._mapping = mapping
        known = [*required, *optional]
        for key in mapping:
            if key not in known:
                guess = suggest(key, known)
                remedy = f"Did you mean {guess}? If not, remove it" if guess else f"Choose from: {', '.join(known)}"
                raise InputError(mapping.where(key), f"{label} has no key {key}", remedy)
        for key in required:
            if key not in mapping:
                raise InputError(mapping.where(), f"{label} lacks the key {key}", f"Give {', '.join(required)}")

    def value(self, key: str, parse: Callable[[str], Value]) -> Value:
        text = self._mapping[key]
        if not isinstance(text, str) or not text.strip():
            raise InputError(self._mapping.where(key), f"{key} does not have a single value", "Give it one")
        try:
            return parse(text)
        except ValueError as error:
            raise InputError(self._mapping.where(key), f"{key} cannot be {text!r}", str(error)) from None

    def optional(self, key: str, parse: Callable[[str], Any], default: Any = None) -> Any:
        return self.value(key, parse) if key in self._mapping else default

    def path(self, key: str) -> Path:
        return self._mapping.path.parent / self.value(key, parse_path)

    def nested(self, key: str, required: Collection[str], optional: Collection[str] = ()) -> "_Keys":
        if not isinstance(inner := self._mapping[key], YamlMapping):
            raise InputError(self._mapping.where(key), f"{key} is not a mapping", f"Give it {', '.join(required)}")
        return _Keys(inner, key, required, optional)


def read_description(path: Path) -> RunDescription:
    """Paths in the file are relative to it. The files that it names are not opened."""
    mapping = load_yaml(path)
    keys = _Keys(mapping, "a coupled run", ("ice", "years", "climate"), ("calendar", "exchange_interval", "start_year"))
    calendar = Calendar(keys.optional("calendar", str, "noleap"), mapping.where("calendar"))
    interval = keys.optional("exchange_interval", str, "1 day")
    forcing_step_of(interval, calendar, mapping.where("exchange_interval"))
    climate = keys.nested("climate", CLIMATE_FIELDS)
    return RunDescription(
        ice=keys.path("ice"),
        years=keys.value("years", _parse_years),
        climate={name: _field_source(climate, name) for name in CLIMATE_FIELDS},
        calendar=calendar,
        exchange_interval=interval,
        start_year=keys.optional("start_year", parse_integer),
    )


def _field_source(climate: _Keys, name: str) -> FieldSource:
    keys = climate.nested(name, ("file", "variable"), ("units", "interpolation", "cycle"))
    return FieldSource(
        file=keys.path("file"),
        variable=keys.value("variable", str),
        units=keys.optional("units", str),
        interpolation=keys.optional("interpolation", _parse_interpolation, "linear"),
        cycle=keys.optional("cycle", parse_switch),
    )


def _parse_years(text: str) -> Fraction:
    years = parse_fraction(text)
    if not 0 < years <= 10**9:
        raise ValueError("Write a number above 0 and at most 1e9")
    return years


def _parse_interpolation(text: str) -> str:
    if text not in _INTERPOLATIONS:
        raise ValueError(f"Choose from: {', '.join(_INTERPOLATIONS)}")
    return text
