"""`${...}` references: how far they would expand, and those that lead out of a caller's config."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from omegaconf import DictConfig, ListConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from burrsim.errors import InputError
from burrsim.study.yaml_text import MAX_DEPTH, MAX_VALUES, TOO_DEEP, bracket_depth, weight

Keys: TypeAlias = tuple[str, ...]

_MAX_FOLLOWED = 5_000
_SIMPLE = re.compile(r"(?<!\\)\$\{\s*([^${}:\s]+)\s*\}")
# What follows ${, or is an argument of a resolver, may name a key. One that is computed, as in
# ${rates.${n}}, is cut short there, and so stands for all that it could be.
_NAMED = re.compile(r"(?:(?<=\$\{)|(?<=[:,]))\s*([^${}:,\s]++)(?!:)|\$\{(?=\s*\$\{)")


def check_expansion(settings: dict[str, Any], keys: Iterable[str]) -> None:
    """Follow the references under these keys without building anything, and refuse a runaway."""
    followed = size = 0
    for key in keys:
        waiting: list[tuple[Any, Keys, tuple[Keys, ...]]] = [(settings[key], (key,), ())]
        while waiting:
            value, place, chain = waiting.pop()
            size += weight(value)
            if isinstance(value, dict | list):
                waiting += [(entry, (*place, name), chain) for name, entry in _items(value)]
            elif isinstance(value, str) and "${" in value and place not in chain:
                if bracket_depth(value) > MAX_DEPTH:
                    raise InputError(f"{key}: a reference {TOO_DEEP}")
                for name in _NAMED.findall(value):
                    followed += 1
                    if found := _look_up(settings, _absolute(name, place)):
                        waiting.append((*found, (*chain, place)))
            if followed > _MAX_FOLLOWED or size > MAX_VALUES or len(chain) > MAX_DEPTH:
                raise InputError(
                    f"{key}: its references expand past the limit of {_MAX_FOLLOWED:,} references, "
                    f"{MAX_DEPTH} in a chain, or {MAX_VALUES:,} values."
                )


def detached(config: Any, place: Keys, own: Collection[str]) -> Any:
    """A caller's config as plain data, to go at `place` in settings whose top keys are `own`.

    A reference to one of those settings stays, to take each cell's value. Others are filled in.
    """
    OmegaConf.register_new_resolver("burrsim.root", lambda *, _root_: _root_, replace=True)
    root = OmegaConf.create({"root": "${burrsim.root:}"}, parent=config).root
    home = next((keys for keys, node in _containers(root, ()) if node is config), ())
    depth = len(home) - len(place)
    prefix = home[:depth] if depth >= 0 and home[depth:] == place else None

    def inner(name: str, at: Keys) -> str | None:
        keys = _absolute(name, at)
        if prefix is None or keys[:depth] != prefix or not keys[depth:] or keys[depth] not in own:
            return None
        return "${" + ".".join(keys[depth:]) + "}"

    def outer(name: str, at: Keys) -> str | None:
        value = OmegaConf.select(root, ".".join(_absolute(name, at)))
        return None if value is None else str(value)

    def filled(node: Any, key: Any, raw: Any, at: Keys) -> Any:
        if isinstance(raw, dict):
            return {k: filled(node[key], k, v, (*at, str(k))) for k, v in raw.items()}
        if isinstance(raw, list):
            return [filled(node[key], i, v, (*at, str(i))) for i, v in enumerate(raw)]
        if not (isinstance(raw, str) and "${" in raw):
            return raw
        # One that fails here may yet name a key that the study's defaults or grid supply.
        with suppress(OmegaConfBaseException):
            if any(inner(name, at) for name in _SIMPLE.findall(raw)):
                return _SIMPLE.sub(lambda m: inner(m[1], at) or outer(m[1], at) or m[0], raw)
            value = node[key]
            is_config = OmegaConf.is_config(value)
            return OmegaConf.to_container(value, resolve=True) if is_config else value
        return raw.replace("${" + "".join(f"{key}." for key in prefix or ()), "${")

    raw = OmegaConf.to_container(config)
    return raw if config is root and not place else filled([config], 0, raw, home)


def _containers(node: Any, place: Keys) -> Iterator[tuple[Keys, Any]]:
    yield place, node
    for key in list(node) if isinstance(node, DictConfig) else range(len(node)):
        is_stored = not (OmegaConf.is_interpolation(node, key) or OmegaConf.is_missing(node, key))
        if is_stored and isinstance(child := node[key], DictConfig | ListConfig):
            yield from _containers(child, (*place, str(key)))


def _absolute(name: str, place: Keys) -> Keys:
    """The keys that a reference names. Each dot in front goes up one level from its own place."""
    ups = len(name) - len(name.lstrip("."))
    return (*(place[:-ups] if ups else ()), *re.findall(r"[^.\[\]'\"]+", name))


def _look_up(settings: Any, keys: Sequence[str]) -> tuple[Any, Keys] | None:
    """A value and its place. It ends early at text, which may itself refer to a mapping."""
    place: Keys = ()
    for key in keys:
        if not isinstance(settings, dict | list):
            break
        if key not in (entries := dict(_items(settings))):
            return None
        settings, place = entries[key], (*place, key)
    return settings, place


def _items(value: dict[str, Any] | list[Any]) -> Iterable[tuple[str, Any]]:
    return value.items() if isinstance(value, dict) else ((str(i), v) for i, v in enumerate(value))
