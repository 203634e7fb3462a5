"""A store as reports see it: its summary, made once, and the tables made from that."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from burrsim.errors import InputError, suggest
from burrsim.report.audits import side_by_side
from burrsim.report.comparisons import comparison_tables
from burrsim.report.layout import Layout, layout_problems
from burrsim.report.lettering import Lettering
from burrsim.report.nested_loop import plot_nested_loop
from burrsim.report.paper import PaperTabulation, distinct_estimators
from burrsim.report.plots import plot_audit, plot_distributions, plot_measure
from burrsim.report.symbols import Symbols
from burrsim.report.table import Table
from burrsim.report.tabulation import Tabulation
from burrsim.store.records import EstimatorRecord
from burrsim.summary.audit import Finding, audit, audit_frame
from burrsim.summary.catalogue import Catalogue
from burrsim.summary.frame import summarize
from burrsim.summary.paired import Comparer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each kind of plot, and the measure that it shows unless told otherwise.
PLOT_KINDS = {
    "risk": "mse",
    "coverage": "coverage",
    "power": "rejection_rate",
    "distribution": "median",
    "nested_loop": "mse",
    "audit": "mse",
}


class View:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarize(self.catalogue)

    @cached_property
    def comparer(self) -> Comparer:
        return Comparer(self.catalogue, self.summary)

    @cached_property
    def nominal(self) -> pd.Series:
        """For each row of the summary, the level of its interval or the size of its test."""
        levels = [e.definition.get("size" if e.rejections else "level") for e in self._estimators]
        return pd.Series(levels, self.summary.index, float)

    @cached_property
    def _estimators(self) -> list[EstimatorRecord]:
        """Of each row of the summary."""
        rows = self.summary[["cell", "estimator"]].itertuples(index=False)
        return [self.catalogue.cells[cell].estimators[label] for cell, label in rows]

    @cached_property
    def findings(self) -> list[Finding]:
        return audit(self.catalogue.study.published, self.summary)

    @property
    def audit(self) -> pd.DataFrame:
        return audit_frame(self.catalogue.study.name, self.findings)

    def save(self) -> None:
        """The files of a store that are made from its parts, for pandas to read."""
        store, audit_file = self.catalogue.store, self.catalogue.store.root / "audit.parquet"
        store.write(store.root / "summary.parquet", self.summary.to_parquet(index=False))
        if self.findings:
            store.write(audit_file, self.audit.to_parquet(index=False))
        else:
            audit_file.unlink(missing_ok=True)

    @property
    def is_saved(self) -> bool:
        try:
            saved = pd.read_parquet(
                self.catalogue.store.root / "summary.parquet", columns=["replicates"]
            )
        except (OSError, ValueError):
            return False
        return list(saved["replicates"]) == list(self.summary["replicates"])

    def tables(self, layout: Layout, only_latest: bool = False) -> list[Table]:
        """The study's own `table` fills in what the layout leaves out."""
        catalogue, summary = self.catalogue, self.summary
        study, notes = catalogue.study, catalogue.notes()
        self._check(layout)
        if only_latest:
            wanted = {series[:3] for cell in study.cells for series in cell.series}
            names = summary[["cell", "estimator", "target"]].itertuples(index=False, name=None)
            summary = summary[[name in wanted for name in names]]
        if summary.empty:
            return [Table(f"{study.name}: no results yet", [], [], [], notes)]
        kinds = pd.Series([e.definition.get("interval") for e in self._estimators], dtype=object)
        summary = summary.assign(nominal=self.nominal, interval=kinds)
        layout = layout.over(study.table)
        tabulation = PaperTabulation if layout.is_paper else Tabulation
        tables = tabulation.lay_out(summary, layout, catalogue.axes, self.comparer, study.name)
        if not tables:
            raise InputError("Sizes and powers are of tests, and all other measures of estimators.")
        return [replace(table, notes=[*notes, *table.notes]) for table in tables]

    def comparison_tables(self, layout: Layout, between: str) -> list[Table]:
        self._check(layout)
        chosen, styled = self._of(layout.targets), layout.over(self.catalogue.study.table)
        symbols = Symbols(styled.symbols) if styled.is_paper else None
        return [
            self._lettering(chosen, layout).reworded(table) if table.rows else table
            for measure in layout.measure or ["mse"]
            for table in comparison_tables(
                chosen, self.catalogue.axes, self.comparer, measure, between, symbols
            )
        ]

    def audit_tables(self) -> list[Table]:
        """One for each printed table that has a figure to set beside."""
        name = self.catalogue.study.name
        return [
            side_by_side(group, f"{name}: published {f'Table {table}' if table else 'figures'}")
            for table, group in self.audit.groupby("table", sort=False)
            if group["rebuilt"].notna().any()
        ]

    def plot(self, kind: str, layout: Layout, against: str | None = None) -> "Figure":
        """Of the layout's first measure, for its targets, in its style."""
        if kind not in PLOT_KINDS:
            raise InputError(f"Unknown plot '{kind}'. {suggest(kind, PLOT_KINDS)}")
        measure = layout.measure[0] if layout.measure else PLOT_KINDS[kind]
        self._check(replace(layout, rows=[against] if against else [], columns=[]))
        if kind == "audit":
            return plot_audit(self.audit)
        rows = self._of(layout.targets).assign(nominal=self.nominal)
        if kind == "distribution":
            rows, measure = rows[rows["loss"] != ""], "median"
        if (rows := rows[np.isfinite(rows[measure].astype(float))]).empty:
            raise InputError(f"There is no finite {measure} to plot.")
        # The lines of "ML (wald)" and "ML (profile)" would hide one another.
        labels = distinct_estimators(rows, [measure])
        rows = rows[rows["estimator"].isin(labels)]
        rows = rows.assign(label=rows["estimator"], estimator=rows["estimator"].map(labels))
        names = self._lettering(rows, layout)
        if kind == "distribution":
            return plot_distributions(rows, names, self.catalogue)
        if kind == "nested_loop":
            return plot_nested_loop(rows, names, measure)
        return plot_measure(rows, names, measure, against)

    def _lettering(self, rows: pd.DataFrame, layout: Layout) -> Lettering:
        return Lettering(
            rows, self.catalogue.axes, layout.over(self.catalogue.study.table).paper_symbols
        )

    def _of(self, targets: Sequence[str]) -> pd.DataFrame:
        return self.summary[self.summary["target"].isin(targets)] if targets else self.summary

    def _check(self, layout: Layout) -> None:
        if problems := layout_problems(layout, list(self.catalogue.cells.values())):
            raise InputError(*problems)
