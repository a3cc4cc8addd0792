"""Refuse what is not built, and point out keys that have no effect."""

from collections.abc import Iterator
from typing import Any

from cism_py.config.catalogue import KEYS, REPEATABLE
from cism_py.config.declare import Declaration, Key, Option, Status
from cism_py.config.given import Config
from cism_py.config.values import available, format_value
from forcing.errors import InputError


def refuse_unbuilt(config: Config) -> None:
    """Raise for the first code or switch that cannot be used, and name the others, so that one edit mends them all."""
    chosen = _chosen(config)
    refusals = [
        refusal
        for item, value in _values(config)
        if (refusal := _refusal(item, value, config, _is_active(item.key, chosen)))
    ]
    if refusals:
        # Under another dynamical core, the rest of the list would mislead.
        first, *others = [item for item in refusals if item.problem.startswith("[options] dycore")] or refusals
        raise InputError(first.source, first.problem, ".\n".join([first.remedy, *(str(item)[:-1] for item in others)]))


def remarks(config: Config) -> Iterator[str]:
    """A note for each given key that has no effect or is served in another way than in CISM."""
    chosen = _chosen(config)
    for block in config.blocks:
        for given in block.given.values():
            key = given.declaration.key
            if not _is_active(key, chosen):
                yield f"{given} has no effect: it needs {condition(key)}"
            elif key.note:
                yield f"{given}: {key.note}"


def condition(key: Key) -> str:
    """When a key has an effect, in the words of a config."""
    names = {item.kind: item.key.name for keys in KEYS.values() for item in keys.values()}
    choices: dict[str, list[str]] = {}
    for choice in key.when:
        name, value = (choice, True) if isinstance(choice, str) else (names[type(choice)], choice)
        choices.setdefault(name, []).append(format_value(value))
    return ", or ".join(f"{name} = {' or '.join(values)}" for name, values in choices.items())


def _values(config: Config) -> Iterator[tuple[Declaration, Any]]:
    """Every setting that can be refused or that others depend on, with its given or default value."""
    for section, keys in KEYS.items():
        if section not in REPEATABLE:
            for item in keys.values():
                given = config.find(section, item.key.name)
                yield item, given.value if given else item.default


def _chosen(config: Config) -> set[Option | str]:
    """The built codes in force and the switches that are on. Each counts only if its own key has an effect."""
    chosen: set[Option | str] = set()
    for item, value in sorted(_values(config), key=lambda pair: bool(pair[0].key.when)):
        is_on = value.is_built if isinstance(value, Option) else value is True and item.key.built
        if is_on and _is_active(item.key, chosen):
            chosen.add(value if isinstance(value, Option) else item.key.name)
    return chosen


def _is_active(key: Key, chosen: set[Option | str]) -> bool:
    return not key.when or not chosen.isdisjoint(key.when)


def _refusal(item: Declaration, value: Any, config: Config, is_active: bool) -> InputError | None:
    key = item.key
    where, given = config.where(key.section, key.name), config.find(key.section, key.name)
    if not key.built and value != item.default:
        problem = f"{given} ({key.meaning}) {Status.NOT_BUILT.value}"
        return InputError(where, problem, f"Remove it, or set it to {format_value(item.default)}")
    if isinstance(value, Option) and not value.is_built and (is_active or value.code.status is Status.FATAL):
        origin = "" if given else ", the default when the key is left out,"
        problem = f"[{key.section}] {key.name} = {value}{origin} {value.code.status.value}"
        return InputError(where, problem, available(type(value)))
    return None
