"""What a run would take, without running it."""

import time
from collections import defaultdict
from dataclasses import replace

from joblib import effective_n_jobs

from burrsim.engine.batches import batch_around
from burrsim.engine.plan import Task
from burrsim.engine.progress import format_duration
from burrsim.engine.runner import preview, tasks_to_do
from burrsim.engine.simulate import Work, simulate
from burrsim.registry import contained
from burrsim.sampling.streams import block_around
from burrsim.store.parts import Part
from burrsim.store.tally import HEAD
from burrsim.study.study import Study
from burrsim.text import counted

_TRIALS = 4
_TRIAL_COST = 200_000  # microseconds


@contained()
def forecast(study: Study) -> str:
    """Time and disk are scaled up from trials of a few tasks, of which nothing is stored."""
    record, options = study.record, study.options
    contents, outdated = preview(study)
    tasks = next(tasks_to_do(replace(study, record=replace(record, precision=None)), contents), [])
    if not tasks:
        return "\n".join([*outdated, f"Nothing is missing from {options.out}."])

    # The costs of different estimators are misjudged differently, so each set has its own trials.
    alike: dict[frozenset[str], list[Work]] = defaultdict(list)
    for work in (work for task in tasks for work in task.work):
        alike[frozenset(series.estimator for series in work.series)].append(work)
    seconds, trials, parts = 0.0, [], []
    for works in alike.values():
        own = [
            _shortened(work) for work in works[:: -(-len(works) // max(_TRIALS // len(alike), 2))]
        ]
        started = time.process_time()
        parts += [simulate([trial], record.keeps_rows) for trial in own]
        if (taken := time.process_time() - started) < 2:  # the first run also paid for imports
            started = time.process_time()
            for trial in own:
                simulate([trial], record.keeps_rows)
            taken = time.process_time() - started
        seconds += taken * Task(tuple(works)).cost / Task(tuple(own)).cost
        trials += own
    workers = options.backend.workers or effective_n_jobs(options.n_jobs or -1)
    bound = "at most " if record.precision else ""
    return "".join(f"{line}\n" for line in outdated) + (
        f"To compute: {bound}{sum(task.replicates for task in tasks):,} replicates in "
        f"{counted(len(tasks), 'task')}.\n"
        f"Time: {bound}about {format_duration(seconds)} on one core, "
        f"{format_duration(seconds / workers)} on {workers}.\n"
        f"Disk: {bound}about {_format_bytes(_disk(tasks, trials, parts))} in {options.out}."
    )


def _shortened(work: Work) -> Work:
    """Whole blocks past the first few, which are small and so untypical, where the cost allows."""
    length = max(min(len(work.replicates), int(_TRIAL_COST / work.pace)), 1)
    start = block_around(work.cell.n, 10 * HEAD).start if length > HEAD else work.replicates.start
    last = start + length - 1
    # A whole batch is computed, whatever is wanted of it.
    stop = batch_around(block_around(work.cell.n, last), work.batch_size, last).stop
    return replace(
        work, replicates=range(start, stop if length < len(work.replicates) else last + 1)
    )


def _disk(tasks: list[Task], trials: list[Work], parts: list[Part]) -> float:
    def rows(work: Work, stop: float = float("inf")) -> float:
        span = work.replicates
        return max(min(span.stop, stop) - span.start, 0) * sum(not s.loss for s in work.series)

    work = [each for task in tasks for each in task.work]
    kept = sum(max(part.replicates.size - 1_500, 0) for part in parts if part.replicates)
    tallies = 1_400 * sum(len(each.series) for each in work) + 3_000 * len(tasks)
    heads = 12 * sum(rows(each, HEAD) for each in work)
    return kept / max(sum(map(rows, trials)), 1) * sum(map(rows, work)) + tallies + heads


def _format_bytes(size: float) -> str:
    units = (("TB", 1e12), ("GB", 1e9), ("MB", 1e6))
    unit, length = next((pair for pair in units if size >= pair[1]), ("kB", 1e3))
    return f"{size / length:.1f} {unit}"
