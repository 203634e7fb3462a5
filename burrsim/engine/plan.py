"""Dividing a study into tasks.

The division depends on the study alone, never on the workers or on what is stored. So shards
agree on who does what without talking, and a resumed run writes the files that an undisturbed one
would have.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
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
_COST_OF_A_SERIES = 800
# Rows that a worker holds before it writes them, which bounds its memory.
_MAX_ROWS = 400_000


@dataclass(frozen=True)
class Task:
    work: tuple[Work, ...]

    @property
    def cost(self) -> float:
        return sum(
            _cost(work.cell, work.replicates) * len(work.series) / len(work.cell.record.series)
            for work in self.work
        )

    @property
    def replicates(self) -> int:
        return sum(len(work.replicates) for work in self.work)


def plan(
    goals: Sequence[tuple[Cell, range]],
    keeps_rows: bool,
    contents: Contents,
    shard: int = 0,
    shards: int = 1,
) -> list[Task]:
    """The shard's tasks, cut down to what the store lacks."""
    total = sum(_cost(cell, span) for cell, span in goals)
    budget = max(min(total / _FEWEST_TASKS, _USUAL_COST), total / _MOST_TASKS)
    units = [(cell, cut) for cell, span in goals for cut in _cut(cell, span, budget, keeps_rows)]
    bundles = list(_bundle(units, budget, keeps_rows))[shard::shards]
    tasks = ([w for unit in bundle for w in _missing(*unit, contents)] for bundle in bundles)
    return [Task(tuple(work)) for work in tasks if work]


def _cost(cell: Cell, span: range) -> float:
    return cell.cost * len(span) + _COST_OF_A_SERIES * len(cell.record.series)


def _rows(cell: Cell, span: range, keeps_rows: bool) -> int:
    held = len(span) if keeps_rows else len(range(span.start, min(span.stop, HEAD)))
    # A tally takes as much room as a hundred rows.
    return (held + 100) * len(cell.record.series)


def _cut(cell: Cell, span: range, budget: float, keeps_rows: bool) -> Iterator[range]:
    """At the edges of the costliest estimator's batches, so that none of them is done twice."""
    step = budget / cell.cost
    if keeps_rows:
        step = min(step, _MAX_ROWS / len(cell.record.series))
    if step >= len(span):
        yield span
        return
    costliest = max(cell.entries, key=lambda entry: entry.estimator.cost(entry.setup))
    batch_size = costliest.estimator.batch_size(costliest.setup)
    if keeps_rows:  # with very many series, memory comes before repeating a batch
        batch_size = min(batch_size, 2 * _MAX_ROWS // len(cell.record.series) or 1)

    def edge_before(replicate: int) -> int:
        block = block_around(cell.n, replicate)
        is_long = step >= len(block)
        return block.start if is_long else batch_around(block, batch_size, replicate).start

    edges = {edge_before(replicate) for replicate in span[:: max(int(step), 1)]}
    inner = sorted(edge for edge in edges if edge > span.start)
    yield from (range(*ends) for ends in pairwise([span.start, *inner, span.stop]))


def _bundle(
    units: Sequence[tuple[Cell, range]], budget: float, keeps_rows: bool
) -> Iterator[list[tuple[Cell, range]]]:
    """Small cells share a task, and so a file."""
    bundle: list[tuple[Cell, range]] = []
    cost = rows = 0.0
    for unit in units:
        own_cost, own_rows = _cost(*unit), _rows(*unit, keeps_rows)
        if bundle and (cost + own_cost > budget or rows + own_rows > _MAX_ROWS):
            yield bundle
            bundle, cost, rows = [], 0.0, 0.0
        bundle.append(unit)
        cost, rows = cost + own_cost, rows + own_rows
    if bundle:
        yield bundle


def _missing(cell: Cell, span: range, contents: Contents) -> list[Work]:
    by_gap: dict[range, list[Series]] = defaultdict(list)
    for series in cell.record.series:
        for gap in contents.missing(series, span):
            by_gap[gap].append(series)
    return [Work(cell, gap, tuple(series)) for gap, series in by_gap.items()]
