"""What rebuilding a paper takes, and gives."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from burrsim.papers.notation import Notation
from burrsim.report.audits import side_by_side
from burrsim.report.layout import Layout
from burrsim.report.numbers import ABSENT
from burrsim.report.table import Entry, Table
from burrsim.report.view import View
from burrsim.study.bundled import EXPERIMENTS
from burrsim.study.published import parse_key, read_figures
from burrsim.summary.audit import Finding, audit_frame


@dataclass
class Paper:
    """`views` are its studies, already run, by file stem. A paper's module fills in the rest."""

    name: str
    views: Mapping[str, View]
    tables: list[Table] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    symbols: Mapping[str, str] = field(default_factory=dict)

    @property
    def notation(self) -> Notation:
        return Notation(self.symbols)

    @property
    def folder(self) -> Path:
        return EXPERIMENTS / self.name

    def audit(self, table: str, check: Callable[[Finding, dict[str, str]], Finding]) -> None:
        """Check each figure of a printed table, given its key."""
        figures = (Finding(f["table"], f["key"], f["published"]) for f in self._figures(table))
        self.findings += [check(figure, parse_key(figure.key)) for figure in figures]

    def printed(self, table: str) -> dict[str, float]:
        return {figure["key"]: float(figure["published"]) for figure in self._figures(table)}

    def layout(self, **settings: Any) -> Layout:
        return Layout(style="paper", symbols=self.symbols, **settings)

    def show(self, study: str, title: str, **layout: Any) -> None:
        """The title leads the caption, which states the design."""
        (table,) = self.views[study].tables(self.layout(**layout))
        self.tables.append(replace(table, title=f"{title}. {table.title}"))

    def audit_table(self, title: str, table: str | None = None, everything: bool = False) -> Table:
        """Of one printed table, or of them all."""
        audit = audit_frame(self.name, (f for f in self.findings if table in (None, f.table)))
        worded = audit.assign(key=audit["key"].map(self.notation.published_key))
        return replace(side_by_side(worded, title, everything), style="paper")

    def show_values(
        self,
        title: str,
        row_keys: Sequence[str],
        rows: Mapping[tuple[Any, ...], Mapping[str, float | str]],
        notes: Iterable[str] = (),
    ) -> None:
        """A table of numbers that have no Monte Carlo error."""
        columns = list(dict.fromkeys(name for row in rows.values() for name in row))
        body = [
            (list(map(str, labels)), [_entry(row.get(name, "")) for name in columns])
            for labels, row in rows.items()
        ]
        headings = [[name] for name in columns]
        self.tables.append(Table(title, row_keys, headings, body, list(notes), style="paper"))

    def _figures(self, table: str) -> list[dict[str, str]]:
        return [f for f in read_figures(self.folder / "published.csv") if f["table"] == table]


def _entry(value: float | str) -> Entry:
    if isinstance(value, str):
        return Entry(remark=value)
    return Entry(ABSENT if math.isnan(value) else f"{value:.7g}")
