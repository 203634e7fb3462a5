"""Plots of a summary, of the estimates behind it, and of an audit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice, product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from burrsim.errors import InputError
from burrsim.report.lettering import Lettering
from burrsim.report.maths import as_unicode
from burrsim.report.style import COLOURS, add_legend, new_figure, plot_label
from burrsim.summary.audit import Z_LIMIT
from burrsim.summary.catalogue import Catalogue
from burrsim.summary.frame import cell_tallies
from burrsim.summary.paired import loss_behind
from burrsim.summary.tails import is_unreliable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PANELS, MAX_LINES = 12, 32
_RATES = ("coverage", "bias_eliminated_coverage", "rejection_rate", "size")
_SIZES = ("risk", "sd", "variance", "width")  # which, like risks, cannot be negative
_VERDICT_STYLES = {
    "agrees": (".", COLOURS[0]),
    "inconclusive": ("+", COLOURS[7]),
    "differs": ("x", COLOURS[1]),
}
_PERCENTILES = (2.5, 25, 50, 75, 97.5)


def plot_measure(
    summary: pd.DataFrame, names: Lettering, measure: str, against: str | None = None
) -> "Figure":
    """With bars of two Monte Carlo standard errors. Lines are estimators, or else another key."""
    keys = names.cell_keys
    sizes = [key for key in keys if re.fullmatch(r"(groups\.[^.]+\.)?n", key)]
    against = against or [*sizes, *keys, "estimator"][0]
    others = names.keys_beside(against)
    is_alone = summary.groupby("cell")["estimator"].nunique().min() == 1 or against == "estimator"
    by = others.pop(0) if is_alone and others else "estimator"
    if "estimator" not in (by, against) and summary["estimator"].nunique() > 1:
        others.append("estimator")
    labels = {key: names.labels(key) for key in (against, by)}
    lines = list(labels[by].unique())[:MAX_LINES] if by != against else [None]
    styles = line_styles(lines)
    is_numeric = (
        against in summary
        and summary[against].dtype.kind in "if"
        and summary[against].notna().all()
    )
    places = {label: i for i, label in enumerate(labels[against].unique())}
    x = summary[against] if is_numeric else labels[against].map(places)

    figure, panels = _panels(summary, names, ["target", *others])
    handles = {}
    for panel, rows in panels:
        for i, line in enumerate(lines):
            own = rows if line is None else rows[labels[by][rows.index] == line]
            own = own.loc[x[own.index].sort_values().index]
            # Lines are set a little apart, so that their bars do not hide one another.
            apart = (i - (len(lines) - 1) / 2) / len(lines) * (0 if is_numeric else 0.5)
            if len(own):
                handles[line] = _draw(
                    panel, x[own.index] + apart, own, measure, styles[line], is_numeric
                )
        finish_panel(panel, rows, names, measure)
        if not is_numeric:
            ticks = [names.value(against, place) for place in places]
            is_crowded = len(as_unicode("".join(ticks))) > 30
            slant = {"rotation": 30, "ha": "right"} if is_crowded else {}
            panel.set_xticks(list(places.values()), [plot_label(t, 24) for t in ticks], **slant)
        elif x.dtype.kind == "i":
            panel.locator_params(axis="x", integer=True)
        panel.set_xlabel(plot_label(names.key(against)))
    finish_figure(figure, summary, names, measure, by, handles)
    return figure


def line_styles(lines: Sequence[Any]) -> dict[Any, tuple[str, str]]:
    """A marker and a colour for each."""
    return dict(zip(lines, cycle(product("os^D", COLOURS)), strict=False))


def finish_panel(panel: Any, rows: pd.DataFrame, names: Lettering, measure: str) -> None:
    """Its vertical axis, and a dashed line at the value that the measure ought to have."""
    values = rows[measure]
    is_a_size = loss_behind(measure) or measure in _SIZES
    if is_a_size and values.min() > 0 and values.max() > 20 * values.min():
        panel.set_yscale("log")
    levels = rows["nominal"].dropna().unique() if measure in _RATES else []
    for level in [0] if measure.endswith("bias") else sorted(levels):
        panel.axhline(level, color="0.3", linestyle="--", linewidth=0.8)
    panel.set_ylabel(plot_label(names.measure(measure)))


def finish_figure(
    figure: "Figure",
    summary: pd.DataFrame,
    names: Lettering,
    measure: str,
    by: str,
    lines: Mapping[Any, Any],
) -> None:
    if len(lines) > 1:
        more = f" (first {MAX_LINES})" if names.labels(by).nunique() > MAX_LINES else ""
        labels = [plot_label(names.value(by, line)) for line in lines]
        add_legend(figure, list(lines.values()), labels, plot_label(names.key(by)) + more)
    if is_unreliable(summary, measure).any():
        figure.supxlabel("A cross marks a heavy tail: that figure is unreliable.", fontsize=9)


def plot_distributions(summary: pd.DataFrame, names: Lettering, catalogue: Catalogue) -> "Figure":
    """Boxes of the quartiles, with whiskers over the middle 95%, from the first replicates."""
    keys = ["target", *names.cell_keys]
    by = "estimator" if summary["estimator"].nunique() > 1 or len(keys) == 1 else keys.pop()
    labels = names.labels(by)
    figure, panels = _panels(summary, names, keys, limit=6)
    figure.set_figheight(figure.get_figheight() * np.clip(labels.nunique() / 14, 0.8, 2))
    for panel, rows in panels:
        boxes, rows = [], rows.head(MAX_LINES)
        for index, row in rows.iterrows():
            tallies = dict(cell_tallies(catalogue, catalogue.cells[row["cell"]]))
            tally = next(t for s, t in tallies.items() if s[1:3] == (row["label"], row["target"]))
            errors = tally.head["estimate"] - tally.head.get("truth", tally.truth)
            ends = np.nanpercentile(errors, _PERCENTILES)
            box = dict(zip(("whislo", "q1", "med", "q3", "whishi"), ends, strict=True))
            boxes.append(box | {"label": plot_label(names.value(by, labels[index]), 24)})
        colour = {"medianprops": {"color": COLOURS[1]}, "boxprops": {"color": COLOURS[0]}}
        panel.bxp(boxes[::-1], orientation="horizontal", showfliers=False, **colour)
        panel.axvline(0, color="0.3", linestyle="--", linewidth=0.8)
        panel.set(xlabel="estimate - truth", ylabel=plot_label(names.key(by)))
        panel.tick_params(axis="y", labelsize=8)
    return figure


def plot_audit(audit: pd.DataFrame) -> "Figure":
    """Published against rebuilt, and the simulated figures' z against the normal curve."""
    audit = audit[np.isfinite(audit["rebuilt"].astype(float))]
    if audit.empty:
        raise InputError("The study has no published figure to set beside a rebuilt one.")
    figure, (scatter, spread) = new_figure(1, 2)
    sizes = pd.DataFrame({"x": audit["published"].astype(float).abs(), "y": audit["rebuilt"].abs()})
    for verdict, (marker, colour) in _VERDICT_STYLES.items():
        if len(own := sizes[audit["verdict"] == verdict]):
            scatter.loglog(
                own["x"], own["y"], marker, color=colour, label=f"{verdict} ({len(own)})"
            )
    scatter.axline((1, 1), (10, 10), color="0.3", linewidth=0.6, zorder=0)
    scatter.set(xlabel="published (absolute value)", ylabel="rebuilt")
    scatter.legend()

    z, edges = audit["z"].dropna(), np.arange(-5, 5.1, 0.5)
    spread.hist(z.clip(-4.9, 4.9), edges, color=COLOURS[0], alpha=0.7)
    grid = np.linspace(-5, 5, 200)
    spread.plot(grid, len(z) * 0.5 * np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color="0.2")
    for limit in (-Z_LIMIT, Z_LIMIT):
        spread.axvline(limit, color=COLOURS[1], linestyle="--", linewidth=0.8)
    spread.set(xlabel="z of simulated figures (end bins hold all beyond)", ylabel="figures")
    return figure


