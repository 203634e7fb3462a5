"""What `burrsim.run` and `burrsim.load` give."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from burrsim.report.comparisons import rankings
from burrsim.report.display import Displayed
from burrsim.report.formats import render
from burrsim.report.layout import Layout
from burrsim.report.outputs import output_format, tables_file, write_output
from burrsim.report.replicates import listed, select_replicates
from burrsim.report.study_page import glance, study_page
from burrsim.report.style import save_figure
from burrsim.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names: TypeAlias = str | Iterable[str] | None
File: TypeAlias = str | os.PathLike[str]


class Results:
    """A store's results, from `run`, `load` or `merge`. A notebook shows them as a table.

    Examples
    --------
    The methods' examples all use these results.

    >>> results = burrsim.run("progressive", replicates=200)
    >>> results.summary[["n", "estimator", "target"]].head(2)
        n estimator         target
    0  20        ML              k
    1  20        ML  reliability@1
    """

    def __init__(self, view: View) -> None:
        self._view, self._catalogue = view, view.catalogue

    def __repr__(self) -> str:
        return f"<burrsim results of {self._catalogue.status().splitlines()[0]}>"

    def _repr_html_(self) -> str:
        return glance(self._view)

    @property
    def path(self) -> Path:
        """The store's folder."""
        return self._catalogue.store.root

    @property
    def partial(self) -> bool:
        """Whether the latest study run into the store still lacks replicates."""
        return self._catalogue.is_partial

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each cell, estimator and target, with every measure and its error."""
        return self._view.summary.copy()

    @property
    def audit(self) -> pd.DataFrame:
        """A row for each of the study's published figures, with its verdict."""
        return self._view.audit

    def status(self) -> str:
        """What the store holds, and what it lacks.

        Examples
        --------
        >>> print(results.status())
        progressive in ...: complete. 3 cells, 600 replicates, ...
        """
        return Displayed(self._catalogue.status())

    def replicates(self, columns: Names = None, **filters: Any) -> pd.DataFrame:
        """Single replicates, in no promised order.

        Parameters
        ----------
        columns : str or list of str, optional
            By default all.
        **filters
            A value, or a list or array of values, for any column or any setting of the cell.
            `model__k` stands for `model.k`.

        Examples
        --------
        >>> results.replicates("estimate", estimator="ML", target="k", n=[20, 30]).shape
        (400, 1)
        """
        return select_replicates(self._catalogue, _names(columns), filters)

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
        output: File | None = None,
    ) -> str:
        """Measures in rows and columns. The study's own `table` fills in what is left out.

        Parameters
        ----------
        measure : str or list of str, optional
            Columns of the summary, such as "bias", "mse" and "coverage".
        rows, columns : str or list of str, optional
            "estimator", "target", "measure", "case", or settings such as "n" and "model.k". A key
            that is needed and not placed joins the rows, so nothing is ever pooled.
        targets : str or list of str, optional
            By default all.
        format : {"text", "markdown", "latex", "csv", "html", "xlsx"}, optional
            By default text, or what the name of `output` implies.
        style : {"plain", "paper"}, optional
            A paper's has symbols for keys, even digits, and the design in its caption.
        digits : int, optional
            Decimals. By default, as many as the Monte Carlo errors support.
        errors : bool, optional
            Whether to print each figure's Monte Carlo error, as the plain style does by default.
        symbols : mapping, optional
            Your own for any name, as in {"k": "θ"}. They imply the paper style.
        caption : str, optional
            In place of the table's own.
        output : path, optional
            A file to write as well.

        Returns
        -------
        str
            A notebook shows it as a table. For a workbook it is the text table.

        Examples
        --------
        >>> table = results.table(["bias", "mse"], rows="n", targets="k", symbols={"k": "θ"})
        >>> print(table)
        Bias and MSE of the estimators of θ. Burr XII, c = 3 (known), θ = 0.5243; ...
        >>> _ = results.table(style="paper", output="risks.xlsx")
        """
        format = output_format(output, format)
        keys = {"measure": measure, "rows": rows, "columns": columns, "targets": targets}
        looks = {"style": style, "digits": digits, "errors": errors, "caption": caption}
        layout = Layout.read(**{k: _names(v) for k, v in keys.items()}, **looks, symbols=symbols)
        tables = self._view.tables(layout)
        text = render(tables, "text" if format == "xlsx" else format)
        if output is not None:
            study = self._catalogue.study
            write_output(output, tables_file(tables, format, study.name), study)
        return Displayed(text, None if format in ("latex", "csv") else render(tables, "html"))

    def plot(
        self,
        path: File | None = None,
        kind: str = "risk",
        *,
        measure: str | None = None,
        against: str | None = None,
        targets: Names = None,
        style: str | None = None,
        symbols: Mapping[str, str] | None = None,
    ) -> "Figure":
        """A Matplotlib figure, which a notebook shows with no magic.

        Parameters
        ----------
        path : path, optional
            A .png, .pdf or .svg file to save it in.
        kind : {"risk", "coverage", "power", "distribution", "nested_loop", "audit"}
        measure : str, optional
            For "risk" and "nested_loop", by default "mse".
        against : str, optional
            The setting along the horizontal axis, by default "n".
        targets, style, symbols
            As for `table`.

        Examples
        --------
        >>> results.plot("risk.pdf", against="n", targets="k").axes[0].get_ylabel()
        'mse'
        """
        layout = Layout.read(measure=measure, targets=_names(targets), style=style, symbols=symbols)
        figure = self._view.plot(kind, layout, against)
        if path is not None:
            save_figure(figure, path)
        return figure

    def report(self, path: File, **table: Any) -> Path:
        """Write one self-contained page: what was found, then the design, tables and plots.

        Parameters
        ----------
        path : path
            An .html file. It is also what is returned.
        **table
            The keys of a study's `table`, such as `measure`, `targets` and `style`.

        Examples
        --------
        >>> results.report("report.html", targets="k").name
        'report.html'
        """
        output_format(path, "html")
        write_output(path, study_page(self._view, Layout.read(**table)), self._catalogue.study)
        return Path(path)

    def differences(self, measure: str = "mse", between: str = "estimators") -> pd.DataFrame:
        """Paired differences in a risk, with their errors and relative efficiencies.

        Parameters
        ----------
        measure : str
            "mse", "mae", or a risk such as "risk_log".
        between : {"estimators", "schemes"}

        Examples
        --------
        >>> results.differences().loc[0, ["estimator", "other_estimator", "verdict"]].tolist()
        ['ML', 'UMVU', 'worse']
        """
        return self._view.comparer.differences(self._view.summary, measure, between)

    def rankings(self, measure: str = "mse", between: str = "estimators") -> pd.DataFrame:
        """Orders from the lowest risk up, in which = joins neighbours that cannot be told apart.

        Parameters
        ----------
        measure, between : str
            As for `differences`.

        Examples
        --------
        >>> results.rankings()["ranking"][0]
        'LN < ... < ML'
        """
        view = self._view
        return rankings(view.summary, self._catalogue.axes, view.comparer, measure, between)

    def sample(self, cell: str, replicate: int, plugins: Names = None) -> pd.DataFrame:
        """One replicate's sample, drawn again, in a layout that `fit` reads.

        Parameters
        ----------
        cell : str
            Its id, from the column `cell`.
        replicate : int
        plugins : path or list of paths, optional
            The files that define the cell's family or scheme, if any do.

        Examples
        --------
        >>> drawn = results.sample(results.summary["cell"][0], replicate=7)
        >>> drawn.groupby("status")["count"].sum().to_dict()
        {0: 10, 1: 10}
        """
        from burrsim.engine.replay import redraw

        return pd.DataFrame(redraw(self._catalogue.store, cell, replicate, _names(plugins)))


def _names(names: Names) -> tuple[str, ...]:
    return () if names is None else tuple(listed(names))
