"""Arranging a summary's measures in rows and columns, as papers print them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from burrsim.errors import suggest
from burrsim.report.comparisons import basis_note
from burrsim.report.dimensions import Dimensions
from burrsim.report.numbers import ABSENT, with_error
from burrsim.report.table import Entry, Table
from burrsim.store.records import CellRecord
from burrsim.study.merging import covers
from burrsim.summary.frame import further_losses, measure_names
from burrsim.summary.paired import Comparer, Comparison, loss_behind

_OF_TESTS = ("rejection_rate", "size", "power")
_OF_LIFE_TESTS = ("mean_failures", "mean_duration")
# Heavy tails make these unreliable, and the median beside each stands in for it.
_MEDIAN_FOR = {
    **dict.fromkeys(("mse", "rmse", "mae", "sd", "risk", "risk_squared"), "median_absolute_error"),
    "mean": "median",
    "bias": "median_bias",
}


@dataclass(frozen=True)
class Layout:
    """What is left empty is chosen to suit the summary."""

    measure: Sequence[str] = ()
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    targets: Sequence[str] = ()


def lay_out(
    summary: pd.DataFrame, layout: Layout, axes: Sequence[str], comparer: Comparer, name: str
) -> list[Table]:
    """A table for the estimators and one for the tests, unless the measures are named."""
    is_test = summary["loss"] == ""
    estimates = summary[~is_test & (summary["target"].isin(layout.targets) | (not layout.targets))]
    decisions = summary[is_test & (summary["target"] == "reject")]
    wanted = layout.measure or _usual_measures(estimates)
    selections = [
        (estimates, [measure for measure in wanted if measure not in _OF_TESTS]),
        (decisions, [m for m in wanted if m in _OF_TESTS] if layout.measure else _OF_TESTS[:1]),
    ]
    return [
        _Tabulation(rows, measures, layout, axes, comparer).table(name)
        for rows, measures in selections
        if len(rows) and measures
    ]


def _usual_measures(summary: pd.DataFrame) -> list[str]:
    has_room = summary["cell"].nunique() == 1 or summary["estimator"].nunique() == 1
    coverage = ["coverage"] if summary["coverage"].notna().any() else []
    return ["mean", "bias", "mse", *coverage] if has_room else ["mse"]


def layout_problems(layout: Layout, cells: Sequence[CellRecord]) -> list[str]:
    """It needs no results, so a study's own `table` is checked before any work."""
    measures = measure_names(further_losses(cells))
    targets = dict.fromkeys(series.target for cell in cells for series in cell.series)
    keys = dict.fromkeys(["estimator", "target", "measure", "cell"])
    for cell in cells:
        keys |= dict.fromkeys([*cell.settings, *["case"] * bool(cell.case)])
    return [
        *(
            f"Unknown measure '{m}'. {suggest(m, measures)}"
            for m in layout.measure
            if m not in measures
        ),
        *(
            f"Unknown target '{t}'. {suggest(t, targets)}"
            for t in layout.targets
            if t not in targets
        ),
        *(
            f"Cannot arrange by '{key}'. {suggest(key, keys)}"
            for key in (*layout.rows, *layout.columns)
            if not any(covers(key, column) for column in keys)
        ),
        *(f"'{key}' is in both rows and columns." for key in layout.rows if key in layout.columns),
    ]


