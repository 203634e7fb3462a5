import json

import numpy as np
import pytest
from harness import draw, estimate
from scipy import stats

from burrsim.errors import InputError
from burrsim.fitting import fit_data
from burrsim.inference.methods import likelihood

BURR12 = {"family": "burr12", "c": 3.0, "k": 2.0}
C_KNOWN = {"c": 2, "estimate": ["k"]}
WITH_SCALE = {"estimate": ["c", "k", "scale"]}
TIMES = np.array([0.3, 0.5, 0.5, 0.9, 1.4])


def test_the_ball_bearings_give_the_burr10_fit(bearings):
    result = fit_data(bearings, {"model": "burr10"})
    assert list(result.estimates.estimate) == pytest.approx([1.1989515, 0.01308472], rel=1e-6)
    assert result.log_likelihood == pytest.approx(-113.5442, abs=5e-5)
    assert result.aic == pytest.approx(2 * 113.5442 + 4, abs=1e-4)
    assert result.bic == pytest.approx(2 * 113.5442 + 2 * np.log(23), abs=1e-4)
    assert np.sqrt(np.diag(result.covariance)) == pytest.approx(result.estimates.se)


def test_a_fit_gives_what_a_simulation_gives_for_the_same_sample(frame_of):
    sample, _ = draw(BURR12, 30, {"scheme": "partly_grouped", "times": [0.7, 1.0, 1.3]})
    bayes = {"method": "bayes", "prior": "jeffreys"}
    simulated = estimate(sample, {"family": "burr12"}, bayes)
    fitted = fit_data(frame_of(sample), {"estimators": {"B": bayes}}).estimates
    assert list(fitted.estimate) == pytest.approx([simulated[name].value[0] for name in "ck"])


@pytest.mark.parametrize("removed", [[0, 0, 0, 0, 0], [0, 0, 0, 0, 4], [2, 0, 1, 0, 3]])
def test_units_that_leave_only_at_failures_allow_exact_inference(removed):
    umvu = {"U": {"method": "umvu", "interval": "exact"}}
    result = fit_data({"time": TIMES, "removed": removed}, {"model": C_KNOWN, "estimators": umvu})
    total = (np.add(removed, 1) * np.log1p(TIMES**2)).sum()
    expected = [4 / total, *stats.gamma(5).interval(0.95) / total]
    assert list(result.estimates.loc[0, ["estimate", "lower", "upper"]]) == pytest.approx(expected)


def test_a_test_stopped_by_the_clock_has_no_pivot():
    with pytest.raises(InputError, match="umvu needs a gamma pivot"):
        fit_data([0.3, 0.5, "0.9+"], {"model": C_KNOWN, "estimators": {"U": "umvu"}})


def test_a_value_for_an_estimated_parameter_is_noted():
    assert fit_data(TIMES, {"model": {"c": 3}}).notes == (
        "model.c=3 is not used: c is estimated. To hold it, set model.estimate=[k].",
    )


def test_labelled_data_are_fitted_as_a_mixture():
    result = fit_data({"time": TIMES, "cause": ["wear", "arc", "wear", "wear", "arc"]}, {})
    y = np.log1p(TIMES)
    expected = [2 / y[[1, 4]].sum(), 3 / y[[0, 2, 3]].sum(), 0.4, 0.6]
    assert list(result.estimates.estimate) == pytest.approx(expected)
    assert "1 = 'arc', 2 = 'wear'" in result.description


def test_a_single_law_is_compared_with_a_mixture_on_the_labels_too():
    data = {"time": TIMES, "cause": list("abaab")}
    weibull = fit_data(data, {"compare": "weibull"}).comparison.set_index("model").loc["weibull"]
    alone = fit_data(TIMES, {"model": "weibull"}).log_likelihood
    assert weibull.log_likelihood == pytest.approx(alone + 3 * np.log(0.6) + 2 * np.log(0.4))
    assert weibull.parameters == 3


def test_the_comparison_agrees_with_scipy_and_is_ranked(bearings):
    table = fit_data(bearings, {}).comparison.set_index("model")
    for name, family in {"weibull": stats.weibull_min, "gamma": stats.gamma}.items():
        fitted = family(*family.fit(bearings, floc=0))
        assert table.log_likelihood[name] == pytest.approx(fitted.logpdf(bearings).sum())
        assert table.ks[name] == pytest.approx(stats.kstest(bearings, fitted.cdf)[0], abs=1e-4)
    assert table.aic.dropna().is_monotonic_increasing
    assert len(table) == 8
    assert table.status["burr12"] == "all_failures_above_1"
    assert table.loc["burr12", ["log_likelihood", "aic", "bic", "ks"]].isna().all()


