import numpy as np
import pytest
from harness import draw
from scipy import integrate, stats

from burrsim.data.read import read_data
from burrsim.errors import InputError
from burrsim.families.burr import BURR12 as FAMILY
from burrsim.fitting import fit_data
from burrsim.fitting.empirical import turnbull
from burrsim.fitting.observations import Cohort
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.streams import Streams

BURR12 = {"family": "burr12", "c": 2.0, "k": 1.5}
INSPECTIONS = [0.3, 0.5, 0.7, 0.9, 1.2]
SCHEMES = {
    "complete": None,
    "type II": {"scheme": "type2", "r": 25},
    "type I": {"scheme": "type1", "time": 1.1},
    "progressive type II": {"scheme": "progressive", "pattern": "even", "m": 20},
    "random": {"scheme": "random", "censored": 0.3},
    "grouped": {"scheme": "grouped", "times": INSPECTIONS},
    "progressive interval": {
        "scheme": "progressive_interval",
        "times": INSPECTIONS,
        "removals": [2, 3, 1, 1],
    },
    "partly grouped, otherwise type I": {"scheme": "partly_grouped", "times": [0.7, 1.2, 2]},
}


def weibull_statistics(data, **settings):
    result = fit_data(data, {"model": "weibull", "bootstrap": 0, **settings})
    shape, scale = result.estimates.estimate
    return list(result.goodness_of_fit.statistic), stats.weibull_min(shape, scale=scale)


def test_the_ball_bearings_give_the_known_statistics(bearings):
    table = fit_data(bearings, {"model": "burr10", "bins": [35, 55, 80, 100]}).goodness_of_fit
    assert table.statistic[0] == pytest.approx(0.15728, abs=5e-6)
    assert table.statistic[3] == pytest.approx(1.7463, abs=5e-5)


def test_a_complete_sample_gives_scipys_statistics(bearings):
    statistics, fitted = weibull_statistics(bearings)
    known = {"c": fitted.args[0], "loc": 0, **fitted.kwds}
    expected = [
        stats.goodness_of_fit(
            stats.weibull_min, bearings, known_params=known, statistic=name, n_mc_samples=1, rng=0
        ).statistic
        for name in ("ks", "cvm", "ad")
    ]
    assert statistics == pytest.approx(expected, rel=1e-9)


def test_a_censored_sample_gives_the_integrals_up_to_its_last_time():
    data = stats.CensoredData([0.4, 0.9, 0.9, 1.3, 2.2], right=[0.6, 0.9, 2.5])
    statistics, fitted = weibull_statistics(data)
    kaplan_meier = stats.ecdf(data).cdf
    ends = fitted.cdf(kaplan_meier.quantiles)

    def gap(u):
        return kaplan_meier.evaluate(fitted.ppf(u)) - u

    integrals = [
        8 * integrate.quad(f, 0, ends[-1], points=ends[:-1])[0]
        for f in (lambda u: gap(u) ** 2, lambda u: gap(u) ** 2 / (u * (1 - u)))
    ]
    largest = np.abs(gap(np.append(ends - 1e-10, ends + 1e-10))).max()
    assert statistics == pytest.approx([largest, *integrals], rel=1e-7)


def test_counts_are_compared_only_at_the_inspections():
    edges, counts = np.array([0, 1, 2, 3, 5, np.inf]), np.array([7, 0, 12, 6, 5])
    data = {"lower": edges[:-1], "upper": edges[1:], "count": counts}
    statistics, fitted = weibull_statistics(data, bins=[1, 2, 3, 5])
    u = fitted.cdf(edges[:-1])
    gap = np.append(0, np.cumsum(counts[:-1])) / 30 - u
    weighted = np.append(0, gap[1:] ** 2 / (u * (1 - u))[1:])
    pearson = stats.chisquare(counts, 30 * np.diff(fitted.cdf(edges))).statistic
    integrals = [30 * np.trapezoid(values, u) for values in (gap**2, weighted)]
    assert statistics == pytest.approx([np.abs(gap).max(), *integrals, pearson])


