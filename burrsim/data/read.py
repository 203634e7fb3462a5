"""The way in: any source to `LifeData`."""

import os
from collections.abc import Callable
from functools import partial

from burrsim.data.layouts import to_life_data
from burrsim.data.lifedata import LifeData
from burrsim.data.options import ReadOptions
from burrsim.data.questions import read_or_ask
from burrsim.data.roles import assign_roles
from burrsim.data.sources import as_frame, read_bytes, table_from_bytes, table_from_frame
from burrsim.data.table import Table
from burrsim.errors import InputError

_DEFAULTS = ReadOptions()


def read_data(source: object, options: ReadOptions = _DEFAULTS) -> LifeData:
    """Read lifetimes, or raise `InputError` saying what is wrong or unclear.

    `source` is the path of a text, xlsx or Parquet file ("-" for standard input), a sequence of
    times, a pandas, polars or Arrow table, or a `scipy.stats.CensoredData`.
    """
    if not isinstance(source, str | os.PathLike):
        return _read(partial(table_from_frame, as_frame(source)), options)
    path = os.fspath(source)
    try:
        return _read(partial(table_from_bytes, read_bytes(path)), options)
    except InputError as error:
        name = "standard input" if path == "-" else path
        raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from None


def _read(load: Callable[[ReadOptions], Table], options: ReadOptions) -> LifeData:
    tables: dict[object, Table] = {}  # most answers to a question leave the table as it is

    def read(options: ReadOptions) -> LifeData:
        key = options.is_list, options.decimal, options.sheet
        table = tables[key] = tables.get(key) or load(options)
        if not len(table.lines):
            raise InputError("There are no data.")
        return to_life_data(table, *assign_roles(table, options), options)

    return read_or_ask(read, options)
