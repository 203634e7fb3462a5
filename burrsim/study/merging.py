"""Laying one setting over others. Nothing is changed in place, so cells share what they can."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

from burrsim.inference.methods import DEFAULT_ESTIMATORS

# The key that says what kind of thing a mapping is. One of another kind replaces it whole.
_KINDS = ("family", "scheme", "method", "name")
# A prior or a family's definition has one of these keys, and another replaces it whole.
_PRIORS = ("uniform", "normal", "lognormal", "beta", "inverse_gamma")
_FORMULAS = ("survival", "cdf", "cumulative_hazard")
_SHORTHAND = {"estimator": "method", "fit": "family", "model": "family", "loss": "name"}
# Within a scheme, each key is another way to say what these do.
_ALTERNATIVES = {
    "censored": ("r", "m", "rate"),
    "r": ("censored",),
    "m": ("censored",),
    "rate": ("censored",),
    "removals": ("pattern", "shares", "m", "censored"),
    "pattern": ("removals",),
    "shares": ("removals",),
}
_TYPE1_ALTERNATIVES = {"censored": ("time",), "time": ("censored",)}


def merge(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(old)
    if "scheme" in old:
        alternatives = _TYPE1_ALTERNATIVES if old["scheme"] == "type1" else _ALTERNATIVES
        for key, value in new.items():
            for displaced in alternatives.get(key, ()) if value is not None else ():
                merged.pop(displaced, None)
    for key, value in new.items():
        merged[key] = merge(old[key], value) if _extends(old.get(key), value) else value
    return merged


def assign(settings: Any, key: str, value: Any, whole: bool = False) -> Any:
    """The settings with a dotted key set. A mapping extends the old one, unless `whole`."""
    head, rest = _split(settings, key)
    if isinstance(settings, list) and head.isdigit() and int(head) < len(settings):
        entries = assign(
            dict(zip(map(str, range(len(settings))), settings, strict=True)), key, value
        )
        return list(entries.values())
    old = settings if isinstance(settings, Mapping) else {}
    if head == "estimators" and rest and old.get(head) is None:
        old = {**old, head: DEFAULT_ESTIMATORS}
    if rest:
        return {**old, head: assign(spelt_out(head, old.get(head)), rest, value, whole)}
    return {**old, head: value} if whole else merge(old, {head: value})


def spelt_out(key: str, value: Any) -> Any:
    """With any bare name written as the mapping that it stands for."""
    if key == "estimators" and isinstance(value, Mapping):
        return {label: spelt_out("estimator", entry) for label, entry in value.items()}
    kind = _SHORTHAND.get(key)
    return {kind: value} if kind and isinstance(value, str) else value


def look_up(settings: Any, key: str) -> Any:
    head, rest = _split(settings, key)
    value = settings.get(head) if isinstance(settings, Mapping) else None
    return look_up(value, rest) if rest else value


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """By dotted key, leaving out what is null."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        elif value is not None:
            flat[f"{prefix}{key}"] = value
    return flat


def covers(key: str, other: str) -> bool:
    """Whether `other` is the key itself or lies beneath it."""
    return other == key or other.startswith(f"{key}.")


def _split(settings: Any, key: str) -> tuple[str, str]:
    """An estimator's label may itself hold a dot."""
    names = (
        [name for name in settings if covers(name, key)] if isinstance(settings, Mapping) else []
    )
    head = max(names, key=len) if names else key.partition(".")[0]
    return head, key[len(head) + 1 :]


def _extends(old: Any, new: Any) -> bool:
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return False
    if "family" not in old:  # a model's parameters may have the same names as a prior's keys
        is_whole_gamma = "shape" in new and "rate" in new
        if is_whole_gamma or (_form(old) and _form(new) not in ("", _form(old))):
            return False
    return all(new[k] == old[k] for k in _KINDS if k in new and k in old)


def _form(settings: Mapping[str, Any]) -> str:
    """Which kind of prior it is, or which formula defines it."""
    pairs = (key for key in _PRIORS if isinstance(settings.get(key), list))
    texts = (key for key in _FORMULAS if isinstance(settings.get(key), str))
    return next(chain(pairs, texts), "gamma" * ("shape" in settings and "rate" in settings))
