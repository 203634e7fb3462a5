"""A part: the results of one task, as a file of tallies and perhaps one of replicates."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from burrsim.inference.status import STATUS_NAMES, Estimate
from burrsim.numerics.arrays import Array
from burrsim.sampling.streams import digest
from burrsim.store import arrow
from burrsim.store.records import Series
from burrsim.store.tally import Tally

REPLICATE_COLUMNS = (
    *("cell", "replicate", "estimator", "target"),
    *("truth", "estimate", "se", "lower", "upper", "status"),
)
_NULLABLE = ("se", "lower", "upper")
_SIZE_KEY = b"replicates_bytes"


class Piece(NamedTuple):
    series: Series
    replicates: range


@dataclass(frozen=True)
class Rows:
    """A piece's replicates, one by one."""

    piece: Piece
    truth: Any
    estimate: Estimate


@dataclass(frozen=True)
class Part:
    """Named for what it holds, so that two processes that do the same task write one part."""

    name: str
    stats: pa.Buffer
    replicates: pa.Buffer | None

    @classmethod
    def encode(cls, tallies: Sequence[tuple[Series, Tally]], rows: Sequence[Rows]) -> "Part":
        spans = [(*series, t.replicates.start, t.replicates.stop) for series, t in tallies]
        name = f"{spans[0][0]}-{spans[0][-2]:012d}-{digest(spans)[:10]}.parquet"
        replicates = _encode_replicates(rows) if rows else None
        return cls(name, _encode_stats(tallies, replicates.size if replicates else 0), replicates)


def read_contents(path: Path) -> tuple[list[Piece], int]:
    """The pieces in a stats file, and the size that its file of replicates should have."""
    with pq.ParquetFile(path) as file:
        table = file.read([*Series._fields, "start", "stop"], use_threads=False)
        size = int(file.metadata.metadata[_SIZE_KEY])
    rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    return [Piece(Series(*names), range(start, stop)) for *names, start, stop in rows], size


def read_tallies(path: Path) -> list[Tally]:
    with pq.ParquetFile(path) as file:
        table = file.read(use_threads=False)
    scalars = (table[name].to_pylist() for name in ("start", "stop", "truth", "mse_exact", "notes"))
    arrays = (arrow.rows_of(table[name]) for name in ("moments", "largest_errors", "head"))
    tallies = []
    for start, stop, truth, exact, text, moments, largest, head in zip(
        *scalars, *arrays, strict=True
    ):
        notes = json.loads(text)
        # Copies, so that a tally that is kept does not keep the file's heads in memory.
        by_name = dict(zip(notes["moments"], moments.reshape(-1, 5).copy(), strict=True))
        heads = dict(zip(notes["head"], head.reshape(len(notes["head"]) or 1, -1), strict=False))
        details = notes["failures"], tuple(notes["messages"]), largest.copy(), heads
        tallies.append(Tally(range(start, stop), by_name, *details, truth, exact))
    return tallies


def _encode_stats(entries: Sequence[tuple[Series, Tally]], replicates_bytes: int) -> pa.Buffer:
    tallies = [tally for _, tally in entries]

    def notes(tally: Tally) -> str:
        names = {"moments": list(tally.moments), "head": list(tally.head)}
        return json.dumps(names | {"failures": tally.failures, "messages": tally.messages})

    columns = {
        **{name: arrow.texts([s[i] for s, _ in entries]) for i, name in enumerate(Series._fields)},
        "start": arrow.numbers(np.array([tally.replicates.start for tally in tallies], np.int64)),
        "stop": arrow.numbers(np.array([tally.replicates.stop for tally in tallies], np.int64)),
        "truth": arrow.numbers(np.array([tally.truth for tally in tallies], float)),
        "mse_exact": arrow.numbers(np.array([tally.mse_exact for tally in tallies], float)),
        "notes": arrow.texts([notes(tally) for tally in tallies]),
        "moments": arrow.lists([np.array([*t.moments.values()], float).ravel() for t in tallies]),
        "largest_errors": arrow.lists([tally.largest_errors for tally in tallies]),
        "head": arrow.lists([np.concatenate([[], *tally.head.values()]) for tally in tallies]),
    }
    metadata = {_SIZE_KEY: str(replicates_bytes)}
    return _encode(columns, metadata, use_dictionary=[*Series._fields, "notes"])


def _encode_replicates(rows: Sequence[Rows]) -> pa.Buffer:
    lengths = [len(entry.piece.replicates) for entry in rows]

    def repeated(values: Sequence[Any], as_array: Any) -> pa.Array:
        codes = {value: code for code, value in enumerate(dict.fromkeys(values))}
        indices = np.repeat(np.array([codes[value] for value in values], np.int32), lengths)
        return arrow.coded(indices, as_array(list(codes)))

    def doubles(parts: Sequence[Any]) -> pa.Array:
        """What an estimator does not give is null, which takes no room and reads as NaN."""
        given = [part is not None for part in parts]
        if not any(given):
            return pa.nulls(sum(lengths), pa.float64())
        filled = (np.nan if part is None else part for part in parts)
        values = np.concatenate(
            [np.broadcast_to(*pair) for pair in zip(filled, lengths, strict=True)]
        )
        return arrow.numbers(values, None if all(given) else np.repeat(given, lengths))

    spans = (entry.piece.replicates for entry in rows)
    status: Array = np.concatenate([entry.estimate.status for entry in rows])
    columns = {
        name: repeated([getattr(entry.piece.series, name) for entry in rows], arrow.texts)
        for name in ("cell", "estimator", "target")
    } | {
        "replicate": arrow.numbers(np.concatenate([np.arange(r.start, r.stop) for r in spans])),
        "truth": doubles([entry.truth for entry in rows]),
        "estimate": doubles([entry.estimate.value for entry in rows]),
        **{n: doubles([getattr(e.estimate, n) for e in rows]) for n in _NULLABLE},
        "status": arrow.coded(status, arrow.texts(STATUS_NAMES)),
    }
    return _encode(
        {name: columns[name] for name in REPLICATE_COLUMNS},
        use_dictionary=["cell", "estimator", "target", "status"],
        column_encoding={"replicate": "DELTA_BINARY_PACKED"},
    )


def _encode(columns: dict[str, pa.Array], metadata: Any = None, **options: Any) -> pa.Buffer:
    """Without Arrow's own schema, coded columns are read back as plain text."""
    # A column that cannot be null is written over twice as fast.
    fields = [pa.field(name, array.type, name in _NULLABLE) for name, array in columns.items()]
    table = pa.Table.from_arrays(list(columns.values()), schema=pa.schema(fields))
    sink = pa.BufferOutputStream()
    options |= {"compression": "none", "write_statistics": False, "store_schema": False}
    with pq.ParquetWriter(sink, table.schema, write_batch_size=16_384, **options) as writer:
        writer.write_table(table)
        if metadata:
            writer.add_key_value_metadata(metadata)
    return sink.getvalue()
