"""Loss functions, each with the estimate that minimizes its posterior expectation."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from burrsim.formulas.expression import Expr, symbol
from burrsim.formulas.program import evaluate
from burrsim.formulas.reader import FormulaError, read_formula
from burrsim.inference.posterior.decision import least_expected_loss
from burrsim.numerics.arrays import Array
from burrsim.registry import Registry
from burrsim.settings import NONZERO, PROBABILITY, REAL, Section


class Loss(ABC):
    needs_positive_targets: ClassVar[bool] = False
    # Whether its Bayes estimate is made of expectations, which can be approximated or blended.
    is_from_means: ClassVar[bool] = True

    @property
    def label(self) -> str:
        """Names the loss with its parameters, as in the summary's column `risk_<label>`."""
        return "_".join([type(self).__name__.lower(), *(f"{v:.12g}" for v in vars(self).values())])

    @property
    def plain(self) -> "Loss":
        """The loss of an estimate against the truth alone."""
        return self

    @abstractmethod
    def __call__(self, estimate: Array, truth: Any) -> Array: ...

    @abstractmethod
    def bayes(self, posterior: Any) -> Array:
        """From a `Marginal`, or from an approximation that offers the same expectations."""


@dataclass(frozen=True)
class Squared(Loss):
    def __call__(self, estimate: Array, truth: Any) -> Array:
        return (estimate - truth) ** 2

    def bayes(self, posterior: Any) -> Array:
        return posterior.mean()


@dataclass(frozen=True)
class Absolute(Loss):
    is_from_means = False

    def __call__(self, estimate: Array, truth: Any) -> Array:
        return np.abs(estimate - truth)

    def bayes(self, posterior: Any) -> Array:
        return posterior.median()


def _log_ratio(estimate: Array, truth: Any) -> Array:
    """An estimate of 0 or less, of something positive, is infinitely far off."""
    ratio = estimate / truth
    return np.log(ratio if np.minimum.reduce(ratio, None, initial=0) >= 0 else np.maximum(ratio, 0))


@dataclass(frozen=True)
class Log(Loss):
    needs_positive_targets = True

    def __call__(self, estimate: Array, truth: Any) -> Array:
        return _log_ratio(estimate, truth) ** 2

    def bayes(self, posterior: Any) -> Array:
        return np.exp(posterior.mean_log())


@dataclass(frozen=True)
class Linex(Loss):
    a: float

    def __call__(self, estimate: Array, truth: Any) -> Array:
        error = self.a * (estimate - truth)
        return np.expm1(error) - error

    def bayes(self, posterior: Any) -> Array:
        return -posterior.log_mgf(-self.a) / self.a


@dataclass(frozen=True)
class Entropy(Loss):
    q: float
    needs_positive_targets = True

    def __call__(self, estimate: Array, truth: Any) -> Array:
        error = self.q * _log_ratio(estimate, truth)
        return np.where(np.isinf(error), np.inf, np.expm1(error) - error)

    def bayes(self, posterior: Any) -> Array:
        return np.exp(-posterior.log_moment(-self.q) / self.q)


@dataclass(frozen=True)
class Precautionary(Loss):
    needs_positive_targets = True

    def __call__(self, estimate: Array, truth: Any) -> Array:
        return np.where(estimate <= 0, np.inf, (estimate - truth) ** 2 / estimate)

    def bayes(self, posterior: Any) -> Array:
        return np.exp(posterior.log_moment(2.0) / 2)


@dataclass(frozen=True)
class Weighted(Loss):
    power: float
    needs_positive_targets = True

    def __call__(self, estimate: Array, truth: Any) -> Array:
        return np.power(truth, self.power) * (estimate - truth) ** 2

    def bayes(self, posterior: Any) -> Array:
        return np.exp(posterior.log_moment(self.power + 1) - posterior.log_moment(self.power))


@dataclass(frozen=True)
class Balanced(Loss):
    """A share `weight` of the loss is measured from the MLE, and the rest from the truth."""

    loss: Loss
    weight: float

    @property
    def label(self) -> str:
        return f"{self.loss.label}_balanced_{self.weight:.12g}"

    @property
    def plain(self) -> Loss:
        return self.loss

    def __call__(self, estimate: Array, truth: Any) -> Array:
        return self.loss(estimate, truth)

    def bayes(self, posterior: Any) -> Array:
        raise NotImplementedError("it needs the MLE: see `balance`")

    def balance(self, posterior: Any, mle: Array) -> Array:
        """The Bayes estimate under a posterior that puts that share of its mass at the MLE."""
        own, weight = self.loss.bayes(posterior), self.weight
        if not isinstance(self.loss, Linex):
            return weight * mle + (1 - weight) * own
        a = self.loss.a
        return -np.logaddexp(np.log(weight) - a * mle, np.log1p(-weight) - a * own) / a


class NumericalLoss(Loss):
    """One whose Bayes estimate has to be searched for."""

    is_from_means = False

    def bayes(self, posterior: Any) -> Array:
        return posterior.apply(self, lambda law, domain: least_expected_loss(self, law, domain))


@dataclass(frozen=True)
class FormulaLoss(NumericalLoss):
    name: str
    formula: Expr

    @property
    def label(self) -> str:
        return self.name or f"formula_{self.formula.key.hex()[:6]}"

    def __call__(self, estimate: Array, truth: Any) -> Array:
        return evaluate(self.formula, {"estimate": estimate, "truth": truth})


LossReader: TypeAlias = Callable[[Section], Loss]


def _balanced(section: Section, loss: Loss) -> Loss:
    weight = section.number("balanced", PROBABILITY, 0.0)
    return Balanced(loss, weight) if weight else loss


LOSSES: Registry[LossReader] = Registry(
    "loss",
    {
        "squared": lambda section: _balanced(section, Squared()),
        "absolute": lambda section: Absolute(),
        "log": lambda section: Log(),
        "linex": lambda section: _balanced(section, Linex(section.number("a", NONZERO))),
        "entropy": lambda section: Entropy(section.number("q", NONZERO)),
        "precautionary": lambda section: Precautionary(),
        "weighted": lambda section: Weighted(section.number("power", REAL)),
    },
)


def read_loss(section: Section) -> Loss:
    readers = LOSSES.entries()
    is_named = isinstance(section.get("name"), str) and section.get("name") in readers
    if "formula" in section.raw and not is_named:
        loss = _read_formula(section)
    elif name := section.choice("name", readers, "squared"):
        loss = readers[name](section)
    else:
        return Squared()
    section.finish()
    return loss


def _read_formula(section: Section) -> Loss:
    """Its `name`, if it has one, heads its column of the summary."""
    text, names = section.text("formula"), {name: symbol(name) for name in ("estimate", "truth")}
    try:
        formula = read_formula(text).meaning(names)
    except FormulaError as error:
        section.refuse("formula", str(error))
        return Squared()
    if formula.symbols != names.keys():
        section.refuse("formula", "must use both `estimate` and `truth`.")
    return FormulaLoss(section.text("name", ""), formula)
