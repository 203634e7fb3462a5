"""One sample at a time, by SciPy's general tools and dense grids, owing nothing to burrsim."""

import numpy as np
from scipy import optimize


def observed(sample, replicate):
    """Each point's time, the units that failed there, and those that were withdrawn."""
    arrays = (np.exp(sample.log_time), sample.failed, sample.removed)
    return [np.broadcast_to(a, (len(a), sample.size))[:, replicate] for a in arrays]


def log_likelihood(log_hazard_and_survival, points, *params):
    """The parameters may be grids."""
    total = 0.0
    for x, failed, removed in zip(*points, strict=True):
        log_hazard, log_survival = log_hazard_and_survival(x, *params)
        total = total + failed * log_hazard + (failed + removed) * log_survival
    return total


def burr12(x, c, k, scale=1.0):
    log_power = c * np.log(x / scale)
    exposure = np.logaddexp(0, log_power)
    return np.log(c * k / x) + log_power - exposure, -k * exposure


def weibull(x, shape, scale):
    return np.log(shape / x) + shape * np.log(x / scale), -((x / scale) ** shape)


def chen(x, lam, beta):
    return np.log(lam * beta) + (beta - 1) * np.log(x) + x**beta, -lam * np.expm1(x**beta)


def gradient(function, z, h=1e-4):
    def slope(step):
        near, far = (function(z + i * step) - function(z - i * step) for i in (1, 2))
        return (8 * near - far) / (12 * h)

    return np.array([slope(step) for step in h * np.eye(len(z))])


def hessian(function, z, h=1e-3):
    return gradient(lambda at: gradient(function, at, h), z, h)


def peak(function, start):
    """A simplex search, finished by Newton's steps."""
    with np.errstate(all="ignore"):
        z = optimize.minimize(lambda z: -function(z), start, method="Nelder-Mead").x
    for _ in range(4):
        z = z - np.linalg.solve(hessian(function, z), gradient(function, z))
    return z


def grid_posterior(log_density, start, nodes, reach=3.2):
    """A trapezoid rule about the peak, stretched by sinh: its coordinates and its weights."""
    centre = peak(log_density, start)
    root = np.linalg.cholesky(np.linalg.inv(-hessian(log_density, centre)))
    u = np.array(np.meshgrid(*[np.linspace(-reach, reach, nodes)] * len(centre)))
    u = u.reshape(len(centre), -1)
    z = centre[:, None] + root @ (2 * np.sinh(u))
    with np.errstate(all="ignore"):
        logs = np.nan_to_num(log_density(z), nan=-np.inf) + np.log(np.cosh(u)).sum(axis=0)
    weights = np.exp(logs - logs.max())
    counts = weights > 1e-18
    return z[:, counts], weights[counts] / weights.sum()


def gamma_prior(z, shape, rate):
    """The log density of the logarithm z."""
    return shape * z - rate * np.exp(z)
