"""The plots that set a fit against the data: probability, survival, P-P and hazard."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from scipy.special import logit, ndtri

from burrsim.fitting.curves import survival_band
from burrsim.fitting.empirical import NO_WINDOWS, product_limit, turnbull
from burrsim.fitting.observations import Cohort
from burrsim.fitting.strata import Stratum
from burrsim.inference.fit import Fit
from burrsim.numerics.arrays import Array
from burrsim.report.style import COLOURS

GREY = "0.25"
_MOST_POINTS = 2_000
# By family, the scale of probability on which its cdf is a straight line against log time.
_PAPERS: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "weibull": ("Weibull", lambda p: np.log(-np.log1p(-p))),
    "lognormal": ("Lognormal", ndtri),
    "loglogistic": ("Log-logistic", logit),
}
_PERCENTS = np.array([10, 50, 90, 1, 99, 0.1, 99.9, 0.01, 1e-3, 1e-4, 30, 5, 70, 2, 20, 0.5, 0.2])


@dataclass(frozen=True)
class Empirical:
    """A stratum's survival curve that assumes no family, at the times where it is known."""

    name: str
    stratum: Stratum
    log_time: Array
    survival: Array
    before: Array
    is_timed: bool  # then it is a step function, known in between as well

    @classmethod
    def of(cls, stratum: Stratum, fit: Fit | None) -> "Empirical":
        data = stratum.data
        cohort = Cohort.from_data(replace(data, group_size=1))
        sample, censoring = cohort.sample, cohort.censoring
        assert censoring is not None
        if censoring.scheme is None or (sample.is_truncated and sample.has_intervals):
            name, (log_time, survival) = "Turnbull", turnbull(sample)
        else:
            steps = product_limit(sample, NO_WINDOWS if censoring.units else censoring.windows)
            time = steps.log_time[:, 0]
            is_last_of_tie = np.append(np.diff(time) > 0, False)
            if sample.is_truncated:  # an entry tells nothing of the curve
                is_last_of_tie &= time >= np.log(data.lower.min())
            name, log_time, survival = (
                "Kaplan-Meier",
                time[is_last_of_tie],
                steps.after[is_last_of_tie, 0],
            )
        survival = np.append(1, survival)
        if sample.is_truncated and fit:
            # The data say nothing of what lies outside their windows, so the fit supplies that.
            entry = 0 if data.entry is None else data.entry.min()
            horizon = np.inf if data.horizon is None else data.horizon.max()
            ends = np.log([entry, horizon])
            inside = data.group_size * stratum.log_survival(fit.problem.model, fit.params, ends)
            start, end = np.where(np.isfinite(ends), np.exp(inside), [1, 0])
            name, survival = f"{name}, adjusted", end + (start - end) * survival
        survival **= 1 / data.group_size
        count = len(log_time)
        shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int))
        after, before = survival[1:][shown], survival[:-1][shown]
        return cls(name, stratum, log_time[shown], after, before, not data.has_intervals)

    @property
    def failures(self) -> tuple[Array, Array]:
        """Log times and the cdf there. Where the curve jumps, the middle is the fair comparison."""
        falls = self.survival < self.before
        middle = (self.before + self.survival) / 2 if self.is_timed else self.survival
        return self.log_time[falls], 1 - middle[falls]


@dataclass(frozen=True)
class Curve:
    """One fit, of one stratum."""

    label: str
    colour: str
    fit: Fit
    data: Empirical
    has_band: bool

    def survival(self, t: Array) -> Array:
        return np.exp(self._log_survival(self.fit.params, t))

    def hazard(self, t: Array) -> Array:
        density = self.data.stratum.log_density(self.fit.problem.model, self.fit.params, t)
        return np.exp(density - self._log_survival(self.fit.params, t))

    def band(self, t: Array, level: float) -> Array:
        return survival_band(self.fit, partial(self._log_survival, t=t), level)

    def _log_survival(self, params: Any, t: Array) -> Array:
        return self.data.stratum.log_survival(self.fit.problem.model, params, t)


