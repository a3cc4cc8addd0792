"""Reading the example driver's climate config, and lists of ice sheets."""

from dataclasses import replace
from pathlib import Path

from cism_py.config.coupling_files import ExampleClimate, IceSheetList
from cism_py.config.declare import Declaration, declarations
from cism_py.config.given import Block, Config, add_entry, collect
from cism_py.config.sections import Section, read_sections
from cism_py.config.text import suggest
from forcing.errors import InputError


def load_climate(path: Path) -> ExampleClimate:
    declared = declarations(ExampleClimate)
    return ExampleClimate(**collect(declared, _parse(path, read_sections(path), declared)))


def load_instances(path: Path, coupler: str) -> list[Path]:
    """The configs that a file lists for GLAD or for GLINT. An ice config stands for itself."""
    count, name = (
        replace(item, key=replace(item.key, section=item.key.section.replace("GLINT", coupler)))
        for item in declarations(IceSheetList)
    )
    sections = read_sections(path)
    if not any(section.name.upper() in (coupler, name.key.section.upper()) for section in sections):
        return [path]
    config = _parse(path, sections, (count, name), repeatable=name.key.section)
    wanted = collect((count,), config).get(count.attribute, count.default)
    paths = [collect((name,), Config(path.name, [each]))[name.attribute] for each in config.named(name.key.section)]
    if len(paths) != wanted or len({each.resolve() for each in paths}) != wanted:
        problem = f"n_instance = {wanted}, but the file lists {len(paths)} configs, of which {len(set(paths))} differ"
        raise InputError(path, problem, f"Give one [{name.key.section}] section for each ice sheet")
    return paths


def _parse(path: Path, sections: list[Section], declared: tuple[Declaration, ...], repeatable: str = "") -> Config:
    config = Config(str(path))
    known = {item.key.section.lower(): item.key.section for item in declared}
    for section in sections:
        if not (name := known.get(section.name.lower())):
            choices = ", ".join(f"[{each}]" for each in known.values())
            raise InputError(section.where, f"[{section.name}] does not belong in this file", f"Choose from: {choices}")
        if name == repeatable or not config.named(name):
            config.blocks.append(Block(name, section.where))
        keys = {item.key.name.lower(): item for item in declared if item.key.section == name}
        for entry in section.entries:
            if entry.key.lower() not in keys:
                guess = suggest(entry.key.lower(), keys)
                remedy = f"Did you mean {guess}? If not, remove it" if guess else f"Choose from: {', '.join(keys)}"
                raise InputError(entry.where, f"[{name}] has no key {entry.key}", remedy)
            add_entry(config, config.named(name)[-1], entry, keys[entry.key.lower()], path.parent)
    return config
