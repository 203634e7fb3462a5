"""What `burrsim.run` and `burrsim.load` give."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from burrsim.errors import InputError, suggest
from burrsim.report.comparisons import rankings
from burrsim.report.display import Displayed
from burrsim.report.formats import render
from burrsim.report.layout import Layout
from burrsim.report.outputs import output_format, tables_file, write_output
from burrsim.report.style import save_figure
from burrsim.report.view import View
from burrsim.store.parts import REPLICATE_COLUMNS
from burrsim.summary.frame import as_text, settings_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names: TypeAlias = str | Sequence[str] | None


class Results:
    """A store's results. docs/results.md describes each method."""

    def __init__(self, view: View) -> None:
        self._view, self._catalogue = view, view.catalogue

    def __repr__(self) -> str:
        return f"<burrsim results of {self._catalogue.status().splitlines()[0]}>"

    @property
    def path(self) -> Path:
        return self._catalogue.store.root

    @property
    def partial(self) -> bool:
        """Whether the latest study run into the store still lacks replicates."""
        return self._catalogue.is_partial

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each cell, estimator and target."""
        return self._view.summary.copy()

    @property
    def audit(self) -> pd.DataFrame:
        """A row for each of the study's published figures, with its verdict."""
        return self._view.audit

    def replicates(self, columns: Names = None, **filters: Any) -> pd.DataFrame:
        """Single replicates, chosen by any of their columns or of their cell's settings.

        A filter is a value or a list of values, and `model__k` stands for `model.k`.
        """
        import pyarrow.dataset as ds

        if not self._catalogue.study.keeps_rows:
            raise InputError(f"{self.path} was run with keep=summary, so it has no replicates.")
        wanted = _names(columns) or REPLICATE_COLUMNS
        for name in set(wanted) - set(REPLICATE_COLUMNS):
            raise InputError(f"Unknown column '{name}'. {suggest(name, REPLICATE_COLUMNS)}")
        own = {key: _listed(filters.pop(key)) for key in REPLICATE_COLUMNS if key in filters}
        cells = set(self._cells_with(filters)) & set(own.get("cell", self._catalogue.cells))
        files = [
            str(self.path / "replicates" / part)
            for part, pieces in self._catalogue.contents.parts.items()
            if any(series.cell in cells and not series.loss for series, _ in pieces)
        ]
        if not files:
            return pd.DataFrame(columns=list(wanted))
        chosen = ds.field("cell").isin(cells)
        for key, values in own.items():
            chosen &= ds.field(key).isin(values)
        return ds.dataset(files).to_table(list(wanted), filter=chosen).to_pandas()

    def table(
        self,
        measure: Names = None,
        *,
        rows: Names = None,
        columns: Names = None,
        targets: Names = None,
        format: str | None = None,
        style: str | None = None,
        digits: int | None = None,
        errors: bool | None = None,
        symbols: Mapping[str, str] | None = None,
        caption: str | None = None,
        output: str | os.PathLike[str] | None = None,
    ) -> str:
        """Measures with their Monte Carlo errors, as text, markdown, latex, csv or html."""
        format = output_format(output, format)
        layout = Layout.read(
            measure=_names(measure),
            rows=_names(rows),
            columns=_names(columns),
            targets=_names(targets),
            style=style,
            digits=digits,
            errors=errors,
            symbols=symbols,
            caption=caption,
        )
        tables = self._view.tables(layout)
        text = render(tables, "text" if format == "xlsx" else format)
        if output is not None:
            write_output(output, tables_file(tables, format, self._catalogue.study.name))
        return Displayed(text, None if format in ("latex", "csv") else render(tables, "html"))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        kind: str = "risk",
        *,
        measure: str | None = None,
        against: str | None = None,
        targets: Names = None,
    ) -> "Figure":
        """A Matplotlib figure, saved as PNG, PDF or SVG if there is a path."""
        figure = self._view.plot(kind, measure, against, _names(targets))
        if path is not None:
            save_figure(figure, path)
        return figure

    def differences(self, measure: str = "mse", between: str = "estimators") -> pd.DataFrame:
        """Paired differences in a risk, between "estimators" or "schemes"."""
        return self._view.comparer.differences(self._view.summary, measure, between)

    def rankings(self, measure: str = "mse", between: str = "estimators") -> pd.DataFrame:
        """Orders from the lowest risk up, in which = joins neighbours that cannot be told apart."""
        return rankings(
            self._view.summary, self._catalogue.axes, self._view.comparer, measure, between
        )

    def sample(self, cell: str, replicate: int, plugins: Names = None) -> pd.DataFrame:
        """One replicate's sample, drawn again, in a layout that `burrsim.fit` reads."""
        from burrsim.engine.replay import redraw

        return pd.DataFrame(redraw(self._catalogue.store, cell, replicate, _names(plugins)))

    def _cells_with(self, filters: dict[str, Any]) -> pd.Index:
        settings = settings_frame(list(self._catalogue.cells.values()))
        for key, value in filters.items():
            if (key := key.replace("__", ".")) not in settings:
                accepted = [*REPLICATE_COLUMNS, *settings]
                raise InputError(f"Cannot filter by '{key}'. {suggest(key, accepted)}")
            values = _listed(value)
            settings = settings[settings[key].isin([*values, as_text(values), *map(str, values)])]
        return settings.index


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set | range) else [value]


def _names(names: Names) -> tuple[str, ...]:
    return () if names is None else tuple(_listed(names))
