"""Reading files of replicates, of either format, as those of the present one."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from burrsim.store.parts import REPLICATE_COLUMNS

_NUMBERS = ("truth", "estimate", "se", "lower", "upper")
_TYPES = dict.fromkeys(_NUMBERS, pa.float64()) | {"replicate": pa.int64()}
_SCHEMA = pa.schema([(name, _TYPES.get(name, pa.string())) for name in REPLICATE_COLUMNS])


def read_rows(
    paths: Sequence[Path], columns: Sequence[str] = REPLICATE_COLUMNS, chosen: Any = None
) -> pa.Table:
    """`chosen` is a filter of pyarrow's."""
    # Format 1 has NaN where a number is missing, and an interval there shares the estimate's fate.
    read = {name: ds.field(name) for name in REPLICATE_COLUMNS}
    no_number, no_text = pa.scalar(None, pa.float64()), pa.scalar(None, pa.string())
    lacks_end = read["lower"].is_nan() | read["upper"].is_nan()
    fate = pc.if_else(lacks_end & (read["status"] == "ok"), "not_converged", read["status"])
    implied = pc.if_else(read["lower"].is_valid(), fate, no_text)
    read["interval_status"] = pc.coalesce(read["interval_status"], implied)
    read |= {name: pc.if_else(read[name].is_nan(), no_number, read[name]) for name in _NUMBERS}
    files = ds.dataset(list(map(str, paths)), schema=_SCHEMA, format="parquet")
    return files.to_table({name: read[name] for name in columns}, filter=chosen)
