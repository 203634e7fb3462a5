"""Tierney and Kadane's approximation: E g as the ratio of two of Laplace's integrals.

Each is exp(height)·√det Σ at the peak of a log posterior in the parameters themselves, with or
without log g added to it. The mean of what may be negative is the slope at 0 of a log mgf.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from burrsim.formulas.expression import ZERO, Expr, symbol
from burrsim.inference.fit import Fit
from burrsim.inference.posterior.peaks import fit_joint_mode
from burrsim.inference.problem import Problem
from burrsim.inference.search import Search, screen
from burrsim.inference.status import Status
from burrsim.models.priors import Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import cholesky, quadratic_form

_TILT = symbol("tilt")
_STEP = 0.01  # of the tilt, in inverse standard deviations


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
        return (
            np.exp(self.log_moment(1))
            if self.target.is_positive
            else self._cumulants(self.target.formula)[0]
        )

    def mean_log(self) -> Array:
        return self._cumulants(self.target.log_formula)[0]

    def sd(self) -> Array:
        if not self.target.is_positive:
            return np.sqrt(self._cumulants(self.target.formula)[1])
        return np.exp(first := self.log_moment(1)) * np.sqrt(
            np.expm1(self.log_moment(2) - 2 * first)
        )

    def _cumulants(self, formula: Expr) -> tuple[Array, Array]:
        gradient = self.mode.gradient(self.mode.chart(formula))[1]
        step = _STEP / np.sqrt(quadratic_form(self.mode.covariance, gradient))
        ahead, behind = (
            self._log_integral(formula, side * step) - self._log_total for side in (1, -1)
        )
        return (ahead - behind) / (2 * step), (ahead + behind) / step**2

    def _log_ratio(self, formula: Expr, tilt: float) -> Array:
        key = ("laplace", self.prior, formula, tilt)
        return self.mode.problem.shared(
            key, lambda: self._log_integral(formula, tilt) - self._log_total
        )

    @property
    def _log_total(self) -> Array:
        return self.mode.problem.shared(
            ("laplace", self.prior, ZERO), lambda: self._log_integral(ZERO, 0.0)
        )

    def _log_integral(self, formula: Expr, tilt: float | Array) -> Array:
        mode, domains = self.mode, self.mode.problem.model.domains
        problem = replace(mode.problem, known={**mode.problem.known, _TILT.name: tilt})
        tilted = mode.chart(problem.likelihood + self.prior.log_density(domains) + _TILT * formula)
        search = Search(problem, tilted, mode.chart)
        start, wanted = search.outer(mode.point), mode.status == Status.OK
        peaks = [search.climb(wanted, start)] if len(start) else search.peaks(wanted)
        fit = search.fit(peaks, mode.status, Status.APPROXIMATION_FAILED)
        height = problem.bind([tilted + mode.chart.log_jacobian], mode.chart.coordinates)(
            *fit.point
        )[0]
        problem.release()
        log_width = np.log(np.einsum("iib->ib", cholesky(fit.covariance))).sum(axis=0)
        return np.where(fit.status, np.nan, height + log_width)
