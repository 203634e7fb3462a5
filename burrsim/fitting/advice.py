"""Why an estimate does not exist or is doubtful, and what to do about it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from burrsim.families import FAMILIES
from burrsim.fitting.limits import find_limit
from burrsim.inference.apart import problems_apart
from burrsim.inference.entries import Entry
from burrsim.inference.fit import Fit
from burrsim.inference.methods.bayes import PosteriorEstimator
from burrsim.inference.mle import maximum_likelihood, supremum
from burrsim.inference.posterior.bulk import CONFLICT, prior_deficit
from burrsim.inference.posterior.quadrature import KernelPosterior
from burrsim.inference.problem import Problem
from burrsim.inference.search import Search
from burrsim.inference.starts import roles_of
from burrsim.inference.status import STATUS_NAMES, Estimate, Status
from burrsim.models.model import Model

_RUNAWAY = 1_000
_PROPER_PRIOR = "a proper prior that holds what you know from elsewhere"
_REASONS = {
    Status.NO_FAILURES: "No unit failed.",
    Status.EMPTY_COMPONENT: (
        f"A component has no failure. Drop it, or use method bayes with {_PROPER_PRIOR}."
    ),
    Status.EMPTY_GROUP: (
        "A group with parameters of its own has no failure. Drop it, link the groups by a formula "
        f"in a covariate, or use method bayes with {_PROPER_PRIOR}."
    ),
    Status.EMPTY_CAUSE: f"A cause has no failure. Use method bayes with {_PROPER_PRIOR}.",
    Status.NO_SPREAD: (
        "All the failures could have happened at one time, so the data say nothing of their spread."
    ),
    Status.ALL_FAILURES_ABOVE_1: (
        "No failure comes before the scale, which is held at 1 unless model.scale is set, so the "
        "likelihood rises with c for ever."
    ),
    Status.WEIBULL_LIMIT: "The likelihood rises for ever as k and the scale grow.",
    Status.PARETO_LIMIT: "The likelihood rises for ever as c grows and k shrinks.",
    Status.NO_FINITE_MLE: "The likelihood has no single peak at finite parameters.",
    Status.OUTSIDE_SUPPORT: (
        "Some times lie outside the family's support. Change the unit of time, or the family."
    ),
    Status.IMPROPER_POSTERIOR: f"The posterior has no finite integral. Use {_PROPER_PRIOR}.",
    Status.INFINITE_MOMENT: (
        "The posterior expectation that this loss needs is infinite. Use loss absolute, which "
        "gives the median, or a prior with a lighter tail."
    ),
    Status.INFINITE_TARGET: (
        "The fitted distribution lacks a moment that the target needs. Ask for the median instead."
    ),
    Status.NO_MODE: "The posterior density is highest at the edge of its range. Use method bayes.",
    Status.APPROXIMATION_FAILED: "The approximation breaks down on these data. Use method bayes.",
    Status.TOO_FEW_RESAMPLES: "Most of the bootstrap's samples had no estimate.",
    Status.OVERFLOW: "The value is beyond the range of floating point. Change the unit of time.",
    Status.NOT_CONVERGED: (
        "The search for the estimate did not converge. Try fewer unknowns, or another family."
    ),
}
_OF_A_LIMIT = (
    *(Status.ALL_FAILURES_ABOVE_1, Status.WEIBULL_LIMIT),
    *(Status.PARETO_LIMIT, Status.NO_FINITE_MLE),
)


def explain_missing(estimates: Sequence[Estimate], problem: Problem) -> list[str]:
    """A note for each reason that one estimator gave."""
    notes = []
    for status in dict.fromkeys(Status(estimate.status[0]) for estimate in estimates):
        if status != Status.OK:
            messages = dict.fromkeys(text for estimate in estimates for text in estimate.messages)
            reason = _REASONS.get(status, " ".join(messages) or "The method gave no estimate.")
            notes.append(f"{STATUS_NAMES[status]}: {reason} {_remedy(problem, status)}".strip())
    return notes


def explain_fit(fit: Fit) -> list[str]:
    """A true maximum can lie on a bound, or so close to a limit that its parameters mean little."""
    problem, model = fit.problem, fit.problem.model
    if fit.status[0] != Status.OK:
        return []
    if fit.on_bound[0]:
        return ["The MLE is on a bound, where no standard error has a meaning."]
    of_time = roles_of(model).of_time
    for limit in model.family.limits if model.is_plain and model.defaults else ():
        name = limit.runaway[0]
        is_shape = name in problem.unknown and not of_time.get(name)
        if is_shape and _is_family(limit.name) and fit.params[name][0] > _RUNAWAY:
            return [
                f"The MLE of {name} is large because every time is far from the scale. There "
                f"{model.name} is practically a {limit.name} law, which "
                f"model={_key(limit.name)} fits with steadier parameters."
            ]
    return []


def explain_conflict(entry: Entry, problem: Problem) -> list[str]:
    """At the posterior's peak, the prior and the likelihood may both be far below their own.

    For a normal prior and likelihood, the two falls add up to half the squared z-score of the
    data under the prior.
    """
    estimator = getattr(entry.estimator, "estimator", entry.estimator)  # within any bootstrap
    if not (isinstance(estimator, PosteriorEstimator) and hasattr(estimator, "prior")):
        return []
    posterior = estimator.posterior(problem)
    if not isinstance(posterior, KernelPosterior) or posterior.status[0]:
        return []
    kernel, notes = posterior.kernel, []
    chart, (highest,), (status,) = kernel.chart, *supremum(problem)
    search = Search(problem, kernel.formula, chart)
    order = [kernel.outer.index(name) for name in search.reduced.outer]
    point, _ = search.completed(posterior.bulk.centre[order])
    of_prior = prior_deficit(problem.model, posterior.prior, chart, list(chart.axes), point)
    of_data = highest - problem.log_likelihood(chart.params(point, problem.known))
    if status == Status.OK and (of_prior + of_data)[0] > CONFLICT + len(chart.axes) - 1:
        notes.append(
            f"The prior and the data conflict: at the posterior's peak the log prior is "
            f"{of_prior[0]:.1f} below its own, and the log-likelihood {of_data[0]:.1f} below its "
            "own. Check the prior, and its unit of time."
        )
    if np.any(posterior.bulk.has_rival):
        notes.append("The posterior has more than one peak, which one estimate may hide.")
    return notes


def _remedy(problem: Problem, status: Status) -> str:
    model = problem.model
    if status == Status.NO_FAILURES:
        held = _holding_shapes(model) if len(model.unknown) > 1 else ""
        bound = f"For a confidence bound, hold the shape at what you know of it, as in {held}. "
        return f"{bound * bool(held)}For an estimate, use method bayes with {_PROPER_PRIOR}."
    if status in (Status.NO_SPREAD, *_OF_A_LIMIT) and (parts := problems_apart(problem)):
        failed = [label for label, own in parts.items() if maximum_likelihood(own).status[0]]
        whole = _remedy_for_whole(problem, status)
        return f"This is so of the group{'s' * (len(failed) > 1)} {', '.join(failed)}. {whole}"
    return _remedy_for_whole(problem, status)


def _remedy_for_whole(problem: Problem, status: Status) -> str:
    model = problem.model
    if status == Status.NO_SPREAD:
        return _hold_a_shape(problem)
    if status not in _OF_A_LIMIT:
        return ""
    approach = find_limit(problem)
    tendency = f"The fit tends to {approach}. " if approach else ""
    if approach and _is_family(approach.limit.name):
        return f"{tendency}Fit that law itself, with model={_key(approach.limit.name)}."
    if scales := [name for name in model.defaults if name in problem.known and not model.simplex]:
        freed = replace(
            model, unknown=tuple(p for p in model.parameters if p in (*model.unknown, *scales))
        )
        known = {name: value for name, value in problem.known.items() if name not in scales}
        if maximum_likelihood(replace(problem, model=freed, known=known)).status[0]:
            return f"{tendency}There is no MLE with the scale estimated either. Try model=best."
        names = _names(model, [*model.unknown, *scales])
        return f"{tendency}Estimate the scale too, with model.estimate=[{names}]."
    return (
        f"{tendency}{'Report that law, or fit another. ' * bool(approach)}{_hold_a_shape(problem)}"
    )


def _hold_a_shape(problem: Problem) -> str:
    """Only what has been tried is advised."""
    model = problem.model
    for shape in _shapes(model):
        held = dict.fromkeys(model.aliases.get(shape, [shape]), _typical(model, shape))
        simpler = model.restricted(held)
        known = {**problem.known, **held}
        tried = replace(problem, model=simpler, known=known)
        if simpler.unknown and maximum_likelihood(tried).status[0] == Status.OK:
            return f"Hold a shape at what you know of it, as in {_holding(model, [shape])}."
    return "Estimate fewer parameters (model.estimate), or choose another family."


def _holding_shapes(model: Model) -> str:
    """All the unknowns but one, which is the scale if that is estimated."""
    shapes = _shapes(model)[: len(model.unknown) - 1]
    is_enough = len(shapes) == len(model.unknown) - 1 and not model.aliases
    return _holding(model, shapes) if is_enough else ""


def _shapes(model: Model) -> list[str]:
    """The unknowns that are free of the unit of time, by the names that settings give them."""
    of_time = roles_of(model).of_time
    free = [name for name in model.unknown if not of_time.get(name) and not model.simplex]
    positive = [name for name in free if model.domains[name].low >= 0]
    return _names(model, positive).split(",") if positive else []


def _typical(model: Model, shape: str) -> float:
    domain = model.domains[model.aliases.get(shape, [shape])[0]]
    return 2.0 if domain.low < 2 < domain.high else float(domain.value(0.0))


def _holding(model: Model, shapes: list[str]) -> str:
    held = {own for name in shapes for own in model.aliases.get(name, [name])}
    rest = _names(model, [name for name in model.unknown if name not in held])
    values = " ".join(f"model.{name}={_typical(model, name):g}" for name in shapes)
    return f"model={model.name} {values} model.estimate=[{rest}]"


def _names(model: Model, parameters: list[str]) -> str:
    plain = {own: name for name, owns in model.aliases.items() for own in owns}
    return ",".join(dict.fromkeys(plain.get(name, name) for name in parameters))


def _key(law: str) -> str:
    return law.lower().replace(" ", "_")


def _is_family(law: str) -> bool:
    return _key(law) in FAMILIES.built_in
