"""Fitted parameters, and the errors of whatever depends on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burrsim.formulas.calculus import taylor
from burrsim.formulas.expression import Expr
from burrsim.formulas.program import compiled
from burrsim.inference.problem import Problem
from burrsim.inference.status import all_ok
from burrsim.models.chart import Chart, coordinate
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, Params, is_everything
from burrsim.numerics.matrices import quadratic_form


@dataclass(frozen=True)
class Fit:
    """A point in a chart, and the inverse of the criterion's curvature there."""

    problem: Problem
    point: Array
    covariance: Array
    status: Array
    own_chart: Chart | None = None  # if it is not the problem's
    # The highest value that was reached, even on the way to a limit.
    height: Array | None = None
    # Lower peaks, which are NaN for the replicates that have none.
    rivals: tuple[Array, ...] = ()

    @property
    def chart(self) -> Chart:
        return self.own_chart or self.problem.chart

    def take(self, index: Array) -> "Fit":
        """Some of the replicates, as if each had found a peak."""
        if is_everything(index, self.problem.size) and not self.status.any():
            return self
        covariance = np.nan_to_num(self.covariance[..., index])
        covariance += 1e-12 * np.eye(len(covariance))[..., None] * (covariance <= 0)
        return Fit(
            self.problem.take(index),
            self.point[:, index],
            covariance,
            all_ok(len(index)),
            self.chart,
        )

    @cached_property
    def params(self) -> Params:
        params = self.chart.params(self.point, self.problem.known)
        for name in self._bounded:
            domain, value = self.problem.model.domains[name], params[name]
            nearest = np.where(value - domain.low < domain.high - value, domain.low, domain.high)
            params[name] = np.where(self._at_fold(name), nearest, value)
        return params

    @cached_property
    def log_likelihood(self) -> Array:
        return np.where(self.status, np.nan, self.problem.log_likelihood(self.params))

    @cached_property
    def on_bound(self) -> Array:
        """Where some parameter is on a closed bound, so that no Wald error has a meaning."""
        return self.problem.each(np.any([self._at_fold(name) for name in self._bounded], axis=0))

    @cached_property
    def parameter_covariance(self) -> Array:
        """On the parameters' own scale: (unknown, unknown, replicates), NaN without an estimate."""
        values = self.chart.values
        jacobian = np.array([self.gradient(values[name])[1] for name in self.problem.unknown])
        covariance = np.einsum("ikb,klb,jlb->ijb", jacobian, self.covariance, jacobian)
        return np.where(self.status | self.on_bound, np.nan, covariance)

    def link_and_error(self, target: Target) -> tuple[Array, Array]:
        """The target's link, and its standard error by the delta method."""
        link, names = self.chart(target.link), self.chart.coordinates
        if (name := getattr(link, "name", None)) in names:
            i = names.index(name)
            value, variance = self.point[i], self.covariance[i, i]
        else:
            value, gradient = self.gradient(link)
            variance = quadratic_form(self.covariance, gradient)
        return value, np.sqrt(
            np.where(self.on_bound, np.nan, variance) if self._bounded else variance
        )

    def gradient(self, formula: Expr) -> tuple[Array, Array]:
        """The value of a formula in the coordinates, and its gradient."""
        names, point, each = self.chart.coordinates, self.point, self.problem.each
        program = compiled(taylor(formula, names, 1) or (formula,), names).bind(self.problem.known)
        value, *gradient = program(*point)
        for i, axis in enumerate(() if gradient else np.eye(len(point))[..., None]):
            step = 1e-4 * np.fmin(np.sqrt(self.covariance[i, i]), 1)
            ahead, behind = (program(*(point + sign * axis * step))[0] for sign in (1, -1))
            gradient.append((ahead - behind) / (2 * step))
        return each(value), np.array([each(slope) for slope in gradient])

    @property
    def _bounded(self) -> list[str]:
        return [name for name in self.chart.folds if self.problem.model.domains[name].closed]

    def _at_fold(self, name: str) -> Array:
        domain = self.problem.model.domains[name]
        u = self.point[self.chart.coordinates.index(coordinate(name))]
        return np.abs(np.sin(2 * u) if np.isfinite(domain.high - domain.low) else u) < 1e-5
