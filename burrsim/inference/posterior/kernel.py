"""A posterior's log density as a formula, and how to lay out the integrals of each target.

Rates are integrated in closed form, unless a target needs their values. So a grid has an axis for
each coordinate that is no rate, and one for each rate that the target is not linear in.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from burrsim.families.domains import POSITIVE, PROBABILITY
from burrsim.formulas.calculus import slope_or_none, solve
from burrsim.formulas.expression import (
    ZERO,
    Call,
    Expr,
    Symbol,
    add,
    combination,
    constant,
    symbol,
    terms_of,
)
from burrsim.formulas.functions import exp, log, log_gamma, poles_of, softplus
from burrsim.formulas.program import compiled
from burrsim.frozen import Frozen
from burrsim.inference.likelihood import Layout, log_likelihood
from burrsim.inference.posterior.laws import Decay, Expectations, Gamma, Points, SignedPoints
from burrsim.inference.rates import Rate, Reduced, reduced
from burrsim.models.chart import Chart, chart_of
from burrsim.models.model import Model
from burrsim.models.priors import Prior
from burrsim.models.targets import Target


class Line(NamedTuple):
    """The axis of a rate, whose law is known given the outer coordinates.

    That is the law of its `deviation`, power·(coordinate - centre), in which no exposure is left.
    """

    coordinate: str
    centre: Expr
    width: Expr
    power: Expr

    @property
    def deviation(self) -> Symbol:
        return symbol(f"deviation of {self.coordinate}")


@dataclass(frozen=True)
class Frame:
    outer: tuple[str, ...]
    of_outer: Expr  # their log density
    lines: tuple[Line, ...] = ()
    of_lines: Expr = ZERO  # their log density given the outer ones, in their deviations
    # Where the last axis crosses a pole of the target, beyond which that is infinite.
    pole: Expr | None = None

    @cached_property
    def log_density(self) -> Expr:
        return self.of_outer + self.in_coordinates(self.of_lines)

    def in_coordinates(self, formula: Expr) -> Expr:
        return formula.substituted(
            {
                line.deviation.name: line.power * (symbol(line.coordinate) - line.centre)
                for line in self.lines
            }
        )

    @property
    def marginal(self) -> "Frame":
        return Frame(self.outer, self.of_outer)

    @property
    def axes(self) -> tuple[str, ...]:
        return *self.outer, *(line.coordinate for line in self.lines)

    @property
    def is_sampled(self) -> bool:
        """Whether it has too many axes for a grid."""
        return len(self.outer) > 3 or len(self.axes) > 4

    @cached_property
    def reads_data_along_one_axis(self) -> bool:
        return len(compiled((self.of_outer,), self.outer).row_variables) <= 1

    @property
    def slack(self) -> float:
        """Three outer axes are held to an error of 1e-4, and fewer to 1e-6."""
        return 100.0 if len(self.outer) > 2 else 1.0


@dataclass(frozen=True)
class View:
    """A target on a frame. With a `rate`, it is that gamma times a factor, or exp(-that)."""

    target: Target
    frame: Frame
    link: Expr  # with any rate's coordinate at 0
    log_value: Expr
    rate: Rate | None = None

    @cached_property
    def outputs(self) -> tuple[Expr, ...]:
        """What `parts` takes."""
        if self.rate is None:
            return (self.log_value if self.target.is_positive else exp(self.log_value),)
        prior_rate, terms = terms_of(self.rate.exposure)
        if self.link is ZERO and self.target.domain == POSITIVE and prior_rate > 0 and terms:
            return (
                self.rate.count,
                self.rate.log_exposure,
                constant(prior_rate),
                log(self.rate.exposure - prior_rate),
            )
        sign = -1 if self.target.domain == POSITIVE else 1
        return self.rate.count, self.rate.log_exposure + sign * self.link

    def parts(self, *outputs: Any) -> Expectations:
        """The target's law at each node."""
        if self.rate is None:
            return (Points if self.target.is_positive else SignedPoints)(*outputs)
        return Gamma(*outputs) if self.target.domain == POSITIVE else Decay(Gamma(*outputs))


