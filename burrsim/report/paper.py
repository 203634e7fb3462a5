"""Tables in the style of a paper: symbols for keys, even digits, and the design in the caption."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from burrsim.report.maths import as_unicode, maths
from burrsim.report.numbers import even_digits, in_powers, with_digits
from burrsim.report.symbols import Symbols, sentence_case, split_label
from burrsim.report.table import Entry, Table
from burrsim.report.tabulation import OF_TESTS, Tabulation, failure_totals
from burrsim.summary.measures import OF_INTERVALS
from burrsim.summary.paired import loss_behind
from burrsim.summary.tails import is_unreliable

_MOST_CASES_EXPLAINED, _LONGEST_EXPLANATION = 12, 1_000
_WILD = 1e4  # an unreliable figure this large would widen its column with digits of no meaning
_REASONS = {"estimate": "failure_reasons", "interval": "interval_failure_reasons"}
_HEAVY = maths(r"^{\dagger}")


class PaperTabulation(Tabulation):
    @staticmethod
    def usual_measures(summary: pd.DataFrame) -> list[Sequence[str]]:
        return [["bias", "mse"], *[["coverage", "width"]] * int(summary["coverage"].notna().any())]

    def _prepared(self, summary: pd.DataFrame) -> pd.DataFrame:
        """Without the rows that have nothing to show, or that would show the same again."""
        has_figure = summary[list(self._measures)].notna().any(axis=1)
        is_of_intervals = set(self._measures) <= set(OF_INTERVALS)
        summary = summary[has_figure] if is_of_intervals and has_figure.any() else summary
        self._labels = distinct_estimators(summary, self._measures)
        return summary[summary["estimator"].isin(self._labels)]

    @cached_property
    def _symbols(self) -> Symbols:
        return Symbols(self._layout.symbols)

    def table(self, name: str) -> Table:
        table = super().table(name)
        filled = [any(row[i].figure for _, row in table.rows) for i in range(len(table.columns))]
        shown = np.flatnonzero(filled) if any(filled) else range(len(filled))
        keys = [sentence_case(self._symbols.key(key)) for key in table.row_keys]
        return replace(table.with_columns(list(shown)), row_keys=keys, style="paper")

    def _usual_columns(self, rows: Sequence[str]) -> list[str]:
        many = [key for key in ("estimator", "target") if self._summary[key].nunique() > 1]
        heading = [key for key in many if key not in rows][:1]
        is_needed = len(self._measures) > 1 or not heading
        return heading + ["measure"] * (is_needed and "measure" not in rows)

    def _worded(
        self, keys: Sequence[str], places: Sequence[Sequence[str]], is_heading: bool
    ) -> list[list[str]]:
        wordings = [self._wording(key, is_heading) for key in keys]
        return [[own[label] for own, label in zip(wordings, p, strict=True)] for p in places]

    def _wording(self, key: str, is_heading: bool) -> dict[str, str]:
        symbols = self._symbols
        if key == "measure":
            return {name: sentence_case(symbols.measure(name)) for name in self._measures}
        if key == "estimator":
            return {label: symbols.estimator(short) for label, short in self._labels.items()}
        worded = self._dimensions.wording(key, symbols, is_heading)
        is_named_by_user = key in ("case", "cell")
        return worded if is_named_by_user else {k: sentence_case(v) for k, v in worded.items()}

    @cached_property
    def _digits(self) -> dict[tuple[str, str], int]:
        """The same for a measure throughout, but for targets of quite another size."""
        digits = {}
        for target, rows in self._summary.groupby("target"):
            for measure in self._measures:
                beside = "mse" if measure == "mse_exact" else measure
                steady = rows[~is_unreliable(rows, beside)]
                errors = steady.get(f"{beside}_mcse", pd.Series(dtype=float))
                digits[target, measure] = even_digits(rows[measure], errors)
        return {
            (target, measure): max(
                d for (_, m), d in digits.items() if m == measure and d <= own + 2
            )
            for (target, measure), own in digits.items()
        }

    def _entry(self, row: Mapping[str, Any], measure: str, is_best: bool) -> Entry:
        value, error = row[measure], row.get(f"{measure}_mcse", math.nan)
        shown = error if self._layout.errors else math.nan
        is_heavy = measure in row["unreliable"].split(", ")
        if (digits := self._layout.digits) is not None:
            figure = with_digits(value, shown, digits)
        elif is_heavy and _WILD <= abs(value) < math.inf:
            figure = in_powers(value, shown)
        else:
            figure = with_digits(value, shown, self._digits[row["target"], measure], error)
        marks = [r"\dagger"] * is_heavy
        marks += [f"[{count}]"] if (count := self._left_out(row, measure)) else []
        mark = maths(f"^{{{''.join(marks)}}}") if marks else ""
        return Entry(figure, is_best=is_best, mark=mark, numbers=(value, error))

    def _title(self, name: str) -> str:
        summary, symbols = self._summary, self._symbols
        measures = listed(map(symbols.measure, self._measures))
        targets = listed(map(symbols.target, summary["target"].unique()))
        labels = list(self._labels.values())
        only = f"{symbols.estimator(labels[0])} " if len(labels) == 1 else ""
        nominal = summary["nominal"].dropna().unique()
        level = f"{100 * nominal[0]:.10g}% " if len(nominal) == 1 else ""
        if self._measures[0] in OF_TESTS:
            subject = f"{level}{only}test{'s' * (not only)}"
        elif set(self._measures) <= set(OF_INTERVALS):
            subject = f"{level}{only}intervals for {targets}"
        else:
            are_many = not only or summary["target"].nunique() > 1
            subject = f"{only}estimator{'s' * are_many} of {targets}"
            if level and set(self._measures) & set(OF_INTERVALS):
                subject += f", with {level}intervals"
        design = symbols.design(self._dimensions.shared())
        sentences = (f"{measures} of the {subject}", design, f"{self._replicates()} replicates")
        return " ".join(f"{sentence_case(sentence)}." for sentence in sentences if sentence)

    def _notes(self) -> list[str]:
        summary, notes = self._summary, [*self._cases(), *self._intervals(), *self._errors()]
        if self._has_unreliable():
            notes.append(f"{_HEAVY} Rare, huge errors make this figure unreliable.")
        rows = summary.to_dict("records")
        if any(self._left_out(row, measure) for row in rows for measure in self._measures):
            kinds = {"interval" if m in OF_INTERVALS else "estimate" for m in self._measures}
            totals = ((kind, failure_totals(summary, _REASONS[kind])) for kind in sorted(kinds))
            lacks = (f"no {kind}: {total.replace('_', ' ')}" for kind, total in totals if total)
            notes.append(
                "A raised number in brackets counts the replicates left out for having "
                f"{'; or '.join(lacks)}."
            )
        return notes + self._closing_notes()

    def _cases(self) -> list[str]:
        """What each case stands for, where no heading says so."""
        placed = [*self._row_keys, *self._column_keys]
        cases = self._dimensions.behind_cases(placed) if "case" in placed else {}
        notes = [
            f"{self._symbols.setting('case', case)}: {design}."
            for case, settings in cases.items()
            if len(cases) <= _MOST_CASES_EXPLAINED and (design := self._symbols.design(settings))
        ]
        return notes if len(as_unicode("".join(notes))) <= _LONGEST_EXPLANATION else []

    def _intervals(self) -> list[str]:
        """The kind of each, where its estimator's label does not say."""
        if not set(self._measures) & set(OF_INTERVALS):
            return []
        symbols, notes = self._symbols, []
        rows = self._summary.dropna(subset=["coverage", "interval"])
        for label, kinds in rows.groupby("estimator", sort=False)["interval"]:
            name = symbols.estimator(self._labels[label])
            kind = " or ".join(symbols.measure(str(kind)) for kind in kinds.unique())
            if kind.lower() not in name.lower():
                notes.append(f"{name} has {kind} intervals.")
        return notes

    def _errors(self) -> list[str]:
        if self._layout.errors:
            return ["Monte Carlo standard errors are in parentheses."]
        bounds = []
        for measure in (m for m in self._measures if f"{m}_mcse" in self._summary):
            rows = self._summary[~is_unreliable(self._summary, measure)]
            errors, name = rows[f"{measure}_mcse"], self._symbols.measure(measure)
            is_relative = bool(loss_behind(measure)) or measure in ("risk", "width", "variance")
            errors = 100 * errors / rows[measure].abs() if is_relative else errors
            if (most := errors[np.isfinite(errors)].max()) > 0:
                step = 10.0 ** (math.floor(math.log10(most)) - 1)
                bound = f"{math.ceil(most / step) * step:.6g}"
                bounds.append(
                    f"{bound}% of the {name}" if is_relative else f"{bound} for the {name}"
                )
        return [f"Monte Carlo standard errors are at most {listed(bounds)}."] if bounds else []


def distinct_estimators(summary: pd.DataFrame, measures: Sequence[str]) -> dict[str, str]:
    """Labels, each with a shorter one where it stands for variants that have the same figures.

    "ML (wald)" and "ML (profile)" have one bias, which is then printed once, under "ML".
    """
    twins: dict[tuple[Any, ...], list[str]] = {}
    for label, rows in summary.groupby("estimator", sort=False):
        figures = rows[["cell", "target", *measures]].to_csv(index=False, float_format="%.9g")
        twins.setdefault((split_label(label)[0], figures), []).append(label)
    labels = {}
    for (stem, _), group in twins.items():
        first, *others = (split_label(label)[1] for label in group)
        shared = [name for name in first if all(name in other for other in others)]
        labels[group[0]] = f"{stem} ({', '.join(shared)})" if shared else stem
    # Two sets of twins may have nothing but the stem to go by.
    counts = Counter(labels.values())
    return {label: short if counts[short] == 1 else label for label, short in labels.items()}


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