class _Tabulation:
    def __init__(
        self,
        summary: pd.DataFrame,
        measures: Sequence[str],
        layout: Layout,
        axes: Sequence[str],
        comparer: Comparer,
    ) -> None:
        self._summary, self._measures, self._comparer = summary, measures, comparer
        self._comparisons: list[Comparison] = []
        self._dimensions = Dimensions(summary, axes)
        self._row_keys, self._column_keys = self._arrange(layout)

    def table(self, name: str) -> Table:
        summary, keys = self._summary, (*self._row_keys, *self._column_keys)
        labels = {key: list(self._dimensions.labels(key)) for key in keys if key != "measure"}
        best = {measure: self._best(measure) for measure in self._measures}
        entries: dict[tuple[str, ...], dict[tuple[str, ...], Entry]] = {}
        for i, (index, row) in enumerate(
            zip(summary.index, summary.to_dict("records"), strict=True)
        ):
            for measure in self._measures:
                place = tuple(measure if key == "measure" else labels[key][i] for key in keys)
                entry = self._entry(row, measure, index in best[measure])
                entries.setdefault(place[: len(self._row_keys)], {})[
                    place[len(self._row_keys) :]
                ] = entry
        rows = _nested_order(list(entries))
        columns = _nested_order(list(dict.fromkeys(c for row in entries.values() for c in row)))
        return Table(
            self._title(name),
            self._row_keys,
            [list(map(_column_label, self._column_keys, column)) for column in columns],
            [(row, [entries[row].get(column, Entry()) for column in columns]) for row in rows],
            self._notes(),
        )

    def _arrange(self, layout: Layout) -> tuple[list[str], list[str]]:
        """A key that is needed and was not placed joins the rows, so that nothing is pooled."""
        dimensions, summary = self._dimensions, self._summary
        rows, columns = list(dict.fromkeys(layout.rows)), list(dict.fromkeys(layout.columns))
        has_many = {key: summary[key].nunique() > 1 for key in ("cell", "estimator", "target")}
        if not columns and "estimator" not in rows and has_many["cell"] and has_many["estimator"]:
            columns = ["estimator"]
        if not columns:
            unplaced = (key for key in ("measure", "estimator", "target") if key not in rows)
            columns = [next(unplaced, "measure")]
            rows = [key for key in rows if key not in columns]
        if "target" not in rows + columns and has_many["target"]:
            rows.insert(0, "target")
        if not (layout.rows or layout.columns):
            rows += dimensions.cell_keys
        elif "cell" not in rows + columns:
            rows += dimensions.keys_beside(*rows, *columns)
        if (
            "cell" not in rows + columns
            and dimensions.count(rows + columns) < summary["cell"].nunique()
        ):
            rows.append("cell")
        if "estimator" not in rows + columns and (has_many["estimator"] or not rows):
            rows.append("estimator")
        if "measure" not in rows + columns and len(self._measures) > 1:
            rows.append("measure")
        return rows, columns

    def _best(self, measure: str) -> set[int]:
        """Among the schemes if they are the columns, and else among a cell's estimators."""
        if f"risk_{loss_behind(measure)}" not in self._summary:
            return set()
        across = any(key == "case" or key.startswith("censoring") for key in self._column_keys)
        alone = self._summary["estimator"].nunique() == 1
        between = (
            "schemes"
            if alone or (across and "estimator" not in self._column_keys)
            else "estimators"
        )
        comparisons = list(self._comparer.comparisons(self._summary, measure, between))
        self._comparisons += comparisons
        return {row for comparison in comparisons for row in comparison.best}

    def _entry(self, row: Mapping[str, Any], measure: str, is_best: bool) -> Entry:
        value = row[measure]
        if measure in ("failed", "failed_intervals", "replicates"):
            return Entry(str(value))
        figure = with_error(value, row.get(f"{measure}_mcse", np.nan))
        remarks = []
        if row["heavy_tail"] and measure in _MEDIAN_FOR:
            remarks.append(f"heavy tail, median {row[_MEDIAN_FOR[measure]]:.3g}")
        counted = [m for m in self._measures if f"{m}_mcse" in row and m not in _OF_LIFE_TESTS]
        if row["failed"] and [measure] == counted[:1]:
            remarks.append(f"{row['failed']:,} left out")
        remark = f"[{'; '.join(remarks)}]" if remarks else ""
        return Entry("" if figure == ABSENT else figure, remark, is_best)

    def _title(self, name: str) -> str:
        keys, first = (*self._row_keys, *self._column_keys), self._summary.iloc[0]
        of = f" of {first['target']}" if "target" not in keys and first["loss"] else ""
        by = f" by {first['estimator']}" if "estimator" not in keys else ""
        return f"{name}: {', '.join(self._measures)}{of}{by}"

    def _notes(self) -> list[str]:
        summary = self._summary
        fewest, most = summary["replicates"].min(), summary["replicates"].max()
        count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        notes = [
            f"{self._dimensions.constants()}. {count} replicates; Monte Carlo standard errors in "
            "parentheses.".removeprefix(". ")
        ]
        if summary["heavy_tail"].any() and set(self._measures) & set(_MEDIAN_FOR):
            notes.append(
                "Heavy tail: the MSE is infinite or rests on a few replicates, so trust the median "
                "(of the absolute error, beside a risk or an SD)."
            )
        if summary["failed"].any():
            notes.append(f"Left out for having no estimate: {failure_totals(summary)}.")
        if basis := basis_note(self._comparisons):
            notes.append(basis)
        messages = dict.fromkeys(filter(None, summary["error_messages"]))
        return notes + [f"An estimator raised {message}" for message in list(messages)[:3]]


def failure_totals(summary: pd.DataFrame) -> str:
    totals: Counter[str] = Counter()
    for reasons in filter(None, summary["failure_reasons"]):
        totals.update({name: int(n) for name, n in (r.split(": ") for r in reasons.split(", "))})
    return ", ".join(f"{name} ({count:,})" for name, count in totals.most_common())


def _column_label(key: str, label: str) -> str:
    """A bare number says nothing without its key."""
    is_number = label.replace(".", "").replace("-", "").replace("e", "", 1).isdigit()
    return f"{key}={label}" if is_number and key != "estimator" else label


def _nested_order(places: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Grouped by each key in turn, with labels in the order of their first appearance."""
    first: dict[tuple[str, ...], int] = {}
    for place in places:
        for depth in range(len(place)):
            first.setdefault(place[: depth + 1], len(first))
    return sorted(places, key=lambda p: [first[p[: depth + 1]] for depth in range(len(p))])
