"""The population that a study draws from: a family, with each parameter fixed or drawn."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.families.mixture import Burr12Mixture
from burrsim.families.priors import GammaPrior, read_dirichlet, read_gamma, spread_rates
from burrsim.numerics.arrays import Params
from burrsim.settings import POSITIVE, REAL, REQUIRED, Section


@dataclass(frozen=True)
class Population:
    family: LogFamily
    values: Mapping[str, float | GammaPrior]

    @property
    def fixed(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if isinstance(value, float)}

    @property
    def is_fixed(self) -> bool:
        return len(self.fixed) == len(self.values)

    def settings(self) -> dict[str, Any]:
        values = {n: v if isinstance(v, float) else asdict(v) for n, v in self.values.items()}
        return {"family": self.family.name, **values}

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        params: dict[str, Any] = self.fixed
        for name in sorted(self.values, key=lambda name: name != "c"):
            if isinstance(prior := self.values[name], GammaPrior):
                params[name] = rng.standard_gamma(prior.shape, size) / prior.rate_at(params)
        if isinstance(self.family, Burr12Mixture) and self.family.weights[0] not in self.fixed:
            total = sum(params[name] for name in self.family.weights)
            params |= {name: params[name] / total for name in self.family.weights}
        return params


def read_population(section: Section, family: LogFamily) -> Population:
    values: dict[str, float | GammaPrior]
    if isinstance(family, Burr12Mixture):
        rates = spread_rates(section, family)
        values = {"c": _read_value(section, "c", family)}
        values |= {name: _read_value(rates, name, family) for name in family.rates}
        values |= zip(family.weights, _read_weights(section, family), strict=False)
    else:
        values = {name: _read_value(section, name, family) for name in family.parameters}
    population = Population(family, values)
    if section.ok and population.is_fixed:
        check_support(section, family, population.fixed)
    return population


def check_support(section: Section, family: LogFamily, params: Params) -> None:
    with np.errstate(all="ignore"):
        extremes = family.log_time(np.array([0.0, 1.0]), params)
    if np.isnan(extremes[1]) or (np.isnan(extremes[0]) and family.real_parameters):
        section.refuse("", f"{family.name} is no distribution of positive lifetimes at {params}.")


def _read_value(section: Section, name: str, family: LogFamily) -> float | GammaPrior:
    if isinstance(section.get(name), Mapping):
        return read_gamma(section, name, family, POSITIVE)
    accepted = REAL if name in family.real_parameters else POSITIVE
    value = section.number(name, accepted, family.defaults.get(name, REQUIRED))
    return float(value)


def _read_weights(section: Section, family: Burr12Mixture) -> list[float] | list[GammaPrior]:
    if isinstance(section.get("p"), Mapping):
        return [GammaPrior(shape, 1.0) for shape in read_dirichlet(section, family)]
    weights = section.numbers("p", POSITIVE)
    if weights and (len(weights) != family.components or abs(sum(weights) - 1) > 1e-6):
        section.refuse("p", f"must be {family.components} weights with sum 1, not {list(weights)}.")
    return [weight / sum(weights) for weight in weights]
