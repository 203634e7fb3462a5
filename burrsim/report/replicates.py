"""Choosing single replicates from a store."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from burrsim.errors import InputError, suggest
from burrsim.store.parts import REPLICATE_COLUMNS
from burrsim.study.plans import is_plan, plan_text
from burrsim.summary.catalogue import Catalogue
from burrsim.summary.frame import as_text, settings_frame


def select_replicates(
    catalogue: Catalogue, columns: Sequence[str], filters: Mapping[str, Any]
) -> pd.DataFrame:
    import pyarrow.dataset as ds

    from burrsim.store.rows import read_rows

    root = catalogue.store.root
    if not catalogue.study.keeps_rows:
        raise InputError(f"{root} was run with keep=summary, so it has no replicates.")
    wanted = columns or REPLICATE_COLUMNS
    for name in set(wanted) - set(REPLICATE_COLUMNS):
        raise InputError(f"Unknown column '{name}'. {suggest(name, REPLICATE_COLUMNS)}")
    own = {key: listed(value) for key, value in filters.items() if key in REPLICATE_COLUMNS}
    settings = {key: listed(value) for key, value in filters.items() if key not in own}
    cells = set(_cells_with(catalogue, settings)) & set(own.get("cell", catalogue.cells))
    files = catalogue.contents.row_files(cells)
    if not (files and all(own.values())):
        return pd.DataFrame(columns=list(wanted))
    chosen = ds.field("cell").isin(cells)
    for key, values in own.items():
        chosen &= ds.field(key).isin(values)
    return read_rows(files, wanted, chosen).to_pandas()


def listed(value: Any) -> list[Any]:
    """One value or several, of Python's, NumPy's or pandas's, as a list of Python's own."""

    def plain(entry: Any) -> Any:
        return entry.tolist() if hasattr(entry, "tolist") else entry

    value = plain(value)
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    return list(map(plain, value)) if is_several else [value]


def _cells_with(catalogue: Catalogue, filters: Mapping[str, list[Any]]) -> pd.Index:
    """Settings are matched as they print, so that 0.1 + 0.2 finds 0.3."""
    settings = settings_frame(list(catalogue.cells.values()))
    for key, values in filters.items():
        if (key := key.replace("__", ".")) not in settings:
            accepted = [*REPLICATE_COLUMNS, *settings]
            raise InputError(f"Cannot filter by '{key}'. {suggest(key, accepted)}")
        # A list may be one setting's whole value.
        texts, printed = [*map(as_text, values), as_text(values)], settings[key].map(as_text)
        if is_plan(key):
            texts, printed = list(map(plan_text, texts)), printed.map(plan_text)
        settings = settings[settings[key].isin(values) | printed.isin(texts)]
    return settings.index
