"""What each kind of posterior costs, in microseconds a replicate, as measured on one core."""

from dataclasses import dataclass, replace

import numpy as np

from burrsim.families.burr12 import Burr12
from burrsim.families.mixture import Burr12Mixture
from burrsim.inference.model import Model
from burrsim.inference.posterior.allocations import MAX_ALLOCATIONS, count_allocations
from burrsim.inference.targets import Target


@dataclass(frozen=True)
class Effort:
    batch_size: int
    # Once for each posterior.
    build: float
    joint_mode: float
    # For each target.
    expectation: float  # the mean and SD
    other_expectation: float
    quantile: float
    mode: float
    shortest: float


_GAMMA = Effort(20_000, 0.15, 0, 0.03, 0.03, 0.02, 0.02, 2)
_LINE = Effort(1_000, 4, 10, 1, 1, 8, 10, 35)
_GAMMAS_ON_A_LINE = Effort(2_000, 3, 4, 1, 4, 35, 7, 150)
_PLANE = Effort(100, 250, 150, 40, 40, 350, 400, 1_300)
_SOBOL_RULE = 13_000


def effort_of(
    model: Model,
    n: int,
    survivors: int,
    *,
    conjugate: bool,
    grouped: bool,
    target: Target | None = None,
) -> Effort:
    """For the posterior that serves `target`, or by default the parameters."""
    family, kind = model.family, target.kind if target else "parameter"
    if isinstance(family, Burr12Mixture):
        return _of_mixture(family.components, n, survivors, kind)
    has_rate = isinstance(family, Burr12) and model.unknown in (("k",), ("c", "k"))
    is_gamma = kind == "parameter" or (has_rate and kind in ("reliability", "hazard"))
    if conjugate and is_gamma:
        return _GAMMA
    if len(model.unknown) == 1:
        effort = replace(_LINE, build=_LINE.build + (0 if has_rate or conjugate else n))
    elif not has_rate:
        effort = replace(_PLANE, build=_PLANE.build + 80 * n)
    elif is_gamma and not grouped:
        return replace(_GAMMAS_ON_A_LINE, build=_GAMMAS_ON_A_LINE.build + 0.12 * n + 60 / n)
    else:
        effort = replace(_PLANE, build=_PLANE.build + 250 * grouped + 0.3 * n)
    if has_rate and kind == "mean":  # which has a finer grid of its own
        effort = replace(effort, other_expectation=5 * effort.build)
    # On a grid, each value of any other target's cdf takes a root on each line.
    roots = 1 if kind == "parameter" else 2.5
    quantile, mode, shortest = (roots * x for x in (effort.quantile, effort.mode, effort.shortest))
    return replace(effort, quantile=quantile, mode=mode, shortest=shortest)


def _of_mixture(components: int, n: int, survivors: int, kind: str) -> Effort:
    ways = min(count_allocations(np.array([survivors]), components), MAX_ALLOCATIONS)
    build, shares = 9 + 0.03 * n + 0.025 * components * ways, survivors + 1
    if kind == "parameter":
        by_target = shares * np.array([0.03, 0.05, 2, 1, 8])
    else:
        by_target = np.array([0.08 * components * ways, *(_SOBOL_RULE * np.array([1, 1, 2, 3]))])
    return Effort(1_000, build, 35 * components**3, *by_target.tolist())
