"""What a store knows of the studies run into it. Plain data, so that reading needs no plugin."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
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
    plugins: Mapping[str, str]  # a hash of the code behind each registered name
    settings: Mapping[str, Any]
    cells: tuple[CellRecord, ...]
    published: tuple[PublishedRecord, ...]

    @property
    def keeps_rows(self) -> bool:
        return self.keep == "replicates"

    @cached_property
    def key(self) -> str:
        return digest(self.to_plain())[:16]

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
        """Why this study's results could not stand beside those of another."""
        if self.keep != other.keep:
            yield f"it has keep={other.keep}, not keep={self.keep}"
        if "seed" not in (*self.axes, *other.axes) and self._seeds.isdisjoint(other._seeds):
            yield f"it has seed {min(other._seeds)}, not {min(self._seeds)}"
        for name, code in self.plugins.items():
            if other.plugins.get(name, code) != code:
                yield f"the plugin that defines the {name} has been edited since"
        theirs = {cell.id: cell for cell in other.cells}
        for cell in self.cells:
            twin = theirs.get(cell.id)
            for label, estimator in cell.estimators.items():
                if twin:
                    before = twin.estimators.get(label, estimator).definition
                elif label in self._constant and label in other._constant:
                    before = other._constant[label]
                else:
                    continue
                for key in sorted({*before, *estimator.definition}):
                    if (old := before.get(key)) != (new := estimator.definition.get(key)):
                        yield f"its estimators.{label}.{key} is {old}, not {new}"

    @cached_property
    def _constant(self) -> dict[str, Mapping[str, Any]]:
        """The definitions that no axis changes. No column would show a change in one of these."""
        varied = {key for cell in self.cells for key in cell.settings}
        return {
            label: estimator.definition
            for label, estimator in self.cells[0].estimators.items()
            if not any(key.startswith((f"estimators.{label}.", "level")) for key in varied)
            and "${" not in repr(self.settings.get("estimators"))
        }

    @cached_property
    def _seeds(self) -> set[int]:
        return {cell.settings["seed"] for cell in self.cells}


def _fields(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.__dataclass_fields__}
