"""YAML files, read safely and with their line numbers."""

from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from cism_py.config.text import location, read_text
from forcing.errors import InputError

STANDARD_TAGS = "tag:yaml.org,2002:"
SYNTAX_REMEDY = "Indent with spaces, write `key: value`, and put quotes around text that holds `: ` or `#`"


class YamlMapping(dict[str, Any]):
    """A mapping that remembers its file and the line of each key."""

    def __init__(self, path: Path, line: int) -> None:
        super().__init__()
        self.path, self.line = path, line
        self.lines: dict[str, int] = {}

    def where(self, key: str | None = None) -> str:
        """The file and line of a key, or else of the mapping, as the `source` of an `InputError`."""
        return location(self.path, self.line if key is None else self.lines.get(key, self.line))


def load_yaml(path: str | PathLike[str]) -> YamlMapping:
    """The mapping in a YAML file, as nested `YamlMapping`s, lists, strings and None.

    Scalars stay the text that was typed, because YAML's own guesses lose what users mean: 1e-16 would be text, 010
    eight, and 0.1 inexact. `cism_py.config.values` converts them. A repeated key is an error.
    """
    path = Path(path)
    try:
        root = yaml.compose(read_text(path), Loader=yaml.SafeLoader)
        content = None if root is None else _convert(root, path, {})
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        problem = ", ".join(part for part in (error.context, error.problem) if part)
        raise InputError(location(path, line), f"this is not valid YAML ({problem})", SYNTAX_REMEDY) from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(path, "the file holds a character that YAML does not allow", "Remove it") from None
    except RecursionError:
        raise InputError(path, "the YAML is nested too deeply or contains itself", "Write the settings out") from None
    if not isinstance(content, YamlMapping):
        raise InputError(path, "the file does not hold a YAML mapping", "Write the settings as `name: value` lines")
    return content


def _convert(node: yaml.Node, path: Path, converted: dict[yaml.Node, Any]) -> Any:
    """`converted` lets aliases share one object, so that nested aliases cannot multiply."""
    if not node.tag.startswith(STANDARD_TAGS) or "python" in node.tag:
        where = location(path, node.start_mark.line + 1)
        raise InputError(where, f"the YAML tag {node.tag} is not allowed", "Remove it, or put the text in quotes")
    if node not in converted:
        if isinstance(node, yaml.MappingNode):
            converted[node] = _mapping(node, path, converted)
        elif isinstance(node, yaml.SequenceNode):
            converted[node] = [_convert(item, path, converted) for item in node.value]
        else:
            converted[node] = None if node.tag == STANDARD_TAGS + "null" else node.value
    return converted[node]


def _mapping(node: yaml.MappingNode, path: Path, converted: dict[yaml.Node, Any]) -> YamlMapping:
    mapping = YamlMapping(path, node.start_mark.line + 1)
    for key_node, value_node in node.value:
        key, line = key_node.value, key_node.start_mark.line + 1
        if not isinstance(key, str):
            raise InputError(location(path, line), "a key is a list or a mapping", "Give a name as the key")
        if key in mapping:
            problem = f"{key} was already given on line {mapping.lines[key]}"
            raise InputError(location(path, line), problem, "Give it once; to repeat a section, make it a list")
        mapping[key], mapping.lines[key] = _convert(value_node, path, converted), line
    _merge_inherited(mapping)
    return mapping


def _merge_inherited(mapping: YamlMapping) -> None:
    """Apply YAML's `<<: *anchor`, which supplies the keys that a mapping lacks."""
    inherited = mapping.pop("<<", [])
    for parent in inherited if isinstance(inherited, list) else [inherited]:
        if not isinstance(parent, YamlMapping):
            raise InputError(mapping.where("<<"), "<< is not followed by a mapping", "Name one, as in `<<: *first`")
        for key, value in parent.items():
            mapping.setdefault(key, value)
            mapping.lines.setdefault(key, parent.lines[key])
