"""Overrides, from the command line in Hydra's grammar or from Python's keyword arguments."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from burrsim.errors import InputError
from burrsim.study.files import plain
from burrsim.study.yaml_text import MAX_DEPTH, TEXT_KEYS, TOO_DEEP, bracket_depth

MAX_CELLS = 100_000
# These cannot be axes, so a,b can only mean the list.
_LIST_KEYS = ("targets", "losses", "plugins", "table")


@dataclass(frozen=True)
class Change:
    """A dotted key and its value, or the several values of an axis."""

    key: str
    values: tuple[Any, ...]

    def __post_init__(self) -> None:
        if self.key.count(".") > MAX_DEPTH:
            raise InputError(f"{self.key[:40]}: {TOO_DEEP}")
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
    # Hydra's grammar has no room for much that a path or a caption may hold.
    is_text = bool(TEXT_KEYS.fullmatch(key))
    if text.isascii() and text.isdigit() and not is_text and len(text) < 100:
        return Change(key, (int(text),))
    if is_text and text == "null" and "." in key:
        return Change(key, (None,))
    if is_text and not text.startswith(("'", '"', "[")):
        return Change(key, (text,))

    if bracket_depth(text) > MAX_DEPTH:
        raise InputError(f"{key}: {TOO_DEEP}")

    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.core.override_parser.types import RangeSweep, Transformer
    from hydra.errors import HydraException

    try:
        # Only the value is parsed, since a label in the key may be any text.
        override = OverridesParser.create().parse_overrides([f"key={text}"])[0]
        if not override.is_sweep_override():
            return Change(key, (plain(override.value()),))
        sweep = override.value()
        if isinstance(sweep, RangeSweep):
            every = _decimal_range(key, sweep.start, sweep.stop, sweep.step)
        else:
            every = override.sweep_iterator(Transformer.identity)
        values = tuple(islice(every, MAX_CELLS + 1))
    except HydraException:
        raise InputError(
            f"'{argument}' is not in Hydra's override grammar. Write a list as [1,2], a mapping "
            "as {shape:1,rate:2}, a sweep as 1,2 or range(1,5), and other text in quotes."
        ) from None
    values = tuple(map(_unquoted, values))
    return Change(key, (list(values),) if key.partition(".")[0] in _LIST_KEYS else values)


def _decimal_range(key: str, *ends: Any) -> Iterator[Any]:
    """Counted in decimals, so that range(0.1,0.5,0.1) has 0.3 itself, and never reaches 0.5."""
    if not (ends[2] and all(abs(end) < math.inf for end in ends)):
        raise InputError(f"{key}: a range needs finite ends, and a step other than 0.")
    if all(isinstance(end, int) for end in ends):
        return iter(range(*ends))
    start, stop, step = (Fraction(f"{end:.15g}") for end in ends)
    return (float(start + i * step) for i in range(math.ceil((stop - start) / step)))


def _unquoted(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _unquoted(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_unquoted(entry) for entry in value]
    return getattr(value, "text", value)
