"""What plots and sentences call a summary's keys and labels, plainly or as a paper would."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import pandas as pd

from burrsim.report.dimensions import Dimensions
from burrsim.report.symbols import Symbols, sentence_case
from burrsim.report.table import Table
from burrsim.study.merging import covers


class Lettering(Dimensions):
    """With no symbols, everything keeps the name that it has in the study."""

    def __init__(self, summary: pd.DataFrame, axes: Sequence[str], symbols: Symbols | None) -> None:
        super().__init__(summary, axes)
        self._symbols = symbols
        self._wording = lru_cache(None)(self.wording)

    def reworded(self, table: Table) -> Table:
        """With the labels of its rows in these letters, where they are of the summary's keys."""
        if not self._symbols:
            return table
        known = [k for k in table.row_keys if any(covers(k, c) for c in self._summary.columns)]
        rows = [
            (
                [
                    self.value(k, v) if k in known else v
                    for k, v in zip(table.row_keys, labels, strict=True)
                ],
                row,
            )
            for labels, row in table.rows
        ]
        keys = [sentence_case(self.key(key)) if key in known else key for key in table.row_keys]
        return replace(table, row_keys=keys, rows=rows, style="paper")

    def key(self, key: str) -> str:
        return self._symbols.key(key) if self._symbols else key

    def measure(self, measure: str) -> str:
        return self._symbols.measure(measure) if self._symbols else measure

    def value(self, key: str, label: Any) -> str:
        return self._wording(key, self._symbols, False)[label] if self._symbols else label

    def setting(self, key: str, label: Any) -> str:
        if self._symbols:
            return self._wording(key, self._symbols, True)[label]
        return label if key == "target" else f"{key}={label}"
