"""YAML as its author means it: labels keep their spelling, 010 is ten, and 1:3 is no number."""

import re
from collections.abc import Iterator
from itertools import accumulate
from pathlib import PurePath
from typing import Any

import yaml

from burrsim.errors import InputError

MAX_DEPTH = 32
# Values in a file once its aliases are written out, which a few lines can make astronomical.
MAX_VALUES = 2_000_000
# By dotted key, the settings that are text whatever they look like.
TEXT_KEYS = re.compile(
    r"name|description|out|cases\.\d+\.label|table\.(caption|symbols\..+)"
    r"|backend\.(queue|account|walltime)|published\.(file|amended)|data\..+"
)
TOO_DEEP = f"is nested more than the limit of {MAX_DEPTH} levels deep."
TOO_MANY = f"holds more than the limit of {MAX_VALUES:,} values."
_TAG = "tag:yaml.org,2002:"
_INTEGER = re.compile(r"[-+]?\d[\d_]*", re.A)
_DECIMAL = re.compile(r"[-+]?(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)([eE][-+]?\d+)?", re.A)


def parse_yaml(text: str) -> dict[str, Any]:
    try:
        tree = yaml.compose(text, yaml.SafeLoader)
        if not isinstance(tree, yaml.MappingNode):
            raise InputError("it must hold settings, one `key: value` to a line.")
        _count_values(tree, 0, {})
        return _value(tree, "")
    except RecursionError:
        raise InputError(f"it {TOO_DEEP}") from None


def weight(value: object) -> int:
    """What a single value counts for towards the limit."""
    return 1 + len(value) // 16 if isinstance(value, str) else 1


def bracket_depth(text: str) -> int:
    return max(accumulate((c in "[{(") - (c in "]})") for c in text), default=0)


def _count_values(node: yaml.Node, depth: int, known: dict[tuple[int, int], int]) -> int:
    if depth > MAX_DEPTH:
        raise InputError(f"it {TOO_DEEP}")
    if isinstance(node, yaml.ScalarNode):
        return weight(node.value)
    if (place := (id(node), depth)) not in known:
        pairs = (child if isinstance(child, tuple) else (None, child) for child in node.value)
        known[place] = 1 + sum(
            _count_values(child, depth + 1 + (key.value.count(".") if key else 0), known)
            for key, child in pairs
        )
        if known[place] > MAX_VALUES:
            raise InputError(f"it {TOO_MANY}")
    return known[place]


def _value(node: yaml.Node, key: str) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node, key)
    if node.tag == f"{_TAG}map":
        prefix = f"{key}." if key else ""
        return {name: _value(child, prefix + name) for name, child in _entries(node).items()}
    if isinstance(node, yaml.SequenceNode):
        entries = [_value(child, f"{key}.{i}") for i, child in enumerate(node.value)]
        if node.tag == f"{_TAG}seq":
            return entries
        if node.tag.startswith(f"{_TAG}python/object/apply:pathlib."):  # as Hydra saves a path
            return str(PurePath(*map(str, entries)))
    raise _invalid(node, f"the tag {node.tag} is not supported")


def _entries(node: yaml.Node) -> dict[str, yaml.Node]:
    """A mapping's own entries, over those that `<<` brings in."""
    merged: dict[str, yaml.Node] = {}
    own: dict[str, yaml.Node] = {}
    for key, child in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _invalid(key, "a key must be text. Put a value with ${...} or {...} in quotes")
        if key.tag == f"{_TAG}merge":
            for source in _merged_in(child):
                merged |= _entries(source)
        elif key.value in own:
            raise _invalid(key, f"found duplicate key {key.value}")
        else:
            own[key.value] = child
    return merged | own


def _merged_in(node: yaml.Node) -> Iterator[yaml.Node]:
    for source in reversed(node.value) if isinstance(node, yaml.SequenceNode) else [node]:
        if not isinstance(source, yaml.MappingNode):
            raise _invalid(source, "only mappings can follow <<")
        yield source


def _scalar(node: yaml.ScalarNode, key: str) -> Any:
    text, kind = node.value, node.tag.removeprefix(_TAG)
    if kind == "null":
        return None
    if TEXT_KEYS.fullmatch(key) or (kind == "str" and not _is_bare(node)):
        return text
    try:
        if kind != "float" and _INTEGER.fullmatch(text):
            return int(text.replace("_", ""))
        if _DECIMAL.fullmatch(text):
            return float(text.replace("_", ""))
        if kind in ("str", "timestamp", "value") or (kind in ("int", "float") and ":" in text):
            return text
        if kind in ("bool", "int", "float"):
            return yaml.constructor.SafeConstructor().construct_object(node)
    except (KeyError, ValueError):
        raise _invalid(node, f"{text[:40]} cannot be read as {kind}") from None
    raise _invalid(node, f"the tag {node.tag} is not supported")


def _is_bare(node: yaml.ScalarNode) -> bool:
    """Without quotes, and not declared to be text."""
    start: Any = node.start_mark
    return not node.style and "!!str" not in start.buffer[start.pointer : node.end_mark.index]


def _invalid(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
