"""Which replicates a store holds. The files themselves are the record: there is no ledger."""

import warnings
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from burrsim.errors import BurrsimError
from burrsim.store.files import own_names, remove
from burrsim.store.parts import UNREADABLE, Listing, Piece, matches, read_listing, read_tallies
from burrsim.store.records import Series
from burrsim.store.tally import Accumulator, Tally

# Merely opening a store checks this many bytes. Beyond them, a file is checked when it is used.
_CHECKED_ON_OPENING = 2e8


class Place(NamedTuple):
    start: int
    stop: int
    part: str
    row: int


class Contents:
    """A piece counts if its signature is accepted, and no part before its own has its replicates.

    A part that has lost its file of replicates still has tallies to summarize, but is missing as
    far as a run is concerned.
    """

    def __init__(self, root: Path, thorough: bool = False) -> None:
        self.root = root
        self.listings: dict[str, Listing] = {}  # of every part whose tallies can be read
        self.rowless: set[str] = set()
        self.accepted: Container[tuple[Series, str]] | None = None  # by default, all
        self._read = lru_cache(6)(lambda part: read_tallies(root / "stats" / part))
        self._unchecked = float("inf") if thorough else _CHECKED_ON_OPENING
        # Remembered, since a second look checks less.
        self._spoilt: set[str] = set()
        self._unreadable: set[str] = set()
        self.refresh()
        self._unchecked = 0  # what comes later has only just been written

    def refresh(self) -> bool:
        """Look again. Returns whether anything has changed."""
        known, whole = self.listings, self.listings.keys() - self.rowless
        self.listings, self.rowless = {}, set()
        # Stats are written first and listed last, so a part being written never looks damaged.
        with_rows = set(own_names(self.root, "replicates"))
        self.damaged = set(with_rows)
        for name in own_names(self.root, "stats"):
            try:
                listing = self.listings[name] = known.get(name) or self._list(name)
            except FileNotFoundError:  # another process has just replaced it
                self.damaged.discard(name)
                continue
            except PermissionError:
                raise
            except UNREADABLE:
                self.damaged.add(name)
                self._unreadable.add(name)
                continue
            if not listing.size or (name in with_rows and (name in whole or self._is_whole(name))):
                self.damaged.discard(name)
            else:
                self.rowless.add(name)
        self.accept(self.accepted)
        return self.listings.keys() - self.rowless != whole

    def accept(self, signed: Container[tuple[Series, str]] | None) -> None:
        """Count only the pieces with these series and signatures."""
        self.accepted = signed
        self.parts: dict[str, list[Piece]] = {}  # the whole ones that count
        self.doubled: set[str] = set()
        self.foreign: set[str] = set()  # those with a piece that is not accepted
        self.places: dict[Series, list[Place]] = defaultdict(list)
        for name in sorted(self.listings, key=self.rowless.__contains__):
            pieces, signatures, *_ = self.listings[name]
            counted = {
                row: piece
                for row, piece in enumerate(pieces)
                if signed is None or (piece.series, signatures[row]) in signed
            }
            if len(counted) < len(pieces):
                self.foreign.add(name)
            if any(not self._is_free(piece) for piece in counted.values()):
                self.doubled.add(name)
                continue
            for row, (series, span) in counted.items():
                insort(self.places[series], Place(span.start, span.stop, name, row))
            if counted and name not in self.rowless:
                self.parts[name] = list(counted.values())

    def forget(self) -> None:
        """Act as if the store were empty."""
        self.accept(())

    def repair(self) -> None:
        """Delete what is damaged or doubled. What it held is then missing, and is computed."""
        for name in self.damaged | self.doubled:
            remove(self.root / "replicates" / name)
            if name in self.doubled or name not in self.listings:
                remove(self.root / "stats" / name)
        self._spoilt.clear()
        self._unreadable.clear()
        self.refresh()

    def _is_free(self, piece: Piece) -> bool:
        """Whether nothing that counts has any of its replicates."""
        places, span = self.places.get(piece.series, []), piece.replicates
        before = bisect_left(places, (span.stop,))
        return not before or places[before - 1].stop <= span.start

    def missing(self, series: Series, wanted: range) -> Iterator[range]:
        places, start = self.places.get(series, []), wanted.start
        for i in range(max(bisect_left(places, (start,)) - 1, 0), len(places)):
            if places[i].start >= wanted.stop:
                break
            if places[i].part in self.rowless:
                continue
            if places[i].start > start:
                yield range(start, places[i].start)
            start = max(start, places[i].stop)
        if start < wanted.stop:
            yield range(start, wanted.stop)

    def count(self, series: Series) -> int:
        return sum(place.stop - place.start for place in self.places.get(series, ()))

    def end(self, series: Series) -> int:
        """One past its last replicate."""
        return self.places[series][-1].stop if self.places.get(series) else 0

    def tallies(
        self, wanted: Sequence[Series], before: float = float("inf")
    ) -> dict[Series, Tally]:
        """Each series' pieces that start before a replicate, merged. Best asked cell by cell."""
        places = [(place, series) for series in wanted for place in self.places.get(series, ())]
        found: dict[Series, Accumulator] = defaultdict(Accumulator)
        for place, series in sorted(entry for entry in places if entry[0].start < before):
            try:
                tally = self._read(place.part)[place.row]
            except UNREADABLE as error:
                raise BurrsimError(
                    f"{self.root / 'stats' / place.part} cannot be read ({error}). Delete it, "
                    "and run the study again to replace it."
                ) from None
            found[series].add(replace(tally, head={k: v.copy() for k, v in tally.head.items()}))
        return {series: found[series].total() for series in wanted if series in found}

    def row_files(self, cells: Container[str]) -> list[Path]:
        """The files with these cells' replicates, checked."""
        paths, lost = [], (self.listings[name].pieces for name in self.rowless - self.doubled)
        if any(piece.series.cell in cells for pieces in lost for piece in pieces):
            warnings.warn(
                f"Some replicates of {self.root} are missing or damaged, though its summary "
                "counts them. Run the study again to restore them.",
                stacklevel=4,
            )
        for name, pieces in self.parts.items():
            if any(series.cell in cells and not series.loss for series, _ in pieces):
                paths.append(path := self.root / "replicates" / name)
                if name in self.foreign or not matches(path.read_bytes(), self.listings[name]):
                    raise BurrsimError(f"{path} is damaged or outdated. Run the study again.")
        return paths

    def strays(self) -> list[str]:
        """What pandas would read from `replicates`, though it is no part."""
        folder, own = self.root / "replicates", set(own_names(self.root, "replicates"))
        names: Iterable[str] = (path.name for path in folder.iterdir()) if folder.is_dir() else ()
        return sorted(n for n in names if n not in own and not n.startswith((".", "_")))

    def _list(self, name: str) -> Listing:
        if name in self._unreadable:
            raise ValueError(name)
        path = self.root / "stats" / name
        self._unchecked -= path.stat().st_size
        return read_listing(path, verify=self._unchecked > 0)

    def _is_whole(self, name: str) -> bool:
        path, listing = self.root / "replicates" / name, self.listings[name]
        self._unchecked -= listing.size
        try:
            if path.stat().st_size != listing.size or (
                self._unchecked > 0 and not matches(path.read_bytes(), listing)
            ):
                self._spoilt.add(name)
        except FileNotFoundError:
            return False
        return name not in self._spoilt
