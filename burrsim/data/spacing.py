"""White space that lines a table up for the eye, and so need not stand between every two cells."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from burrsim.data import names
from burrsim.data.cells import Cells
from burrsim.data.delimited import ANY_GAP, split_at_gaps
from burrsim.data.numbers import NUMBER
from burrsim.data.table import Integers, matches

_GAPS = (r"\s*\t\s*", r"\s{2,}|\t", ANY_GAP)  # widest first, so that a cell may hold spaces
_MOST_CHARACTERS = 10_000_000


def realign(
    header: Cells, body: Cells, lines: pa.Array, separator: str | None
) -> tuple[Cells, Cells]:
    """A splitting under which every cell has its heading, or else the one that was given."""
    is_regular = (body.widths == len(header.text)).all() and header.positions == body.positions
    if not len(body) or is_regular or header.positions[0] > body.positions[0]:
        return header, body
    for headings, rows in _splittings(header, body, lines, separator):
        is_list = matches(rows.text, rf"(?:{NUMBER})(?:,?\s+(?:{NUMBER}))+,?").any()
        if len(headings.text) > 1 and not is_list:
            return headings, rows
    return header, body


def _splittings(
    header: Cells, body: Cells, lines: pa.Array, separator: str | None
) -> Iterator[tuple[Cells, Cells]]:
    """The header and the rows may each have their own kind of gap."""
    headers = [split_at_gaps(lines.take(header.lines - 1), header.lines, gap) for gap in _GAPS]
    if any(" " in name and names.kind_of(name) for name in header.text.to_pylist()):
        headers = headers[:2]  # "failure time" is one heading
    text = lines.take(body.lines - 1)
    for gap in _GAPS:
        rows = split_at_gaps(text, body.lines, gap)
        for headings in headers:
            if (rows.widths == len(headings.text)).all():
                yield headings, rows
            elif (rows.widths == len(headings.text) + 1).all() and _is_numbered(rows):
                yield replace(headings, position=headings.position + 1), rows
    if separator == " ":
        yield from _by_position(lines, np.append(header.lines, body.lines))


def _is_numbered(rows: Cells) -> bool:
    """As R and pandas print a table, with no heading over the rows' numbers."""
    first = rows.column(0)[:100].to_pylist()
    return len(first) > 1 and any(first == [str(i + n) for i in range(len(first))] for n in (0, 1))


def _by_position(lines: pa.Array, numbers: Integers) -> Iterator[tuple[Cells, Cells]]:
    """Columns of fixed width, cut where every line has a space. Only this finds an empty cell."""
    text = lines.take(numbers - 1)
    width = pc.max(pc.utf8_length(text)).as_py()
    if width * len(text) > _MOST_CHARACTERS or pc.any(pc.match_substring(text, "\t")).as_py():
        return
    grid = np.array(pc.utf8_rpad(text, width).to_pylist()).view("U1").reshape(-1, width)
    is_filled = (grid != " ").any(axis=0)
    spans = np.flatnonzero(np.diff(is_filled, prepend=False, append=False)).reshape(-1, 2)
    fields = [pc.utf8_slice_codeunits(text, start, stop) for start, stop in spans.tolist()]
    rows = pc.split_pattern(pc.binary_join_element_wise(*fields, "\t"), "\t")
    cells = Cells.from_rows(rows, numbers)
    if cells[:1].positions == cells[1:].positions:
        yield cells[:1], cells[1:]