@dataclass(frozen=True)
class Scene:
    """With one stratum, each fit has a colour. With several, each stratum has, under one fit."""

    data: list[Empirical]
    curves: list[Curve]
    level: float

    @classmethod
    def of(cls, strata: list[Stratum], fits: dict[str, Fit], level: float) -> "Scene":
        first = next(iter(fits.values()), None)
        data = [Empirical.of(stratum, first) for stratum in strata]
        if len(data) == 1:
            shown = [(name, fit, data[0]) for name, fit in fits.items()]
        else:
            shown = [("", first, own) for own in data if first]
        curves = [
            Curve(literal(name), colour, fit, own, fit is first and not name.endswith(" limit"))
            for (name, fit, own), colour in zip(shown, cycle(COLOURS))
        ]
        return cls(data, curves, level)

    def each(self) -> Iterator[tuple[Empirical, dict[str, str]]]:
        for own, colour in zip(self.data, cycle(COLOURS)):
            if len(self.data) == 1:
                yield own, {"color": GREY, "label": own.name}
            else:
                yield own, {"color": colour, "label": literal(own.stratum.name)}

    @property
    def span(self) -> Array:
        times = np.concatenate([own.log_time for own in self.data])
        return np.array([times.min(), times.max()])

    def draw_fits(self, panel: Any, grid: Array, height: Callable[[Array], Array]) -> None:
        """`height` places a survival on the panel."""
        for curve in self.curves:
            look = {"color": curve.colour, "label": curve.label}
            panel.plot(np.exp(grid), height(curve.survival(grid)), **look)
            if curve.has_band and np.isfinite(band := curve.band(grid, self.level)).any():
                look["label"] = f"{100 * self.level:g}% pointwise" * bool(curve.label)
                panel.fill_between(np.exp(grid), *height(band), alpha=0.13, linewidth=0, **look)


def probability_plot(scene: Scene, family: str, panel: Any) -> None:
    paper, scale = _PAPERS.get(family, _PAPERS["weibull"])
    times, heights = [], []
    for own, look in scene.each():
        t, p = own.failures
        t, y = t[p < 1], scale(p[p < 1])
        panel.plot(np.exp(t), y, "o", markersize=_marker_size(t), zorder=3, **look)
        times += [*t]
        heights += [*y]
    low, high = min(times or scene.span), scene.span[1]
    margin = 0.08 * (high - low) or 0.5
    grid = np.linspace(low - margin, high + margin, 200)
    scene.draw_fits(panel, grid, lambda s: scale(np.clip(1 - s, 1e-15, 1 - 1e-15)))
    bottom, top = (min(heights), max(heights)) if heights else scale(np.array([0.01, 0.9]))
    margin = 0.12 * (top - bottom) + 0.3
    bottom, top = bottom - margin, top + margin
    ticks: dict[float, str] = {}
    for percent, y in zip(_PERCENTS, scale(_PERCENTS / 100), strict=True):
        if bottom <= y <= top and all(abs(y - other) > (top - bottom) / 16 for other in ticks):
            ticks[y] = f"{percent:g}"
    panel.set_yticks(list(ticks), list(ticks.values()))
    panel.set(title=f"{paper} probability plot", xlabel="time x", ylabel="failed by x (%)")
    panel.set(ylim=(bottom, top), xlim=np.exp(grid[[0, -1]]))
    logarithmic(panel, np.exp(grid[-1] - grid[0]))


def survival_plot(scene: Scene, panel: Any) -> None:
    grid = _time_axis(scene, panel)
    for own, look in scene.each():
        time = np.exp(own.log_time)
        if own.is_timed and len(time):
            start = np.exp(grid[0]) if own.before[0] == 1 else time[0]
            steps = np.append(start, time), np.append(own.before[0], own.survival)
            panel.step(*steps, where="post", linewidth=1, **look)
        else:
            panel.plot(time, own.survival, "o", markersize=3, **look)
    scene.draw_fits(panel, grid, lambda survival: survival)
    # Where few units fail, the whole range from 0 would show nothing.
    lowest = min(own.survival.min(initial=1) for own in scene.data)
    depth = min(2 * (1 - lowest), 1) or 1
    panel.set(title="Survival", ylabel="S(x)", ylim=(1 - 1.02 * depth, 1 + 0.02 * depth))