def _panels(
    summary: pd.DataFrame, names: Lettering, keys: Sequence[str], limit: int = _MAX_PANELS
) -> tuple["Figure", Iterator[tuple[Any, pd.DataFrame]]]:
    """A titled panel for each combination of the keys, evenly thinned to a limit."""
    groups = summary.groupby(
        [names.labels(key).rename(i) for i, key in enumerate(keys)], sort=False
    )
    picked = set(np.linspace(0, len(groups) - 1, min(len(groups), limit)).round())
    chosen = [group for i, group in enumerate(groups) if i in picked]
    columns = 2 if len(chosen) == 4 else min(len(chosen), 3)
    if 1 < (targets := summary["target"].nunique()) <= 5 and targets < len(groups) <= limit:
        columns = targets
    figure, panels = new_figure(-(-len(chosen) // columns), columns)
    for panel in islice(panels, len(chosen), None):
        panel.remove()
    for panel, (labels, _) in zip(panels, chosen, strict=False):
        settings = filter(None, map(names.setting, keys, labels))
        panel.set_title(plot_label(", ".join(settings), 48), fontsize=9)
    if len(chosen) < len(groups):
        figure.suptitle(f"{len(chosen)} of {len(groups)} panels", fontsize=9)
    return figure, zip(panels, (rows for _, rows in chosen), strict=False)


def _draw(
    panel: Any, x: pd.Series, rows: pd.DataFrame, measure: str, style: tuple[str, str], joined: bool
) -> Any:
    marker, colour = style
    values, errors = rows[measure], 2 * rows.get(f"{measure}_mcse", 0 * rows[measure]).fillna(0)
    is_heavy = is_unreliable(rows, measure)
    panel.plot(x[is_heavy], values[is_heavy], "x", color=colour, markersize=9)
    look = {"color": colour, "marker": marker, "markersize": 3.5, "linewidth": 1, "capsize": 2}
    return panel.errorbar(
        x, values, errors.mask(is_heavy, 0), linestyle="-" if joined else "", **look
    )
