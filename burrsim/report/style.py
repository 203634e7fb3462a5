"""What all plots share. Matplotlib is slow to import, so it waits until one is made."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from burrsim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
PLOT_FORMATS = (".png", ".pdf", ".svg")


def new_figure(rows: int = 1, columns: int = 1) -> tuple["Figure", list[Any]]:
    """A figure and its axes, row by row."""
    from burrsim.report.figure import Plot

    figure = Plot(figsize=(4.2 * columns + 0.8, 3.2 * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25, linewidth=0.6)
    return figure, axes


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    path = Path(path)
    if path.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(PLOT_FORMATS)}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
