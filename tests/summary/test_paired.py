from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from burrsim.errors import InputError
from burrsim.inference.status import Estimate
from burrsim.report.comparisons import order_of
from burrsim.store.tally import Tally
from burrsim.summary.frame import is_of_scheme
from burrsim.summary.paired import Comparison, _absent, _paired_means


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


# With no failure by the end of the test there is no MLE, and Bayes is at its worst.
HARD_SAMPLES = {
    "model": {"family": "burr12", "c": 3, "k": 1, "estimate": ["k"]},
    "n": 10,
    "censoring": {"scheme": "type1", "time": 0.5},
    "targets": ["reliability@1"],
    "estimators": {
        "ML": {"method": "mle"},
        "Bayes": {"method": "bayes", "prior": {"k": {"shape": 0.5, "rate": 0.1}}},
    },
}


def common_losses(results, before=np.inf, by="estimator"):
    rows = results.replicates().query("replicate < @before")
    losses = rows.assign(loss=(rows["estimate"] - rows["truth"]) ** 2)
    return losses.pivot(index="replicate", columns=by, values="loss").dropna()


@pytest.mark.parametrize("replicates", [300, 5000, 20_000])
def test_an_estimator_cannot_win_by_failing_on_the_hard_samples(run, replicates):
    results = run(**HARD_SAMPLES, replicates=replicates)
    assert results.summary["mse"][0] < results.summary["mse"][1]
    (pair,) = results.differences().itertuples()
    losses = common_losses(results, before=5000)
    gaps = losses["ML"] - losses["Bayes"]
    assert (pair.risk, pair.other_risk) == pytest.approx(tuple(losses[["ML", "Bayes"]].mean()))
    assert (pair.difference, pair.difference_mcse) == pytest.approx((gaps.mean(), gaps.sem()))
    assert (pair.verdict, pair.replicates, pair.drawn) == (
        "worse",
        len(gaps),
        min(replicates, 5000),
    )
    assert results.rankings()[["ranking", "replicates"]].values.tolist() == [
        ["Bayes < ML", len(gaps)]
    ]
    table = results.table("mse", format="markdown")
    assert [line.split("|")[1].strip() for line in table.splitlines() if " **0" in line] == [
        "Bayes"
    ]
    assert f"both have: {len(gaps):,} " in table
    assert ("within the first 5,000" in table) == (replicates > 5000)
    tallied = run(**HARD_SAMPLES, replicates=replicates, keep="summary", out="tallies")
    assert tallied.differences().equals(results.differences())


def test_a_pair_that_lacks_the_same_replicates_is_compared_on_all_the_rest(run):
    estimators = {"ML": "mle", "J": {"method": "bayes", "prior": "jeffreys"}}
    results = run(**HARD_SAMPLES | {"estimators": estimators}, replicates=20_000)
    (pair,) = results.differences().itertuples()
    losses = common_losses(results)
    gaps = losses["ML"] - losses["J"]
    assert (pair.replicates, pair.drawn) == (len(gaps), 20_000) and 5000 < len(gaps) < 20_000
    assert pair.difference == pytest.approx(gaps.mean())
    assert pair.difference_mcse == pytest.approx(gaps.sem(), rel=0.1)


def test_failing_equally_often_is_not_failing_alike():
    def absent(where):
        value = np.where(np.arange(10) == where, np.nan, 1.0)
        estimate = Estimate(np.zeros(10, np.int8), value).settled()
        return _absent(Tally.of_estimates(range(6000, 6010), estimate, 1.0, {}, 0)).tolist()

    assert absent(3) == absent(3) != absent(4)


@pytest.mark.parametrize("fewer", [700, 10_000])
def test_an_estimator_with_fewer_replicates_is_paired_on_those(run, fewer):
    settings = {"targets": ["k"], "censoring": "complete"}
    run(**settings, estimators={"ML": "mle"}, replicates=40_000)
    results = run(**settings, estimators={"U": "umvu"}, replicates=fewer)
    (pair,) = results.differences().itertuples()
    losses = squared_errors(results, "estimator")
    shared = losses.dropna()
    influence = shared["ML"] - shared["U"]
    if fewer > 5000:  # each risk then keeps all its replicates
        influence = (losses - losses.mean()).div(losses.count()).fillna(0) @ [40_000, -40_000]
    assert pair.replicates == fewer
    assert pair.difference_mcse == pytest.approx(influence.sem(), rel=0.03)


def test_schemes_are_compared_where_both_have_an_estimate(run):
    settings = HARD_SAMPLES | {"estimators": None}
    results = run("censoring.time=0.5,0.7", **settings)
    (pair,) = results.differences(between="schemes").itertuples()
    losses = common_losses(results, by="cell")
    assert pair.replicates == len(losses) < 1000
    assert pair.difference == pytest.approx((losses[pair.cell] - losses[pair.other_cell]).mean())


@pytest.mark.parametrize(
    ("key", "expected"),
    [("censoring.r", True), ("groups.X.censoring.r", True), ("groups.censoring.n", False)],
)
def test_a_groups_censoring_is_part_of_the_scheme(key, expected):
    assert is_of_scheme(key) == expected


def compared(*losses):
    *moments, counts = _paired_means(np.array(losses, float))
    return Comparison(
        pd.RangeIndex(len(losses)), *moments, counts, counts, counts < 0, counts[0] < 0
    )


