"""Arranging a summary's measures in rows and columns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import Any

import numpy as np
import pandas as pd

from burrsim.report.comparisons import basis_note
from burrsim.report.dimensions import Dimensions
from burrsim.report.layout import Layout
from burrsim.report.numbers import ABSENT, with_digits, with_error
from burrsim.report.symbols import read_caption
from burrsim.report.table import Entry, Table
from burrsim.summary.frame import is_of_scheme
from burrsim.summary.measures import OF_INTERVALS
from burrsim.summary.paired import Comparer, Comparison, loss_behind
from burrsim.summary.tails import MEDIAN_FOR, is_unreliable

OF_TESTS = ("rejection_rate", "size", "power")
_NOT_OF_ESTIMATES = ("mean_failures", "mean_duration", "mean_failed_resamples")


class Tabulation:
    """One table. Figures are placed by their plain labels, so no wording can merge two."""

    def __init__(
        self,
        summary: pd.DataFrame,
        measures: Sequence[str],
        layout: Layout,
        axes: Sequence[str],
        comparer: Comparer,
    ) -> None:
        self._measures, self._layout, self._comparer = measures, layout, comparer
        self._comparisons: list[Comparison] = []
        self._summary = self._prepared(summary)
        self._dimensions = Dimensions(self._summary, axes)
        self._row_keys, self._column_keys = self._arrange(layout)

    @classmethod
    def lay_out(
        cls,
        summary: pd.DataFrame,
        layout: Layout,
        axes: Sequence[str],
        comparer: Comparer,
        name: str,
    ) -> list[Table]:
        """Tables for the estimators and one for the tests, unless the measures are named."""
        is_test = summary["loss"] == ""
        is_chosen = summary["target"].isin(layout.targets) | (not layout.targets)
        estimates = summary[~is_test & is_chosen]
        decisions = summary[is_test & (summary["target"] == "reject")]
        groups = [layout.measure] if layout.measure else cls.usual_measures(estimates)
        selections = [
            *((estimates, [m for m in group if m not in OF_TESTS]) for group in groups),
            (decisions, [m for m in layout.measure or OF_TESTS[:1] if m in OF_TESTS]),
        ]
        selections = [(rows, measures) for rows, measures in selections if len(rows) and measures]
        layouts = chain([layout], repeat(replace(layout, caption=None)))
        return [
            cls(rows, measures, own, axes, comparer).table(name)
            for (rows, measures), own in zip(selections, layouts, strict=False)
        ]

    @staticmethod
    def usual_measures(summary: pd.DataFrame) -> list[Sequence[str]]:
        """Those of each table."""
        has_room = summary["cell"].nunique() == 1 or summary["estimator"].nunique() == 1
        coverage = ["coverage"] if summary["coverage"].notna().any() else []
        return [["mean", "bias", "mse", *coverage] if has_room else ["mse"]]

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
        body = ([entries[row].get(column, Entry()) for column in columns] for row in rows)
        return Table(
            read_caption(self._layout.caption) if self._layout.caption else self._title(name),
            self._row_keys,
            self._worded(self._column_keys, columns, is_heading=True),
            list(zip(self._worded(self._row_keys, rows, is_heading=False), body, strict=True)),
            self._notes(),
        )

    def _prepared(self, summary: pd.DataFrame) -> pd.DataFrame:
        return summary

    def _worded(
        self, keys: Sequence[str], places: Sequence[Sequence[str]], is_heading: bool
    ) -> list[list[str]]:
        return [list(map(_column_label, keys, place) if is_heading else place) for place in places]

    def _usual_columns(self, rows: Sequence[str]) -> list[str]:
        has_many = all(self._summary[key].nunique() > 1 for key in ("cell", "estimator"))
        return ["estimator"] if has_many and "estimator" not in rows else []

    def _arrange(self, layout: Layout) -> tuple[list[str], list[str]]:
        """A key that is needed and was not placed joins the rows, so that nothing is pooled."""
        dimensions, summary = self._dimensions, self._summary
        rows, columns = list(dict.fromkeys(layout.rows)), list(dict.fromkeys(layout.columns))
        has_many = {key: summary[key].nunique() > 1 for key in ("cell", "estimator", "target")}
        columns = columns or self._usual_columns(rows)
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
        across = any(key == "case" or is_of_scheme(f"{key}.") for key in self._column_keys)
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
        error, digits = row.get(f"{measure}_mcse", np.nan), self._layout.digits
        figure = with_error(value, error) if digits is None else with_digits(value, error, digits)
        if self._layout.errors is False:
            figure = figure.partition(" ")[0]
        remarks = []
        if measure in row["unreliable"].split(", "):
            median = f", median {row[MEDIAN_FOR[measure]]:.3g}" if measure in MEDIAN_FOR else ""
            remarks.append(f"heavy tail{median}")
        if count := self._left_out(row, measure):
            remarks.append(f"{count:,} left out")
        remark = f"[{'; '.join(remarks)}]" if remarks else ""
        return Entry("" if figure == ABSENT else figure, remark, is_best, numbers=(value, error))

    def _left_out(self, row: Mapping[str, Any], measure: str) -> int:
        """It is given once, beside the first of the measures that it concerns."""
        averages = [m for m in self._measures if f"{m}_mcse" in row and m not in _NOT_OF_ESTIMATES]
        counts = [row["failed_intervals" if m in OF_INTERVALS else "failed"] for m in averages]
        firsts = {averages[counts.index(count)]: count for count in counts}
        return firsts.get(measure, 0)

    def _title(self, name: str) -> str:
        keys, first = (*self._row_keys, *self._column_keys), self._summary.iloc[0]
        of = f" of {first['target']}" if "target" not in keys and first["loss"] else ""
        by = f" by {first['estimator']}" if "estimator" not in keys else ""
        return f"{name}: {', '.join(self._measures)}{of}{by}"

    def _notes(self) -> list[str]:
        summary = self._summary
        errors = "; Monte Carlo standard errors in parentheses" * (self._layout.errors is not False)
        design = f"{self._dimensions.constants()}. {self._replicates()} replicates{errors}."
        notes = [design.removeprefix(". ")]
        if self._has_unreliable():
            notes.append(
                "Heavy tail: rare, huge errors make this error bar unreliable, so trust the median "
                "(of the absolute error, beside a risk or an SD)."
            )
        if set(self._measures) - set(OF_INTERVALS) and summary["failed"].any():
            notes.append(f"Left out for having no estimate: {failure_totals(summary)}.")
        if set(self._measures) & set(OF_INTERVALS) and summary["failed_intervals"].any():
            reasons = failure_totals(summary, "interval_failure_reasons")
            notes.append(f"Left out for having no interval: {reasons}.")
        return notes + self._closing_notes()

    def _has_unreliable(self) -> bool:
        return any(is_unreliable(self._summary, measure).any() for measure in self._measures)

    def _replicates(self) -> str:
        fewest, most = self._summary["replicates"].min(), self._summary["replicates"].max()
        return f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"

    def _closing_notes(self) -> list[str]:
        messages = dict.fromkeys(filter(None, self._summary["error_messages"]))
        raised = [f"An estimator raised {message}" for message in list(messages)[:3]]
        return [*filter(None, [basis_note(self._comparisons)]), *raised]


def failure_totals(summary: pd.DataFrame, column: str = "failure_reasons") -> str:
    totals: Counter[str] = Counter()
    for reasons in filter(None, summary[column]):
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
