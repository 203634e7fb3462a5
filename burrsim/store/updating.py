"""Bringing a store into line with a study, before the study adds to it.

Each step writes what is new before it deletes what is old, and depends on the study and the store
alone. So it may be interrupted anywhere, or be done by all of a job array's shards at once.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from burrsim.sampling.streams import digest
from burrsim.store.contents import Contents
from burrsim.store.copying import extract
from burrsim.store.edits import in_terms_of, outdated
from burrsim.store.files import own_names
from burrsim.store.records import Series, StudyRecord
from burrsim.store.store import FORMAT, Store
from burrsim.text import counted, listed


class Update:
    """`contents` must have been listed first, so that every study behind them is seen here."""

    def __init__(self, store: Store, contents: Contents, study: StudyRecord) -> None:
        self._store, self._contents, self._study = store, contents, study
        self._is_upgrade = store.exists and store.manifest()["format"] < FORMAT
        # The signature that a piece is to have from now on, if it stays.
        self.kept = {pair: pair[1] for pair in study.signatures.items()}
        self._reasons: dict[tuple[Series, str], list[str]] = {}
        self._successors: dict[str, StudyRecord] = {}
        self._retired: list[StudyRecord] = []
        for name, old in store.records().items():
            if name != study.key:
                self._revise(name, old)

    def _revise(self, name: str, old: StudyRecord) -> None:
        stale, rest = outdated(old, self._study), in_terms_of(old, self._study)
        for series, signature in rest.signatures.items():
            before = series, old.signatures[series]
            if series in stale:
                self._reasons[before] = stale[series]
            else:
                self.kept[before] = self.kept[series, signature] = signature
        if stale:
            rest = rest.only(lambda series: series not in stale)
            self._retired.append(replace(old.only(stale.__contains__), table={}, published=()))
        if rest is not old:
            self._successors[name] = rest

    def describe(self) -> list[str]:
        """What is outdated, as sentences."""
        return [
            f"{_name(series)}: {listed(reasons, 6, '; ')}."
            for _, series, reasons in self._leaving().values()
        ]

    def apply(self, made_with: Sequence[Mapping[str, str]] | None = None) -> list[str]:
        """Returns what the user must be told. `made_with` are the study's package versions."""
        store, contents, notes = self._store, self._contents, []
        for folder, (signed, series, reasons) in self._leaving().items():
            aside = Store(store.root / "set_aside" / folder)
            for record in () if folder.startswith("unrecorded") else self._retired:
                aside.register(record, store.manifest()["versions"])
            copy_missing(contents, Contents(aside.root), {pair: pair[1] for pair in signed})
            notes.append(
                f"Set aside {_name(series)}: {listed(reasons, 6, '; ')}. "
                f"Those results are now in {aside.root}."
            )
        for name, listing in contents.listings.items():
            pairs = zip((piece.series for piece in listing.pieces), listing.signatures, strict=True)
            rows = {row: self.kept[pair] for row, pair in enumerate(pairs) if pair in self.kept}
            if rows != dict(enumerate(listing.signatures)):
                store.drop_summary()
                if rows and (rest := extract(contents, name, rows)):
                    store.add(rest)
                store.drop(name)
        store.register(self._study, made_with, self._successors)
        contents.accepted = store.signatures().items()
        contents.refresh()
        return [*self._upgrade_notes(), *notes, *self._restore()]

    def _leaving(self) -> dict[str, tuple[set[tuple[Series, str]], list[Series], list[str]]]:
        """By the folder that they go to: the pieces' signatures, their series, and the reasons."""
        held = {
            (piece.series, signature): None
            for listing in self._contents.listings.values()
            for piece, signature in zip(listing.pieces, listing.signatures, strict=True)
            if (piece.series, signature) not in self.kept
        }
        leaving = {}
        if known := [pair for pair in held if pair in self._reasons]:
            reasons = list({reason: None for pair in known for reason in self._reasons[pair]})
            folder = digest(sorted(record.key for record in self._retired))[:8]
            leaving[folder] = set(known), [series for series, _ in known], reasons
        if unknown := [pair for pair in held if pair not in self._reasons]:
            folder = f"unrecorded-{digest(sorted({signature for _, signature in unknown}))[:8]}"
            reasons = ["no study in the store says how they were made"]
            leaving[folder] = set(unknown), [series for series, _ in unknown], reasons
        return leaving

    def _restore(self) -> Iterator[str]:
        """An edit that is undone finds its results again."""
        wanted = {pair: pair[1] for pair in self._study.signatures.items()}
        for folder in own_names(self._store.root, "set_aside"):
            aside = Store(self._store.root / "set_aside" / folder)
            if aside.exists and wanted.keys().isdisjoint(aside.signatures().items()):
                continue
            source = Contents(aside.root, thorough=True)
            source.listings = {k: v for k, v in source.listings.items() if k not in source.rowless}
            if series := copy_missing(source, self._contents, wanted):
                self._store.drop_summary()
                yield f"Took {_name(series)} back from {aside.root}."

    def _upgrade_notes(self) -> Iterator[str]:
        if not self._is_upgrade:
            return
        yield f"{self._store.root} had store format 1, and now has format {FORMAT}."
        others = {cell.id for study in self._store.studies() for cell in study.cells}
        if others := others - {cell.id for cell in self._study.cells}:
            yield (
                f"This study leaves out {counted(len(others), 'cell')} of the store. Any "
                "correction reaches those when their own study is run again."
            )


def copy_missing(
    source: Contents, target: Contents, signatures: Mapping[tuple[Series, str], str]
) -> list[Series]:
    """Copy those of the pieces with these signatures that the target has room for."""
    source.accept(signatures)
    chosen: dict[str, dict[int, str]] = {}
    copied = []
    for series, places in source.places.items():
        for place in places:
            listing = source.listings[place.part]
            span = range(place.start, place.stop)
            # A copy that was cut off before its replicates were written is made again.
            if list(target.missing(series, span)) == [span]:
                signature = signatures[series, listing.signatures[place.row]]
                chosen.setdefault(place.part, {})[place.row] = signature
                copied.append(series)
    for name, rows in chosen.items():
        if part := extract(source, name, rows):
            Store(target.root).add(part)
    if chosen:
        target.refresh()
    return copied


def _name(series: list[Series]) -> str:
    labels = list(dict.fromkeys(each.estimator for each in series))
    what = listed(labels, 8)
    if all(each.loss for each in series):
        what = f"the risk of {what} under {listed(list({each.loss: 0 for each in series}), 4)}"
    return f"{what} in {counted(len({each.cell for each in series}), 'cell')}"
