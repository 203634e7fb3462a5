"""Filling a store with whatever a study lacks."""

from collections.abc import Iterator, Sequence
from contextlib import closing

from burrsim.engine.backends import WorkerDiedError, Workers
from burrsim.engine.plan import Task, plan
from burrsim.engine.progress import Progress, say
from burrsim.engine.worker import Order
from burrsim.errors import BurrsimError
from burrsim.store.contents import Contents
from burrsim.store.files import remove_abandoned
from burrsim.store.goals import first_goal, next_goal
from burrsim.store.store import Store, numerics, versions
from burrsim.study.study import Study
from burrsim.text import counted

_MAX_DEATHS = 3
_NUMERICAL = ("burrsim", "numpy", "scipy")


def fill_store(study: Study) -> tuple[Store, Contents]:
    store = _prepare(study)
    contents = Contents(store.root)
    _repair(contents)
    deaths, worked = 0, False
    with Workers(study.options) as workers:
        for tasks in tasks_to_do(study, contents):
            # A summary of the store as it was would now mislead.
            (store.root / "summary.parquet").unlink(missing_ok=True)
            try:
                _run(study, store, tasks, workers)
            except WorkerDiedError:
                if (deaths := deaths + 1) == _MAX_DEATHS:
                    raise
                say("A worker died. Its tasks are tried again.")
                contents.refresh()
            else:
                if not contents.refresh():
                    raise BurrsimError(f"What was just written to {store.root} cannot be read.")
            _repair(contents)
            worked = True
    remove_abandoned(store.root)
    if not worked:
        say(f"{study.record.name}: nothing is missing from {store.root}.")
    return store, contents


def tasks_to_do(study: Study, contents: Contents) -> Iterator[list[Task]]:
    """What is missing, again and again until nothing is.

    Under `precision` the cells go through their rounds in step, finished rounds included, so that
    a resumed run divides each as the first run did.
    """
    record, options = study.record, study.options
    cells, share = study.cells, (options.shard, options.shards)
    if record.precision is not None:  # a cell's rounds depend on one another
        cells, share = cells[options.shard :: options.shards], (0, 1)
    goals = [(cell, range(first_goal(record))) for cell in cells]
    while goals:
        while tasks := plan(goals, record.keeps_rows, contents, *share):
            yield tasks
        ends = (next_goal(record, cell.record, contents, len(span)) for cell, span in goals)
        goals = [
            (cell, range(end))
            for (cell, span), end in zip(goals, ends, strict=True)
            if end > len(span)
        ]


def _prepare(study: Study) -> Store:
    store = Store(study.options.out)
    if study.options.overwrite:
        store.clear()
    earlier = store.manifest()["versions"][-1:] if store.exists else []
    store.register(study.record)
    for then in earlier:
        if changed := [
            f"{name} {then[name]}" for name in _NUMERICAL if then[name] != versions()[name]
        ]:
            say(
                f"Note: {store.root} was filled under {', '.join(changed)}. The random streams and "
                "estimators are the same now, but last digits may differ. The manifest lists both."
            )
    return store


def _repair(contents: Contents) -> None:
    if count := len(contents.damaged | contents.doubled):
        say(f"Replacing {counted(count, 'damaged or overlapping part')}.")
        contents.repair()


def _run(study: Study, store: Store, tasks: Sequence[Task], workers: Workers) -> None:
    # Workers that are kept between runs may have been started in another folder.
    shared = study.record.keeps_rows, numerics(), Store(store.root.absolute())
    orders = [Order(task, *shared) for task in tasks]
    with (
        closing(workers.run(orders)) as results,
        Progress(study.record.name, sum(task.cost for task in tasks)) as progress,
    ):
        for task, part in zip(tasks, results, strict=True):
            if part is not None:
                store.add(part)
            progress.advance(task.cost)
