"""A part: the results of one task, as a file of tallies and perhaps one of replicates."""

import json
import zlib
from collections.abc import Mapping, Sequence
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
    *("truth", "estimate", "se", "lower", "upper", "status", "interval_status"),
)
_NULLABLE = ("truth", "estimate", "se", "lower", "upper", "interval_status")
_CODED = ["cell", "estimator", "target", "status", "interval_status"]
_SIZE_KEY, _ROWS_KEY, _OWN_KEY = b"replicates_bytes", b"replicates_crc32", b"stats_crc32"
# A file of tallies holds its own checksum, which is taken with zeros in its place.
_MARK, _BLANK = b"burrsim-crc32:", b"0" * 8
UNREADABLE = (pa.ArrowException, OSError, KeyError, TypeError, ValueError)


class Piece(NamedTuple):
    series: Series
    replicates: range


@dataclass(frozen=True)
class Rows:
    """A piece's replicates, one by one."""

    piece: Piece
    truth: Any
    estimate: Estimate


class Listing(NamedTuple):
    """What a file of tallies says of its part."""

    pieces: list[Piece]
    signatures: list[str]
    size: int  # of its file of replicates: 0 if it needs none, and -1 if that was lost
    checksum: str | None  # of that file. Format 1 has none


class PartFiles(NamedTuple):
    """Named for what they hold, so that two processes that do the same task write one part."""

    name: str
    stats: bytes
    replicates: Any


@dataclass(frozen=True)
class Part:
    tallies: pa.Table
    replicates: pa.Buffer | None
    has_lost_rows: bool = False

    @classmethod
    def encode(cls, tallies: Sequence[tuple[Series, Tally]], rows: Sequence[Rows]) -> "Part":
        return cls(_tabulate(tallies), encode_replicates(_columns(rows)) if rows else None)

    def signed(self, signatures: Mapping[Series, str]) -> PartFiles:
        pieces, rows = _pieces(self.tallies), self.replicates
        own = [signatures[piece.series] for piece in pieces]
        spans = [(*series, span.start, span.stop) for series, span in pieces]
        name = f"{spans[0][0]}-{spans[0][-2]:012d}-{digest([spans, own])[:10]}.parquet"
        metadata = {
            _SIZE_KEY: str(-self.has_lost_rows if rows is None else rows.size),
            _ROWS_KEY: checksum(rows or b""),
            _OWN_KEY: _MARK + _BLANK,
        }
        columns = dict(zip(self.tallies.column_names, self.tallies.columns, strict=True))
        columns["signature"] = arrow.texts(own)
        coded = [*Series._fields, "notes", "signature"]
        blank = _encode(columns, (), metadata, use_dictionary=coded).to_pybytes()
        return PartFiles(name, _marked(blank, checksum(blank).encode()), rows)


def checksum(content: Any) -> str:
    return f"{zlib.crc32(content):08x}"


def matches(replicates: bytes, listing: Listing) -> bool:
    if listing.checksum is None:
        return replicates.endswith(b"PAR1")
    return checksum(replicates) == listing.checksum


def read_listing(path: Path, verify: bool) -> Listing:
    with _open_stats(path, verify) as file:
        metadata = file.metadata.metadata
        signed = ["signature"] if _OWN_KEY in metadata else []
        table = file.read([*Series._fields, "start", "stop", *signed], use_threads=False)
    size, pieces = int(metadata[_SIZE_KEY]), _pieces(table)
    if not signed:
        return Listing(pieces, [""] * len(pieces), size, None)
    return Listing(pieces, table["signature"].to_pylist(), size, metadata[_ROWS_KEY].decode())


def read_stats(path: Path) -> pa.Table:
    with _open_stats(path, verify=True) as file:
        return file.read(use_threads=False)


def read_tallies(path: Path) -> list[Tally]:
    table = read_stats(path)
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