def pp_plot(scene: Scene, panel: Any) -> None:
    panel.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    for curve in scene.curves:
        t, empirical = curve.data.failures
        look = {"color": curve.colour, "markersize": _marker_size(t), "label": curve.label}
        panel.plot(1 - curve.survival(t), empirical, "o", **look)
    panel.set(title="P-P plot", xlabel="fitted F(x)", ylabel=f"{scene.data[0].name} F(x)")


def hazard_plot(scene: Scene, panel: Any) -> None:
    grid, heights, is_one = _time_axis(scene, panel), [0.0], len(scene.data) == 1
    edges, rates = _binned_hazard(scene.data[0])
    if is_one and len(rates):
        edges[0] = max(edges[0], np.exp(grid[0]))
        panel.stairs(rates, edges, baseline=None, color=GREY, label="observed, by bin")
        heights.append(rates.max())
    for curve in scene.curves:
        t = grid[grid <= curve.data.log_time.max(initial=grid[0])]
        hazard = curve.hazard(t)
        panel.plot(np.exp(t), hazard, color=curve.colour, label=curve.label)
        finite = hazard[np.isfinite(hazard)]
        heights.append(np.quantile(finite, 0.95) if len(finite) else 0)  # it may be infinite at 0
    panel.set(title="Hazard", ylabel="h(x)")
    if is_one:
        panel.set_ylim(0, 1.3 * max(heights) or None)
    elif any(heights):
        panel.set(yscale="log", ylim=(min(filter(None, heights)) / 30, 3 * max(heights)))


def _binned_hazard(data: Empirical) -> tuple[Array, Array]:
    """The mean hazard over a few bins that hold about equal shares of the failures."""
    alive, entry = data.survival > 0, data.stratum.data.entry
    time, survival = np.exp(data.log_time[alive]), data.survival[alive]
    if not len(time):
        return time, survival
    top, bins = data.before[0], min(int(np.sqrt(len(time))) + 2, 12)
    levels = np.linspace(top, survival[-1], bins + 1)[1:-1]
    ends = np.unique([*np.searchsorted(-survival, -levels), len(time) - 1])
    edges = np.append(0 if entry is None else entry.min(), time[ends])
    return edges, -np.diff(np.log(survival[ends]), prepend=np.log(top)) / np.diff(edges)


def _time_axis(scene: Scene, panel: Any) -> Array:
    """Set the axis, logarithmic for a long tail, and return log times to draw curves at."""
    panel.set_xlabel("time x")
    first, last = scene.span
    typical = min(
        own.log_time[np.argmax(own.survival <= (own.before[0] + own.survival[-1]) / 2)]
        for own in scene.data
        if len(own.log_time)
    )
    if last - typical > np.log(10):
        panel.set_xscale("log")
        return np.linspace(first - 0.5, last, 400)
    panel.locator_params(axis="x", nbins=6)
    start = np.exp(first - last)
    return last + np.log(
        np.linspace(1.2 * start - 0.2 if 0.5 < start < 1 else min(1e-3, start), 1, 400)
    )


def logarithmic(panel: Any, ratio: float) -> None:
    """A logarithmic x axis with a few plain labels, for values that span this ratio."""
    panel.set_xscale("log")
    if ratio < 5:
        panel.xaxis.set_major_locator(MaxNLocator(5))
    else:
        panel.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if ratio < 200 else (1,), numticks=7)
        )
    panel.xaxis.set_minor_formatter(NullFormatter())
    if ratio < 200:
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def _marker_size(points: Array) -> float:
    return 3.5 if len(points) < 100 else 1.5


def literal(text: str) -> str:
    """Matplotlib would take what lies between two dollar signs for a formula."""
    return text.replace("$", r"\$")
