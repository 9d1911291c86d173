"""A scenario as plain data that remembers where each value was written."""

import re
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from io import StringIO
from itertools import chain
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from cachebed_base.errors import InputError
from topologies.files.text import quoted, read_text

KeyPath = tuple[str | int, ...]

MAX_CHARACTERS = 16_000_000
MAX_VALUES = 1_000_000
"""Both hold with every alias written out."""
MAX_DEPTH = 32
_MAX_DIGITS = 100

_SEGMENT = re.compile(r"""(?:"([^"]*)"|'([^']*)'|([^."']+))(?:\.(?!$)|$)""")


class Fault(InputError):
    """Something is wrong with the value at `at`. `Document.explain` adds the file and the line."""

    def __init__(self, message: str, *at: str | int) -> None:
        super().__init__(message)
        self.at: KeyPath = at

    def under(self, *outer: str | int) -> "Fault":
        return Fault(str(self), *outer, *self.at)


@dataclass(frozen=True)
class Document:
    data: Any
    folder: Path
    """What paths in it are relative to."""
    name: str = "scenario"
    places: Mapping[KeyPath, str] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Document":
        data, lines = parse(read_text(path), str(path))
        places = {at: f"{path}, line {line}" for at, line in lines.items()}
        return cls(data, path.resolve().parent, path.stem, places | {(): str(path)})

    def changed(self, key: str, value: object, place: str) -> "Document":
        """Return a copy with the value at a dotted path replaced. Mappings on the way are made as needed."""
        data = parent = deepcopy(self.data)
        at: list[str | int] = []
        segments = split_key(key)
        places = dict(self.places)
        for depth, segment in enumerate(segments, 1):
            if isinstance(parent, list) and segment.isdecimal() and int(segment) < len(parent):
                step: Any = int(segment)
            elif isinstance(parent, dict):
                step = segment
                if step not in parent:
                    places[*at, step] = place
                if parent.get(step) is None:
                    parent[step] = {}
            else:
                shape = f"a list of {len(parent)}, numbered from 0" if isinstance(parent, list) else "a single value"
                raise InputError(
                    f"{place}: {show_key(tuple(at)) or 'the scenario'} is {shape}, and has no '{segment}'."
                )
            at.append(step)
            if depth == len(segments):
                parent[step] = plain(value)
            parent = parent[step]
        places = {other: where for other, where in places.items() if other[: len(at)] != tuple(at)}
        return Document(data, self.folder, self.name, places | {tuple(at): place})

    def explain(self, at: KeyPath, message: str) -> str:
        """Return a message that begins with the file, the line and the key."""
        value: Any = self.data
        written: list[str | int] = []
        for step in at:
            # A single mapping may stand for a list of one, and a single value for a mapping.
            if isinstance(value, dict) and isinstance(step, str):
                value = value.get(step)
            elif isinstance(value, list) and isinstance(step, int) and step < len(value):
                value = value[step]
            else:
                continue
            written.append(step)
        known = (tuple(written[:length]) for length in range(len(written), -1, -1))
        place = next((self.places[prefix] for prefix in known if prefix in self.places), "")
        return ": ".join(part for part in (place, show_key(tuple(written)), message) if part)


def split_key(key: str) -> list[str]:
    """Split a dotted path. A segment that holds a dot is quoted."""
    segments, at = [], 0
    while at < len(key) and (match := _SEGMENT.match(key, at)):
        segments.append(next(group for group in match.groups() if group is not None))
        at = match.end()
    if at < len(key) or not segments:
        raise InputError(f"'{key}' is not a dotted path such as topology.link.loss.")
    return segments


def show_key(at: KeyPath) -> str:
    return ".".join(f'"{step}"' if re.search(r"[.\s]", str(step)) else str(step) for step in at)


