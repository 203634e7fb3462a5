"""The nested-loop plot, which sets a whole grid along one axis."""

from textwrap import shorten
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from burrsim.report.lettering import Lettering
from burrsim.report.maths import as_unicode
from burrsim.report.plots import MAX_LINES, finish_figure, finish_panel, line_styles
from burrsim.report.style import new_figure, plot_label
from burrsim.summary.tails import is_unreliable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_TARGETS = 8
_DASHES = {"o": "-", "s": "--", "^": ":", "D": "-."}


def plot_nested_loop(summary: pd.DataFrame, names: Lettering, measure: str) -> "Figure":
    """A step for each cell, in the order of loops over its settings, which are drawn beneath."""
    levels = _loops(summary, names)
    place = summary["cell"].map(pd.Series(range(len(levels)), levels.index))
    targets = list(summary["target"].unique())
    shown, estimators = targets[:_MAX_TARGETS], list(summary["estimator"].unique())
    heights = [2.2] * len(shown) + [0.42 * len(levels.columns)]
    figure, (*panels, legend_of_loops) = new_figure(
        len(heights), height_ratios=heights, sharex=True
    )
    figure.set_size_inches(np.clip(5 + len(levels) / 10, 7, 12), sum(heights) + 0.4)
    edges, handles = np.arange(len(levels) + 1), {}
    for panel, target in zip(panels, shown, strict=True):
        rows = summary[summary["target"] == target]
        for label, (marker, colour) in line_styles(estimators[:MAX_LINES]).items():
            if len(own := rows[rows["estimator"] == label]):
                values = np.full(len(levels), np.nan)
                values[place[own.index]] = own[measure]
                look = {"color": colour, "linestyle": _DASHES[marker], "linewidth": 1.2}
                handles[label] = panel.stairs(values, edges, baseline=None, **look)
                heavy = own[is_unreliable(own, measure)]
                panel.plot(place[heavy.index] + 0.5, heavy[measure], "x", color=colour, ms=5)
        finish_panel(panel, rows, names, measure)
        panel.set_title(plot_label(names.value("target", target)), fontsize=10, loc="left")
        panel.tick_params(bottom=False)
        panel.grid(False, axis="x")
    _draw_loops(legend_of_loops, levels, names)
    if len(shown) < len(targets):
        figure.suptitle(f"{len(shown)} of {len(targets)} targets", fontsize=9)
    finish_figure(figure, summary, names, measure, "estimator", handles)
    return figure


def _loops(summary: pd.DataFrame, names: Lettering) -> pd.DataFrame:
    """The cells in order, with their labels as ordered categories. The sample size runs fastest."""
    cells = summary.drop_duplicates("cell")
    columns = {}
    for key in sorted(names.cell_keys or ["cell"], key=lambda key: key == "n"):
        labels = names.labels(key)[cells.index]
        is_numeric = key in cells and cells[key].dtype.kind in "if"
        ordered = labels[cells[key].sort_values().index] if is_numeric else labels
        columns[key] = pd.Categorical(labels, ordered.unique(), ordered=True)
    return pd.DataFrame(columns, cells["cell"]).sort_values(list(columns))


def _draw_loops(panel: Any, levels: pd.DataFrame, names: Lettering) -> None:
    for depth, (key, labels) in enumerate(levels.items()):
        order = labels.cat.categories
        steps = 0.45 * labels.cat.codes.to_numpy() / max(len(order) - 1, 1) - depth
        panel.stairs(steps, np.arange(len(levels) + 1), baseline=None, color="0.4", linewidth=0.9)
        values = [as_unicode(names.value(key, label)) or "none" for label in order]
        listed = ("; " if any("," in value for value in values) else ", ").join(values)
        text = plot_label(names.key(key)) + plot_label(f": {shorten(listed, 105)}", 120)
        panel.text(0, 0.52 - depth, text, fontsize=8, in_layout=False)
    panel.set(xlim=(0, len(levels)), ylim=(0.9 - len(levels.columns), 0.9))
    panel.set_axis_off()
