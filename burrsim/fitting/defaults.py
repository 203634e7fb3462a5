"""What is fitted, reported and compared when the settings do not say."""

from typing import Any

from burrsim.inference.burr import is_burr_rate
from burrsim.inference.methods.base import Setup
from burrsim.inference.problem import Problem
from burrsim.models.model import Model

FAMILY, MIXTURE, BEST = "burr12", "burr12_mixture", "best"
B10_LIFE = "@0.1"
# Of two that fit equally well, the earlier is the better known.
RIVALS: tuple[dict[str, Any], ...] = (
    *({"family": name} for name in ("weibull", "lognormal", "loglogistic", "gamma")),
    *({"family": name} for name in ("generalized_exponential", "burr10", "burr12")),
    {"family": "burr12", "estimate": ["c", "k", "scale"]},
)
# These are compared as competing risks too, where failures have components.
BY_CAUSE = RIVALS[:3]
# Up to this many points, a profile likelihood takes about a second at most.
_PROFILED_POINTS = 10_000


def is_profiled(problem: Problem) -> bool:
    """Whether a profile likelihood is quick. A mixture's failures reduce to a few points."""
    sample = problem.sample
    points = len(sample.survivor_rows[0]) if problem.model.simplex else sample.points
    return points <= _PROFILED_POINTS


def usual_estimators(setup: Setup, problem: Problem) -> dict[str, Any]:
    """The MLE, with the best interval that is quick."""
    # Near a closed bound, a profile takes thousands of values of the target.
    is_slow = problem.chart.folds and any(target.cost > 2 for target in setup.targets)
    if setup.has_pivot and is_burr_rate(setup.model):
        interval = "exact"
    elif is_profiled(problem) and not is_slow:
        interval = "profile"
    else:
        interval = "log_wald" if all(target.is_positive for target in setup.targets) else "wald"
    return {"ML": {"method": "mle", "interval": interval}}


def full_targets(model: Model) -> list[str]:
    """The unknowns, and the B10 life of each group whose units are alike."""
    alike = [
        label
        for label, group in model.groups.items()
        if group.family.survival.symbols.isdisjoint(model.covariates)
    ]
    return [*model.unknown, *("_".join(filter(None, ("quantile", g))) + B10_LIFE for g in alike)]
