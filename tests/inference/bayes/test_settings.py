"""Losses and priors, as a study names them."""

import numpy as np
import pytest
from harness import estimate
from inference.bayes.cases import BURR12, bayes, entropy, gamma, linex, observed
from scipy import optimize, stats

from burrsim.errors import InputError
from burrsim.inference.losses import read_loss
from burrsim.settings import Section

TIMES = np.array([0.3, 0.5, 0.9, 1.4, 2.2])
PRIOR = {"c": gamma(2, 1), "k": gamma(2, 1)}
LOSSES = [{"name": "squared"}, {"name": "absolute"}, {"name": "log"}, linex(-0.8), entropy(0.5)]


@pytest.mark.parametrize("settings", LOSSES, ids=lambda settings: settings["name"])
def test_each_estimate_minimizes_the_posterior_mean_of_its_own_loss(settings):
    loss = read_loss(Section(settings))
    k = np.linspace(1e-6, 15, 100_000)
    density = stats.gamma.pdf(k, 7, scale=1 / (1 + np.log1p(TIMES**2).sum()))
    best = optimize.minimize_scalar(lambda d: loss(d, k) @ density, bounds=(0.1, 5))
    model = {**BURR12, "c": 2, "estimate": ["k"]}
    result = estimate(observed(TIMES), model, bayes(PRIOR, settings))["k"]
    assert result.value[0] == pytest.approx(best.x, abs=k[1] - k[0])


def test_labels_carry_the_parameters():
    labels = [read_loss(Section(settings)).label for settings in LOSSES]
    assert labels == ["squared", "absolute", "log", "linex_-0.8", "entropy_0.5"]


@pytest.mark.parametrize(
    ("estimator", "model", "message"),
    [
        (bayes(None), BURR12, "prior: is missing"),
        (bayes("jefreys"), BURR12, "jeffreys"),
        (bayes({"k": gamma(1, 1)}), BURR12, r"prior\.c: is estimated"),
        (bayes(PRIOR | {"k": gamma(-1, 1)}), BURR12, r"k\.shape: must be a number of 0 or more"),
        (bayes(PRIOR | {"c": gamma(1, 1, rate_times_c=True)}), BURR12, "applies only to k"),
        (bayes(PRIOR, linex(0)), BURR12, "other than 0"),
        (bayes(PRIOR, interval="wald"), BURR12, "equal_tail"),
        ({"method": "empirical_bayes"}, BURR12, "needs a gamma posterior"),
        (bayes({"k": [gamma(1, 1)] * 3}), {"family": "burr12_mixture"}, "needs 2 entries"),
    ],
)
def test_bad_settings_are_refused(estimator, model, message):
    with pytest.raises(InputError, match=message):
        estimate(observed(TIMES), model, estimator)
