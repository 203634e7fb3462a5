"""A slow posterior to check the fast ones against. It shares no code or method with burrsim.

Likelihoods are the textbook's, integrals are dense Gauss-Legendre rules in the log parameters, and
a target's cdf is the integral up to a boundary that bisection finds.
"""

from copy import copy

import numpy as np
from scipy import special


def softplus(z):
    return np.logaddexp(0, z)


class Model:
    """A family as `log_pdf(x, **params)` and `log_sf(x, **params)`, with `quantile` and `mean`."""

    def log_likelihood(self, data, **params):
        return sum(
            count * self._log_chance(lower, upper, params)
            for lower, upper, count in zip(data.lower, data.upper, data.count, strict=True)
        )

    def _log_chance(self, lower, upper, params):
        if lower == upper:
            return self.log_pdf(lower, **params)
        reached = self.log_sf(lower, **params) if lower > 0 else 0
        if upper == np.inf:
            return reached
        return reached + np.log(-np.expm1(self.log_sf(upper, **params) - reached))

    def log_target(self, name, params):
        kind, _, at = name.partition("@")
        match kind:
            case "reliability":
                return self.log_sf(float(at), **params)
            case "hazard":
                return self.log_hazard(float(at), **params)
            case "quantile":
                return self.log_quantile(float(at), **params)
            case "mean":
                return self.log_mean(**params)
        return np.log(params[name])

    def log_hazard(self, x, **params):
        return self.log_pdf(x, **params) - self.log_sf(x, **params)


class Burr12(Model):
    def log_hazard(self, x, c, k, scale=1):
        return np.log(c * k / x) - softplus(-c * np.log(x / scale))

    def log_sf(self, x, c, k, scale=1):
        return -k * softplus(c * np.log(x / scale))

    def log_pdf(self, x, **params):
        return self.log_hazard(x, **params) + self.log_sf(x, **params)

    def log_quantile(self, p, c, k, scale=1):
        y = -np.log1p(-p) / k
        return np.log(scale) + (y + np.log(-np.expm1(-y))) / c

    def log_mean(self, c, k, scale=1):
        finite = np.log(scale * k) + special.betaln(k - 1 / c, 1 + 1 / c)
        return np.where(c * k > 1, finite, np.inf)

    def log_likelihood(self, data, c, k, scale=1):
        """Exact times are summed once for each c, which makes thousands of them affordable."""
        exact = data.lower == data.upper
        z = np.multiply.outer(c, np.log(data.lower[exact] / scale))
        count = data.count[exact]
        failures = count.sum() * np.log(c * k) - softplus(-z) @ count - k * (softplus(z) @ count)
        rest = type(data)(data.lower[~exact], data.upper[~exact], data.count[~exact])
        return failures + super().log_likelihood(rest, c=c, k=k, scale=scale)


class Burr10(Model):
    def _log_rayleigh_cdf(self, x, lam):
        u = (lam * x) ** 2
        return np.where(u < 1, np.log(-np.expm1(-u)), np.log1p(-np.exp(-u)))

    def log_pdf(self, x, alpha, lam):
        kernel = (alpha - 1) * self._log_rayleigh_cdf(x, lam) - (lam * x) ** 2
        return np.log(2 * alpha * lam**2 * x) + kernel

    def log_sf(self, x, alpha, lam):
        log_cdf = alpha * self._log_rayleigh_cdf(x, lam)
        return np.where(log_cdf < -1, np.log1p(-np.exp(log_cdf)), np.log(-np.expm1(log_cdf)))

    def log_quantile(self, p, alpha, lam):
        return np.log(-np.log1p(-(p ** (1 / alpha)))) / 2 - np.log(lam)


class Weibull(Model):
    def log_hazard(self, x, shape, scale):
        return np.log(shape / x) + shape * np.log(x / scale)

    def log_sf(self, x, shape, scale):
        return -((x / scale) ** shape)

    def log_pdf(self, x, **params):
        return self.log_hazard(x, **params) + self.log_sf(x, **params)

    def log_quantile(self, p, shape, scale):
        return np.log(scale) + np.log(-np.log1p(-p)) / shape

    def log_mean(self, shape, scale):
        return np.log(scale) + special.gammaln(1 + 1 / shape)


