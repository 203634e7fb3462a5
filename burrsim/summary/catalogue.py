"""What a store should hold, by the studies run into it, and how much of that it does."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from burrsim.store.contents import Contents
from burrsim.store.files import own_names
from burrsim.store.goals import Goal, find_goal
from burrsim.store.records import CellRecord, StudyRecord
from burrsim.store.store import Store
from burrsim.text import counted, listed

_NAMED_CELLS = 20


class Catalogue:
    """`study` is the one that the store is judged against, by default the latest."""

    def __init__(
        self, store: Store, contents: Contents | None = None, study: StudyRecord | None = None
    ) -> None:
        self.store = store
        self.contents = contents or Contents(store.root)
        self._studies = store.studies()
        self.study = study or self._studies[-1]
        if self.contents.accepted is None:
            self.contents.accept(store.signatures().items())

    @cached_property
    def cells(self) -> dict[str, CellRecord]:
        """Each with every estimator, target and loss that any study gave it."""
        cells: dict[str, CellRecord] = {}
        for study in reversed(self._studies):
            for cell in study.cells:
                cells[cell.id] = _united(cells[cell.id], cell) if cell.id in cells else cell
        # The order of the study that has most of them, so that a narrower rerun shuffles nothing.
        fullest = max(reversed(self._studies), key=lambda study: len(study.cells))
        order = [cell.id for study in (fullest, *self._studies) for cell in study.cells]
        return {name: cells[name] for name in order}

    @cached_property
    def axes(self) -> list[str]:
        return list(dict.fromkeys(axis for study in self._studies for axis in study.axes))

    @cached_property
    def goals(self) -> dict[str, Goal]:
        return {cell.id: find_goal(self.study, cell, self.contents) for cell in self.study.cells}

    @cached_property
    def is_partial(self) -> bool:
        return any(goal.missing for goal in self.goals.values())

    def notes(self) -> list[str]:
        """What anyone who reads the results must be told."""
        notes, goals = [], self.goals.values()
        if self.is_partial:
            missing, wanted = sum(g.missing for g in goals), sum(g.replicates for g in goals)
            notes.append(
                f"This store is partial: {missing:,} of {wanted:,} replicates are missing, in "
                f"{sum(goal.missing > 0 for goal in goals):,} of {counted(len(goals), 'cell')}. "
                "Run the study again, or its other shards, to finish it."
            )
        notes += self._faults()
        if short := [cell for cell in self.study.cells if self.goals[cell.id].imprecise]:
            names = name_cells(short, self.study.cells, _NAMED_CELLS)
            notes.append(
                f"Cells that did not reach precision {self.study.precision:g} in "
                f"{self.study.replicates:,} replicates: {'; '.join(names)}."
            )
        return notes

    def _faults(self) -> Iterator[str]:
        contents = self.contents
        if damaged := len(contents.damaged - contents.rowless | contents.doubled):
            yield f"Part files that are damaged or overlap, and are not counted: {damaged}."
        if rowless := len(contents.rowless - contents.doubled):
            yield (
                f"Parts whose file of replicates is missing or damaged: {rowless}. Their tallies "
                "still count in the summary, and running their study again restores the rest."
            )
        if contents.foreign:
            yield (
                "Parts with results that no study here describes, which are not counted: "
                f"{len(contents.foreign)}. The next run sets them aside."
            )

    def status(self) -> str:
        goals, state = self.goals, "partial" if self.is_partial else "complete"
        done = sum(goal.replicates - goal.missing for goal in goals.values())
        lines = [
            f"{self.study.name} in {self.store.root}: {state}. {counted(len(goals), 'cell')}, "
            f"{done:,} replicates, {counted(len(self.contents.parts), 'part')}.",
            *self.notes(),
        ]
        if strays := self.contents.strays():
            lines.append(
                f"pandas would also read these in {self.store.root / 'replicates'}, which are no "
                f"part of the store: {listed(strays, _NAMED_CELLS)}. Move them away."
            )
        if aside := own_names(self.store.root, "set_aside"):
            lines.append(f"Outdated results are kept in set_aside: {listed(aside, _NAMED_CELLS)}.")
        lacking = [cell for cell in self.study.cells if goals[cell.id].missing]
        names = name_cells(lacking, self.study.cells, _NAMED_CELLS)
        for i, cell in enumerate(lacking[:_NAMED_CELLS]):
            names[i] += f": {goals[cell.id].missing:,} of {goals[cell.id].replicates:,} missing"
        return "\n".join(lines + [f"  {name}" for name in names])


def name_cells(cells: Sequence[CellRecord], among: Sequence[CellRecord], limit: int) -> list[str]:
    """Each cell's id with the settings that set it apart, up to a limit."""
    first = among[0].settings
    varying = {k for c in among for k in {*first, *c.settings} if first.get(k) != c.settings.get(k)}

    def name(cell: CellRecord) -> str:
        shown = [f"{k}={v}" for k, v in cell.settings.items() if k in varying or k == "n"]
        return f"{cell.id} ({', '.join(shown)})"

    more = [f"and {len(cells) - limit:,} more"] if len(cells) > limit else []
    return [*map(name, cells[:limit]), *more]


def _united(later: CellRecord, earlier: CellRecord) -> CellRecord:
    estimators = dict(earlier.estimators)
    for label, record in later.estimators.items():
        targets = (*estimators.get(label, record).targets, *record.targets)
        estimators[label] = replace(record, targets=tuple(dict.fromkeys(targets)))
    if len(estimators) == len(later.estimators):
        estimators = {label: estimators[label] for label in later.estimators}
    losses = tuple(dict.fromkeys((*earlier.losses, *later.losses)))
    return replace(later, estimators=estimators, losses=losses, case=later.case or earlier.case)
