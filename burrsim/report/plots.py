"""Plots of a summary, of the estimates behind it, and of an audit."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice, product
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from burrsim.errors import InputError
from burrsim.report.dimensions import Dimensions
from burrsim.report.style import COLOURS, new_figure
from burrsim.summary.audit import Z_LIMIT
from burrsim.summary.catalogue import Catalogue
from burrsim.summary.frame import cell_tallies
from burrsim.summary.paired import loss_behind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PANELS, _MAX_LINES = 12, 32
_PERCENTILES = (2.5, 25, 50, 75, 97.5)


def plot_measure(
    summary: pd.DataFrame,
    axes: Sequence[str],
    measure: str,
    against: str | None = None,
    nominal: Sequence[float] = (),
) -> "Figure":
    """With bars of two Monte Carlo standard errors. Lines are estimators, or else another key."""
    summary = summary[np.isfinite(summary[measure].astype(float))]
    if summary.empty:
        raise InputError(f"There is no finite {measure} to plot.")
    dimensions = Dimensions(summary, axes)
    keys = dimensions.cell_keys
    against = against or ("n" if "n" in keys else keys[0] if keys else "estimator")
    others = dimensions.keys_beside(against)
    is_alone = summary.groupby("cell")["estimator"].nunique().min() == 1 or against == "estimator"
    by = others.pop(0) if is_alone and others else "estimator"
    if "estimator" not in (by, against) and summary["estimator"].nunique() > 1:
        others.append("estimator")
    labels = {key: dimensions.labels(key) for key in (against, by)}
    lines = list(labels[by].unique())[:_MAX_LINES] if by != against else [None]
    styles = dict(zip(lines, cycle(product("os^D", COLOURS)), strict=False))
    is_numeric = (
        against in summary
        and summary[against].dtype.kind in "if"
        and summary[against].notna().all()
    )
    places = {label: i for i, label in enumerate(labels[against].unique())}
    x = summary[against] if is_numeric else labels[against].map(places)

    figure, panels = _panels(summary, dimensions, ["target", *others])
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
        values = rows[measure]
        if loss_behind(measure) and values.min() > 0 and values.max() > 20 * values.min():
            panel.set_yscale("log")
        for level in nominal:
            panel.axhline(level, color="0.3", linestyle="--", linewidth=0.8)
        if not is_numeric:
            slant = {"rotation": 30, "ha": "right"} if len("".join(places)) > 30 else {}
            panel.set_xticks(list(places.values()), [_plain(p, 24) for p in places], **slant)
        panel.set(xlabel=_plain(against), ylabel=measure)
    if len(handles) > 1:
        names = [_plain(str(line)) for line in handles]
        more = f" (first {_MAX_LINES})" if labels[by].nunique() > _MAX_LINES else ""
        figure.set_figwidth(figure.get_figwidth() + 1.4)
        figure.legend(
            handles.values(), names, title=_plain(by) + more, loc="outside right center", fontsize=8
        )
    if summary["heavy_tail"].any() and _suffers_from_tails(measure):
        figure.supxlabel("A cross marks a heavy tail: that figure is unreliable.", fontsize=9)
    return figure


def plot_distributions(summary: pd.DataFrame, catalogue: Catalogue) -> "Figure":
    """Boxes of the quartiles, with whiskers over the middle 95%, from the first replicates."""
    summary = summary[(summary["loss"] != "") & summary["median"].notna()]
    if summary.empty:
        raise InputError("There are no estimates to plot.")
    dimensions = Dimensions(summary, catalogue.axes)
    keys = ["target", *dimensions.cell_keys]
    by = "estimator" if summary["estimator"].nunique() > 1 or len(keys) == 1 else keys.pop()
    names = dimensions.labels(by)
    figure, panels = _panels(summary, dimensions, keys, limit=6)
    figure.set_figheight(figure.get_figheight() * np.clip(names.nunique() / 14, 0.8, 2))
    for panel, rows in panels:
        boxes, rows = [], rows.head(_MAX_LINES)
        for index, row in rows.iterrows():
            tallies = dict(cell_tallies(catalogue, catalogue.cells[row["cell"]]))
            tally = next(
                t for s, t in tallies.items() if s[1:3] == (row["estimator"], row["target"])
            )
            errors = tally.head["estimate"] - tally.head.get("truth", tally.truth)
            ends = np.nanpercentile(errors, _PERCENTILES)
            box = dict(zip(("whislo", "q1", "med", "q3", "whishi"), ends, strict=True))
            boxes.append(box | {"label": _plain(names[index], 24)})
        colour = {"medianprops": {"color": COLOURS[1]}, "boxprops": {"color": COLOURS[0]}}
        panel.bxp(boxes[::-1], orientation="horizontal", showfliers=False, **colour)
        panel.axvline(0, color="0.3", linestyle="--", linewidth=0.8)
        panel.set(xlabel="estimate - truth", ylabel=_plain(by))
        panel.tick_params(axis="y", labelsize=8)
    return figure


def plot_audit(audit: pd.DataFrame) -> "Figure":
    """Published against rebuilt, and the simulated figures' z against the normal curve."""
    audit = audit[np.isfinite(audit["rebuilt"].astype(float))]
    if audit.empty:
        raise InputError("The study has no published figure to set beside a rebuilt one.")
    figure, (scatter, spread) = new_figure(1, 2)
    sizes = pd.DataFrame({"x": audit["published"].astype(float).abs(), "y": audit["rebuilt"].abs()})
    for verdict, marker, colour in (("agrees", ".", COLOURS[0]), ("differs", "x", COLOURS[1])):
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
    summary: pd.DataFrame, dimensions: Dimensions, keys: Sequence[str], limit: int = _MAX_PANELS
) -> tuple["Figure", Iterator[tuple[Any, pd.DataFrame]]]:
    """A titled panel for each combination of the keys, evenly thinned to a limit."""
    groups = summary.groupby(
        [dimensions.labels(key).rename(i) for i, key in enumerate(keys)], sort=False
    )
    picked = set(np.linspace(0, len(groups) - 1, min(len(groups), limit)).round())
    chosen = [group for i, group in enumerate(groups) if i in picked]
    columns = 2 if len(chosen) == 4 else min(len(chosen), 3)
    figure, panels = new_figure(-(-len(chosen) // columns), columns)
    for panel in islice(panels, len(chosen), None):
        panel.remove()
    for panel, ((target, *labels), _) in zip(panels, chosen, strict=False):
        settings = [f"{key}={label}" for key, label in zip(keys[1:], labels, strict=True)]
        panel.set_title(_plain(", ".join([target, *settings]), 48), fontsize=9)
    if len(chosen) < len(groups):
        figure.suptitle(f"{len(chosen)} of {len(groups)} panels", fontsize=9)
    return figure, zip(panels, (rows for _, rows in chosen), strict=False)


def _draw(
    panel: Any, x: pd.Series, rows: pd.DataFrame, measure: str, style: tuple[str, str], joined: bool
) -> Any:
    marker, colour = style
    values, errors = rows[measure], 2 * rows.get(f"{measure}_mcse", 0 * rows[measure]).fillna(0)
    is_heavy = rows["heavy_tail"] & _suffers_from_tails(measure)
    panel.plot(x[is_heavy], values[is_heavy], "x", color=colour, markersize=9)
    look = {"color": colour, "marker": marker, "markersize": 3.5, "linewidth": 1, "capsize": 2}
    return panel.errorbar(
        x, values, errors.mask(is_heavy, 0), linestyle="-" if joined else "", **look
    )


def _suffers_from_tails(measure: str) -> bool:
    return measure in ("mse", "rmse", "mae", "mean", "bias", "sd")


def _plain(label: str, width: int = 40) -> str:
    """Matplotlib would read what lies between dollar signs as mathematics."""
    return fill(label, width).replace("$", r"\$")
