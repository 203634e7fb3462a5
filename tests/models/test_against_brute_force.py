"""Models of several kinds: their MLEs, errors and posteriors against plain computations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from harness import simulate
from models import plain
from models.plain import burr12, gamma_prior, log_likelihood, observed, weibull
from scipy import stats

GAMMA = {"shape": 3, "rate": 2}


class Case(NamedTuple):
    study: dict
    prior: dict
    # These take z: the logarithms of the positive parameters, and the real ones as they are.
    start: list
    likelihood: Callable  # of the points by group, their causes, and z
    log_prior: Callable
    targets: dict
    accuracy: float


def gammas(z):
    return gamma_prior(z, 3, 2).sum(axis=0)


def two_causes(points, causes, z):
    (x, failed, removed), (c, *rates) = points[""], np.exp(z)
    total = log_likelihood(burr12, (x, failed, removed), c, sum(rates))
    return total + sum(
        failed[causes == j].sum() * np.log(k / sum(rates)) for j, k in enumerate(rates)
    )


def weibull_causes(points, causes, z):
    (x, failed, removed), (first, second, scale), total = points[""], np.exp(z), 0
    for time, cause, dead, alive in zip(x, causes, failed, removed, strict=True):
        (a, of_a), (b, of_b) = weibull(time, first, scale), weibull(time, second, scale)
        total = total + dead * [a, b, np.logaddexp(a, b)][cause] + (dead + alive) * (of_a + of_b)
    return total


def accelerated(points, _, z):
    return sum(
        log_likelihood(weibull, points[label], np.exp(z[0]), np.exp(z[1] + z[2] * volts))
        for label, volts in {"low": 26, "high": 34}.items()
    )


def stepped(x, c, k, speed):
    """The tampered random variable: after 0.6, time runs faster."""
    log_hazard, log_survival = burr12(min(x, 0.6) + speed * max(x - 0.6, 0), c, k)
    return log_hazard + (x > 0.6) * np.log(speed), log_survival


def transmuted(x, s, lam):
    tail = np.exp(-x / s)
    rest = 1 - lam + lam * tail
    return np.log((rest + lam * tail) / (s * rest)), -x / s + np.log(rest)


CASES = {
    "three_parameter_burr12": Case(
        {
            "model": {
                "family": "burr12",
                "c": 3,
                "k": 1,
                "scale": 2,
                "estimate": ["c", "k", "scale"],
            },
            "n": 60,
            "targets": ["c", "k", "scale", "reliability@1.5"],
        },
        dict.fromkeys(["c", "k", "scale"], GAMMA),
        [1, 0, 0.7],
        lambda points, _, z: log_likelihood(burr12, points[""], *np.exp(z)),
        gammas,
        {
            "c": lambda z: np.exp(z[0]),
            "k": lambda z: np.exp(z[1]),
            "scale": lambda z: np.exp(z[2]),
            "reliability@1.5": lambda z: np.exp(burr12(1.5, *np.exp(z))[1]),
        },
        1e-6,
    ),
    "stress_and_strength": Case(
        {
            "model": {"family": "burr12", "c": 2},
            "groups": {
                "X": {"n": 20, "model": {"k": 1.5}, "censoring": {"scheme": "type2", "r": 15}},
                "Y": {"n": 25, "model": {"k": 3}},
            },
            "targets": ["c", "k_Y", "reliability_X@1", {"R": "P(Y < X)", "D": "k_X - k_Y"}],
        },
        {"c": GAMMA, "k": GAMMA},
        [0.7, 0.4, 1],
        lambda points, _, z: sum(
            log_likelihood(burr12, points[label], np.exp(z[0]), np.exp(z[i]))
            for label, i in {"X": 1, "Y": 2}.items()
        ),
        gammas,
        {
            "c": lambda z: np.exp(z[0]),
            "k_Y": lambda z: np.exp(z[2]),
            "reliability_X@1": lambda z: 2 ** -np.exp(z[1]),
            "R": lambda z: 1 / (1 + np.exp(z[1] - z[2])),
            "D": lambda z: np.exp(z[1]) - np.exp(z[2]),
        },
        1e-6,
    ),
    "masked_causes": Case(
        {
            "model": {"family": "burr12", "c": 2},
            "causes": {"wear": {"k": 1}, "shock": {"k": 2}},
            "n": 40,
            "censoring": {"scheme": "type1", "time": 0.9, "masked": 0.3},
            "targets": ["k_wear", "share_wear", "reliability@1", "reliability_shock@1"],
        },
        {"c": GAMMA, "k": GAMMA},
        [0.7, 0, 0.7],
        two_causes,
        gammas,
        {
            "k_wear": lambda z: np.exp(z[1]),
            "share_wear": lambda z: 1 / (1 + np.exp(z[2] - z[1])),
            "reliability@1": lambda z: 2 ** -(np.exp(z[1]) + np.exp(z[2])),
            "reliability_shock@1": lambda z: 2 ** -np.exp(z[2]),
        },
        1e-6,
    ),
    "causes_with_crossing_hazards": Case(
        {
            "model": {"family": "weibull", "scale": 1.5},
            "causes": {"early": {"shape": 0.8}, "late": {"shape": 3}},
            "n": 40,
            "censoring": {"scheme": "progressive", "removals": "5, 0*28, 5", "masked": 0.2},
            "targets": ["shape_late", "scale"],
        },
        {"shape": GAMMA, "scale": GAMMA},
        [0, 1, 0.4],
        weibull_causes,
        gammas,
        {"shape_late": lambda z: np.exp(z[1]), "scale": lambda z: np.exp(z[2])},
        1e-4,
    ),
    "accelerated_test": Case(
        {
            "model": {
                "family": "weibull",
                "shape": 2,
                "scale": "exp(a + b*volts)",
                "a": 5,
                "b": -0.1,
            }
            | {"bounds": {"a": "real", "b": "real"}},
            "groups": {
                "low": {"n": 30, "covariates": {"volts": 26}},
                "high": {"n": 20, "covariates": {"volts": 34}},
            },
            "censoring": {"scheme": "type1", "time": 12},
            "targets": ["shape", "b", "scale_low", {"life": "quantile(0.1, volts=20)"}],
        },
        {"shape": GAMMA, "a": {"normal": [4, 3]}, "b": {"normal": [0, 0.5]}},
        [0.7, 5, -0.1],
        accelerated,
        lambda z: gamma_prior(z[0], 3, 2) - ((z[1] - 4) / 3) ** 2 / 2 - (z[2] / 0.5) ** 2 / 2,
        {
            "shape": lambda z: np.exp(z[0]),
            "b": lambda z: z[2],
            "scale_low": lambda z: np.exp(z[1] + 26 * z[2]),
            "life": lambda z: np.exp(z[1] + 20 * z[2]) * (-np.log(0.9)) ** np.exp(-z[0]),
        },
        1e-4,
    ),
    "step_stress": Case(
        {
            "model": {"family": "burr12", "c": 2, "k": 1, "speed": 2}
            | {"scale": "x / (min(x, 0.6) + speed*max(x - 0.6, 0))"},
            "n": 60,
            "censoring": {"scheme": "type2", "r": 50},
            "targets": ["c", "k", "speed"],
        },
        dict.fromkeys(["c", "k", "speed"], GAMMA),
        [0.7, 0, 0.7],
        lambda points, _, z: log_likelihood(stepped, points[""], *np.exp(z)),
        gammas,
        {name: lambda z, i=i: np.exp(z[i]) for i, name in enumerate(["c", "k", "speed"])},
        1e-6,
    ),
    "a_rate_in_place_of_the_scale": Case(
        {
            "model": {"family": "weibull", "shape": 2, "scale": "rate^(-1/shape)", "rate": 0.5},
            "n": 15,
            "targets": ["shape", "rate", "hazard@1"],
        },
        {"shape": {"lognormal": [0.5, 0.8]}, "rate": {"inverse_gamma": [3, 1]}},
        [0.7, -0.7],
        lambda points, _, z: log_likelihood(
            weibull, points[""], np.exp(z[0]), np.exp(-z[1] / np.exp(z[0]))
        ),
        lambda z: -(((z[0] - 0.5) / 0.8) ** 2) / 2 + gamma_prior(-z[1], 3, 1),
        {
            "shape": lambda z: np.exp(z[0]),
            "rate": lambda z: np.exp(z[1]),
            "hazard@1": lambda z: np.exp(z[0] + z[1]),
        },
        1e-6,
    ),
}


def replicates(case, method, size=2):
    """For each: our estimates by target, and its log-likelihood as a function of z."""
    drawn, results = simulate(size, **case.study, estimators={"it": method})
    for i in range(size):
        points = {label: observed(sample, i) for label, sample in drawn.samples.items()}
        labels = next(iter(drawn.samples.values())).component
        causes = None if labels is None else labels[:, i]
        ours = {name: (own.value[i], own.se[i]) for name, own in results["it"].items()}
        yield ours, lambda z, points=points, causes=causes: case.likelihood(points, causes, z)


@pytest.mark.parametrize("name", CASES)
def test_the_mle_and_its_error(name):
    case = CASES[name]
    for ours, likelihood in replicates(case, "mle"):
        z = plain.peak(likelihood, case.start)
        covariance = np.linalg.inv(-plain.hessian(likelihood, z, 2e-4))
        for target, function in case.targets.items():
            slope = plain.gradient(function, z)
            assert ours[target][0] == pytest.approx(function(z), rel=1e-6), target
            assert ours[target][1] == pytest.approx((slope @ covariance @ slope) ** 0.5, rel=1e-4)


@pytest.mark.parametrize("name", CASES)
def test_the_posterior_mean_and_sd(name):
    case = CASES[name]
    for ours, likelihood in replicates(case, {"method": "bayes", "prior": case.prior}):
        z, weights = plain.grid_posterior(
            lambda z, own=likelihood: own(z) + case.log_prior(z), case.start, 64
        )
        for target, function in case.targets.items():
            mean = weights @ function(z)
            sd = (weights @ (function(z) - mean) ** 2) ** 0.5
            assert ours[target][0] == pytest.approx(mean, rel=case.accuracy), target
            assert ours[target][1] == pytest.approx(sd, rel=10 * case.accuracy), target


TRANSMUTED = {
    "families": {"t": {"cdf": "(1 - exp(-x/s)) * (1 + lam*exp(-x/s))", "bounds": {"lam": [-1, 1]}}},
    "model": {"family": "t", "s": 1, "lam": -0.5},
    "n": 30,
}


def test_an_mle_on_a_closed_bound_is_an_estimate_with_no_wald_error():
    estimators = {"ML": {"method": "mle", "interval": ["wald", "profile"]}}
    drawn, results = simulate(200, **TRANSMUTED, estimators=estimators)
    s, lam = results["ML (wald)"].values()
    on_bound = np.abs(lam.value) == 1
    assert not lam.status.any()
    assert 5 < on_bound.sum() < 100
    assert (np.isnan(lam.se) == on_bound).all()
    assert (np.isnan(s.lower) == on_bound).all()
    profile = results["ML (profile)"]["lam"]
    assert ((profile.lower <= lam.value) & (lam.value <= profile.upper)).all()
    grid = np.geomspace(0.2, 5, 300)[:, None], np.linspace(-1, 1, 101)
    for i in range(60):
        points = observed(drawn.samples[""], i)
        reached = log_likelihood(transmuted, points, s.value[i], lam.value[i])
        assert reached >= log_likelihood(transmuted, points, *grid).max() - 1e-9


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ({"uniform": [-1, 1]}, stats.uniform(-1, 2)),
        ({"normal": [0, 0.5]}, stats.truncnorm(-2, 2, 0, 0.5)),
        ({"beta": [2, 3]}, stats.beta(2, 3)),
    ],
)
def test_a_posterior_within_bounds(prior, law):
    estimators = {"B": {"method": "bayes", "prior": {"s": GAMMA, "lam": prior}}}
    drawn, results = simulate(3, **TRANSMUTED, estimators=estimators)
    (low, high), (shares, widths) = law.support(), np.polynomial.legendre.leggauss(150)
    z, lam = np.linspace(-2.5, 3.5, 400)[:, None], low + (high - low) * (1 + shares) / 2
    for i in range(3):
        logs = log_likelihood(transmuted, observed(drawn.samples[""], i), np.exp(z), lam)
        weights = np.exp(logs + gamma_prior(z, 3, 2)) * law.pdf(lam) * widths
        expected = [(weights * value).sum() / weights.sum() for value in (np.exp(z), lam)]
        ours = [own.value[i] for own in results["B"].values()]
        assert ours == pytest.approx(expected, rel=1e-6, abs=1e-6)
