"""What a user would write without burrsim: most functions take one type II sample.

Each returns the estimates and then, where the peer gives them, their standard errors.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, optimize, special, stats

Vector = NDArray[Any]
_GRID = np.geomspace(0.8, 16, 48)


@dataclass(frozen=True)
class LifeTest:
    times: Vector  # of the failures, in order
    survivors: int
    components: Vector | None = None

    def censored_data(self) -> Any:
        return stats.CensoredData(self.times, right=np.full(self.survivors, self.times[-1]))


def scipy_burr12(test: LifeTest) -> Vector:
    return np.array(stats.burr12.fit(test.censored_data(), floc=0, fscale=1)[:2])


def scipy_exponweib(test: LifeTest) -> Vector:
    alpha, _, _, scale = stats.exponweib.fit(test.censored_data(), fc=2, floc=0)
    return np.array([alpha, 1 / scale])


def optimize_burr12(test: LifeTest) -> Vector:
    """BFGS in (log c, log k), and errors from the observed information."""
    t, r = np.log(test.times), len(test.times)
    weights = np.append(np.ones(r - 1), 1 + test.survivors)

    def minus_log_likelihood(free: Vector) -> float:
        c, k = np.exp(free)
        y = np.log1p(np.exp(c * t))
        return float(-r * free.sum() - (c - 1) * t.sum() + y.sum() + k * (weights * y).sum())

    c, k = np.exp(optimize.minimize(minus_log_likelihood, np.zeros(2)).x)
    share = special.expit(c * t)
    cross = (weights * t * share).sum()
    curvature = r / c**2 + ((1 + k * weights) * t**2 * share * (1 - share)).sum()
    covariance = np.linalg.inv([[curvature, cross], [cross, r / k**2]])
    return np.array([c, k, *np.sqrt(np.diag(covariance))])


def batched_burr12(tests: list[LifeTest]) -> Vector:
    """All the samples at once, by Newton's method in log c with k at its best. It has no checks."""
    t = np.log([test.times for test in tests]).T
    r, survivors, log_c = len(t), tests[0].survivors, np.log(1.2 / t.std(axis=0))
    for _ in range(30):
        z = np.exp(log_c) * t
        u = np.exp(z)
        y, rise = np.log1p(u), z * u / (1 + u)
        bend = rise * z / (1 + u)
        exposure, growth, turn = (v.sum(axis=0) + survivors * v[-1] for v in (y, rise, bend))
        pull = z.sum(axis=0) - rise.sum(axis=0) - r * growth / exposure
        curvature = pull - bend.sum(axis=0) - r * (turn / exposure - (growth / exposure) ** 2)
        log_c -= (step := np.clip((r + pull) / curvature, -1, 1))
        if np.abs(step).max() < 1e-7:
            break
    return np.array([np.exp(log_c), r / exposure]).T


def grid_posterior(test: LifeTest) -> Vector:
    """As `quad_posterior`, on one fixed grid in log c that suits this study alone."""
    t, r, c = np.log(test.times), len(test.times), _GRID
    y = np.log1p(np.exp(np.outer(c, t)))
    total = y.sum(axis=1)
    rate = 1 + total + test.survivors * y[:, -1]
    log_mass = (r + 2) * np.log(c) + c * (t.sum() - 0.5) - total - (2 + r) * np.log(rate)
    weights = np.exp(log_mass - log_mass.max())
    weights /= weights.sum()
    k = (2 + r) / rate
    means = np.array([weights @ c, weights @ k])
    squares = np.array([weights @ c**2, weights @ (k * (k + 1 / rate))])
    return np.append(means, np.sqrt(squares - means**2))


def metropolis_posterior(test: LifeTest) -> Vector:
    """The same from 10,000 draws after 1,000: k from its gamma, and log c by a random walk."""
    t, r, rng = np.log(test.times), len(test.times), np.random.default_rng(0)

    def sums(c: float) -> tuple[float, float]:
        y = np.log1p(np.exp(c * t))
        return (r + 2) * np.log(c) + c * (t.sum() - 0.5) - y.sum(), y.sum() + test.survivors * y[-1]

    c, draws = 4.0, []
    rest, exposure = sums(c)
    for move, chance, gamma in zip(*_proposals(rng, 2 + r), strict=True):
        k = gamma / (1 + exposure)
        new_rest, new_exposure = sums(c * move)
        if chance < new_rest - rest - k * (new_exposure - exposure):
            c, rest, exposure = c * move, new_rest, new_exposure
        draws.append((c, k))
    return np.append(np.mean(draws[1_000:], axis=0), np.std(draws[1_000:], axis=0))


def _proposals(rng: np.random.Generator, shape: int) -> tuple[Vector, Vector, Vector]:
    steps = 11_000
    return rng.lognormal(0, 0.35, steps), np.log(rng.random(steps)), rng.gamma(shape, size=steps)


def quad_posterior(test: LifeTest) -> Vector:
    """Under c ~ Gamma(2, 0.5) and k ~ Gamma(2, 1). k is integrated out by hand."""
    t, r = np.log(test.times), len(test.times)
    shape = 2 + r

    def log_density_and_rate(c: float) -> tuple[float, float]:
        y = np.logaddexp(0, c * t)
        rate = 1 + y.sum() + test.survivors * y[-1]
        return (r + 1) * np.log(c) + c * (t.sum() - 0.5) - y.sum() - shape * np.log(rate), rate

    peak = log_density_and_rate(4.0)[0]

    def moment(of_c: int, of_k: int) -> float:
        def integrand(c: float) -> float:
            log_density, rate = log_density_and_rate(c)
            return float(np.exp(log_density - peak) * c**of_c / rate**of_k)

        area = integrate.quad(integrand, 0, 40, epsabs=0, epsrel=1e-7)[0]
        return float(area * special.poch(shape, of_k))

    total = moment(0, 0)
    means = np.array([moment(1, 0), moment(0, 1)]) / total
    squares = np.array([moment(2, 0), moment(0, 2)]) / total
    return np.append(means, np.sqrt(squares - means**2))


def looped_mixture(test: LifeTest) -> Vector:
    """Under Gamma(1, 0.2) rates and a uniform weight, as a sum over the survivors' allocations."""
    y, m = np.log1p(test.times), test.survivors
    given = np.array([np.arange(m + 1), m - np.arange(m + 1)])
    own = np.array([test.components == label for label in (1, 2)])
    shape = 1 + own.sum(axis=1)[:, None]
    rate = 0.2 + (own * y).sum(axis=1)[:, None] + given * y[-1]
    terms = special.gammaln(shape + given) - special.gammaln(1 + given) - shape * np.log(rate)
    weights = special.softmax(terms.sum(axis=0))
    count, units = shape[0] + given[0], shape.sum() + m
    means = np.vstack([shape / rate, count / units]) @ weights
    second = [shape * (shape + 1) / rate**2, count * (count + 1) / (units * (units + 1))]
    return np.append(means, np.sqrt(np.vstack(second) @ weights - means**2))