@dataclass(frozen=True)
class Kernel:
    formula: Expr
    chart: Chart
    # First those that most of the work on the data depends on, which a grid repeats least.
    outer: tuple[str, ...]
    coordinates: tuple[str, ...]  # the outer ones and the rates

    @cached_property
    def reduced(self) -> Reduced:
        return reduced(self.formula, self.coordinates, self.outer)

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.outer, self.reduced.marginal)

    @cached_property
    def parts(self) -> list["Kernel"]:
        """Those of the sets of unknowns that are independent, as of groups that share none."""
        return list(dict.fromkeys(self.around(frozenset([name])) for name in self.coordinates))

    def around(self, symbols: frozenset[str]) -> "Kernel":
        """Without the terms that are independent of all these coordinates."""
        terms, everything = terms_of(self.formula)[1], set(self.coordinates)
        reached, kept = symbols & everything, terms[:0]
        while len(linked := [pair for pair in terms if pair[1].symbols & reached]) > len(kept):
            kept = linked
            reached = reached.union(*(term.symbols & everything for _, term in linked))
        if not reached or reached == everything:
            return self
        outer, own = (
            tuple(n for n in names if n in reached) for names in (self.outer, self.coordinates)
        )
        return Kernel(combination(kept), self.chart, outer, own)

    def view(self, target: Target, in_closed_form: bool = True, about_pole: bool = False) -> View:
        return _view(self, target, in_closed_form, about_pole)


@lru_cache(maxsize=1_024)
def kernel_of(model: Model, layouts: Frozen[str, Layout], prior: Prior) -> Kernel:
    chart = chart_of(model, prior.narrowed(model.domains))
    joint = log_likelihood(model, layouts) + prior.log_density(model.domains)
    formula = chart(joint) + chart.log_jacobian
    own = reduced(formula, chart.coordinates)
    outer = sorted(own.outer, key=lambda name: -compiled((own.marginal,), (name,)).cost(1e3))
    return Kernel(formula, chart, tuple(outer), chart.coordinates)


@lru_cache(maxsize=4_096)
def _view(kernel: Kernel, target: Target, in_closed_form: bool, about_pole: bool) -> View:
    link, log_value = kernel.chart(target.link), kernel.chart(target.log_formula)
    kernel = kernel.around(link.symbols)
    if not target.is_positive:
        log_value = Call((kernel.chart(target.formula),), log)  # which `exp` undoes
    used = [rate for rate in kernel.reduced.rates if rate.coordinate in link.symbols]

    # With the others taken relative to the first, a ratio or a sum of rates saves an axis.
    if used and all(rate.power is used[0].power for rate in used):
        first, *others = used
        shift = {r.coordinate: symbol(first.coordinate) + symbol(r.coordinate) for r in others}
        slope = slope_or_none(link.substituted(shift), first.coordinate)
        linear = {POSITIVE: first.power, PROBABILITY: -first.power}.get(target.domain)
        if slope is ZERO or (in_closed_form and slope and slope is linear):
            frame, rate = _relative_to(first, others, kernel.frame)
            link, log_value = (f.substituted({first.coordinate: 0.0}) for f in (link, log_value))
            return View(target, frame, link, log_value, None if slope is ZERO else rate)
    frame = _with_rates(used, kernel.frame)
    return View(target, _about_pole(frame, link) if about_pole else frame, link, log_value)


def _with_rates(rates: list[Rate], frame: Frame) -> Frame:
    """Each deviation is the logarithm of a gamma over its mean."""
    lines = tuple(Line(rate.coordinate, rate.best, _width(rate), rate.power) for rate in rates)
    of_lines = add(
        rate.count * (line.deviation - exp(line.deviation)) + _log_constant(rate)
        for rate, line in zip(rates, lines, strict=True)
    )
    return replace(frame, lines=lines, of_lines=of_lines)


def _relative_to(first: Rate, others: list[Rate], frame: Frame) -> tuple[Frame, Rate]:
    """The others' ratios to the first are a Dirichlet's. Given them it is a rate still."""
    if not others:
        return frame, first
    lines = tuple(
        Line(r.coordinate, r.best - first.best, _width(r, first), r.power) for r in others
    )
    pairs, count = list(zip(others, lines, strict=True)), add(r.count for r in (first, *others))
    # The total exposure, over that of the first.
    log_gain = softplus(log(add(r.count * exp(line.deviation) for r, line in pairs) / first.count))
    of_lines = add(rate.count * line.deviation + _log_constant(rate) for rate, line in pairs)
    of_lines += log_gamma(count) - log_gamma(first.count) - count * log_gain
    of_lines -= (count - first.count) * log(first.count)
    frame = replace(frame, lines=lines, of_lines=of_lines)
    exposure = exp(first.log_exposure + frame.in_coordinates(log_gain))
    return frame, replace(first, count=count, exposure=exposure)


def _log_constant(rate: Rate) -> Expr:
    return rate.count * log(rate.count) - log_gamma(rate.count) + log(rate.power**2) / 2


def _width(*rates: Rate) -> Expr:
    return exp(log(add(rate.variance for rate in rates)) / 2)


def _about_pole(frame: Frame, link: Expr) -> Frame:
    conditions = poles_of(link) if frame.axes else []
    poles = [solve(c, frame.axes[-1], ZERO) for c in conditions if frame.axes[-1] in c.symbols]
    return replace(frame, pole=next(iter(poles), None))