def test_data_above_1_get_advice_and_no_number(bearings):
    result = fit_data(bearings, {})
    assert result.estimates[["estimate", "se", "lower", "upper"]].isna().all(axis=None)
    assert result.covariance.isna().all(axis=None)
    assert result.goodness_of_fit.empty
    assert "model.estimate=[c,k,scale]" in result.notes[0]


def test_the_weibull_limit_is_named_with_its_log_likelihood():
    times = np.linspace(1, 10, 20)
    limit = stats.weibull_min.logpdf(times, *stats.weibull_min.fit(times, floc=0)).sum()
    (note,) = fit_data(times, {"model": WITH_SCALE}).notes
    assert "the Weibull law" in note
    assert f"log-likelihood {limit:.3f}" in note


def test_the_pareto_limit_is_named_with_its_log_likelihood():
    log_excess = -np.log1p(-np.arange(30) / 30)
    index, times = 1 / log_excess.mean(), 5 * np.exp(log_excess)
    limit = stats.pareto.logpdf(times, index, scale=5).sum()
    (note,) = fit_data(times, {"model": WITH_SCALE}).notes
    assert (
        f"Pareto law with minimum = 5, index = {index:.6g} and log-likelihood {limit:.3f}" in note
    )


def test_the_pareto_limit_of_counts_may_start_inside_an_interval():
    # These are exactly the expected counts for S(x) = 1.5 / x.
    counts = {"lower": [1, 2, 3, 6], "upper": [2, 3, 6, np.inf], "count": [25] * 4}
    (note,) = fit_data(counts, {"model": WITH_SCALE}).notes
    assert f"minimum = 1.5, index = 1 and log-likelihood {100 * np.log(0.25):.3f}" in note


def test_a_default_interval_that_fails_does_not_cost_the_estimate(monkeypatch):
    expected = list(fit_data(TIMES, {}).estimates.estimate)
    monkeypatch.setattr(likelihood, "profile_interval", lambda *arguments: np.full((2, 1), np.nan))
    result = fit_data(TIMES, {})
    assert list(result.estimates.estimate) == expected
    assert result.notes[0] == "c has no interval: not_converged."


def test_a_huge_k_is_explained():
    assert "practically a Weibull" in fit_data(TIMES / 1000, {}).notes[0]


def test_all_bad_settings_are_reported_together():
    settings = {"levle": 1, "targets": ["q"], "data": {"tim": 1}, "compare": ["weibul"]}
    with pytest.raises(InputError) as caught:
        fit_data(TIMES, settings)
    keys = {problem.split(":")[0] for problem in caught.value.problems}
    assert keys == {"levle", "targets", "data.tim", "compare.family"}


def test_a_mixture_needs_labels():
    with pytest.raises(InputError, match="each with its component"):
        fit_data(TIMES, {"model": "burr12_mixture"})


def test_csv_holds_every_digit():
    result = fit_data(TIMES, {})
    text = result.render("csv")
    assert text.startswith("estimator,target,estimate,se,lower,upper,status,interval_status\n")
    numbers = [list(map(float, line.split(",")[2:6])) for line in text.splitlines()[1:]]
    assert numbers == result.estimates.iloc[:, 2:6].to_numpy().tolist()


def test_json_is_strict():
    # The median lifetime grows like exp(1/k), so its posterior has no variance.
    bayes = {"B": {"method": "bayes", "prior": "jeffreys", "loss": "absolute"}}
    settings = {"model": C_KNOWN, "estimators": bayes, "targets": ["k", "quantile@0.5"]}
    text = fit_data([0.5, 0.9], settings).render("json")
    rate, median = json.loads(text, parse_constant=pytest.fail)["estimates"]
    assert (rate["lower"], median["se"]) == (None, "inf")


def test_text_tells_the_whole_story(bearings):
    text = str(fit_data(bearings, {"model": "burr10"}))
    for part in ("23 failures, 0 censored", "1.19895", "95% profile", "-113.5442", "0.15728"):
        assert part in text
    assert "none: all_failures_above_1" in text
