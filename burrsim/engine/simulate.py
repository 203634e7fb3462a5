"""What a worker does: draw, censor, estimate and tally, a block at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from burrsim.engine.batches import batches_covering, within
from burrsim.inference.entries import Entry
from burrsim.inference.exact_risk import exact_moments
from burrsim.inference.joining import join
from burrsim.inference.methods.base import Replicates
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate
from burrsim.models.model import Model
from burrsim.models.targets import Target
from burrsim.numerics.arrays import take_params
from burrsim.sampling.streams import Streams, blocks_covering
from burrsim.store.moments import moments_of
from burrsim.store.parts import Part, Piece, Rows
from burrsim.store.records import Series
from burrsim.store.tally import Accumulator, Tally
from burrsim.study.cell import Cell

Wanted: TypeAlias = list[tuple[Entry, list[Target]]]

_COST_OF_A_SERIES = 800  # microseconds


class _Group(NamedTuple):
    is_condensed: bool
    model: Model
    batch_size: int


@dataclass(frozen=True)
class Work:
    """Some of a cell's series, over a run of replicates."""

    cell: Cell
    replicates: range
    series: tuple[Series, ...]
    is_counted: bool = True

    @property
    def pace(self) -> float:
        """Roughly the microseconds that a replicate takes."""
        labels = {series.estimator for series in self.series}
        return self.cell.cost_of(entry for entry in self.cell.entries if entry.label in labels)

    @property
    def cost(self) -> float:
        return self.pace * len(self.replicates) + _COST_OF_A_SERIES * len(self.series)

    @property
    def batch_size(self) -> int:
        """That of its costliest estimator."""
        entry = max((entry for entry, _ in self.wanted()), key=lambda e: self.cell.cost_of([e]))
        return entry.estimator.batch_size(entry.setup)

    def wanted(self) -> Wanted:
        names = {(series.estimator, series.target) for series in self.series}
        pairs = [
            (e, [t for t in e.targets if (e.label, t.name) in names]) for e in self.cell.entries
        ]
        return [(entry, targets) for entry, targets in pairs if targets]


def simulate(task: Sequence[Work], keeps_rows: bool) -> Part:
    retain_freed_memory()
    rows: list[Rows] = []
    with np.errstate(all="ignore"):
        tallies = [pair for work in task for pair in _tally(work, rows if keeps_rows else None)]
    return Part.encode(tallies, rows)


@cache
def retain_freed_memory() -> None:
    """Free one large array, after which glibc keeps smaller ones for reuse.

    It would otherwise hand each temporary back to the system, and page faults would take a third
    of the time.
    """
    np.empty(4_000_000)


def _tally(work: Work, rows: list[Rows] | None) -> Iterator[tuple[Series, Tally]]:
    cell, wanted = work.cell, work.wanted()
    # Those in a group share a problem, and so its fits and posteriors.
    groups: dict[_Group, Wanted] = defaultdict(list)
    for entry, targets in wanted:
        batch_size = entry.estimator.batch_size(entry.setup)
        groups[_Group(cell.is_condensed_for(entry), entry.setup.model, batch_size)].append(
            (entry, targets)
        )
    accumulators = {series: Accumulator() for series in work.series}

    for block in blocks_covering(cell.n, work.replicates):
        span = range(max(block.start, work.replicates.start), min(block.stop, work.replicates.stop))
        draw = cache(partial(cell.draw, block))
        for group, members in groups.items():
            samples, params, duration = draw(group.is_condensed)
            kept = within(block, span)
            life_test = {
                "failures": moments_of(
                    reduce(np.add, (one.failures[kept] for one in samples.values()))
                ),
                "duration": moments_of(duration[kept]),
            }
            problem = Problem(group.model, group.model.known(params), samples)
            true_value = cache(partial(cell.true_value, truth=take_params(params, kept)))
            for (label, target), estimate in _estimate(
                problem, members, group.batch_size, cell.streams(block), span
            ):
                series, truth = Series(cell.record.id, label, target.name), true_value(target)
                if own := accumulators.get(series):
                    own.add(Tally.of_estimates(span, estimate, truth, life_test, own.floor))
                    if rows is not None:
                        rows.append(Rows(Piece(series, span), truth, estimate))
                for name, loss in cell.losses.items():
                    if further := accumulators.get(series._replace(loss=name)):
                        further.add(Tally.of_losses(span, estimate, truth, loss))

    exact = {
        Series(cell.record.id, entry.label, target.name): moments
        for entry, some in (wanted if work.replicates.start == 0 else ())
        for target, moments in zip(some, exact_moments(entry, cell.population, some), strict=True)
    }
    for series, accumulator in accumulators.items():
        yield series, accumulator.total().with_exact(*exact.get(series, (np.nan, np.nan)))


def _estimate(
    whole: Problem, members: Wanted, batch_size: int, streams: Streams, span: range
) -> Iterator[tuple[tuple[str, Target], Estimate]]:
    """Whole batches of a block are estimated, and then cut down to the span."""
    batches = list(batches_covering(streams.block, batch_size, span))
    results: dict[tuple[str, Target], list[Estimate]] = defaultdict(list)
    for batch in batches:
        problem = whole.take(within(streams.block, batch))
        for entry, targets in members:
            own = Replicates(batch, streams, entry.label)
            found = entry.estimator.estimate_all(problem, targets, own)
            for target, estimate in zip(targets, found, strict=True):
                results[entry.label, target].append(estimate)
        problem.release()
    kept = within(range(batches[0].start, batches[-1].stop), span)
    return ((key, join(found, kept)) for key, found in results.items())
