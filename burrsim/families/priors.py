"""Gamma and Dirichlet priors, for estimating under and for drawing true parameters from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import xlogy

from burrsim.errors import suggest
from burrsim.families.base import LogFamily
from burrsim.families.mixture import Burr12Mixture
from burrsim.numerics.arrays import Array, Params
from burrsim.settings import NON_NEGATIVE, POSITIVE, Range, Section


@dataclass(frozen=True)
class GammaPrior:
    """θ^(shape - 1) exp(-rate·θ), with the rate multiplied by c if `rate_times_c`."""

    shape: float
    rate: float
    rate_times_c: bool = False

    def rate_at(self, params: Params) -> Any:
        return self.rate * params["c"] if self.rate_times_c else self.rate

    def log_density(self, value: Any, params: Params) -> Array:
        """Up to a constant. The linked prior's normalizer c^shape is not one."""
        kernel = xlogy(self.shape - 1, value) - self.rate_at(params) * value
        return kernel + self.shape * np.log(params["c"]) if self.rate_times_c else kernel


NAMED_PRIORS = {"jeffreys": GammaPrior(0.0, 0.0), "uniform": GammaPrior(1.0, 0.0)}


@dataclass(frozen=True)
class Prior:
    """A gamma for each unknown. A Dirichlet is one of rate 0 for each weight of a mixture."""

    gammas: tuple[tuple[str, GammaPrior], ...]

    def __getitem__(self, name: str) -> GammaPrior:
        return dict(self.gammas)[name]

    def log_density(self, params: Params) -> Any:
        return sum(gamma.log_density(params[name], params) for name, gamma in self.gammas)


def read_gamma(section: Section, key: str, family: LogFamily, accepted: Range) -> GammaPrior:
    """`{shape, rate}` in the accepted range, or the name of an improper prior if that has 0."""
    if isinstance(section.get(key), str) and 0 in accepted:
        return NAMED_PRIORS.get(section.choice(key, NAMED_PRIORS), NAMED_PRIORS["jeffreys"])
    gamma = section.section(key)
    prior = GammaPrior(
        gamma.number("shape", accepted), gamma.number("rate", accepted), gamma.flag("rate_times_c")
    )
    if prior.rate_times_c and (not key.startswith("k") or "c" not in family.parameters):
        gamma.refuse("rate_times_c", "applies only to k, in a family that has a c.")
    gamma.finish()
    return prior


def read_dirichlet(section: Section, family: Burr12Mixture) -> tuple[float, ...]:
    """`p: {dirichlet: [1, 1]}`, or one concentration for all the weights."""
    weights = section.section("p")
    if isinstance(weights.get("dirichlet"), list):
        concentration = weights.numbers("dirichlet", POSITIVE)
        if weights.ok and len(concentration) != family.components:
            weights.refuse("dirichlet", f"needs {family.components} entries, one a component.")
    else:
        concentration = (weights.number("dirichlet", POSITIVE, 1.0),) * family.components
    weights.finish()
    return concentration


def spread_rates(section: Section, family: Burr12Mixture) -> Section:
    """The section with `k`, shared or a list, written out as k1, k2, ... Those given win."""
    rates = section.get("k")
    if not isinstance(rates, list):
        rates = [rates] * family.components
    elif len(rates) != family.components:
        section.refuse("k", f"needs {family.components} entries, one for each component.")
    given = {name: section.get(name) for name in family.rates if section.has(name)}
    spread = dict(zip(family.rates, rates, strict=False)) | given
    return Section(spread, section.path, section.problems)


def read_prior(estimator: Section, family: LogFamily, unknown: tuple[str, ...]) -> Prior:
    raw = estimator.get("prior")
    mixture = family if isinstance(family, Burr12Mixture) else None
    names = mixture.rates if mixture else unknown
    if isinstance(raw, str) and raw in NAMED_PRIORS:
        raw = dict.fromkeys(names, raw)
    elif not isinstance(raw, Mapping):
        hint = suggest(raw or "", [*NAMED_PRIORS, f"{{{names[0]}: {{shape: 1, rate: 2}}, ...}}"])
        estimator.refuse("prior", f"{'is missing' if raw is None else f'unknown: {raw}'}. {hint}")
        return Prior(())

    section = Section(raw, f"{estimator.path}.prior", estimator.problems)
    source = spread_rates(section, mixture) if mixture else section
    gammas = {}
    for name in names:
        if name in family.real_parameters:
            section.refuse(name, "may be negative, so it can have no gamma prior.")
        elif source.has(name):
            gammas[name] = read_gamma(source, name, family, NON_NEGATIVE)
        else:
            section.refuse(name, "is estimated, so it needs a prior such as {shape: 1, rate: 2}.")
    if mixture:
        concentration = (GammaPrior(shape, 0.0) for shape in read_dirichlet(section, mixture))
        gammas |= zip(mixture.weights, concentration, strict=False)
    # A prior on a known parameter is harmless, and lets `model.estimate` be a grid axis.
    section.allow(*([] if mixture else family.parameters))
    section.finish()
    return Prior(tuple(gammas.items()))
