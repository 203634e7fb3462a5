"""Dividing a study into tasks.

The division depends on the study alone, never on the workers or on what is stored. So shards
agree on who does what without talking, and a resumed run writes the files that an undisturbed one
would have.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from burrsim.engine.batches import batch_around
from burrsim.engine.simulate import Work
from burrsim.sampling.streams import block_around
from burrsim.store.contents import Contents
from burrsim.store.records import Series
from burrsim.store.tally import HEAD
from burrsim.study.cell import Cell

# Costs are in microseconds. A task takes about a second, unless that makes too few or too many.
_USUAL_COST = 1e6
_FEWEST_TASKS, _MOST_TASKS = 32, 10_000
# Rows that a worker holds before it writes them, which bounds its memory.
_MAX_ROWS = 400_000


@dataclass(frozen=True)
class Task:
    work: tuple[Work, ...]

    @property
    def cost(self) -> float:
        return sum(work.cost for work in self.work)

    @property
    def replicates(self) -> int:
        """Those of a cell whose estimators are divided between tasks count where the first is."""
        return sum(len(work.replicates) for work in self.work if work.is_counted)


def plan(
    goals: Sequence[tuple[Cell, range]],
    keeps_rows: bool,
    contents: Contents,
    shard: int = 0,
    shards: int = 1,
) -> list[Task]:
    """The shard's tasks, cut down to what the store lacks."""
    whole = [Work(cell, span, cell.record.series) for cell, span in goals]
    total = sum(work.cost for work in whole)
    budget = max(min(total / _FEWEST_TASKS, _USUAL_COST), total / _MOST_TASKS)
    crews = (crew for work in whole for crew in _crews(work, budget))
    units = [
        replace(crew, replicates=cut) for crew in crews for cut in _cut(crew, budget, keeps_rows)
    ]
    bundles = list(_bundle(units, budget, keeps_rows))[shard::shards]
    tasks = ([work for unit in bundle for work in _missing(unit, contents)] for bundle in bundles)
    return [Task(tuple(work)) for work in tasks if work]


def _rows(work: Work, keeps_rows: bool) -> int:
    span = work.replicates
    held = len(span) if keeps_rows else len(range(span.start, min(span.stop, HEAD)))
    # A tally takes as much room as a hundred rows.
    return (held + 100) * len(work.series)


def _crews(work: Work, budget: float) -> Iterator[Work]:
    """An estimator whose batches are longer than a task would be is given tasks of its own."""
    if work.pace * len(work.replicates) <= budget:
        yield work
        return
    costliest, step, apart = work.batch_size, budget / work.pace, set()
    for entry, _ in work.wanted():
        size = entry.estimator.batch_size(entry.setup)
        is_repeated = size != costliest and size > step / 3
        if is_repeated and size * work.cell.cost_of([entry]) > 0.03 * budget:
            apart.add(entry.label)
    yield replace(work, series=tuple(s for s in work.series if s.estimator not in apart))
    if others := tuple(series for series in work.series if series.estimator in apart):
        yield from _crews(replace(work, series=others, is_counted=False), budget)


def _cut(work: Work, budget: float, keeps_rows: bool) -> Iterator[range]:
    """At the edges of the costliest estimator's batches, so that none of them is done twice."""
    span, step = work.replicates, budget / work.pace
    if keeps_rows:
        step = min(step, _MAX_ROWS / len(work.series))
    if step >= len(span):
        yield span
        return
    batch_size = work.batch_size
    if keeps_rows:  # with very many series, memory comes before repeating a batch
        batch_size = min(batch_size, 2 * _MAX_ROWS // len(work.series) or 1)

    def edge_before(replicate: int) -> int:
        block = block_around(work.cell.n, replicate)
        is_long = step >= len(block)
        return block.start if is_long else batch_around(block, batch_size, replicate).start

    edges = {edge_before(replicate) for replicate in span[:: max(int(step), 1)]}
    inner = sorted(edge for edge in edges if edge > span.start)
    yield from (range(*ends) for ends in pairwise([span.start, *inner, span.stop]))


def _bundle(units: Sequence[Work], budget: float, keeps_rows: bool) -> Iterator[list[Work]]:
    """Small cells share a task, and so a file."""
    bundle: list[Work] = []
    cost = rows = 0.0
    for unit in units:
        own_cost, own_rows = unit.cost, _rows(unit, keeps_rows)
        if bundle and (cost + own_cost > budget or rows + own_rows > _MAX_ROWS):
            yield bundle
            bundle, cost, rows = [], 0.0, 0.0
        bundle.append(unit)
        cost, rows = cost + own_cost, rows + own_rows
    if bundle:
        yield bundle


def _missing(work: Work, contents: Contents) -> list[Work]:
    by_gap: dict[range, list[Series]] = defaultdict(list)
    for series in work.series:
        for gap in contents.missing(series, work.replicates):
            by_gap[gap].append(series)
    return [replace(work, replicates=gap, series=tuple(own)) for gap, own in by_gap.items()]
