"""Expanding `cases`, `grid` and overrides into the settings of each cell."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

from burrsim.errors import suggest
from burrsim.families import FAMILIES, Defined, read_families, read_family
from burrsim.sampling.scheme_reader import SCHEMES
from burrsim.settings import Section
from burrsim.study.files import read_group
from burrsim.study.merging import assign, covers, flatten, look_up
from burrsim.study.overrides import MAX_CELLS, Change

# The keys that may differ between cells. The first of them decide the samples.
DRAWING_KEYS = ("seed", "families", "model", "n", "censoring", "groups", "causes")
CELL_KEYS = (*DRAWING_KEYS, "fit", "targets", "estimators", "level", "losses")
# Config groups, and the key that a bare name stands for if the group has no such option.
GROUPS = {"model": "family", "censoring": "scheme", "backend": "name"}


@dataclass(frozen=True)
class Point:
    """One cell's settings, before they are checked."""

    settings: dict[str, Any]
    case: str | None  # the label of its case, if that has one


class Editor:
    """Applies changes, knowing the config groups of a study's folder."""

    def __init__(self, folder: Path) -> None:
        self._group = lru_cache(lambda group, option: read_group(group, option, folder))

    def apply(self, settings: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
        if key in GROUPS and isinstance(value, str):
            option = self._group(key, value) or {GROUPS[key]: value}
            return assign(settings, key, option, whole=True)
        settings = assign(settings, key, value)
        if not (_names_a_kind(key) and isinstance(value, str)):
            return settings
        path, _, kind = key.rpartition(".")
        own = look_up(settings, path)
        if kind == "scheme":
            return assign(settings, path, _kept_by_scheme(own, value), whole=True)
        defined = read_families(Section(settings))
        return assign(settings, path, _kept_by_family(own, value, defined), whole=True)


class Grid:
    def __init__(self, root: Section, overrides: Sequence[Change]) -> None:
        self._cases = _read_cases(root)
        axes = _read_axes(root, self._cases)
        kept = [axis for axis in axes if not any(covers(o.key, axis.key) for o in overrides)]
        latest = list({override.key: override for override in overrides}.values())
        self._overrides = sorted(latest, key=_precedence)
        self._changes = sorted(kept, key=_precedence) + self._overrides
        swept = (override.key for override in latest if len(override.values) > 1)
        self.axes = list(dict.fromkeys([*(axis.key for axis in axes), *swept]))
        self.varied = self.axes + [key for case in self._cases for key in flatten(case)]
        size = len(self._cases) * math.prod(len(change.values) for change in self._changes)
        if size > MAX_CELLS:
            root.refuse("grid", f"has {size:,} cells or more, and the limit is {MAX_CELLS:,}.")
            self._cases = []

    def points(self, base: dict[str, Any], editor: Editor) -> Iterator[Point]:
        for case in self._cases:
            start = base
            for key, value in case.items():
                start = start if key == "label" else editor.apply(start, key, value)
            label = None if case.get("label") is None else str(case["label"])
            for values in product(*(change.values for change in self._changes)):
                settings = start
                for change, value in zip(self._changes, values, strict=True):
                    settings = editor.apply(settings, change.key, value)
                yield Point(settings, label)

    def locate(self, point: Point) -> str:
        keys = dict.fromkeys(k for k in self.varied if is_cell_key(k))
        values = {key: look_up(point.settings, key) for key in keys}
        return ", ".join(f"{key}={value}" for key, value in values.items() if value is not None)

    def resolved(self, settings: dict[str, Any], editor: Editor) -> dict[str, Any]:
        """The study as it would be written with the overrides in it."""
        for change in self._overrides:
            if change.key not in self.axes:
                settings = editor.apply(settings, change.key, change.values[0])
        cases = [
            {k: v for k, v in flat.items() if not any(covers(o.key, k) for o in self._overrides)}
            for flat in map(flatten, self._cases)
        ]
        grid = {c.key: list(c.values) for c in self._changes if c.key in self.axes}
        return {**settings, "grid": grid or None, "cases": cases if any(cases) else None}


def is_cell_key(key: str) -> bool:
    return key.partition(".")[0] in CELL_KEYS


def _names_a_kind(key: str) -> bool:
    """A scheme or a family: the study's, a group's or a cause's."""
    return bool(
        re.fullmatch(r"(groups\..+\.)?(censoring\.scheme|model\.family)|causes\..+\.family", key)
    )


def _precedence(change: Change) -> tuple[int, int]:
    """Whole sections go first. A sweep over kinds goes last, to drop what each has no use for."""
    stage = 0 if not _names_a_kind(change.key) else 1 if len(change.values) > 1 else -1
    return change.key.count("."), stage


def _read_cases(root: Section) -> list[Mapping[str, Any]]:
    cases = root.get("cases", [{}])
    if not (isinstance(cases, list) and cases and all(isinstance(c, Mapping) for c in cases)):
        root.refuse("cases", "must be a list of mappings, as in - {n: 20, model.k: 2}.")
        return []
    for key in {key: None for case in cases for key in case if key != "label"}:
        _check_varies(root, "cases", key)
    return cases


def _read_axes(root: Section, cases: Sequence[Mapping[str, Any]]) -> list[Change]:
    axes = []
    in_cases = {key for case in cases for key in flatten(case)}
    for key, values in flatten(root.section("grid").raw).items():
        if not (isinstance(values, list) and values):
            root.refuse(f"grid.{key}", f"must be a list of one or more values, not {values!r}.")
        elif key in in_cases:
            root.refuse(f"grid.{key}", "is also set by `cases`. Keep one of the two.")
        elif _check_varies(root, "grid", key):
            axes.append(Change(key, tuple(values)))
    return axes


def _check_varies(root: Section, where: str, key: str) -> bool:
    if not is_cell_key(key):
        hint = suggest(key.partition(".")[0], CELL_KEYS)
        root.refuse(f"{where}.{key}", f"cannot vary between cells. {hint}")
    return is_cell_key(key)


def _kept_by_scheme(censoring: dict[str, Any], scheme: str) -> dict[str, Any]:
    """Without the keys that only other schemes take. A misspelt key stays, to be refused."""
    unused = {}
    for name, reader in SCHEMES.entries().items():
        probe = Section(dict.fromkeys(censoring))
        probe.allow("group_size", "masked")
        reader(probe, 1, None)
        unused[name] = set(probe.remaining())
    foreign = unused.get(scheme, set()) - set.intersection(*unused.values())
    return {key: value for key, value in censoring.items() if key not in foreign}


def _kept_by_family(model: dict[str, Any], family: str, defined: Defined) -> dict[str, Any]:
    def keys_of(name: str) -> set[str]:
        found = read_family(Section({"family": name}), defined)
        return {*found.parameters, *found.aliases} if found else set()

    if not (own := keys_of(family)):
        return model
    foreign = set[str]().union(*map(keys_of, [*FAMILIES.entries(), *defined])) - own
    # A name in a parameter's formula is of use to any family.
    foreign -= {name for key in own & model.keys() for name in re.findall(r"\w+", str(model[key]))}
    if isinstance(model.get("estimate"), list) and foreign & set(map(str, model["estimate"])):
        foreign.add("estimate")
    return {key: value for key, value in model.items() if key not in foreign}
