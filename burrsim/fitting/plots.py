"""A fit's diagnostic plots."""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import chdtri

from burrsim.fitting import curves, panels
from burrsim.fitting.comparison import Candidate, best_of
from burrsim.fitting.defaults import is_profiled
from burrsim.fitting.limits import Approach, find_limit
from burrsim.fitting.panels import GREY, Scene, literal
from burrsim.fitting.specification import Specification
from burrsim.fitting.strata import strata_of
from burrsim.inference.entries import Entry
from burrsim.inference.fit import Fit
from burrsim.inference.methods.bayes import PosteriorEstimator
from burrsim.inference.posterior.base import Posterior
from burrsim.inference.problem import Problem
from burrsim.inference.status import STATUS_NAMES
from burrsim.models.targets import Target, parameter_target
from burrsim.numerics.arrays import Array
from burrsim.report.style import COLOURS, add_legend, new_figure

_COLUMNS = 3
_MOST_PANELS_OF_A_KIND = 6

Panel = Callable[[Any], None]


def draw_fit(
    spec: Specification, fitted: Candidate, rivals: list[Candidate], asked: Specification
) -> Figure:
    """The posteriors are those that were `asked` for, even if another model leads."""
    problem, model, level = fitted.fit.problem, spec.choice.model, spec.setup.level
    with np.errstate(all="ignore"):
        approach, strata = find_limit(problem), strata_of(spec.observations, model)
        fits = {fitted.name: fitted.fit} if fitted.exists else {}
        if approach:
            fits[f"{approach.limit.name} limit"] = approach.fit
        if rivals and len(strata) == 1 and (best := best_of(rivals)).exists:
            fits.setdefault(best.name, best.fit)

        drawings: list[Panel] = []
        if strata:
            scene = Scene.of(strata, fits, level)
            drawings += [partial(panels.probability_plot, scene, model.name)] * bool(fits)
            drawings.append(partial(panels.survival_plot, scene))
            drawings += [partial(p, scene) for p in (panels.pp_plot, panels.hazard_plot) if fits]
        of_strata = len(drawings) * (len(strata) > 1)
        if fitted.exists:
            shown = fitted.fit.chart.axes[:_MOST_PANELS_OF_A_KIND]
            drawings += [partial(_profile, fitted.fit, name, level) for name in shown]
        elif approach and is_profiled(problem):
            drawings.append(partial(_runaway, problem, approach))
        drawings += _posterior_panels(asked, asked is not spec)[:_MOST_PANELS_OF_A_KIND]

        count = len(drawings)
        columns = (
            2 if count == 4 else 4 if count in (7, 8) or count > 9 else min(max(count, 1), _COLUMNS)
        )
        figure, axes = new_figure(max(-(-count // columns), 1), columns)
        for i, (draw, panel) in enumerate(zip(drawings, axes, strict=False)):
            draw(panel)
            if i >= of_strata and panel.get_legend_handles_labels()[0]:
                panel.legend(frameon=False, fontsize="small")
    for unused in axes[count:]:
        unused.remove()
    outcome = "" if fitted.exists else f": no MLE ({STATUS_NAMES[fitted.fit.status[0]]})"
    if asked is not spec and fitted.exists:
        outcome = ": the best model by AIC"
    if any(stratum.is_averaged(model) for stratum in strata):
        outcome += ". Curves are averaged over the covariates"
    figure.suptitle(literal(fill(f"{fitted.name}{outcome}", 40 * columns)))
    if of_strata:
        title = f"Bands: {100 * level:g}%\npointwise" * bool(fits)
        add_legend(figure, *axes[0].get_legend_handles_labels(), title)  # type: ignore[call-arg]
    return figure


def _profile(fit: Fit, name: str, level: float, panel: Any) -> None:
    values, heights = curves.profile(fit, parameter_target(name, fit.problem.model))
    peak = fit.log_likelihood[0]
    panel.plot(values, heights - peak, color=COLOURS[0])
    panel.plot(fit.params[name], 0, "o", color=COLOURS[0], label="MLE")
    cut = -chdtri(1, 1 - level) / 2
    panel.axhline(cut, color=GREY, linewidth=0.8, linestyle="--", label=f"{100 * level:g}% cut")
    is_exact = is_profiled(fit.problem)
    kind = "Profile likelihood" if is_exact else "Quadratic profile"
    name = literal(name)
    panel.set(title=f"{kind} of {name}", xlabel=name, ylabel="log-likelihood less its peak")
    _fit_axis(panel, values, ratio=20)


def _runaway(problem: Problem, approach: Approach, panel: Any) -> None:
    limit, ceiling = approach.limit, approach.height
    values, heights = curves.runaway_profile(problem, name := limit.runaway[0])
    panel.plot(values, heights, color=COLOURS[0])
    panel.axhline(ceiling, color=GREY, linewidth=0.8, linestyle="--", label=f"{limit.name} limit")
    panel.set(title=f"Profile likelihood of {name}", xlabel=name, ylabel="log-likelihood")
    _fit_axis(panel, values, ratio=20)


def _posterior_panels(spec: Specification, names_model: bool) -> list[Panel]:
    """One for each target. Estimators that differ only in their loss share a curve."""
    labels: dict[Posterior, list[Entry]] = {}
    for entry in spec.entries:
        if isinstance(entry.estimator, PosteriorEstimator):
            posterior = entry.estimator.posterior(spec.observations.problem(entry.setup.model))
            if not posterior.status[0]:
                labels.setdefault(posterior, []).append(entry)
    under = f" under {spec.choice.model.name}" * names_model
    return [partial(_posterior, labels, target, under) for target in spec.setup.targets if labels]


def _posterior(
    labels: dict[Posterior, list[Entry]], target: Target, under: str, panel: Any
) -> None:
    spans = []
    for (posterior, entries), colour in zip(labels.items(), cycle(COLOURS)):
        own = next(own for own in entries[0].targets if own.name == target.name)
        values, densities = curves.posterior_density(posterior, own)
        names = [str(entry.label) for entry in entries]
        panel.plot(values, densities, color=colour, label=literal(", ".join(names)))
        spans.append(values + 0 * densities)
    if np.isnan(np.concatenate(spans)).all():
        panel.text(0.5, 0.5, "not converged", ha="center", transform=panel.transAxes)
        panel.set(xticks=[], yticks=[])
    name = literal(target.name)
    panel.set(title=f"Posterior of {name}{under}", xlabel=name, ylabel="density")
    panel.set_ylim(bottom=0)
    _fit_axis(panel, np.concatenate(spans), ratio=1000)


def _fit_axis(panel: Any, values: Array, ratio: float) -> None:
    """Logarithmic if the largest value exceeds the smallest by the ratio."""
    values = values[np.isfinite(values)]
    if len(values) and 0 < ratio * values.min() < values.max():
        panels.logarithmic(panel, values.max() / values.min())
    else:
        panel.locator_params(axis="x", nbins=5)
