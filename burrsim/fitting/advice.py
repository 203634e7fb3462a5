"""Why an estimate does not exist, and what to do about it."""

from collections.abc import Sequence

from burrsim.families.burr12 import Burr12
from burrsim.fitting.limits import find_limit
from burrsim.fitting.observations import Observations
from burrsim.inference.methods import Entry
from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit
from burrsim.inference.status import STATUS_NAMES, Estimate, Status

_LARGE_K = 1_000
_FREE_THE_SCALE = "Estimate the scale too, with model.estimate=[c,k,scale]."
_PROPER_PRIOR = "a proper prior, such as {shape: 1, rate: 1}"
_REASONS = {
    Status.NO_FAILURES: f"No unit failed. Use method bayes with {_PROPER_PRIOR}.",
    Status.EMPTY_COMPONENT: (
        f"A component has no failure. Drop it, or use method bayes with {_PROPER_PRIOR}."
    ),
    Status.NO_SPREAD: (
        "All the failures could have happened at one time, so the data say nothing of their "
        "spread. Hold a shape parameter fixed, as in model.c=2 model.estimate=[k]."
    ),
    Status.ALL_FAILURES_ABOVE_1: (
        "No failure comes before the scale, which is held at 1 unless model.scale is set, so the "
        "likelihood rises with c for ever."
    ),
    Status.WEIBULL_LIMIT: "The likelihood rises for ever as k and the scale grow.",
    Status.PARETO_LIMIT: "The likelihood rises for ever as c grows and k shrinks.",
    Status.NO_FINITE_MLE: (
        "The likelihood has no single peak at finite parameters. Estimate fewer of them "
        "(model.estimate), or choose another family."
    ),
    Status.IMPROPER_POSTERIOR: f"The posterior has no finite integral. Use {_PROPER_PRIOR}.",
    Status.INFINITE_MOMENT: (
        "The posterior expectation that this loss needs is infinite. Use loss absolute, which "
        "gives the median, or a prior with a lighter tail."
    ),
    Status.INFINITE_TARGET: "The fitted distribution has no mean. Ask for quantile@0.5 instead.",
    Status.NO_MODE: "The posterior density is highest at the edge of its range. Use method bayes.",
    Status.APPROXIMATION_FAILED: "The approximation breaks down on these data. Use method bayes.",
    Status.OVERFLOW: "The value is beyond the range of floating point. Change the unit of time.",
    Status.NOT_CONVERGED: (
        "The search for the estimate or its interval did not converge. Try another interval, "
        "fewer unknowns or another unit of time."
    ),
}


def explain_missing(entry: Entry, estimates: Sequence[Estimate], seen: Observations) -> list[str]:
    """A note for each reason that one estimator gave."""
    problem, notes = seen.problem(entry.design.model), []
    for status in dict.fromkeys(Status(estimate.status[0]) for estimate in estimates):
        if status != Status.OK:
            messages = dict.fromkeys(text for estimate in estimates for text in estimate.messages)
            reason = _REASONS.get(status, " ".join(messages) or "The method gave no estimate.")
            notes.append(" ".join([f"{STATUS_NAMES[status]}: {reason}", *_limit(problem, status)]))
    return notes


def explain_large_k(fit: Fit) -> list[str]:
    """A true maximum can still be so close to the Weibull limit that k means little."""
    is_fitted = fit.status[0] == Status.OK and "k" in fit.problem.unknown
    if not (is_fitted and isinstance(fit.problem.family, Burr12) and fit.params["k"][0] > _LARGE_K):
        return []
    return [
        "The MLE of k is large because every time is far below the scale. There Burr XII is "
        "practically a Weibull law, which model=weibull fits with steadier parameters."
    ]


def _limit(problem: Problem, status: Status) -> list[str]:
    if status not in (Status.ALL_FAILURES_ABOVE_1, Status.WEIBULL_LIMIT, Status.PARETO_LIMIT):
        return []
    if status == Status.WEIBULL_LIMIT:
        remedy = "Fit that law itself, with model=weibull."
    elif "scale" in problem.known:
        remedy = _FREE_THE_SCALE
    else:
        remedy = "Report that law, or hold c fixed, as in model.c=5 model.estimate=[k,scale]."
    limit = find_limit(problem)
    return [f"The fit tends to {limit}.", remedy] if limit else [remedy]
