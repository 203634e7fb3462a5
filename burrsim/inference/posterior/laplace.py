"""Tierney and Kadane's approximation: E g as the ratio of two of Laplace's integrals.

Each is exp(height)·√det Σ at the peak of a log posterior in the parameters themselves, with or
without log g added to it. The mean of what may be negative is the slope at 0 of a log mgf.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from burrsim.formulas.expression import ZERO, Expr, symbol
from burrsim.inference.fit import Fit
from burrsim.inference.posterior.peaks import fit_joint_mode
from burrsim.inference.problem import Problem
from burrsim.inference.screening import screen
from burrsim.inference.search import Search
from burrsim.inference.status import Status
from burrsim.models.priors import Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import cholesky, diagonal, quadratic_form

T = TypeVar("T")

_TILT = symbol("tilt")
_STEP = 0.02  # of the tilt, in inverse standard deviations


def laplace_ratios(problem: Problem, prior: Prior, target: Target) -> "_Ratios":
    def find_mode() -> Fit:
        status = screen(problem)
        status = status * np.isin(status, (Status.OVERFLOW, Status.OUTSIDE_SUPPORT))
        return fit_joint_mode(problem, prior, status, folded=False)

    mode = problem.shared(("laplace", prior), find_mode)
    return _Ratios(mode, prior, target, mode.status)


@dataclass
class _Ratios:
    mode: Fit
    prior: Prior
    target: Target
    status: Array

    @cached_property
    def centre(self) -> Array:
        return self.target.value(self.mode.params)

    def log_moment(self, power: float) -> Array:
        return self._log_ratio(self.target.log_formula, power)

    def log_mgf(self, s: float) -> Array:
        return self._log_ratio(self.target.formula, s)

    def mean(self) -> Array:
        if self.target.is_positive:
            return np.exp(self.log_moment(1))
        return self._cumulants(self.target.formula)[0]

    def mean_log(self) -> Array:
        return self._cumulants(self.target.log_formula)[0]

    def sd(self) -> Array:
        if not self.target.is_positive:
            return np.sqrt(self._cumulants(self.target.formula)[1])
        first, second = self.log_moment(1), self.log_moment(2)
        return np.exp(first) * np.sqrt(np.expm1(second - 2 * first))

    def _cumulants(self, formula: Expr) -> tuple[Array, Array]:
        """The first two derivatives of the log mgf at 0, by differences of the fourth order."""

        def differences() -> tuple[Array, Array]:
            gradient = self.mode.gradient(self.mode.chart(formula))[1]
            step = _STEP / np.sqrt(quadratic_form(self.mode.covariance, gradient))
            far_behind, behind, ahead, far_ahead = (
                self._log_integral(formula, i * step) - self._log_total for i in (-2, -1, 1, 2)
            )
            slope = (8 * (ahead - behind) - (far_ahead - far_behind)) / (12 * step)
            return slope, (16 * (ahead + behind) - (far_ahead + far_behind)) / (12 * step**2)

        return self._shared((formula, "cumulants"), differences)

    def _log_ratio(self, formula: Expr, tilt: float) -> Array:
        tilted = self._shared((formula, tilt), lambda: self._log_integral(formula, tilt))
        return tilted - self._log_total

    @property
    def _log_total(self) -> Array:
        return self._shared(ZERO, lambda: self._log_integral(ZERO, 0.0))

    def _shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        return self.mode.problem.shared(("laplace", self.prior, key), compute)

    def _log_integral(self, formula: Expr, tilt: float | Array) -> Array:
        mode, domains = self.mode, self.mode.problem.model.domains
        problem = replace(mode.problem, known={**mode.problem.known, _TILT.name: tilt})
        tilted = mode.chart(problem.likelihood + self.prior.log_density(domains) + _TILT * formula)
        search = Search(problem, tilted, mode.chart)
        start, wanted = search.outer(mode.point), mode.status == Status.OK
        peaks = [search.climb(wanted, start)] if len(start) else search.peaks(wanted)
        fit = search.fit(peaks, mode.status, Status.APPROXIMATION_FAILED)
        integrand = problem.bind([tilted + mode.chart.log_jacobian], mode.chart.coordinates)
        (height,) = integrand(*fit.point)
        problem.release()
        log_width = np.log(diagonal(cholesky(fit.covariance))).sum(axis=0)
        return np.where(fit.status, np.nan, height + log_width)
