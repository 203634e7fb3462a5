"""What every Monte Carlo figure takes for granted: independent draws, and the right bookkeeping."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

NOISE = """
import burrsim

@burrsim.register_estimator("noise")
def noise(sample, rng):
    return rng.random()

@burrsim.register_estimator("batched_noise", batched=True)
def batched_noise(sample, rng):
    return rng.random(len(sample.time))
"""


@pytest.mark.parametrize("censoring", ["complete", "type1", "random"])
def test_no_block_repeats_anothers_samples(run, censoring):
    """With 400 units a block has 2,000 replicates, and blocks of one size would repeat exactly."""
    settings = {"n": 400, "estimators": None, "targets": ["k"], "replicates": 6000}
    estimates = run(censoring=censoring, **settings).replicates()["estimate"].dropna()
    assert estimates.is_unique and len(estimates) == 6000


def test_errors_shrink_as_they_claim_over_many_blocks(run):
    """The MLE from 10 failures has mean 5/9. Blocks that repeated would spread z too wide."""
    settings = {"estimators": None, "targets": ["k"], "replicates": 10_000, "keep": "summary"}
    summary = run(grid={"seed": list(range(80))}, **settings).summary
    for name, exact in (("mean", 5 / 9), ("mse", 1 / 24), ("variance", 1 / 24 - 1 / 18**2)):
        z = (summary[name] - exact) / summary[f"{name}_mcse"]
        assert abs(z.mean()) < 0.4 and 0.75 < z.std() < 1.25, name


def test_drawn_truths_are_independent_of_the_lifetimes(run):
    rows = run("model.k={shape:1,rate:1}", estimators=None, targets=["k"]).replicates()
    pivot = 10 * rows["truth"] / rows["estimate"]
    assert stats.kstest(pivot, stats.gamma(10).cdf).pvalue > 0.001
    assert abs(stats.spearmanr(pivot, rows["truth"]).statistic) < 0.1


@pytest.mark.parametrize("method", ["noise", "batched_noise"])
def test_each_users_estimator_has_random_numbers_of_its_own(run, method):
    Path("noise.py").write_text(NOISE)
    settings = {"plugins": ["noise.py"], "targets": ["k"], "replicates": 400}
    both = run(estimators={"A": method, "B": method}, **settings).replicates()
    assert both["estimate"].is_unique and len(both) == 800
    alone = run(estimators={"B": method}, out="alone", **settings).replicates()
    assert set(alone["estimate"]) == set(both.query("estimator == 'B'")["estimate"])


@pytest.mark.parametrize(("alternative", "against_null"), [("greater", 0.8), ("less", 0.3)])
def test_a_one_sided_test_has_its_power_on_the_side_that_it_names(run, alternative, against_null):
    test = {"method": "ump", "h0": {"k": 0.5}, "alternative": alternative}
    summary = run("model.k=0.3,0.5,0.8", estimators={"T": test}, replicates=4000).summary
    for row in summary[summary["target"] == "reject"].to_dict("records"):
        pivot, ratio = stats.gamma(10), row["model.k"] / 0.5
        exact = (
            pivot.cdf(ratio * pivot.ppf(0.05))
            if alternative == "greater"
            else pivot.sf(ratio * pivot.isf(0.05))
        )
        shown, blank = ("power", "size") if row["model.k"] == against_null else ("size", "power")
        assert row[shown] == pytest.approx(exact, abs=4 * (exact / 4000) ** 0.5)
        assert np.isnan(row[blank])
