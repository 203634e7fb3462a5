import numpy as np
import pytest


def squared_errors(results, by, **filters):
    rows = results.replicates(target="k", **filters)
    losses = rows.assign(loss=(rows["estimate"] - rows["truth"]) ** 2)
    return losses.pivot(index="replicate", columns=by, values="loss")


def test_estimators_are_compared_replicate_by_replicate(run):
    results = run(targets=["k"])
    (pair,) = results.differences().itertuples()
    losses = squared_errors(results, "estimator")
    gaps = losses["ML"] - losses["B"]
    assert (pair.difference, pair.difference_mcse) == pytest.approx((gaps.mean(), gaps.sem()))
    ratio = losses["B"].mean() / losses["ML"].mean()
    delta_method = (losses["B"] - ratio * losses["ML"]).sem() / losses["ML"].mean()
    assert (pair.relative_efficiency, pair.relative_efficiency_mcse) == pytest.approx(
        (ratio, delta_method)
    )
    assert pair.verdict == "worse"


def test_schemes_are_compared_only_where_they_share_random_numbers(run):
    results = run("censoring.r=10,12", "n=20,30", targets=["k"], estimators=None)
    pairs = results.differences(between="schemes")
    assert len(pairs) == 2
    losses = squared_errors(results, "cell")
    for pair in pairs.itertuples():
        gaps = losses[pair.cell] - losses[pair.other_cell]
        assert pair.difference_mcse == pytest.approx(gaps.sem())


def test_past_the_head_the_error_is_still_close(run):
    results = run(targets=["k"], censoring="complete", replicates=50_000)
    losses = squared_errors(results, "estimator")
    expected = (losses["ML"] - losses["B"]).sem()
    assert results.differences()["difference_mcse"][0] == pytest.approx(expected, rel=0.15)


def test_rankings_and_bold_show_ties(run):
    """The posterior mean under 1/k is the MLE, so those two must tie."""
    worse = {"method": "bayes", "prior": {"k": {"shape": 30, "rate": 2}}}
    estimators = {"W": worse, "ML": "mle", "J": {"method": "bayes", "prior": "jeffreys"}}
    results = run(estimators=estimators, targets=["k"])
    assert results.rankings()["ranking"][0] in ("ML = J < W", "J = ML < W")
    lines = results.table("mse", format="markdown").splitlines()
    bold = [line.split("|")[1].strip() for line in lines if line.startswith("|") and "**" in line]
    assert bold == ["ML", "J"]


def test_a_risk_blown_up_by_one_replicate_does_not_tie_with_the_best(run):
    prior = {name: {"shape": 2, "rate": 1} for name in "ck"}
    estimators = {"ML": "mle", "B": {"method": "bayes", "prior": prior}}
    model = {"family": "burr12", "c": 4, "k": 2}
    results = run("censoring.r=5", model=model, n=10, estimators=estimators, targets=["k"])
    (pair,) = results.differences().itertuples()
    assert pair.difference < 1.96 * pair.difference_mcse
    assert pair.verdict == "worse"


def test_an_infinite_risk_loses(run):
    """The UMVU estimate of R(t) can be 0, whose logarithmic loss is infinite."""
    results = run("censoring.r=2", estimators={"U": "umvu", "ML": "mle"}, targets=["reliability@9"])
    assert np.isinf(results.summary["risk_log"][0])
    assert results.rankings("risk_log")["ranking"][0] == "ML < U"
