"""Filling a store with whatever a study lacks."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing

from burrsim.engine.backends import WorkerDiedError, Workers
from burrsim.engine.plan import Task, plan
from burrsim.engine.progress import Progress, say
from burrsim.engine.worker import Order
from burrsim.errors import BurrsimError
from burrsim.store.contents import Contents
from burrsim.store.files import remove_abandoned
from burrsim.store.goals import first_goal, next_goal
from burrsim.store.overwriting import is_resuming, overwriting
from burrsim.store.store import Store, numerics, versions
from burrsim.store.updating import Update
from burrsim.study.study import Study
from burrsim.text import counted

_MAX_DEATHS = 3
_NUMERICAL = ("burrsim", "numpy", "scipy")


def fill_store(study: Study) -> tuple[Store, Contents]:
    store = Store(study.options.out)
    with overwriting(store, study.record, study.options.overwrite):
        contents = _prepare(study, store)
        if not _fill(study, store, contents):
            say(f"{study.record.name}: nothing is missing from {store.root}.")
    remove_abandoned(store.root)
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


def preview(study: Study) -> tuple[Contents, list[str]]:
    """What a run would keep of its store, and what it would set aside. Nothing is written."""
    store, record = Store(study.options.out), study.record
    store.check_is_free()
    contents = Contents(store.root)
    if study.options.overwrite and not is_resuming(store, record):
        contents.forget()
        return contents, []
    store.check(record, numerics())
    update = Update(store, contents, record)
    contents.accept(update.kept)
    return contents, [f"To set aside: {sentence}" for sentence in update.describe()]


def _prepare(study: Study, store: Store) -> Contents:
    store.check(study.record, numerics())
    made_with = store.manifest()["versions"]
    if made_with and not any(_is_like_ours(then) for then in made_with):
        then = made_with[-1]
        changed = [f"{name} {then[name]}" for name in _NUMERICAL if then[name] != versions()[name]]
        say(
            f"Note: {store.root} was filled under {', '.join(changed)}. The random streams are "
            "the same now, but last digits may differ. The manifest lists both."
        )
    # Shards leave the reading of every byte to one of them.
    contents = Contents(store.root, thorough=study.options.shard == 0)
    for note in Update(store, contents, study.record).apply():
        say(note)
    _repair(contents)
    return contents


def _is_like_ours(made_with: Mapping[str, str]) -> bool:
    return all(made_with[name] == versions()[name] for name in _NUMERICAL)


def _fill(study: Study, store: Store, contents: Contents) -> bool:
    """Returns whether anything was missing."""
    deaths, worked = 0, False
    with Workers(study.options) as workers:
        for tasks in tasks_to_do(study, contents):
            store.drop_summary()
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
            if not store.holds(study.record):
                raise BurrsimError(
                    f"An edited study has been run into {store.root} since this run began. "
                    "Run the one that you want again."
                )
            _repair(contents)
            worked = True
    return worked


def _repair(contents: Contents) -> None:
    if count := len(contents.damaged | contents.doubled | contents.rowless):
        say(f"Replacing {counted(count, 'damaged or overlapping part')}.")
        contents.repair()


def _run(study: Study, store: Store, tasks: Sequence[Task], workers: Workers) -> None:
    record, noted = study.record, [versions()]
    # Workers that are kept between runs may have been started in another folder.
    anywhere = Store(store.root.absolute())

    def order(task: Task) -> Order:
        signatures = {s: record.signatures[s] for work in task.work for s in work.series}
        return Order(task, record.keeps_rows, signatures, study.modules, anywhere)

    with (
        closing(workers.run([order(task) for task in tasks])) as outcomes,
        Progress(record.name, sum(task.cost for task in tasks)) as progress,
    ):
        for cost, part, made_with in outcomes:
            if made_with and made_with not in noted:
                store.note_versions(made_with)
                noted.append(made_with)
            if part:
                store.add(part)
            progress.advance(cost)
