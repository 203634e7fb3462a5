"""The population that a study draws from: a model, with each parameter fixed or drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from burrsim.families import FAMILIES
from burrsim.families.base import LogFamily
from burrsim.families.validity import why_no_distribution
from burrsim.formulas.reader import FormulaError, read_formula
from burrsim.frozen import Frozen
from burrsim.models.model import Group, Model
from burrsim.models.prior_reader import read_dirichlet, read_parameter_prior, spread
from burrsim.models.priors import GammaPrior, ParameterPrior
from burrsim.numerics.arrays import Params
from burrsim.settings import POSITIVE, REQUIRED, Section


@dataclass(frozen=True)
class Population:
    model: Model
    values: Mapping[str, float | ParameterPrior]

    @property
    def fixed(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if isinstance(value, float)}

    @property
    def is_fixed(self) -> bool:
        return len(self.fixed) == len(self.values)

    def settings(self) -> dict[str, Any]:
        values = {n: v if isinstance(v, float) else v.settings() for n, v in self.values.items()}
        return {"family": self.model.name, **values}

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        params: dict[str, Any] = self.fixed
        for name in sorted(self.values, key=lambda name: name != "c"):  # on which k may depend
            if isinstance(prior := self.values[name], ParameterPrior):
                domain = self.model.domains[name]
                is_cut = name not in self.model.simplex and (domain.low, domain.high)
                params[name] = prior.draw(rng, size, params, is_cut or prior.support)
        if (weights := self.model.simplex) and weights[0] not in self.fixed:
            total = sum(params[name] for name in weights)
            params |= {name: params[name] / total for name in weights}
        return params


def read_population(
    section: Section, model: Model, sources: Mapping[str, tuple[Section, str]]
) -> Population:
    if model.simplex:
        rates = spread(section, "k", model.aliases["k"])
        sources = {"c": sources["c"]} | {name: (rates, name) for name in model.aliases["k"]}
    values = {
        name: _read_value(*sources[name], model, name)
        for name in model.parameters
        if name in sources
    }
    if model.simplex:
        values |= zip(model.simplex, _read_weights(section, len(model.simplex)), strict=False)
    population = Population(model, values)
    if section.ok:
        check_distributions(section, model, _typical(population))
    return population


def _typical(population: Population) -> list[dict[str, float]]:
    if population.is_fixed:
        return [population.fixed]
    with np.errstate(all="ignore"):
        drawn = population.draw(np.random.default_rng(0), 8)
    return [{n: float(np.broadcast_to(v, 8)[i]) for n, v in drawn.items()} for i in range(8)]


def check_distributions(section: Section, model: Model, trials: list[dict[str, float]]) -> None:
    """Refuse a model that is no distribution at some of these parameters."""
    if model.simplex or (model.is_plain and model.family is FAMILIES.built_in.get(model.name)):
        return
    for label, group in model.groups.items():
        families = [Group(own, group.covariates).family for own in group.causes.values()]
        for family, params in product(families or [group.family], trials):
            if reason := _why_not(family, Frozen(params)):
                where = f"at {params}" + f" in the group {label}" * bool(label)
                what = f"{family.name} is no distribution of positive lifetimes {where}"
                section.refuse("", f"{what}: {reason}.")
                return


@lru_cache(maxsize=4_096)
def _why_not(family: LogFamily, params: Frozen[str, float]) -> str:
    return why_no_distribution(family, params)


def _read_value(section: Section, key: str, model: Model, name: str) -> float | ParameterPrior:
    if isinstance(section.get(key), Mapping):
        return read_parameter_prior(section, key, model, name, POSITIVE)
    if name == "e" and not section.has(key):
        section.refuse(key, "is a parameter like any other name. Write exp(y) for e^y.")
        return math.nan
    return read_number(section, key, model, name)


def read_number(section: Section, key: str, model: Model, name: str) -> float:
    """A parameter's value, which may be written as arithmetic."""
    accepted = model.domains[name].accepted
    if isinstance(text := section.get(key), str):
        try:
            value = read_formula(text).number({})
        except FormulaError:
            value = math.nan
        if value in accepted:
            return value
    return float(section.number(key, accepted, model.defaults.get(name, REQUIRED)))


def _read_weights(section: Section, count: int) -> list[float] | list[GammaPrior]:
    if isinstance(section.get("p"), Mapping):
        return [GammaPrior(shape, 1.0) for shape in read_dirichlet(section, count)]
    weights = section.numbers("p", POSITIVE)
    if weights and (len(weights) != count or abs(sum(weights) - 1) > 1e-6):
        section.refuse("p", f"must be {count} weights with sum 1, not {list(weights)}.")
    return [weight / sum(weights) for weight in weights]