def _open_stats(path: Path, verify: bool) -> pq.ParquetFile:
    if not verify:
        return pq.ParquetFile(path)
    content = path.read_bytes()
    is_marked = _MARK in content
    if is_marked and _marked(content, checksum(_marked(content, _BLANK)).encode()) != content:
        raise ValueError("its checksum is wrong")
    file = pq.ParquetFile(pa.BufferReader(content))
    if not is_marked and "signature" in file.schema_arrow.names:
        raise ValueError("its checksum is missing")
    return file


def _marked(content: bytes, mark: bytes) -> bytes:
    place = content.rindex(_MARK) + len(_MARK)
    return content[:place] + mark + content[place + len(mark) :]


def _pieces(table: pa.Table) -> list[Piece]:
    columns = (table[name].to_pylist() for name in (*Series._fields, "start", "stop"))
    rows = zip(*columns, strict=True)
    return [Piece(Series(*names), range(start, stop)) for *names, start, stop in rows]


def _tabulate(entries: Sequence[tuple[Series, Tally]]) -> pa.Table:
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
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def _columns(rows: Sequence[Rows]) -> dict[str, pa.Array]:
    lengths = [len(entry.piece.replicates) for entry in rows]

    def repeated(values: Sequence[Any], as_array: Any) -> pa.Array:
        codes = {value: code for code, value in enumerate(dict.fromkeys(values))}
        indices = np.repeat(np.array([codes[value] for value in values], np.int32), lengths)
        return arrow.coded(indices, as_array(list(codes)))

    def joined(parts: Sequence[Any], filler: Any) -> Array:
        filled = zip((filler if part is None else part for part in parts), lengths, strict=True)
        return np.concatenate([np.broadcast_to(*pair) for pair in filled])

    def doubles(parts: Sequence[Any]) -> pa.Array:
        if all(part is None for part in parts):
            return pa.nulls(sum(lengths), pa.float64())
        return arrow.doubles(joined(parts, np.nan))

    def statuses(parts: Sequence[Array | None]) -> pa.Array:
        given = [part is not None for part in parts]
        present = None if all(given) else np.repeat(given, lengths)
        return arrow.coded(joined(parts, np.int8(0)), arrow.texts(STATUS_NAMES), present)

    spans, found = (entry.piece.replicates for entry in rows), [entry.estimate for entry in rows]
    return {
        name: repeated([getattr(entry.piece.series, name) for entry in rows], arrow.texts)
        for name in ("cell", "estimator", "target")
    } | {
        "replicate": arrow.numbers(np.concatenate([np.arange(r.start, r.stop) for r in spans])),
        "truth": doubles([entry.truth for entry in rows]),
        "estimate": doubles([estimate.value for estimate in found]),
        **{n: doubles([getattr(e, n) for e in found]) for n in ("se", "lower", "upper")},
        **{n: statuses([getattr(e, n) for e in found]) for n in ("status", "interval_status")},
    }


def encode_replicates(columns: Mapping[str, Any]) -> pa.Buffer:
    return _encode(
        {name: columns[name] for name in REPLICATE_COLUMNS},
        _NULLABLE,
        use_dictionary=_CODED,
        column_encoding={"replicate": "DELTA_BINARY_PACKED"},
    )


def decode_replicates(content: bytes) -> pa.Table:
    """With its text left as codes, which are far quicker to filter and write."""
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=_CODED)
    return file.read().unify_dictionaries().combine_chunks()


def _encode(
    columns: Mapping[str, Any], nullable: Sequence[str], metadata: Any = None, **options: Any
) -> pa.Buffer:
    """Without Arrow's own schema, coded columns are read back as plain text."""
    # A column that cannot be null is written over twice as fast.
    fields = [pa.field(name, array.type, name in nullable) for name, array in columns.items()]
    table = pa.Table.from_arrays(list(columns.values()), schema=pa.schema(fields))
    sink = pa.BufferOutputStream()
    options |= {"compression": "none", "write_statistics": False, "store_schema": False}
    with pq.ParquetWriter(sink, table.schema, write_batch_size=16_384, **options) as writer:
        writer.write_table(table)
        if metadata:
            writer.add_key_value_metadata(metadata)
    return sink.getvalue()