class Gamma(Model):
    def log_pdf(self, x, shape, scale):
        return shape * np.log(x / scale) - x / scale - special.gammaln(shape) - np.log(x)

    def log_sf(self, x, shape, scale):
        return np.log(special.gammaincc(shape, x / scale))

    def log_quantile(self, p, shape, scale):
        return np.log(scale * special.gammaincinv(shape, p))

    def log_mean(self, shape, scale):
        return np.log(shape * scale)


class LogLogistic(Model):
    def log_pdf(self, x, c, scale):
        return Burr12().log_pdf(x, c=c, k=1, scale=scale)

    def log_sf(self, x, c, scale):
        return Burr12().log_sf(x, c=c, k=1, scale=scale)

    def log_quantile(self, p, c, scale):
        return np.log(scale) + special.logit(p) / c


MODELS = {
    "burr12": Burr12(),
    "burr10": Burr10(),
    "weibull": Weibull(),
    "gamma": Gamma(),
    "scipy.fisk": LogLogistic(),
}
NAMED_PRIORS = {"jeffreys": {"shape": 0, "rate": 0}, "uniform": {"shape": 1, "rate": 0}}
DEPTH, REACH = 45, 25.0
LEGENDRE = np.polynomial.legendre.leggauss(16)


def legendre(lower, upper, panels):
    """Nodes and weights along a new last axis."""
    unit = ((np.arange(panels)[:, None] + (LEGENDRE[0] + 1) / 2) / panels).ravel()
    width = np.asarray(upper - lower)[..., None]
    weights = np.tile(LEGENDRE[1], panels) / (2 * panels)
    return np.asarray(lower)[..., None] + width * unit, width * weights


def high_range(log_density, lower, upper):
    """Zoom in on where a function of the last axis is within DEPTH of its peak."""
    for _ in range(4):
        nodes = np.linspace(lower, upper, 60, axis=-1)
        values = log_density(nodes)
        high = values >= values.max(axis=-1, keepdims=True) - DEPTH
        step = (upper - lower) / 59
        lower = np.where(high, nodes, np.inf).min(axis=-1) - step
        upper = np.where(high, nodes, -np.inf).max(axis=-1) + step
    return lower, upper


