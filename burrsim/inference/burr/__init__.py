"""What only the Burr families have: proofs of existence, and kernels that were tuned by hand.

Each solver applies to one model as it was defined, and to samples that are not truncated.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.families.burr import BURR10, BURR12, is_mixture
from burrsim.families.domains import POSITIVE
from burrsim.inference.burr import burr10_mle, burr12_mle, mixture_mle
from burrsim.inference.burr.allocations import MAX_ALLOCATIONS, count_allocations
from burrsim.inference.burr.burr12_tails import Burr12Tails
from burrsim.inference.burr.mixture_posterior import MixturePosterior
from burrsim.inference.fit import Fit
from burrsim.inference.posterior.base import Effort, Posterior
from burrsim.inference.posterior.quadrature import KernelPosterior
from burrsim.inference.problem import Problem
from burrsim.inference.solver import Outline, Solver
from burrsim.models.model import Model
from burrsim.models.priors import GammaPrior, Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array


def is_plain(outline: Outline, family: LogFamily, *unknown: str) -> bool:
    model, layout = outline.model, outline.layout
    has_whole_units = layout.group_size == 1 or not layout.is_grouped
    is_usual = model.is_plain and has_whole_units and not layout.truncated
    return is_usual and model.family == family and model.unknown == unknown


def shares_only_c(outline: Outline) -> bool:
    """Whether the groups are Burr XII, with one c and each a k of its own, and known scales."""
    model = outline.model
    if model.unknown != ("c", *(f"k_{label}" for label in model.groups)) or model.causes:
        return False
    for label, group in model.groups.items():
        own, layout = group.meanings, outline.layouts[label]
        if own.keys() != BURR12.domains.keys() or layout.is_grouped or layout.truncated:
            return False
        is_named = (repr(own["c"]), repr(own["k"])) == ("c", f"k_{label}")
        is_burr12 = BURR12.survival_function.substituted(own) is group.family.survival_function
        if not (is_named and is_burr12 and repr(own["scale"]) in model.domains):
            return False
    return all(domain == POSITIVE for domain in model.domains.values())


def is_burr_rate(model: Model) -> bool:
    return model.is_plain and (model.family, *model.unknown) in ((BURR12, "k"), (BURR10, "alpha"))


def is_labelled_mixture(outline: Outline) -> bool:
    return is_mixture(outline.model.family) and not outline.layout.truncated


MLE_SOLVERS: tuple[Solver[Callable[[Problem, Array], Fit], float], ...] = (
    Solver(
        lambda outline: is_plain(outline, BURR12, "c", "k"),
        burr12_mle.fit_shapes,
        lambda outline: (
            8 + 0.3 * outline.points if outline.layout.is_grouped else 0.3 + 0.025 * outline.points
        ),
    ),
    Solver(shares_only_c, burr12_mle.fit_shared_c, lambda outline: 0.5 + 0.03 * outline.points),
    Solver(
        lambda outline: is_plain(outline, BURR10, "alpha", "lam") and not outline.layout.is_grouped,
        burr10_mle.fit_both,
        lambda outline: 1 + 0.22 * outline.points,
    ),
    Solver(
        is_labelled_mixture,
        mixture_mle.fit_mixture,
        lambda outline: (
            (count := len(outline.model.simplex)) * (10 * count**2 + 0.1 * outline.points)
        ),
    ),
)


def posterior_solvers(
    on_grids: Callable[..., Effort],
) -> list[Solver[Callable[..., Posterior], Effort]]:
    def has_proofs(outline: Outline, prior: Prior) -> bool:
        is_burr12 = is_plain(outline, BURR12, "c", "k") or is_plain(outline, BURR12, "k")
        return is_burr12 and all(isinstance(own, GammaPrior) for own in prior.values())

    return [
        Solver(has_proofs, partial(KernelPosterior, proof=Burr12Tails), on_grids),
        Solver(
            lambda outline, prior: is_labelled_mixture(outline), MixturePosterior, _mixture_effort
        ),
    ]


def _mixture_effort(outline: Outline, prior: Prior, targets: Sequence[Target]) -> Effort:
    count, shares = len(outline.model.simplex), outline.survivors + 1
    ways = min(count_allocations(np.array([outline.survivors]), count), MAX_ALLOCATIONS)
    parameters = sum(target.kind == "parameter" for target in targets)
    others = len(targets) - parameters
    build = 9 + 0.03 * outline.points + 0.025 * count * ways
    summing = 0.04 * shares * parameters + 0.08 * count * ways * others
    return Effort(1_000, build, summing, 6 * shares * parameters + 30_000 * others)
