"""Which replicates a store holds. The files themselves are the record: there is no ledger."""

import os
import re
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from burrsim.errors import BurrsimError
from burrsim.store.parts import Piece, read_contents, read_tallies
from burrsim.store.records import Series
from burrsim.store.tally import Accumulator, Tally

_PART_NAME = re.compile(r"[0-9a-f]+-\d+-[0-9a-f]+\.parquet")


class _Place(NamedTuple):
    start: int
    stop: int
    part: str
    row: int


class Contents:
    """A part counts if both of its files are whole, and no part before it has its replicates."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._read = lru_cache(6)(lambda part: read_tallies(root / "stats" / part))
        self.parts: dict[str, list[Piece]] = {}
        self.refresh()

    def refresh(self) -> bool:
        """Look again. Returns whether anything has changed."""
        known, self.parts = self.parts, {}
        self._places: dict[Series, list[_Place]] = defaultdict(list)
        self.doubled: set[str] = set()
        # Stats are written first and listed last, so a part being written never looks damaged.
        with_rows = set(self._list("replicates"))
        self.damaged = set(with_rows)
        for name in self._list("stats"):
            try:
                path = self._root / "stats" / name
                pieces, size = (known[name], 0) if name in known else read_contents(path)
            except PermissionError:
                raise
            except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
                self.damaged.add(name)
                continue
            if not size or (
                name in with_rows and _is_whole(self._root / "replicates" / name, size)
            ):
                self.damaged.discard(name)
                self.admit(name, pieces)
        return self.parts.keys() != known.keys()

    def forget(self) -> None:
        """Act as if the store were empty."""
        self._places.clear()

    def admit(self, name: str, pieces: list[Piece]) -> bool:
        if any(list(self.missing(series, span)) != [span] for series, span in pieces):
            self.doubled.add(name)
            return False
        self.parts[name] = pieces
        for row, (series, span) in enumerate(pieces):
            insort(self._places[series], _Place(span.start, span.stop, name, row))
        return True

    def repair(self) -> None:
        """Delete the parts that do not count. What they held is then missing, and is computed."""
        for name in self.damaged | self.doubled:
            for folder in ("replicates", "stats"):
                (self._root / folder / name).unlink(missing_ok=True)
        self.damaged.clear()
        self.doubled.clear()

    def missing(self, series: Series, wanted: range) -> Iterator[range]:
        places, start = self._places.get(series, []), wanted.start
        for i in range(max(bisect_left(places, (start,)) - 1, 0), len(places)):
            if places[i].start >= wanted.stop:
                break
            if places[i].start > start:
                yield range(start, places[i].start)
            start = max(start, places[i].stop)
        if start < wanted.stop:
            yield range(start, wanted.stop)

    def count(self, series: Series) -> int:
        return sum(place.stop - place.start for place in self._places.get(series, ()))

    def end(self, series: Series) -> int:
        """One past its last replicate."""
        return self._places[series][-1].stop if self._places.get(series) else 0

    def tallies(
        self, wanted: Sequence[Series], before: float = float("inf")
    ) -> dict[Series, Tally]:
        """Each series' pieces that start before a replicate, merged. Best asked cell by cell."""
        places = [(place, series) for series in wanted for place in self._places.get(series, ())]
        found: dict[Series, Accumulator] = defaultdict(Accumulator)
        for place, series in sorted(entry for entry in places if entry[0].start < before):
            try:
                tally = self._read(place.part)[place.row]
            except (pa.ArrowException, OSError, KeyError, ValueError) as error:
                raise BurrsimError(
                    f"{self._root / 'stats' / place.part} cannot be read ({error}). Delete it, "
                    "and run the study again to replace it."
                ) from None
            found[series].add(replace(tally, head={k: v.copy() for k, v in tally.head.items()}))
        return {series: found[series].total() for series in wanted if series in found}

    def _list(self, folder: str) -> list[str]:
        path = self._root / folder
        return sorted(filter(_PART_NAME.fullmatch, os.listdir(path))) if path.is_dir() else []  # noqa: PTH208


def _is_whole(path: Path, size: int) -> bool:
    try:
        with path.open("rb") as file:
            file.seek(size - 4)
            return file.read(5) == b"PAR1"
    except FileNotFoundError:
        return False