@pytest.mark.parametrize("name", SCHEMES)
def test_p_values_are_uniform_under_the_null(name, frame_of):
    tests, replicates = 50, 19
    sample, _ = draw(BURR12, 40, SCHEMES[name], tests)
    settings = {"estimators": {"ML": "mle"}, "bootstrap": replicates, "compare": False}
    tables = [
        fit_data(frame_of(sample, i), settings | {"seed": i}).goodness_of_fit for i in range(tests)
    ]
    assert {table.scheme[0] for table in tables} == {name}
    # Spread over their step, the p-values are exactly uniform.
    jitter = np.random.default_rng(0).random((tests, 1)) / (replicates + 1)
    p_values = np.array([table.p_value for table in tables]) - jitter
    assert stats.kstest(p_values, "uniform").pvalue.min() > 0.001


def test_a_wrong_family_is_rejected():
    times = np.random.default_rng(0).lognormal(size=300)
    assert (fit_data(times, {"model": "weibull"}).goodness_of_fit.p_value <= 0.01).all()


def repeated(data, size):
    seen = Cohort.from_data(read_data(data))
    params = {"c": 2.0, "k": 1.5, "scale": 1.0}
    lifetimes = Lifetimes(FAMILY, params, seen.units, Streams("test", range(size)))
    return seen.censoring.scheme().observe(lifetimes)


def test_progressive_removals_are_repeated_after_the_last_of_tied_failures():
    sample = repeated({"time": [2, 1, 1, 3], "removed": [0, 2, 1, 4]}, 1)
    assert list(sample.removed[:, 0]) == [0, 3, 0, 4]


def test_random_censoring_is_drawn_from_its_kaplan_meier_estimate():
    # By hand, a censoring time is 0.2 with probability 1/4 and 0.6 with probability 3/8.
    sample = repeated(["0.2+", 0.4, "0.6+", 0.9], 10_000)
    for time, mass in {0.2: 1 / 4, 0.6: 3 / 8}.items():
        share = (sample.removed * (sample.log_time == np.log(time))).mean()
        assert share == pytest.approx(mass * (1 + time**2) ** -1.5, abs=0.008)


def test_the_seed_alone_decides_the_p_values(bearings):
    def p_values(seed):
        return list(fit_data(bearings, {"model": "weibull", "seed": seed}).goodness_of_fit.p_value)

    assert p_values(1) == p_values(1) != p_values(2)


def test_refits_without_an_estimate_are_counted():
    result = fit_data([0.8, 1.5, 2.5, 4, 9], {"compare": False})
    c, k = result.estimates.estimate
    all_above_1 = stats.binom(999, stats.burr12(c, k).sf(1) ** 5)
    failed = result.goodness_of_fit.failed[0]
    assert abs(failed - all_above_1.mean()) < 4 * all_above_1.std()
    assert f"{failed} of them had no estimate" in str(result)


def test_the_work_budget_is_announced():
    result = fit_data({"time": [0.5, 0.7, 1.2], "count": [10**6] * 3}, {"compare": False})
    assert result.goodness_of_fit.p_value.isna().all()
    assert "the bootstrap was skipped" in str(result)


def test_the_bootstrap_of_counts_draws_no_lifetimes():
    # A trillion units, in exactly the proportions of S(x) = 1 / (1 + x).
    data = {
        "lower": [0, 1, 3, 4],
        "upper": [1, 3, 4, None],
        "count": np.array([10, 5, 1, 4]) * 5e10,
    }
    settings = {"model": {"c": 1, "estimate": ["k"]}, "estimators": {"ML": "mle"}}
    assert (fit_data(data, settings).goodness_of_fit.p_value > 0.99).all()


def test_overlapping_intervals_are_fitted_but_not_tested():
    result = fit_data({"lower": [0, 0.2, 0.5, 1], "upper": [0.6, 0.3, 1.5, 2]}, {})
    assert list(result.estimates.status) == ["ok", "ok"]
    assert result.goodness_of_fit.empty
    assert "Not tested: intervals overlap" in str(result)


def test_turnbulls_curve_maximizes_the_likelihood():
    # With masses p on (0, 1] and 1 - p on (2, 3], the likelihood is p·(1 - p)²·1.
    data = read_data({"lower": [0, 2, 0], "upper": [1, 3, 3], "count": [1, 2, 5]})
    _, survival = turnbull(Cohort.from_data(data).sample)
    assert survival == pytest.approx([2 / 3, 0], abs=1e-6)


@pytest.mark.parametrize(
    "data", [[0.5, "0.7+", 0.9, 2], {"lower": [0, 0.5, 1.5], "upper": [0.5, 1.5, 2]}]
)
def test_bins_whose_counts_are_unknown_are_refused(data):
    with pytest.raises(InputError, match="the count in each bin must be known"):
        fit_data(data, {"bins": [1]})
