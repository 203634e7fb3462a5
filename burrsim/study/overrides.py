"""Overrides, from the command line in Hydra's grammar or from Python's keyword arguments."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from burrsim.errors import InputError
from burrsim.study.files import plain

MAX_CELLS = 100_000
# Hydra's grammar has no room for these in a value, and a path may hold any of them.
_TEXT_KEYS = ("out", "name", "description")
# These cannot be axes, so a,b can only mean the list.
_LIST_KEYS = ("targets", "losses", "plugins", "table")


@dataclass(frozen=True)
class Change:
    """A dotted key and its value, or the several values of an axis."""

    key: str
    values: tuple[Any, ...]

    def __post_init__(self) -> None:
        if not self.values:
            raise InputError(f"{self.key}: the sweep has no values.")


def parse_overrides(arguments: Iterable[str]) -> list[Change]:
    changes, problems = [], list[str]()
    for argument in arguments:
        try:
            changes.append(_parse(argument))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return changes


def keyword_overrides(keywords: Mapping[str, Any]) -> list[Change]:
    """`model__k` stands for `model.k`. A list for `n` or `seed` can only be a sweep."""
    changes = []
    for key, value in plain(keywords).items():
        is_sweep = key in ("n", "seed") and isinstance(value, list)
        changes.append(Change(key.replace("__", "."), tuple(value) if is_sweep else (value,)))
    return changes


def _parse(argument: str) -> Change:
    key, equals, text = argument.partition("=")
    if key.startswith("~"):
        return Change(key[1:], (None,))
    if not (key and equals):
        raise InputError(f"'{argument}' is not an override. Write key=value, as in n=20.")
    key = key.lstrip("+")
    if text.isascii() and text.isdigit() and key not in _TEXT_KEYS:
        return Change(key, (int(text),))
    if (key in _TEXT_KEYS or key.startswith("data.")) and not text.startswith(("'", '"', "[")):
        return Change(key, (text,))

    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.core.override_parser.types import Transformer
    from hydra.errors import HydraException

    try:
        # Only the value is parsed, since a label in the key may be any text.
        override = OverridesParser.create().parse_overrides([f"key={text}"])[0]
        if not override.is_sweep_override():
            return Change(key, (plain(override.value()),))
        values = tuple(islice(override.sweep_iterator(Transformer.identity), MAX_CELLS + 1))
    except HydraException:
        raise InputError(
            f"'{argument}' is not in Hydra's override grammar. Write a list as [1,2], a mapping "
            "as {shape:1,rate:2}, a sweep as 1,2 or range(1,5), and other text in quotes."
        ) from None
    values = tuple(map(_unquoted, values))
    return Change(key, (list(values),) if key.partition(".")[0] in _LIST_KEYS else values)


def _unquoted(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _unquoted(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_unquoted(entry) for entry in value]
    return getattr(value, "text", value)
