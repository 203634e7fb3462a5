"""Which of an earlier study's results a later one outdates."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from burrsim.store.records import CellRecord, Series, StudyRecord, names_in_use


def has_same_code(old: StudyRecord, new: StudyRecord, name: str) -> bool:
    """Code that one Python compiled is compared as code, and otherwise by its text."""
    before, after = old.code_of(name), new.code_of(name)
    if before and after and before.rpartition(":")[0] != after.rpartition(":")[0]:
        return old.plugins[name] == new.plugins[name]
    return before == after


def in_terms_of(old: StudyRecord, new: StudyRecord) -> StudyRecord:
    """The earlier study in the present format, with the later one's hashes for the same code."""
    sources = {name: new if has_same_code(old, new, name) else old for name in old.plugins}
    code = {name: source.code_of(name) or "" for name, source in sources.items()}
    return old if code == old.code else replace(old, code=code)


def outdated(old: StudyRecord, new: StudyRecord) -> dict[Series, list[str]]:
    """The series that cannot stand beside the later study's, and why.

    Those of cells that it lacks are among them, if a label would come to mean two things.
    """
    if old.key == new.key:
        return {}
    names = {*new.plugins, *names_in_use(new.cells, old.plugins)}
    edited = sorted(name for name in names if not has_same_code(old, new, name))
    twins, later = {cell.id: cell for cell in new.cells}, _Meanings(new, old)
    stale = {}
    for cell in old.cells:
        twin = twins.get(cell.id)
        of_label = {label: list(later.changes(cell, twin, label)) for label in cell.estimators}
        for series in cell.series:
            reasons = of_label[series.estimator] + [
                f"the {name} has been edited" for name in cell.names_behind(series, edited)
            ]
            if later.redefines(cell, twin, series.target):
                reasons.append(f"the target {series.target} has been edited")
            if reasons:
                stale[series] = reasons
    return stale


class _Meanings:
    """What a study's labels and targets stand for."""

    def __init__(self, study: StudyRecord, earlier: StudyRecord) -> None:
        self._definitions: dict[str, dict[str, Mapping[str, Any]]] = {}
        self._targets: dict[str, set[str]] = {}
        # Keys in which cells may rightly differ: a column shows them, or they follow one.
        self._free = set(_references(study.settings)) & set(_references(earlier.settings))
        self._free = {reference.partition("=")[0] for reference in self._free}
        self._known: dict[str, list[str]] = {}
        for cell in study.cells:
            self._free.update(cell.settings)
            for label, estimator in cell.estimators.items():
                definition = estimator.definition
                self._definitions.setdefault(label, {})[repr(definition)] = definition
                for target in estimator.targets:
                    meaning = repr(cell.target_definitions.get(target))
                    self._targets.setdefault(target, set()).add(meaning)

    def changes(self, cell: CellRecord, twin: CellRecord | None, label: str) -> Iterator[str]:
        before = cell.estimators[label]
        if twin and (after := twin.estimators.get(label)):
            yield from _differences(label, before.definition, after.definition)
            if before.revision != after.revision:
                which = "has since corrected" if before.revision < after.revision else "predates"
                yield f"this burrsim {which} the computation of {label}"
        elif label in self._definitions:
            if (key := repr((label, before.definition, *cell.settings))) not in self._known:
                own = self._unshown(cell, label, before.definition)
                options = (self._unshown(cell, label, d) for d in self._definitions[label].values())
                self._known[key] = min((_differences(label, own, o) for o in options), key=len)
            yield from self._known[key]

    def redefines(self, cell: CellRecord, twin: CellRecord | None, target: str) -> bool:
        meaning = cell.target_definitions.get(target)
        if twin and any(target in estimator.targets for estimator in twin.estimators.values()):
            return meaning != twin.target_definitions.get(target)
        return target in self._targets and repr(meaning) not in self._targets[target]

    def _unshown(
        self, cell: CellRecord, label: str, definition: Mapping[str, Any]
    ) -> dict[str, Any]:
        free = {*self._free, *cell.settings}
        # "ML (wald)" is one of the estimators listed under ML.
        homes = ("", f"estimators.{label}.", f"estimators.{label.partition(' (')[0]}.")

        def is_shown(key: str) -> bool:
            paths = [f"{home}{key}." for home in homes if home or key == "level"]
            return any(path.startswith(f"{other}.") for path in paths for other in free)

        return {key: value for key, value in definition.items() if not is_shown(key)}


def _differences(label: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [
        f"estimators.{label}.{key} was {old.get(key, 'unset')}, and is {new.get(key, 'unset')}"
        for key in sorted({*old, *new})
        if old.get(key) != new.get(key)
    ]


def _references(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """The settings that hold a `${...}`, as key=value."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _references(value, f"{prefix}{key}.")
        elif key == "cases" and not prefix:
            yield from (reference for case in value for reference in _references(case))
        elif "${" in str(value):
            yield f"{prefix}{key}={value}"