def test_the_verdict_is_that_of_a_paired_t_test():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(300):
        own = 5 + rng.normal(size=8)
        other = own + rng.normal(size=8) + rng.uniform(-1.5, 1.5)
        t, p = stats.ttest_rel(own, other)
        verdicts.append(compared(own, other).verdict(0, 1))
        assert verdicts[-1] == ("tie" if p > 0.05 else "better" if t < 0 else "worse")
    assert set(verdicts) == {"tie", "better", "worse"}


LOW = """
import burrsim, numpy

@burrsim.register_estimator("low", batched=True)
def low(sample):
    return (sample.n - 3) / numpy.log1p(sample.time**3).sum(axis=1)
"""


def test_equal_risks_tie_as_often_as_they_should(run):
    """The MSE of a/S is symmetric about a = n - 2, so (n - 3)/S is as good as the UMVU."""
    Path("low.py").write_text(LOW)
    estimators = {"U": "umvu", "low": {"method": "low"}}
    settings = {"censoring": "complete", "targets": ["k"], "replicates": 200, "keep": "summary"}
    results = run(
        grid={"seed": list(range(200))}, estimators=estimators, plugins=["low.py"], **settings
    )
    pairs = results.differences()
    assert 0.9 < (pairs["verdict"] == "tie").mean() < 0.99
    assert pairs["difference"].std() == pytest.approx(pairs["difference_mcse"].mean(), rel=0.15)


def test_results_with_no_replicate_in_common_are_not_ranked_or_bold():
    with np.errstate(all="ignore"):
        found = compared([1, 2, np.nan, np.nan], [np.nan, np.nan, 3, 4])
    assert found.verdict(0, 1) == "unknown" and found.best.empty
    assert order_of(found, pd.Series(["A", "B"])) == "A ? B"


def test_the_first_of_a_circle_is_not_bold():
    nan = np.nan
    found = compared([1, 1, nan, nan, 2, 2], [2, 2, 1, 1, nan, nan], [nan, nan, 2, 2, 1, 1])
    assert [found.verdict(*pair) for pair in ((0, 1), (1, 2), (2, 0))] == ["better"] * 3
    assert found.order[0] not in found.best


def test_an_infinite_loss_counts_only_where_the_other_has_an_estimate():
    found = compared([1, 1, np.inf], [2, 2, np.nan], [3, 3, 3])
    assert (found.verdict(0, 1), found.verdict(0, 2)) == ("better", "worse")


def test_a_further_loss_is_paired_replicate_by_replicate_too(run):
    results = run(**HARD_SAMPLES, losses=[{"name": "linex", "a": 2}])
    rows = results.replicates()
    error = 2 * (rows["estimate"] - rows["truth"])
    losses = rows.assign(loss=np.exp(error) - error - 1)
    losses = losses.pivot(index="replicate", columns="estimator", values="loss").dropna()
    gaps = losses["ML"] - losses["Bayes"]
    (pair,) = results.differences("risk_linex_2").itertuples()
    assert (pair.difference, pair.difference_mcse) == pytest.approx((gaps.mean(), gaps.sem()))


def test_each_pair_of_three_rests_on_as_much_as_it_can(run):
    estimators = HARD_SAMPLES["estimators"] | {"J": {"method": "bayes", "prior": "jeffreys"}}
    pairs = run(**HARD_SAMPLES | {"estimators": estimators}, replicates=10_000).differences()
    assert list(pairs["drawn"]) == [5000, 10_000, 5000]


def test_a_shard_is_compared_only_where_both_have_been_run(run):
    settings = {"targets": ["k"], "replicates": 200_000}
    run(**settings, estimators={"ML": "mle"})
    results = run(**settings, estimators={"U": "umvu"}, shard="0/2")
    (pair,) = results.differences().itertuples()
    losses = common_losses(results, before=5000)
    assert results.partial and pair.replicates == len(losses) > 0
    assert pair.difference == pytest.approx((losses["ML"] - losses["U"]).mean())


def test_risks_that_differ_by_rounding_tie_at_any_scale():
    for scale in (1e-6, 1e6):
        assert compared([scale] * 4, [scale * (1 + 1e-12)] * 4).verdict(0, 1) == "tie"
        assert compared([scale] * 4, [scale * (1 + 1e-5)] * 4).verdict(0, 1) == "better"


@pytest.mark.parametrize(("wild", "verdict"), [(2000, "tie"), (2500, "better")])
def test_a_wild_risk_loses_past_20_times_the_others_upper_bound(wild, verdict):
    """The first has mean 1 and an upper bound of 1.199, so the limit is near 24."""
    assert compared([0, 2] * 50, [1] * 99 + [wild]).verdict(0, 1) == verdict


@pytest.mark.parametrize(
    ("arguments", "hint"), [(["risk_lg"], "'risk_log'"), (["mse", "scheme"], "'schemes'")]
)
def test_a_comparison_that_cannot_be_made_is_refused_with_a_hint(run, arguments, hint):
    with pytest.raises(InputError, match=f"Did you mean {hint}"):
        run().differences(*arguments)


@pytest.mark.parametrize(
    ("heavy", "best"), [((0, 0), [0, 1]), ((0, 1), [0]), ((1, 0), [0, 1]), ((1, 1), [0, 1])]
)
def test_a_heavy_tail_does_not_earn_a_share_of_the_first_place(heavy, best):
    comparison = compared([1.0, 1.1] * 50, [1.0] * 99 + [300])
    assert comparison.verdict(0, 1) == "tie"
    assert list(replace(comparison, has_heavy_tail=np.array(heavy, bool)).best) == best
