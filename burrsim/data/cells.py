"""The filled cells of a page, before anything is known about its header or its shape."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from burrsim.data.table import Integers, Mask

# Non-breaking and zero-width spaces and a stray byte-order mark survive pasting, unseen.
PADDING = " \t\n\v\f\x1a\xa0\u2009\u200b\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Cells:
    """Cells in reading order. Empty ones are left out, so empty rows and columns vanish."""

    text: pa.Array
    line: Integers
    position: Integers

    @classmethod
    def from_rows(cls, rows: pa.ListArray, lines: Integers) -> Self:
        row = pc.list_parent_indices(rows).to_numpy()
        position = np.arange(len(row)) - rows.offsets.to_numpy()[row]
        text = pc.utf8_trim(rows.flatten(), PADDING)
        return cls(text, lines[row], position).where(pc.binary_length(text).to_numpy() > 0)

    @cached_property
    def bounds(self) -> Integers:
        """Row i is the cells from bounds[i] up to bounds[i + 1]."""
        return np.flatnonzero(np.diff(self.line, prepend=-1, append=-2) if len(self.line) else [1])

    @property
    def lines(self) -> Integers:
        return self.line[self.bounds[:-1]]

    @property
    def widths(self) -> Integers:
        return np.diff(self.bounds)

    @cached_property
    def positions(self) -> list[int]:
        """The positions at which some row has a cell."""
        return np.flatnonzero(np.bincount(self.position)).tolist()

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, rows: slice) -> Self:
        start, stop, _ = rows.indices(len(self))
        span = slice(int(self.bounds[start]), int(self.bounds[stop]))
        return type(self)(self.text[span], self.line[span], self.position[span])

    def row(self, index: int) -> Self:
        return self[index : index + 1]

    def where(self, keep: Mask) -> Self:
        if keep.all():
            return self
        return replace(
            self, text=self.text.filter(keep), line=self.line[keep], position=self.position[keep]
        )

    def column(self, position: int) -> pa.Array:
        """The text at one position of every row."""
        found = np.flatnonzero(self.position == position)
        if len(found) == len(self):
            return self.text.take(found)
        index = np.full(len(self), -1)
        index[np.searchsorted(self.bounds, found, side="right") - 1] = found
        return self.text.take(pa.array(index, mask=index < 0)).fill_null("")

    def joined(self) -> str:
        return " ".join(self.text[:50].to_pylist())
