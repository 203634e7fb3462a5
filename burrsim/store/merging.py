"""Gathering stores that were filled on separate disks."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from burrsim.errors import InputError
from burrsim.store.contents import Contents, Place
from burrsim.store.copying import extract
from burrsim.store.edits import in_terms_of, outdated
from burrsim.store.records import StudyRecord
from burrsim.store.store import Store
from burrsim.store.updating import Update
from burrsim.text import counted, listed


def merge_stores(target: Store, paths: Sequence[Path]) -> list[str]:
    """Copy into the target what it lacks. The sources are only read. Returns notes."""
    sources = [Store.open(path) for path in paths]
    _check_all(target, sources)
    notes = []
    for source in sources:
        theirs, ours = Contents(source.root, thorough=True), Contents(target.root, thorough=True)
        theirs.accept(source.signatures().items())
        for study in source.studies():
            update = Update(target, ours, in_terms_of(study, study))
            notes += update.apply(source.manifest()["versions"])
        ours.repair()
        _copy(theirs, ours, target)
        if left := len(theirs.damaged | theirs.rowless | theirs.foreign):
            notes.append(f"Left out {counted(left, 'damaged or outdated part')} of {source.root}.")
    return notes


def _copy(theirs: Contents, ours: Contents, target: Store) -> None:
    """Each series gets the pieces, from either store, that cover most of it.

    Stores that were run to different lengths divide a series differently, and a tally is whole.
    """
    signatures = target.signatures()
    taken: dict[str, dict[int, str]] = defaultdict(dict)
    displaced: dict[str, set[int]] = defaultdict(set)
    for series, places in theirs.places.items():
        own = ours.places.get(series, [])
        whole = [(place, True) for place in own if place.part not in ours.rowless]
        offered = [(place, False) for place in places if place.part not in theirs.rowless]
        best = _widest_cover(whole + offered)
        for place, _ in best.intersection(offered):
            taken[place.part][place.row] = signatures[series]
        for place, _ in set(whole) - best:
            displaced[place.part].add(place.row)
    if taken:
        target.drop_summary()
    for name, rows in displaced.items():
        rest = {i: s for i, s in enumerate(ours.listings[name].signatures) if i not in rows}
        if rest and (part := extract(ours, name, rest)):
            target.add(part)
        target.drop(name)
    for name, chosen in taken.items():
        if part := extract(theirs, name, chosen):
            target.add(part)
    ours.refresh()
    ours.repair()


def _widest_cover(options: list[tuple[Place, bool]]) -> set[tuple[Place, bool]]:
    """Weighted interval scheduling. Of equal covers, that which keeps most of the target's wins."""
    options.sort(key=lambda option: option[0].stop)
    stops = [place.stop for place, _ in options]
    before = [bisect_right(stops, place.start) for place, _ in options]
    best = [(0, 0)]
    for (place, is_ours), i in zip(options, before, strict=True):
        length = place.stop - place.start
        best.append(max(best[-1], (best[i][0] + length, best[i][1] + length * is_ours)))
    chosen, i = set(), len(options)
    while i:
        if best[i] == best[i - 1]:
            i -= 1
        else:
            chosen.add(options[i - 1])
            i = before[i - 1]
    return chosen


def _check_all(target: Store, sources: Sequence[Store]) -> None:
    """Before anything is copied."""
    target.check_is_free()
    for i, source in enumerate(sources):
        for store in (target, *sources[:i]):
            pairs = ((old, new) for old in store.records().values() for new in source.studies())
            if reasons := list({reason: None for pair in pairs for reason in _conflicts(*pair)}):
                raise InputError(
                    f"{source.root} cannot be merged with {store.root}, which was made with other "
                    f"settings: {listed(reasons, 10, '; ')}. Nothing was changed. After an edit "
                    "or a correction, first run the study into the older store."
                )


def _conflicts(old: StudyRecord, new: StudyRecord) -> list[str]:
    edits = (reason for reasons in outdated(old, new).values() for reason in reasons)
    return [*new.conflicts(old), *edits]