def plain(value: Any) -> Any:
    """Return data from Python as a file would give it: dicts with text keys, lists, and Python's own numbers."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if type(value).__module__ == "numpy" else value


def parse(text: str, origin: str) -> tuple[Any, dict[KeyPath, int]]:
    """Read YAML 1.2, and return its data and the line of each value."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{origin} is larger than a scenario may be ({MAX_CHARACTERS:,} characters).")
    if text.count("\n") + text.count(",") > MAX_VALUES:  # Parsing so many would take minutes.
        raise InputError(f"{origin} has more than {MAX_VALUES:,} lines and commas, the limit for a scenario.")
    yaml = YAML(typ="safe", pure=True)
    weights: dict[Node, tuple[int, int]] = {}
    lines: dict[KeyPath, int] = {}

    def fail(node: Node, problem: str) -> InputError:
        return InputError(f"{origin}, line {node.start_mark.line + 1}: {problem}")

    def weigh(node: Node) -> tuple[int, int]:
        """Return the values and the characters that a node stands for, without writing its aliases out."""
        if isinstance(node, ScalarNode):
            return 1, len(node.value)
        if node not in weights:
            parts = [weigh(part) for part in (node.value if isinstance(node, SequenceNode) else chain(*node.value))]
            weights[node] = 1 + sum(values for values, _ in parts), sum(characters for _, characters in parts)
            for count, most, what in zip(
                weights[node], (MAX_VALUES, MAX_CHARACTERS), ("values", "characters"), strict=True
            ):
                if count > most:
                    raise fail(node, f"with its aliases written out, the file has more than {most:,} {what}.")
        return weights[node]

    def scalar(node: Node) -> Any:
        kind = str(node.tag).rpartition(":")[2]
        if kind in ("int", "float") and len(node.value) > _MAX_DIGITS:
            raise fail(node, f"{quoted(node.value)} has more than {_MAX_DIGITS} digits.")
        try:  # JSON writes a character beyond the first 65,536 as two escapes.
            node.value = node.value.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            raise fail(node, f"{quoted(node.value)} holds half of a character.") from None
        if "\0" in node.value:
            raise fail(node, f"{quoted(node.value)} holds a null character.")
        try:
            return node.value if kind == "timestamp" else yaml.constructor.construct_object(node, deep=True)
        except (LookupError, TypeError, AttributeError, ValueError):
            raise fail(node, f"not valid YAML: {quoted(node.value)} is no {kind}.") from None

    def build(node: Node, at: KeyPath, line: int) -> Any:
        lines[at] = line + 1
        if len(at) > MAX_DEPTH:
            raise fail(node, f"values are nested more than {MAX_DEPTH} deep.")
        if isinstance(node, SequenceNode):
            return [build(item, (*at, number), item.start_mark.line) for number, item in enumerate(node.value)]
        if not isinstance(node, MappingNode):
            return scalar(node)
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, item in node.value:
            if isinstance(key_node, MappingNode | SequenceNode):
                raise fail(key_node, "a key must be a single word or number.")
            if str(key_node.tag).endswith(":merge"):
                bases = build(item, (*at, "<<"), key_node.start_mark.line)
                for base in bases if isinstance(bases, list) else [bases]:
                    if not isinstance(base, dict):
                        raise fail(key_node, "only mappings can be merged with <<.")
                    merged = base | merged
                continue
            key = str(build(key_node, (*at, ""), 0))
            if key in own:
                raise fail(key_node, f"'{key}' is given twice; it is also on line {lines[*at, key]}.")
            own[key] = build(item, (*at, key), key_node.start_mark.line)
        return merged | own

    try:
        root = yaml.compose(text)
        if root is None:
            return None, lines
        weigh(root)
        return build(root, (), 0), lines
    except RecursionError:
        raise InputError(f"{origin}: values are nested more than {MAX_DEPTH} deep.") from None
    except InputError:
        raise
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:  # It asserts the version of a %YAML line.
        mark = getattr(error, "problem_mark", None)
        problem = str(getattr(error, "problem", None) or error).splitlines()[0]
        if "'\\t'" in problem:
            problem = "it is indented with a tab, and YAML needs spaces"
        raise InputError(f"{origin}{f', line {mark.line + 1}' if mark else ''}: not valid YAML: {problem}.") from None


def to_yaml(data: Any) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.width = 120
    text = StringIO()
    yaml.dump(data, text)
    return text.getvalue()
