"""What a store knows of the studies run into it. Plain data, so that reading needs no plugin."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from burrsim.sampling.streams import digest


class Series(NamedTuple):
    """One estimator's results for one target. With a `loss`, just their risk under that loss."""

    cell: str
    estimator: str
    target: str
    loss: str = ""


@dataclass(frozen=True)
class EstimatorRecord:
    definition: Mapping[str, Any]
    targets: tuple[str, ...]
    loss: str | None  # a test has none
    rejections: str | None = None  # what they measure, for a test: "size" or "power"
    revision: int = 1  # raised by each correction that changes its results in this cell


@dataclass(frozen=True)
class CellRecord:
    id: str
    stream: str  # cells with one stream share their random numbers
    case: str | None
    settings: Mapping[str, Any]  # by dotted key
    estimators: Mapping[str, EstimatorRecord]
    losses: tuple[str, ...]
    # What a target's name stands for, where the study itself defines it, as by a formula.
    target_definitions: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def series(self) -> tuple[Series, ...]:
        return tuple(
            Series(self.id, label, target, loss)
            for label, estimator in self.estimators.items()
            for target in estimator.targets
            for loss in ("", *(self.losses if estimator.loss else ()))
        )

    def names_behind(self, series: Series, names: Iterable[str]) -> list[str]:
        """Those that its results rest on, of registered names such as "family lomax"."""
        return [name for name in names if self._uses(series, *name.split(" ", 1))]

    def only(self, is_wanted: Callable[[Series], bool]) -> "CellRecord":
        estimators = {}
        for label, estimator in self.estimators.items():
            if kept := tuple(t for t in estimator.targets if is_wanted(Series(self.id, label, t))):
                estimators[label] = replace(estimator, targets=kept)
        rest = replace(self, estimators=estimators)
        unwanted = {series.loss for series in rest.series if not is_wanted(series)}
        return replace(rest, losses=tuple(loss for loss in self.losses if loss not in unwanted))

    def _uses(self, series: Series, kind: str, name: str) -> bool:
        def is_in(text: str) -> bool:
            return bool(re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", text))

        definition = self.estimators[series.estimator].definition
        if kind == "target":
            return is_in(f"{series.target} {self.target_definitions.get(series.target, '')}")
        if name in definition.values():
            return True
        if kind == "loss":
            return f"{series.loss}_".startswith(f"{name}_")
        design = (v for key, v in self.settings.items() if not key.startswith("estimators."))
        return kind != "estimator" and name in design


@dataclass(frozen=True)
class PublishedRecord:
    table: str
    key: str
    published: str  # as printed, since its last digit sets its rounding
    note: str
    replicates: int
    measure: str
    row: tuple[str, ...] | None  # the cell, estimator and target that rebuild it
    amendment: str = ""  # how that result's design departs from the one that the paper states
    stated_row: tuple[str, ...] | None = None  # the result under the stated design


@dataclass(frozen=True)
class StudyRecord:
    name: str
    description: str
    replicates: int
    precision: float | None
    keep: str
    axes: tuple[str, ...]
    table: Mapping[str, Any]
    plugins: Mapping[str, str]  # for each registered name, a hash of the text of its files
    settings: Mapping[str, Any]
    cells: tuple[CellRecord, ...]
    published: tuple[PublishedRecord, ...]
    # For each name, a hash of what Python made of that text. Format 1 has None.
    code: Mapping[str, str] | None = None
    streams: str = ""  # the fingerprint of NumPy's random numbers

    @property
    def keeps_rows(self) -> bool:
        return self.keep == "replicates"

    @cached_property
    def key(self) -> str:
        return digest(self.to_plain())[:16]

    @cached_property
    def signatures(self) -> dict[Series, str]:
        """A hash of all that makes each series what it is, beyond its cell. Parts carry these."""
        if self.code is None:
            return {series: "" for cell in self.cells for series in cell.series}
        known: dict[str, str] = {}
        signatures = {}
        for cell in self.cells:
            for series in cell.series:
                estimator = cell.estimators[series.estimator]
                code = {name: self.code[name] for name in cell.names_behind(series, self.code)}
                target = cell.target_definitions.get(series.target)
                basis = [self.streams, estimator.definition, estimator.revision, target, code]
                if (text := repr(basis)) not in known:
                    known[text] = digest(basis)[:12]
                signatures[series] = known[text]
        return signatures

    def code_of(self, name: str) -> str | None:
        return (self.code or self.plugins).get(name)

    def only(self, is_wanted: Callable[[Series], bool]) -> "StudyRecord":
        cells = (cell.only(is_wanted) for cell in self.cells)
        return replace(self, cells=tuple(cell for cell in cells if cell.estimators))

    def to_plain(self) -> dict[str, Any]:
        def plain(cell: CellRecord) -> dict[str, Any]:
            estimators = {label: _fields(record) for label, record in cell.estimators.items()}
            return _fields(cell) | {"estimators": estimators}

        cells, published = map(plain, self.cells), map(_fields, self.published)
        return _fields(self) | {"cells": list(cells), "published": list(published)}

    @classmethod
    def from_plain(cls, study: Mapping[str, Any]) -> "StudyRecord":
        def cell(fields: Mapping[str, Any]) -> CellRecord:
            listed = fields["estimators"].items()
            estimators = {label: EstimatorRecord(**record) for label, record in listed}
            return CellRecord(**{**fields, "estimators": estimators})

        published = tuple(PublishedRecord(**figure) for figure in study["published"])
        return cls(**{**study, "cells": tuple(map(cell, study["cells"])), "published": published})

    def conflicts(self, other: "StudyRecord") -> Iterator[str]:
        """Why this study's results could not stand beside any of another's."""
        if self.streams != other.streams:
            yield "its random streams are those of another NumPy"
        if self.keep != other.keep:
            yield f"it has keep={other.keep}, not keep={self.keep}"
        if "seed" not in (*self.axes, *other.axes) and self._seeds.isdisjoint(other._seeds):
            yield f"it has seed {min(other._seeds)}, not {min(self._seeds)}"

    @cached_property
    def _seeds(self) -> set[int]:
        return {cell.settings["seed"] for cell in self.cells}


def names_in_use(cells: Iterable[CellRecord], names: Iterable[str]) -> list[str]:
    unused, used = dict.fromkeys(names), []
    for cell in cells:
        for series in cell.series if unused else ():
            for name in cell.names_behind(series, unused):
                used.append(name)
                del unused[name]
    return sorted(used)


def _fields(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.__dataclass_fields__}
