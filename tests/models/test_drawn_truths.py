"""With the truth drawn from the prior, a posterior quantile of it is uniform."""

import numpy as np
import pytest
from harness import draw, simulate
from scipy import stats

GAMMA = {"shape": 6, "rate": 3}
PRIORS = [
    ({"uniform": [0.5, 3]}, stats.uniform(0.5, 2.5)),
    ({"normal": [0.5, 1]}, stats.truncnorm(-0.5, 99, 0.5, 1)),  # cut off where a rate must be
    ({"lognormal": [0.3, 0.6]}, stats.lognorm(0.6, scale=np.exp(0.3))),
    ({"beta": [2, 5]}, stats.beta(2, 5)),
    ({"inverse_gamma": [4, 3]}, stats.invgamma(4, scale=3)),
]


@pytest.mark.parametrize(("prior", "law"), PRIORS)
def test_a_true_value_is_drawn_from_its_prior(prior, law):
    _, truth = draw({"family": "exponential", "rate": prior}, 1, size=5_000)
    assert stats.kstest(truth["rate"], law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("prior", "law"), PRIORS)
def test_a_posterior_mean_under_each_prior(prior, law):
    estimators = {"B": {"method": "bayes", "prior": {"rate": prior}}}
    drawn, results = simulate(
        3, model={"family": "exponential", "rate": 1}, n=5, estimators=estimators
    )
    totals = np.exp(drawn.samples[""].log_time).sum(axis=0)
    for total, ours in zip(totals, results["B"]["rate"].value, strict=True):
        likelihood = stats.gamma(6, scale=1 / total).pdf
        mean = law.expect(lambda rate, own=likelihood: rate * own(rate)) / law.expect(likelihood)
        assert ours == pytest.approx(mean, rel=1e-6)


SLOPE, LEVEL, SHAPE = {"normal": [-0.5, 0.3]}, {"normal": [1, 0.5]}, {"lognormal": [0.6, 0.25]}
# Each study, its prior, and its targets.
STUDIES = {
    "groups": (
        {
            "model": {"family": "burr12", "c": GAMMA},
            "groups": {"X": {"model": {"k": GAMMA}}, "Y": {"model": {"k": GAMMA}, "n": 4}},
        },
        {"c": GAMMA, "k": GAMMA},
        ["c", "k_Y", {"R": "P(Y < X)"}],
    ),
    "causes": (
        {
            "model": {"family": "burr12", "c": {"uniform": [1, 4]}},
            "causes": {"wear": {"k": GAMMA}, "shock": {"k": {"shape": 2, "rate": 3}}},
            "censoring": {"scheme": "type1", "time": 0.7},
        },
        {"c": {"uniform": [1, 4]}, "k": GAMMA, "k_shock": {"shape": 2, "rate": 3}},
        ["c", "share_wear", "reliability@1"],
    ),
    "five_unknowns": (
        {
            "model": {"family": "weibull", "scale": "exp(a + b*load)", "a": LEVEL, "b": SLOPE}
            | {"bounds": {"a": "real", "b": "real"}},
            "groups": {
                label: {"model": {"shape": SHAPE}, "covariates": {"load": load}}
                for load, label in enumerate(["low", "middle", "high"])
            },
        },
        {"shape": SHAPE, "a": LEVEL, "b": SLOPE},
        ["shape_high", "b", "median_low"],
    ),
}


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("groups", 1_000),
        ("causes", 1_000),
        pytest.param("five_unknowns", 200, marks=pytest.mark.slow),
    ],
)
def test_credible_intervals_cover_at_their_level(name, size, run):
    study, prior, targets = STUDIES[name]
    bayes = {"method": "bayes", "prior": prior, "interval": "equal_tail"}
    estimators = {"95": bayes, "50": bayes | {"interval": "hpd", "level": 0.5}}
    settings = {"censoring": None, "n": 10, "replicates": size, "targets": targets} | study
    for row in run(**settings, estimators=estimators).summary.itertuples():
        assert row.failed_intervals == 0
        covered = round(row.coverage * size)
        assert stats.binomtest(covered, size, int(row.estimator) / 100).pvalue > 3e-4, row.target
