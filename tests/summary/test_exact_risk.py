import numpy as np
import pytest

import burrsim


def exact(results):
    return results.summary.set_index(["estimator", "target"])["mse_exact"]


@pytest.mark.parametrize("m", [3, 4, 10, 500])
def test_it_matches_the_closed_forms(run, m):
    """E[1/S] and E[1/S²] of a gamma give both."""
    estimators = {"ML": "mle", "U": "umvu"}
    found = exact(run(f"censoring.r={m}", n=500, estimators=estimators, replicates=1))
    assert found["ML", "k"] == pytest.approx(0.25 * (m + 2) / ((m - 1) * (m - 2)), rel=1e-8)
    assert found["U", "k"] == pytest.approx(0.25 / (m - 2), rel=1e-8)


@pytest.mark.parametrize("m", [1, 2])
def test_it_is_infinite_where_the_integral_diverges(run, m):
    results = run(f"censoring.r={m}", replicates=1)
    assert np.isinf(exact(results)).to_dict() == {
        ("ML", "k"): True,
        ("ML", "reliability@1"): False,
        ("B", "k"): False,
        ("B", "reliability@1"): False,
    }
    assert list(results.summary["heavy_tail"]) == [True, False, False, False]


def test_with_k_drawn_it_is_the_bayes_risk(run):
    """Under Gamma(1, 2), E k² = 1/2, and the posterior mean's risk is E k² / (m + 2)."""
    found = exact(run("model.k={shape:1,rate:2}", replicates=1))
    assert found["ML", "k"] == pytest.approx(0.5 * 12 / 72, rel=1e-7)
    assert found["B", "k"] == pytest.approx(0.5 / 12, rel=1e-7)


def test_it_gives_the_progressive_papers_risks():
    """By independent integration, for m = 10: ML, UMVU, AD, LN, EAD and ELN."""
    summary = burrsim.run("progressive", replicates=1).summary.query("n == 20")
    expected = {
        "k": [0.045815, 0.034361, 0.028875, 0.027640, 0.041560, 0.039705],
        "reliability@1": [0.008094, 0.007319, 0.005723, 0.006111, 0.007574, 0.008094],
    }
    for target, risks in expected.items():
        np.testing.assert_allclose(
            summary["mse_exact"][summary["target"] == target], risks, atol=6e-7
        )


@pytest.mark.parametrize(
    "model", ["model.c=3", "model={family:burr10,alpha:2,lam:1,estimate:[alpha]}"], ids=["XII", "X"]
)
def test_the_simulated_risk_agrees_with_it(run, model):
    targets = ["reliability@1", "hazard@1", "quantile@0.3"]
    estimators = {"ML": "mle", "B": {"method": "bayes", "prior": "jeffreys", "loss": "absolute"}}
    settings = {"censoring": "complete", "estimators": estimators, "targets": targets}
    summary = run(model, replicates=4000, **settings).summary
    assert ((summary["mse"] - summary["mse_exact"]).abs() < 4 * summary["mse_mcse"]).all()


@pytest.mark.parametrize("change", ["censoring=type1", "fit={family:burr12,c:2,estimate:[k]}"])
def test_there_is_none_without_a_gamma_statistic(run, change):
    assert exact(run(change, estimators=None, replicates=1)).isna().all()
