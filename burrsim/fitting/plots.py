"""A fit's diagnostic plots."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from scipy.special import chdtri

from burrsim.fitting import curves
from burrsim.fitting.comparison import Candidate
from burrsim.fitting.empirical import product_limit, turnbull
from burrsim.fitting.limits import Limit, find_limit
from burrsim.fitting.observations import Observations
from burrsim.fitting.specification import Specification, is_profiled
from burrsim.inference.methods.bayes import PosteriorEstimator
from burrsim.inference.posterior.base import Posterior
from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit
from burrsim.inference.status import STATUS_NAMES
from burrsim.inference.targets import Target, parameter_target
from burrsim.numerics.arrays import Array
from burrsim.report.style import COLOURS, new_figure

_COLUMNS = 3
_MOST_PANELS_OF_A_KIND = 6
_MOST_POINTS = 2_000
_GREY = "0.25"

Panel = Callable[[Any], None]


@dataclass(frozen=True)
class _Empirical:
    """The survival curve that assumes no family, at the times where it is known."""

    name: str
    log_time: Array
    survival: Array
    is_timed: bool  # then it is a step function, known in between as well


def draw_fit(spec: Specification, fitted: Candidate, rivals: list[Candidate]) -> Figure:
    problem = fitted.fit.problem
    with np.errstate(all="ignore"):
        limit = find_limit(problem)
        fits = {fitted.name: fitted.fit} if fitted.exists else {}
        if limit:
            fits[f"{limit.name} limit"] = limit.fit
        if best := next((rival for rival in rivals if rival.exists), None):
            fits.setdefault(best.name, best.fit)

        panels: list[Panel] = []
        if spec.observations.censoring:
            data = _empirical(spec.observations)
            drawings = (_survival, _pp, _hazard) if fits else (_survival,)
            panels += [partial(draw, data, fits) for draw in drawings]
        if fitted.exists:
            shown = problem.unknown[: len(fitted.fit.point)][:_MOST_PANELS_OF_A_KIND]
            panels += [partial(_profile, fitted.fit, name, spec.design.level) for name in shown]
        elif limit and is_profiled(problem.family, problem.sample):
            panels.append(partial(_runaway, problem, limit))
        panels += _posterior_panels(spec)[:_MOST_PANELS_OF_A_KIND]

        columns = 2 if len(panels) == 4 else min(max(len(panels), 1), _COLUMNS)
        figure, axes = new_figure(max(-(-len(panels) // columns), 1), columns)
        for draw, panel in zip(panels, axes, strict=False):
            draw(panel)
            if panel.get_legend_handles_labels()[0]:
                panel.legend(frameon=False, fontsize="small")
    for unused in axes[len(panels) :]:
        unused.remove()
    outcome = "" if fitted.exists else f": no MLE ({STATUS_NAMES[fitted.fit.status[0]]})"
    figure.suptitle(_literal(f"{fitted.name}{outcome}"))
    return figure


def _empirical(seen: Observations) -> _Empirical:
    assert seen.censoring is not None
    if seen.censoring.scheme is None:
        name, (log_time, survival) = "Turnbull", turnbull(seen.sample)
    else:
        steps = product_limit(seen.sample, seen.censoring.windows)
        is_last_of_tie = np.append(np.diff(steps.log_time[:, 0]) > 0, False)
        name = "Kaplan-Meier"
        log_time, survival = steps.log_time[is_last_of_tie, 0], steps.after[is_last_of_tie, 0]
    shown = np.unique(np.linspace(0, len(log_time) - 1, _MOST_POINTS).astype(int))
    return _Empirical(name, log_time[shown], survival[shown], not seen.sample.has_intervals)


def _survival(data: _Empirical, fits: dict[str, Fit], panel: Any) -> None:
    time, grid = np.exp(data.log_time), _time_axis(data, panel)
    if data.is_timed:
        steps = np.append(np.exp(grid[0]), time), np.append(1, data.survival)
        panel.step(*steps, where="post", color=_GREY, linewidth=1, label=data.name)
    else:
        panel.plot(time, data.survival, "o", color=_GREY, markersize=3, label=data.name)
    for (name, fit), colour in zip(fits.items(), COLOURS, strict=False):
        panel.plot(np.exp(grid), _fitted_survival(fit, grid), color=colour, label=_literal(name))
    panel.set(title="Survival", ylabel="S(x)", ylim=(-0.02, 1.02))


def _pp(data: _Empirical, fits: dict[str, Fit], panel: Any) -> None:
    before = np.append(1, data.survival[:-1])
    falls = data.survival < before
    # At a timed failure the curve jumps, and the middle of the jump is the fair comparison.
    empirical = 1 - ((before + data.survival) / 2 if data.is_timed else data.survival)[falls]
    panel.axline((0, 0), slope=1, color=_GREY, linewidth=0.8)
    for (name, fit), colour in zip(fits.items(), COLOURS, strict=False):
        fitted = 1 - _fitted_survival(fit, data.log_time[falls])
        size = 3.5 if len(fitted) < 100 else 1.5
        panel.plot(fitted, empirical, "o", color=colour, markersize=size, label=_literal(name))
    panel.set(title="P-P plot", xlabel="fitted F(x)", ylabel=f"{data.name} F(x)")


def _hazard(data: _Empirical, fits: dict[str, Fit], panel: Any) -> None:
    grid, heights = _time_axis(data, panel), [0.0]
    edges, rates = _binned_hazard(data)
    if len(rates):
        edges[0] = np.exp(grid[0])
        panel.stairs(rates, edges, baseline=None, color=_GREY, label="observed, by bin")
        heights.append(rates.max())
    for (name, fit), colour in zip(fits.items(), COLOURS, strict=False):
        hazard = np.exp(fit.problem.family.log_hazard(grid, fit.params))
        panel.plot(np.exp(grid), hazard, color=colour, label=_literal(name))
        heights.append(np.nanquantile(hazard, 0.95))  # it may be infinite at 0
    panel.set(title="Hazard", ylabel="h(x)", ylim=(0, 1.3 * max(heights) or None))


def _binned_hazard(data: _Empirical) -> tuple[Array, Array]:
    """The mean hazard over a few bins that hold about equal shares of the failures."""
    alive = data.survival > 0
    time, survival = np.exp(data.log_time[alive]), data.survival[alive]
    if not len(time):
        return time, survival
    levels = np.linspace(1, survival[-1], min(int(np.sqrt(len(time))) + 2, 12) + 1)[1:-1]
    ends = np.unique([*np.searchsorted(-survival, -levels), len(time) - 1])
    edges = np.append(0, time[ends])
    return edges, -np.diff(np.log(survival[ends]), prepend=0) / np.diff(edges)


def _profile(fit: Fit, name: str, level: float, panel: Any) -> None:
    values, heights = curves.profile(fit, parameter_target(name, fit.problem.family))
    peak = fit.log_likelihood[0]
    panel.plot(values, heights - peak, color=COLOURS[0])
    panel.plot(fit.params[name], 0, "o", color=COLOURS[0], label="MLE")
    cut = -chdtri(1, 1 - level) / 2
    panel.axhline(cut, color=_GREY, linewidth=0.8, linestyle="--", label=f"{100 * level:g}% cut")
    is_exact = is_profiled(fit.problem.family, fit.problem.sample)
    kind = "Profile likelihood" if is_exact else "Quadratic profile"
    panel.set(title=f"{kind} of {name}", xlabel=name, ylabel="log-likelihood less its peak")
    _fit_axis(panel, values, ratio=20)


def _runaway(problem: Problem, limit: Limit, panel: Any) -> None:
    values, heights = curves.runaway_profile(problem, limit.runaway)
    ceiling = limit.fit.log_likelihood[0]
    panel.plot(values, heights, color=COLOURS[0])
    panel.axhline(ceiling, color=_GREY, linewidth=0.8, linestyle="--", label=f"{limit.name} limit")
    name = limit.runaway
    panel.set(title=f"Profile likelihood of {name}", xlabel=name, ylabel="log-likelihood")
    _fit_axis(panel, values, ratio=20)


def _posterior_panels(spec: Specification) -> list[Panel]:
    """One for each target. Estimators that differ only in their loss share a curve."""
    labels: dict[Posterior, list[str]] = {}
    for entry in spec.entries:
        if isinstance(entry.estimator, PosteriorEstimator):
            posterior = entry.estimator.posterior(spec.observations.problem(entry.design.model))
            if not posterior.status[0]:
                labels.setdefault(posterior, []).append(str(entry.label))
    return [partial(_posterior, labels, target) for target in spec.design.targets if labels]


def _posterior(labels: dict[Posterior, list[str]], target: Target, panel: Any) -> None:
    spans = []
    for (posterior, names), colour in zip(labels.items(), cycle(COLOURS)):
        values, densities = curves.posterior_density(posterior, target)
        panel.plot(values, densities, color=colour, label=_literal(", ".join(names)))
        spans.append(values)
    panel.set(title=f"Posterior of {target.name}", xlabel=target.name, ylabel="density")
    panel.set_ylim(bottom=0)
    _fit_axis(panel, np.concatenate(spans), ratio=1000)


def _fitted_survival(fit: Fit, log_time: Array) -> Array:
    return np.exp(fit.problem.family.log_survival(log_time, fit.params))


def _time_axis(data: _Empirical, panel: Any) -> Array:
    """Set the axis, logarithmic for a long tail, and return log times to draw curves at."""
    panel.set_xlabel("time x")
    first, last = data.log_time[[0, -1]]
    typical = data.log_time[np.argmax(data.survival <= (1 + data.survival[-1]) / 2)]
    if last - typical > np.log(10):
        panel.set_xscale("log")
        return np.linspace(first - 0.5, last, 400)
    return last + np.log(np.linspace(min(1e-3, np.exp(first - last)), 1, 400))


def _fit_axis(panel: Any, values: Array, ratio: float) -> None:
    """Logarithmic if the largest value exceeds the smallest by the ratio."""
    values = values[np.isfinite(values)]
    if len(values) and 0 < ratio * values.min() < values.max():
        panel.set_xscale("log")
        panel.xaxis.set(major_locator=LogLocator(numticks=6), minor_formatter=NullFormatter())
    else:
        panel.locator_params(axis="x", nbins=5)


def _literal(text: str) -> str:
    """Matplotlib would take what lies between two dollar signs for a formula."""
    return text.replace("$", r"\$")
