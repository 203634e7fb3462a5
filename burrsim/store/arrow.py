"""Arrow arrays laid over NumPy's memory.

`pyarrow.array` and `to_numpy` import pandas, which would double a worker's start-up time.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa

from burrsim.numerics.arrays import Array


def numbers(values: Array, present: Array | None = None) -> pa.Array:
    values = np.ascontiguousarray(values)
    validity = None if present is None else pa.py_buffer(np.packbits(present, bitorder="little"))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [validity, pa.py_buffer(values)])


def doubles(values: Array) -> pa.Array:
    """With null for NaN, which polars and DuckDB would take as a number."""
    missing = np.isnan(values)
    return numbers(values.astype(float, copy=False), ~missing if missing.any() else None)


def texts(values: Sequence[str]) -> pa.Array:
    encoded = [value.encode() for value in values]
    buffers = [None, pa.py_buffer(_offsets(encoded)), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(values), buffers)


def coded(codes: Array, values: pa.Array, present: Array | None = None) -> pa.Array:
    return pa.DictionaryArray.from_arrays(numbers(codes, present), values, safe=False)


def lists(rows: Sequence[Array]) -> pa.Array:
    return pa.ListArray.from_arrays(numbers(_offsets(rows)), numbers(np.concatenate(rows)))


def rows_of(column: pa.ChunkedArray) -> list[Array]:
    """The inverse of `lists`."""
    rows = []
    for chunk in column.chunks:
        values, edges = chunk.values, chunk.offsets.to_pylist()
        flat = np.frombuffer(
            values.buffers()[1] or b"", count=len(values), offset=8 * values.offset
        )
        rows += [flat[start:stop] for start, stop in pairwise(edges)]
    return rows


def _offsets(rows: Sequence[Array | bytes]) -> Array:
    return np.cumsum([0, *map(len, rows)], dtype=np.int32)
