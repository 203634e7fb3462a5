"""Files and Python objects to a `Table`."""

import re
import sys
from collections.abc import Sized
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from burrsim.data.cells import PADDING
from burrsim.data.delimited import split_text
from burrsim.data.limits import MAX_BYTES, check_bytes, check_rows
from burrsim.data.options import ReadOptions
from burrsim.data.page import table_from_cells
from burrsim.data.table import Column, Table, quoted
from burrsim.data.workbook import read_sheet
from burrsim.errors import InputError
from burrsim.text import decode

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "This is an old or encrypted Excel file. Save it as plain xlsx or CSV.",
    b"\x1f\x8b": "This file is compressed. Unpack it first.",
    b"%PDF": "This is a PDF. Paste its numbers into a text file.",
}


def table_from_bytes(raw: bytes, options: ReadOptions) -> Table:
    """The format is told from the content, since extensions mislead and a pipe has none."""
    for signature, advice in _UNSUPPORTED.items():
        if raw.startswith(signature):
            raise InputError(advice)
    if raw.startswith(b"PK\x03\x04"):
        return _from_workbook(raw, options)
    if raw.startswith(b"PAR1"):
        return table_from_frame(_read_parquet(raw), options)
    return _from_text(raw, options)


def as_frame(source: Any) -> Any:
    import pandas as pd  # slow to import, and files do without it

    # Whoever holds a CensoredData has imported its module already.
    stats = sys.modules.get("scipy.stats")
    if stats and isinstance(source, stats.CensoredData):
        source = _bounds(source)
    if isinstance(source, pd.Series):
        source = source.reset_index(drop=True)
    try:
        if not isinstance(source, pd.Series | pd.DataFrame):
            source = _from_arrow(source)
        if not isinstance(source, Sized):
            source = list(source)
        check_rows(len(source))
        return pd.DataFrame(source)
    except InputError:
        raise
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(
            f"Cannot read data from this {type(source).__name__} ({error}). Give a path, a "
            "sequence of times, a pandas, polars or Arrow table, or a scipy.stats.CensoredData."
        ) from None


def _from_arrow(source: Any) -> Any:
    """A table or column from any library that speaks Arrow's protocol. The rest pass through."""
    if not hasattr(source, "__arrow_c_stream__"):
        return pa.array(source).to_pandas() if hasattr(source, "__arrow_c_array__") else source
    rows = pa.chunked_array(source)
    check_rows(len(rows))
    return (pa.Table.from_struct_array(rows) if pa.types.is_struct(rows.type) else rows).to_pandas()


def read_bytes(path: str) -> bytes:
    try:
        if path == "-":
            raw = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            file = Path(path).expanduser()
            check_bytes(file.stat().st_size)
            with file.open("rb") as stream:
                raw = stream.read(MAX_BYTES + 1)  # a pipe does not know its size
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror}.") from None
    check_bytes(len(raw))
    return raw


def _from_text(raw: bytes, options: ReadOptions) -> Table:
    try:
        text, encoding = decode(raw, options.encoding)
    except InputError as error:
        raise InputError(f"{error} An encoding can be named with data.encoding=NAME.") from None
    table = table_from_cells(*split_text(text, options), options)
    if encoding == "utf-8":
        return table
    return replace(table, notes=(f"Decoded as {encoding}.", *table.notes))


def _from_workbook(raw: bytes, options: ReadOptions) -> Table:
    name, cells, mark = read_sheet(raw, options)
    table = table_from_cells(cells, None, None, options)
    return replace(table, decimal_mark=mark, notes=(f"Read sheet {quoted(name)}.", *table.notes))


def _read_parquet(raw: bytes) -> Any:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        check_rows(file.metadata.num_rows)
        check_bytes(file.metadata.num_rows * file.metadata.num_columns * 4)
        return file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"This is not a readable Parquet file ({error}).") from None


def _bounds(data: Any) -> dict[str, Any]:
    """SciPy offers no public way to see the values in a CensoredData."""
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    return {
        "lower": np.concatenate([exact, np.zeros_like(left), right, interval[:, 0]]),
        "upper": np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]]),
    }


def table_from_frame(frame: Any, options: ReadOptions) -> Table:
    check_rows(len(frame))
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    # In a single column an empty row is a missing time.
    keep = frame.notna().any(axis=1).to_numpy() | (frame.shape[1] == 1)
    mark = options.decimal_mark or "."
    columns = tuple(
        Column(_heading(name) or str(position), _as_text(values, mark))
        for position, (name, values) in enumerate(frame[keep].items(), 1)
    )
    if columns and re.fullmatch(r"[0-9]+\.[0-9]+", name := columns[0].name):
        raise InputError(f"The column name '{name}' looks like data. Load it with header=None.")
    lines = np.flatnonzero(keep) + 1
    if options.is_list and columns:
        text = pa.concat_arrays([column.text for column in columns])
        columns, lines = (Column("1", text),), np.tile(lines, len(columns))
    has_floats = any(dtype.kind == "f" for dtype in frame.dtypes)
    return Table(columns, lines, line_word="Row", decimal_mark=mark if has_floats else None)


def _heading(name: object) -> str:
    return name.strip() if isinstance(name, str) else ""


def _as_text(values: Any, mark: str) -> pa.Array:
    """Arrow writes the shortest digits that read back as the same double, so nothing is lost."""
    if values.dtype.kind not in "biuf":
        values = values.astype("string")
    text = pc.cast(pa.array(values, from_pandas=True), pa.string())
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    if values.dtype.kind == "f" and mark != ".":
        text = pc.replace_substring(text, ".", mark)
    return pc.utf8_trim(text.fill_null(""), PADDING)
