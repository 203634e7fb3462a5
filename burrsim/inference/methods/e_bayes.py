"""E-Bayes: the Bayes estimate, averaged over a distribution of its gamma prior's shape or rate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from burrsim.families.domains import POSITIVE
from burrsim.formulas.expression import Expr
from burrsim.inference.losses import Loss
from burrsim.inference.methods.base import Estimator, Setup
from burrsim.inference.methods.bayes import Bayes, bayes_estimate, read_posterior_prior
from burrsim.inference.posterior.base import Marginal
from burrsim.inference.posteriors import posterior_under
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, all_ok, flag
from burrsim.models.prior_reader import read_distribution
from burrsim.models.priors import BetaPrior, GammaPrior, ParameterPrior, Prior, UniformPrior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, slices
from burrsim.settings import Section

# Nodes for each hyperparameter, until two rules in a row agree.
_ORDERS, _AGREEMENT = (4, 6, 9, 14, 22, 36, 60, 100), 1e-6
_MOST_NODES, _MOST_HYPERPARAMETERS = 7_000, 4


@dataclass(frozen=True)
class _Floating(ParameterPrior):
    """A gamma whose shape or rate is a symbol. `typical` has them at their medians."""

    typical: GammaPrior
    symbols: tuple[tuple[str, str], ...]

    def log_density(self, value: Expr) -> Expr:
        own: dict[str, Any] = {field: POSITIVE.symbol(name) for field, name in self.symbols}
        return replace(self.typical, **own).log_density(value)

    def typical_log_density(self, value: Expr) -> Expr:
        return self.typical.log_density(value)

    def cdf(self, value: float, params: Any) -> Any:
        return self.typical.cdf(value, params)

    def quantile(self, p: Any, params: Any) -> Array:
        return self.typical.quantile(p, params)


@dataclass(frozen=True)
class EBayes(Estimator):
    typical: Bayes
    prior: Prior
    hyperpriors: tuple[tuple[str, ParameterPrior], ...]
    batch: int
    uses_only_the_likelihood = True
    gives_errors = False

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        loss = setup.read_loss(section)
        setup.read_interval(section)
        typical, found = _read_hyperpriors(section)
        plain = Section({"prior": typical}, section.path, section.problems)
        prior = read_posterior_prior(plain, setup)
        floating, hyperpriors = Prior(prior), {}
        for (key, field), hyperprior in found.items():
            names = [n for n in setup.model.aliases.get(key, [key]) if n == key or n not in typical]
            for name in (name for name in names if isinstance(prior.get(name), GammaPrior)):
                hyperpriors[symbol := f"{field} of {name}"] = hyperprior
                symbols = (*getattr(floating[name], "symbols", ()), (field, symbol))
                floating[name] = _Floating(prior.gamma(name), symbols)
        if setup.model.simplex:
            section.refuse("method", "e_bayes does not take a mixture. Use bayes.")
        elif not 0 < len(hyperpriors) <= _MOST_HYPERPARAMETERS:
            section.refuse(
                "prior",
                f"e_bayes needs from 1 to {_MOST_HYPERPARAMETERS} hyperparameters with a "
                "distribution, as in {k: {shape: 2, rate: {uniform: [0, 3]}}}.",
            )
        bayes = Bayes(prior, loss)
        batch = bayes.batch_size(setup) if section.ok else 1
        return cls(bayes, floating, tuple(hyperpriors.items()), batch)

    @property
    def own_loss(self) -> Loss:
        return self.typical.own_loss

    def batch_size(self, setup: Setup) -> int:
        return max(self.batch // 6 ** len(self.hyperpriors), 1)

    def cost(self, setup: Setup) -> float:
        nodes = sum(order ** len(self.hyperpriors) for order in _ORDERS[:2])
        return nodes * self.typical.cost(setup)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        value, status = np.full(problem.size, np.nan), all_ok(problem.size)
        left, last = np.arange(problem.size), np.nan
        for order in _ORDERS:
            rules = [_rule(hyperprior, order) for _, hyperprior in self.hyperpriors]
            if not left.size or np.prod([len(weights) for _, weights in rules]) > _MOST_NODES:
                break
            latest, size, status[left] = self._average(problem, target, left, rules)
            is_done = (np.abs(latest - last) <= _AGREEMENT * size) | (status[left] != Status.OK)
            value[left[is_done]] = latest[is_done]
            left, last = left[~is_done], latest[~is_done]
        return Estimate(status, value)

    def _average(
        self, problem: Problem, target: Target, index: Array, rules: list[tuple[Array, Array]]
    ) -> tuple[Array, Array, Array]:
        """Of the estimates and of their sizes. If any is missing, so is the average."""
        nodes = np.array(list(product(*(nodes for nodes, _ in rules)))).T
        weights = np.prod(list(product(*(weights for _, weights in rules))), axis=1)
        replicate, node = np.divmod(np.arange(len(index) * len(weights)), len(weights))
        values, statuses = np.empty(len(node)), all_ok(len(node))
        for chunk in slices(len(node), self.batch):
            some = problem.take(index[replicate[chunk]])
            own = dict(zip(dict(self.hyperpriors), nodes[:, node[chunk]], strict=True))
            some = replace(some, known={**some.known, **own})
            marginal = Marginal(posterior_under(some, self.prior), target)
            values[chunk] = bayes_estimate(self.typical.loss, marginal, some, target)
            statuses[chunk] = flag(marginal.status, np.isnan(values[chunk]), Status.NOT_CONVERGED)
            some.release()
        terms = values.reshape(len(index), -1) * weights
        status = statuses.reshape(len(index), -1).max(axis=1)
        return terms.sum(axis=1), np.abs(terms).sum(axis=1), status


def _read_hyperpriors(section: Section) -> tuple[Any, dict[tuple[str, str], ParameterPrior]]:
    """The prior with each at its median, and the hyperpriors by parameter and field."""
    given, found = section.get("prior"), dict[tuple[str, str], ParameterPrior]()
    if not isinstance(given, Mapping):
        return given, found
    typical = dict(given)
    for name, own in ((name, own) for name, own in given.items() if isinstance(own, Mapping)):
        within = Section(own, f"{section.path}.prior.{name}", section.problems)
        for field in (field for field in ("shape", "rate") if isinstance(own.get(field), Mapping)):
            found[name, field] = hyperprior = read_distribution(within, field)
            if hyperprior.support[0] < 0 or getattr(hyperprior, "rate_times_c", False):
                within.refuse(field, "needs a distribution of positive numbers.")
            median = float(hyperprior.quantile(0.5, {})) if within.ok else 1
            typical[name] = {**typical[name], field: median}
    return typical, found


def _rule(hyperprior: ParameterPrior, order: int) -> tuple[Array, Array]:
    """Gauss's where the range is bounded, and otherwise the tanh-sinh rule in the quantiles."""
    if isinstance(hyperprior, UniformPrior | BetaPrior):
        a, b = (hyperprior.a, hyperprior.b) if isinstance(hyperprior, BetaPrior) else (1, 1)
        shares, weights = special.roots_sh_jacobi(order, a + b - 1, a)
        low, high = hyperprior.support
        return low + (high - low) * shares, weights / weights.sum()
    v = np.linspace(-2.7, 2.7, 2 * order + 1)
    p = special.expit(np.pi * np.sinh(v))
    weights = p * (1 - p) * np.cosh(v)
    return hyperprior.quantile(p, {}), weights / weights.sum()
