"""What all plots share. Matplotlib is slow to import, so it waits until one is made."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

from burrsim.errors import InputError
from burrsim.report.maths import as_tex, as_unicode
from burrsim.store.files import check_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
PLOT_FORMATS = (".png", ".pdf", ".svg")
_LEGEND_ROWS = 16


def new_figure(rows: int = 1, columns: int = 1, **grid: Any) -> tuple["Figure", list[Any]]:
    """A figure and its axes, row by row. `grid` is for `Figure.subplots`."""
    from burrsim.report.figure import Plot

    figure = Plot(figsize=(4.2 * columns + 0.8, 3.2 * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **grid).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25, linewidth=0.6)
    return figure, axes


def add_legend(figure: "Figure", handles: Sequence[Any], labels: Sequence[str], title: str) -> None:
    """To the right of the panels. The figure grows by as much as the legend needs."""
    look = {"fontsize": 8, "title_fontsize": 9, "ncols": -(-len(labels) // _LEGEND_ROWS)}
    legend = figure.legend(handles, labels, title=title, loc="outside right center", **look)
    with warnings.catch_warnings():  # saving the figure says so again
        warnings.filterwarnings("ignore", "Glyph .* missing")
        width, height = (dots / figure.dpi for dots in legend.get_window_extent().size)
    figure.set_size_inches(figure.get_figwidth() + width, max(figure.get_figheight(), height + 0.7))


def plot_label(label: str, width: int = 40) -> str:
    """Matplotlib would read a user's dollar signs as mathematics, and cannot break real ones."""
    if len(as_unicode(label)) > width:
        label = fill(as_unicode(label), width)
    return as_tex(label, lambda text: text.replace("$", r"\$"))


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    check_output(path := Path(path))
    if path.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(PLOT_FORMATS)}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
