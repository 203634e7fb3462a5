"""A store as reports see it: its summary, made once, and the tables made from that."""

from dataclasses import replace
from functools import cached_property

import pandas as pd

from burrsim.report.contests import contest_tables
from burrsim.report.layout import Layout, lay_out
from burrsim.report.table import Table
from burrsim.summary.catalogue import Catalogue
from burrsim.summary.frame import summarize
from burrsim.summary.paired import Judge


class View:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarize(self.catalogue)

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.catalogue, self.summary)

    def save_summary(self) -> None:
        store = self.catalogue.store
        store.write(store.root / "summary.parquet", self.summary.to_parquet(index=False))

    def tables(self, layout: Layout, only_latest: bool = False) -> list[Table]:
        """The study's own `table` fills in what the layout leaves out."""
        catalogue, summary = self.catalogue, self.summary
        study, notes = catalogue.study, catalogue.notes()
        if only_latest:
            wanted = {series[:3] for cell in study.cells for series in cell.series}
            names = summary[["cell", "estimator", "target"]].itertuples(index=False, name=None)
            summary = summary[[name in wanted for name in names]]
        if summary.empty:
            return [Table(f"{study.name}: no results yet", [], [], [], notes)]
        placed = ("rows", "columns") if layout.rows or layout.columns else ()
        usual = {k: v for k, v in study.table.items() if not (k in placed or getattr(layout, k))}
        tables = lay_out(summary, replace(layout, **usual), catalogue.axes, self.judge, study.name)
        return [replace(table, notes=[*notes, *table.notes]) for table in tables]

    def contest_tables(self, layout: Layout, between: str) -> list[Table]:
        summary = self.summary
        chosen = summary[summary["target"].isin(layout.targets)] if layout.targets else summary
        return [
            table
            for measure in layout.measure or ["mse"]
            for table in contest_tables(chosen, self.catalogue.axes, self.judge, measure, between)
        ]
