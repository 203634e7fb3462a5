"""What a worker does: draw, censor, estimate and tally, a block at a time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from burrsim.engine.batches import batches_covering, within
from burrsim.inference.exact_risk import exact_mse
from burrsim.inference.joining import join
from burrsim.inference.methods import Entry
from burrsim.inference.methods.base import Replicates
from burrsim.inference.model import Model
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Params
from burrsim.sampling.sample import Sample
from burrsim.sampling.streams import blocks_covering
from burrsim.store.moments import moments_of
from burrsim.store.parts import Part, Piece, Rows
from burrsim.store.records import Series
from burrsim.store.tally import Tally, merge_tallies
from burrsim.study.cell import Cell

_TALLIES_AT_ONCE = 100


@dataclass(frozen=True)
class Work:
    """Some of a cell's series, over a run of replicates."""

    cell: Cell
    replicates: range
    series: tuple[Series, ...]

    def wanted(self) -> list[tuple[Entry, list[Target]]]:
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
    targets = {target.name: target for _, some in wanted for target in some}
    tallies: dict[Series, list[Tally]] = {series: [] for series in work.series}
    floors: dict[Series, float] = defaultdict(float)
    for block in blocks_covering(cell.n, work.replicates):
        span = range(max(block.start, work.replicates.start), min(block.stop, work.replicates.stop))
        sample, params = cell.draw(block)
        estimates = _estimate(cell, wanted, block, span, sample, params)
        truths = {n: _trim(cell.true_value(t, params), block, span) for n, t in targets.items()}
        life_test = _describe_tests(sample, within(block, span))
        for series, gathered in tallies.items():
            estimate, truth = estimates[series.estimator, series.target], truths[series.target]
            if series.loss:
                gathered.append(Tally.of_losses(span, estimate, truth, cell.losses[series.loss]))
            else:
                tally = Tally.of_estimates(span, estimate, truth, life_test, floors[series])
                floors[series] = max(floors[series], tally.floor)
                gathered.append(tally)
                if rows is not None:
                    rows.append(Rows(Piece(series, span), truth, estimate))
            if len(gathered) == _TALLIES_AT_ONCE:
                gathered[:] = [merge_tallies(gathered)]

    exact = {
        Series(cell.record.id, entry.label, target.name): mse
        for entry, some in (wanted if work.replicates.start == 0 else ())
        for target, mse in zip(some, exact_mse(entry, cell.population, some), strict=True)
    }
    for series, gathered in tallies.items():
        yield series, replace(merge_tallies(gathered), mse_exact=exact.get(series, np.nan))


def _estimate(
    cell: Cell,
    wanted: Sequence[tuple[Entry, list[Target]]],
    block: range,
    span: range,
    sample: Sample,
    params: Params,
) -> Mapping[tuple[str, str], Estimate]:
    """Estimators with one model and batch size share a problem, and so its fits and posteriors."""
    groups: dict[tuple[Model, int], list[tuple[Entry, list[Target]]]] = defaultdict(list)
    for entry, targets in wanted:
        groups[entry.design.model, entry.estimator.batch_size(entry.design)].append(
            (entry, targets)
        )

    estimates: dict[tuple[str, str], Estimate] = {}
    streams = cell.streams(block)
    for (model, batch_size), members in groups.items():
        whole = Problem(model.family, model.unknown, model.known(params), sample)
        batches = list(batches_covering(block, batch_size, span))
        results: dict[tuple[str, str], list[Estimate]] = defaultdict(list)
        for batch in batches:
            problem = whole.take(within(block, batch))
            for entry, targets in members:
                own = Replicates(batch, partial(streams.generator, "estimator", entry.label))
                found = entry.estimator.estimate_all(problem, targets, own)
                for target, estimate in zip(targets, found, strict=True):
                    results[entry.label, target.name].append(estimate)
        kept = within(range(batches[0].start, batches[-1].stop), span)
        estimates |= {key: join(found, kept) for key, found in results.items()}
    return estimates


def _trim(truth: Any, block: range, span: range) -> Any:
    return truth[within(block, span)] if np.ndim(truth) else truth


def _describe_tests(sample: Sample, wanted: slice) -> dict[str, list[float]]:
    return {name: moments_of(getattr(sample, name)[wanted]) for name in ("failures", "duration")}