class BruteForce:
    """The posterior of one sample. u is the log of the first unknown, and v of the last."""

    def __init__(self, data, model, prior, panels=8):
        self.data, self.model, self.unknown = data, MODELS[model["family"]], model["estimate"]
        fixed = model.keys() - {"family", "estimate", *self.unknown}
        self.known = {name: model[name] for name in fixed}
        named = isinstance(prior, str)
        self.prior = {name: NAMED_PRIORS[prior] if named else prior[name] for name in self.unknown}
        self.panels, self.tilt = panels, lambda u, v: 0
        self._integrate()

    def _integrate(self):
        if len(self.unknown) == 2:
            self.u_range = high_range(self._crest, -REACH / 2, REACH / 2)
        self.lines = self._lines(np.inf)
        self.u, self.v, log_mass = self._masses(*self.lines)
        self.log_total = special.logsumexp(log_mass)
        self.log_mass = log_mass - self.log_total

    def params(self, u, v):
        free = (u, v)[-len(self.unknown) :]
        return self.known | {name: np.exp(x) for name, x in zip(self.unknown, free, strict=True)}

    def log_density(self, u, v):
        """Of the log parameters."""
        params = self.params(u, v)
        total = self.model.log_likelihood(self.data, **params) + self.tilt(u, v)
        for name, gamma in self.prior.items():
            scaled = params[name] * (params["c"] if gamma.get("rate_times_c") else 1)
            total = total + gamma["shape"] * np.log(scaled) - gamma["rate"] * scaled
        return np.where(np.isnan(total), -np.inf, total) + np.zeros_like(v)

    def _v_range(self, u):
        far = np.full(len(u), REACH)
        return high_range(lambda v: self.log_density(u[:, None], v), -far, far)

    def _crest(self, u):
        return self.log_density(u[:, None], np.linspace(*self._v_range(u), 30, axis=-1)).max(axis=1)

    def _lines(self, u_limit):
        u, weight = np.zeros(1), np.ones(1)
        if len(self.unknown) == 2:
            u, weight = legendre(self.u_range[0], min(self.u_range[1], u_limit), self.panels)
        return u, weight, *self._v_range(u)

    def _masses(self, u, u_weight, lower, upper):
        v, v_weight = legendre(lower, upper, self.panels)
        u = u[:, None]
        return u, v, self.log_density(u, v) + np.log(u_weight[:, None] * v_weight)

    def log_target(self, target, u, v):
        return self.model.log_target(target, self.params(u, v)) + np.zeros_like(v)

    def log_expectation(self, target, log_g):
        """log E g, given log g as a function of the log target. It gets a range of its own."""
        tilted = copy(self)
        tilted.tilt = lambda u, v: log_g(self.log_target(target, u, v))
        tilted._integrate()
        return tilted.log_total - self.log_total

    def bayes(self, target, loss):
        """The estimate under any loss that takes an expectation."""
        match loss:
            case "squared":
                return np.exp(self.log_expectation(target, lambda log: log))
            case "log":
                mass = np.exp(self.log_mass)
                logs = self.log_target(target, self.u, self.v)
                return np.exp(np.sum(mass * logs, where=mass > 0))
            case {"a": a}:
                return -self.log_expectation(target, lambda log: -a * np.exp(log)) / a
            case {"q": q}:
                return np.exp(-self.log_expectation(target, lambda log: -q * log) / q)
        raise ValueError(loss)

    def sd(self, target):
        mean = self.bayes(target, "squared")
        second = self.log_expectation(target, lambda log: 2 * log)
        return mean * np.sqrt(np.expm1(second - 2 * np.log(mean)))

    def cdf(self, target, value):
        """The target must be the first unknown, or be monotone in the last."""
        level = np.log(value)
        if len(self.unknown) == 2 and target == self.unknown[0]:
            return self._mass_within(*self._lines(level))
        u, weight, lower, upper = self.lines
        rising = self.log_target(target, u, upper) > self.log_target(target, u, lower)
        left, right = lower, upper
        for _ in range(55):
            middle = (left + right) / 2
            before = (self.log_target(target, u, middle) < level) == rising
            left, right = np.where(before, middle, left), np.where(before, right, middle)
        bounds = np.where(rising, lower, left), np.where(rising, left, upper)
        return self._mass_within(u, weight, *bounds)

    def _mass_within(self, *lines):
        return np.exp(self._masses(*lines)[2] - self.log_total).sum()

    def joint_mode_error(self, mode):
        """Newton's step from a claimed joint mode, relative to each parameter."""
        point, h = np.log([mode[name] for name in self.unknown]), 1e-4
        steps = h * np.eye(len(point))

        def height(x):
            return self.log_density(x[0], x[-1]) - x.sum()

        def slope(x):
            return np.array([height(x + step) - height(x - step) for step in steps]) / (2 * h)

        bend = np.array([slope(point + step) - slope(point - step) for step in steps]) / (2 * h)
        assert (np.linalg.eigvalsh(bend) < 0).all()
        return np.abs(np.linalg.solve(bend, slope(point))).max()


class Distribution:
    """Judges claimed quantiles, intervals and modes by a cdf. Each error is relative."""

    def __init__(self, cdf, spread, upper=np.inf):
        self.cdf, self.spread, self.upper = cdf, spread, upper

    def local(self, x):
        """The cdf at x, the density and its first two derivatives."""
        h = 0.02 * min(self.spread, x, self.upper - x)
        offsets = np.arange(-3, 4)
        fit = np.polynomial.polynomial.polyfit(offsets, [self.cdf(x + h * i) for i in offsets], 6)
        return fit[:4] * [1, 1 / h, 2 / h**2, 6 / h**3]

    def quantile_error(self, x, p):
        cdf, density, *_ = self.local(x)
        return abs(cdf - p) / (density * x)

    def mode_error(self, x):
        *_, slope, bend = self.local(x)
        return abs(slope / bend) / x if bend < 0 else np.inf

    def hpd_error(self, lower, upper, level):
        """Newton's step toward ends of equal height that hold `level` between them."""
        if lower == 0:
            return self.quantile_error(upper, level)
        if upper == self.upper:
            return self.quantile_error(lower, 1 - level)
        low, high = self.local(lower), self.local(upper)
        jacobian = [[-low[1], high[1]], [-low[2], high[2]]]
        step = np.linalg.solve(jacobian, [high[0] - low[0] - level, high[1] - low[1]])
        return np.abs(step / [lower, upper]).max()
