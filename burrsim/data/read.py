"""The way in: any source to `LifeData`."""

import os

from burrsim.data.layouts import to_life_data
from burrsim.data.lifedata import LifeData
from burrsim.data.options import ReadOptions
from burrsim.data.roles import assign_roles
from burrsim.data.sources import table_from_file, table_from_object
from burrsim.data.table import Table
from burrsim.errors import InputError

_DEFAULTS = ReadOptions()


def read_data(source: object, options: ReadOptions = _DEFAULTS) -> LifeData:
    """Read lifetimes, or raise `InputError` saying what is wrong or unclear.

    `source` is the path of a text, xlsx or Parquet file ("-" for standard input), a sequence of
    times, a DataFrame or a `scipy.stats.CensoredData`.
    """
    if not isinstance(source, str | os.PathLike):
        return _interpret(table_from_object(source, options), options)
    path = os.fspath(source)
    try:
        return _interpret(table_from_file(path, options), options)
    except InputError as error:
        name = "standard input" if path == "-" else path
        raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from None


def _interpret(table: Table, options: ReadOptions) -> LifeData:
    if not len(table.lines):
        raise InputError("There are no data.")
    return to_life_data(table, assign_roles(table, options), options)
