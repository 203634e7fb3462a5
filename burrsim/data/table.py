"""Columns of text that remember which line each row came from.

Every source is reduced to text, so one set of rules reads them all. The text is held in Arrow
arrays, so no Python loop runs over rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from burrsim.data.questions import Answer, Question

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

MISSING = r"|na|n/a|n\.a\.|nan|<na>|null|none|nil|missing|#[a-z/0]+[!?]?|[-–—.?]+"
_MOST_PROBLEMS_SHOWN = 8


def matches(text: pa.Array, pattern: str) -> Mask:
    """Which strings match the pattern in full, in any letter case."""
    found = pc.match_substring_regex(text, f"(?is)^(?:{pattern})$")
    return found.to_numpy(zero_copy_only=False)


def quoted(text: str) -> str:
    """A user's text, made fit for a one-line message."""
    text = " ".join(text[:200].split())
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


@dataclass(frozen=True, eq=False)
class Column:
    name: str  # its position from 1, where it has no heading
    text: pa.Array  # trimmed, and "" for an empty cell

    def __str__(self) -> str:
        return f"column {self.name if self.name.isdecimal() else quoted(self.name)}"

    def cell(self, row: int) -> str:
        return self.text[row].as_py()

    def matches(self, pattern: str) -> Mask:
        return matches(self.text, pattern)

    @property
    def key(self) -> str:
        """Its name on one line, as a setting gives it."""
        return " ".join(self.name.split())

    def only(self, rows: Mask) -> "Column":
        """The same column, with its other cells empty."""
        return Column(self.name, pc.if_else(rows, self.text, ""))

    @cached_property
    def levels(self) -> tuple[pa.Array, Integers]:
        """The distinct values, and each row's index into them."""
        encoded = pc.dictionary_encode(self.text)
        return encoded.dictionary, encoded.indices.to_numpy().astype(np.int64)

    def holds_only(self, pattern: str) -> bool:
        """Whether there are values, and all that are not missing match."""
        distinct, _ = self.levels
        present = ~matches(distinct, MISSING)
        return bool(present.any() and matches(distinct, pattern)[present].all())


Roles = dict[str, Column]


def showing(columns: Sequence[Column]) -> str:
    """A sentence that quotes the first few different values in each column."""

    def values(column: Column) -> str:
        distinct = column.levels[0]
        most = 6 if len(distinct) <= 6 else 3
        shown = ", ".join(map(quoted, distinct[:most].to_pylist()))
        return f"{column} holds {shown}{', ...' if len(distinct) > most else ''}"

    text = "; ".join(map(values, columns[:_MOST_PROBLEMS_SHOWN]))
    return f"C{text[1:].removesuffix('.')}."


@dataclass(frozen=True)
class Table:
    columns: tuple[Column, ...]
    lines: Integers
    line_word: str = "Line"  # or "Row", where the source has no lines
    separator: str | None = None
    decimal_mark: str | None = None  # known where the source stored numbers as numbers
    notes: tuple[str, ...] = ()

    def place(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"


class Problems:
    """Gathers bad cells, so that one attempt shows the first several of them."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.place = table.place
        self._first: list[tuple[int, str]] = []
        self._total = 0
        self._answers: list[Answer] = []

    def flag(self, bad: Mask, column: Column, complaint: str, *answers: Answer) -> None:
        """Record the rows that are `bad`. In `complaint`, "{}" stands for the cell."""
        rows = np.flatnonzero(bad)
        self._total += len(rows)
        self._answers += answers if len(rows) else ()
        where = f", {column}" if len(self._table.columns) > 1 else ""
        for row in rows[:_MOST_PROBLEMS_SHOWN].tolist():
            what = complaint.replace("{}", quoted(column.cell(row)))
            self._first.append((row, f"{self._table.place(row)}{where}: {what}"))

    def raise_if_any(self) -> None:
        shown = [message for _, message in sorted(self._first)[:_MOST_PROBLEMS_SHOWN]]
        if self._total > len(shown):
            shown[-1] += f" ({self._total - len(shown):,} more bad values follow.)"
        if shown:
            raise Question(*shown, answers=self._answers)
