from families.catalogue import model
from harness import draw
from scipy import stats


def test_drawn_parameters_follow_their_priors():
    c, k = {"shape": 3, "rate": 2}, {"shape": 2, "rate": 5, "rate_times_c": True}
    _, truth = draw(model("burr12", c=c, k=k), 1, size=5_000)
    assert stats.kstest(truth["c"], stats.gamma(3, scale=1 / 2).cdf).pvalue > 1e-3
    assert stats.kstest(truth["k"] * truth["c"], stats.gamma(2, scale=1 / 5).cdf).pvalue > 1e-3


def test_drawn_weights_are_dirichlet():
    mixture = {"family": "burr12_mixture", "c": 1, "k": [1, 2, 3], "p": {"dirichlet": [1, 2, 4]}}
    _, truth = draw(mixture, 1, size=5_000)
    assert stats.kstest(truth["p2"], stats.beta(2, 5).cdf).pvalue > 1e-3
