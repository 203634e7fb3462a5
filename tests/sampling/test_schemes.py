import random

import numpy as np
import pytest
from families.catalogue import PARAMETERS, model, schemes, textbook
from harness import draw, simulate
from numpy.testing import assert_allclose, assert_array_equal
from sampling.literal import run_test
from scipy import stats

from burrsim.errors import InputError
from burrsim.sampling.sample import Sample

N = 10
SCHEMES = schemes(N)
WEIBULL = model("weibull")
ADAPTIVE = {"scheme": "adaptive_progressive", "removals": [1, 2, 0, 1, 1], "time": 0.4}
SCHEMES |= {
    "adaptive": ADAPTIVE,
    "adaptive_ended": ADAPTIVE | {"end": 0.7},
    "at_least": ADAPTIVE | {"scheme": "progressive_hybrid", "at_least": 3},
    "unified": {"scheme": "unified_hybrid", "failures": [4, 5], "times": [0.6, 0.7]},
    "generalized1": {"scheme": "unified_hybrid", "failures": [3, 5], "times": [0, 0.6]},
    "generalized2": {"scheme": "unified_hybrid", "failures": [0, 5], "times": [0.6, 0.8]},
    "doubly": {"scheme": "type2", "r": 7, "left": 2},
}
SCHEMES |= {
    f"{name}_of_batches": SCHEMES[name] | {"group_size": 2}
    for name in ("adaptive", "type1", "doubly", "grouped")
}


def batches_removed(sample):
    return sample.leaving / sample.group_size - sample.failed


def summaries(sample):
    """Counts, sums of times and the duration, for each replicate."""
    time, removed = np.exp(sample.log_time), batches_removed(sample)
    columns = [sample.failed, sample.failed * time, removed, removed * time]
    columns += [sample.grouped, sample.grouped * np.exp(sample.log_upper)]
    return [*(sample.each(values.sum(axis=0)) for values in columns), sample.duration]


def literal_summaries(rows):
    lower, upper = np.moveaxis(rows, -1, 0)
    timed, removed = lower == upper, np.isinf(upper)
    grouped, last = ~timed & ~removed, np.where(removed, lower, upper)
    columns = [values for kind in (timed, removed, grouped) for values in (kind, kind * last)]
    return [*(values.sum(axis=1) for values in columns), last.max(axis=1)]


@pytest.mark.parametrize("name", SCHEMES)
def test_a_scheme_matches_a_literal_life_test(name):
    rng, design = random.Random(0), SCHEMES[name]

    def first_of_a_batch():
        return min(rng.weibullvariate(0.9, 1.8) for _ in range(design.get("group_size", 1)))

    tests = [run_test(design, [first_of_a_batch() for _ in range(N)], rng) for _ in range(6_000)]
    sample, _ = draw(WEIBULL, N, design, size=30_000)
    assert (sample.failures + batches_removed(sample).sum(axis=0) == N).all()
    for ours, theirs in zip(summaries(sample), literal_summaries(np.array(tests)), strict=True):
        # 175 comparisons in all, so a true sampler fails one in sixty seeds.
        assert stats.ks_2samp(ours.round(9), theirs.round(9), method="asymp").pvalue > 1e-4


def test_records_are_those_of_a_long_sequence():
    rng, sequences = np.random.default_rng(0), []
    for _ in range(1_500):
        records = [0.0]
        while len(records) < 4:
            lives = 0.9 * rng.weibull(1.8, 2_000)
            highest = np.maximum.accumulate(lives)
            records += np.unique(highest[highest > records[-1]]).tolist()
        sequences.append(records[1:4])
    sample, _ = draw(WEIBULL, 3, {"scheme": "records"}, size=20_000)
    for ours, theirs in zip(np.exp(sample.log_time), np.transpose(sequences), strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > 1e-3


@pytest.mark.parametrize(
    ("design", "failures"),
    [
        (ADAPTIVE, 5),
        (ADAPTIVE | {"group_size": 3}, 5),
        ({"scheme": "records"}, N),
        ({"scheme": "records", "group_size": 2}, N),
        ({"scheme": "complete", "group_size": 4}, N),
    ],
)
def test_the_exact_pivot_holds(design, failures):
    model = {"family": "burr12", "c": 2, "k": 1.5, "estimate": ["k"]}
    estimators = {"ML": {"method": "mle", "interval": "exact", "level": 0.9}}
    _, results = simulate(20_000, model=model, n=N, censoring=design, estimators=estimators)
    k = results["ML"]["k"]
    assert stats.kstest(1.5 * failures / k.value, stats.gamma(failures).cdf).pvalue > 1e-3
    assert stats.binomtest(((k.lower < 1.5) & (k.upper > 1.5)).sum(), 20_000, 0.9).pvalue > 1e-3


@pytest.mark.parametrize("name", ["adaptive_ended", "at_least", "unified", "doubly"])
def test_an_exact_interval_is_refused_where_there_is_no_pivot(name):
    estimators = {"ML": {"method": "mle", "interval": "exact"}}
    model = {"family": "exponential", "rate": 1}
    with pytest.raises(InputError, match="needs a gamma pivot"):
        simulate(model=model, n=N, censoring=SCHEMES[name], estimators=estimators)


@pytest.mark.parametrize("name", [*list(SCHEMES)[-11:], "records", "records_of_batches"])
def test_the_mle_maximizes_the_likelihood_of_what_was_seen(name):
    design = SCHEMES.get(name) or {"scheme": "records", "group_size": 1 + ("batches" in name)}
    drawn, results = simulate(6, model=WEIBULL, n=N, censoring=design)
    fitted = np.flatnonzero(results["ML"]["shape"].status == 0)
    assert len(fitted) >= 3
    for i in fitted[:3]:
        data = drawn.samples[""].to_data(i)

        def deviance(z, data=data):
            shape, scale = np.exp(z)
            life = stats.weibull_min(shape, scale=scale * data.group_size ** (-1 / shape))
            if design["scheme"] == "records":
                return -(life.logpdf(data.lower).sum() - life.logsf(data.lower[:-1]).sum())
            between = life.sf(data.lower) - life.sf(data.upper)
            return -data.count @ np.log(np.where(between == 0, life.pdf(data.lower), between))

        ours = np.log([results["ML"][name].value[i] for name in ("shape", "scale")])
        slope = [deviance(ours + step) - deviance(ours - step) for step in 1e-5 * np.eye(2)]
        assert_allclose(np.divide(slope, 2e-5), 0, atol=1e-5)


@pytest.mark.parametrize("family", PARAMETERS)
def test_every_family_is_drawn_in_order(family):
    sample, _ = draw(model(family), N, size=3_000)
    cdf = 1 - textbook(family, np.exp(sample.log_time), PARAMETERS[family])[1]
    for r in (1, 4, N):  # F(X(r:n)) is Beta(r, n - r + 1)
        assert stats.kstest(cdf[r - 1], stats.beta(r, N - r + 1).cdf).pvalue > 1e-4


def test_the_failures_of_a_mixture_carry_their_components():
    sample, _ = draw(model("burr12_mixture"), N, size=2_000)
    first = sample.component == 0
    assert stats.binomtest(first.sum(), first.size, 0.4).pvalue > 1e-3
    for members, k in ((first, 1.5), (~first, 4)):
        times = np.exp(sample.log_time[members])
        assert stats.kstest(times, stats.burr12(2, k).cdf).pvalue > 1e-3


@pytest.mark.parametrize("size", [3, 20_000])
@pytest.mark.parametrize(
    "name", ["type1", "type2", "midway", "hybrid1", "hybrid2", "random", "partly_grouped"]
)
def test_schemes_watch_the_same_lifetimes(name, size):
    (whole, _), (sample, _) = (draw(WEIBULL, N, s, size) for s in (None, SCHEMES[name]))
    rows = min(len(sample.log_time), N)
    seen = sample.stack(sample.failed)[:rows] > 0
    assert seen.any()
    assert_array_equal(sample.log_time[:rows][seen], whole.log_time[:rows][seen])


def test_inspections_count_the_same_lifetimes():
    times = [0.5, 1, 1.5]
    whole, _ = draw(WEIBULL, N, size=200)
    expected = [np.histogram(x, [0, *times])[0] for x in np.exp(whole.log_time.T)]
    for design in ({"scheme": "grouped"}, {"scheme": "progressive_interval", "removals": [0, 0]}):
        assert_array_equal(draw(WEIBULL, N, {**design, "times": times}, 200)[0].grouped.T, expected)


def test_progressive_schemes_stretch_the_same_spacings():
    def spacings(design):
        sample, _ = draw({"family": "weibull", "shape": 1, "scale": 1}, N, design, size=50)
        on_test = np.cumsum(sample.leaving[::-1], axis=0)[::-1]
        return (np.diff(np.exp(sample.log_time), axis=0, prepend=0) * on_test)[:6]

    for name in ("progressive", "binomial"):
        assert_allclose(spacings(SCHEMES[name]), spacings(None), rtol=1e-8)


def test_a_sample_too_large_for_the_cache_stays_in_order():
    sample, _ = draw(WEIBULL, 100_000)
    assert (np.diff(sample.log_time, axis=0) > 0).all()
    assert stats.kstest(np.exp(sample.log_time[:, 0]), "weibull_min", (1.8, 0, 0.9)).pvalue > 1e-3


@pytest.mark.parametrize("scheme", ["type1", "random"])
@pytest.mark.parametrize("family", ["burr12", "gamma", "burr12_mixture"])
def test_an_expected_share_is_censored(scheme, family):
    sample, _ = draw(model(family), 50, {"scheme": scheme, "censored": 0.3}, size=2_000)
    assert stats.binomtest(int(sample.removed.sum()), 100_000, 0.3).pvalue > 1e-3


@pytest.mark.parametrize(
    ("design", "removed"),
    [
        ({"scheme": "progressive", "pattern": "early", "m": 4}, [6, 0, 0, 0]),
        ({"scheme": "progressive", "pattern": "late", "m": 4}, [0, 0, 0, 6]),
        ({"scheme": "progressive", "removals": "even", "censored": 0.6}, [1, 2, 1, 2]),
        ({"scheme": "type2", "censored": 0.75}, [0, 0, 7]),
        ({"scheme": "progressive", "pattern": "middle", "m": 5}, [0, 5, 0, 0, 0]),
        ({"scheme": "progressive", "removals": "0*3, 6"}, [0, 0, 0, 6]),
        ({"scheme": "progressive", "removals": " (2 * 2,0,2)"}, [2, 2, 0, 2]),
        ({"scheme": "progressive", "removals": [6, "0*3"]}, [6, 0, 0, 0]),
    ],
)
def test_shorthands_give_their_removals(design, removed):
    assert draw(WEIBULL, N, design)[0].removed[:, 0].tolist() == removed


@pytest.mark.parametrize("name", SCHEMES)
def test_a_replicate_survives_the_trip_to_data_and_back(name):
    sample, _ = draw(WEIBULL, N, SCHEMES[name], size=4)
    again = Sample.from_data(sample.to_data(2))
    assert_allclose(np.ravel(summaries(again)), np.array(summaries(sample))[:, 2], rtol=1e-12)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"scheme": "typ2"}, "Did you mean 'type2'"),
        ({"scheme": "complete", "r": 3}, "r: unknown key"),
        ({"scheme": "type2", "r": 11}, "11 failures cannot be seen among n = 10"),
        ({"scheme": "type2", "r": 2.5}, "whole number"),
        ({"scheme": "type2", "r": 3, "censored": 0.2}, "exactly one of r and censored"),
        ({"scheme": "type2", "censored": 0.99}, "leaves no failure"),
        ({"scheme": "type1"}, "exactly one of time and censored"),
        ({"scheme": "type1", "time": 0}, "above 0"),
        ({"scheme": "progressive", "removals": [1, 1]}, "make 4 units, but n is 10"),
        ({"scheme": "progressive", "removals": [9, -1]}, "each entry"),
        ({"scheme": "progressive", "removals": [4, 4], "m": 3}, "there are 2 removals"),
        ({"scheme": "progressive", "pattern": "erly", "m": 3}, "Did you mean 'early'"),
        ({"scheme": "progressive_binomial", "m": 3, "p": 2}, "from 0 to 1"),
        ({"scheme": "progressive_hybrid", "removals": [4, 4]}, "time: is missing"),
        ({"scheme": "hybrid1", "r": 20, "time": 1}, "20 failures"),
        ({"scheme": "hybrid2", "time": 1}, "exactly one of r and censored"),
        ({"scheme": "grouped", "times": [2, 1]}, "increasing"),
        ({"scheme": "partly_grouped", "times": [2]}, "2 or more"),
        ({"scheme": "progressive_interval", "times": [1, 2, 3], "removals": [1]}, "an entry for"),
        ({"scheme": "progressive_interval", "times": [1, 2, 3], "removals": [6, 6]}, "12 units"),
        ({"scheme": "progressive_interval", "times": [1, 2], "shares": [0, 0.5]}, "only be 1"),
        ({"scheme": "random", "rate": -1}, "above 0"),
        ({"scheme": "progressive", "removals": "0*3; 6"}, "is no plan"),
        ({"scheme": "progressive", "removals": "0*9999999"}, "is no plan"),
        ({"scheme": "progressive", "removals": "0*3, 7"}, "make 11 units"),
        (ADAPTIVE | {"end": 0.1}, "must not come before"),
        (ADAPTIVE | {"scheme": "progressive_hybrid", "at_least": 6}, "at_least: must be"),
        ({"scheme": "unified_hybrid", "failures": [5, 4], "times": [1, 2]}, "k <= r"),
        ({"scheme": "unified_hybrid", "failures": [4, 11], "times": [1, 2]}, "11 failures"),
        ({"scheme": "unified_hybrid", "failures": [4, 5], "times": [2, 1]}, "T1 <= T2"),
        ({"scheme": "type2", "r": 3, "left": 3}, "must be below r"),
        ({"group_size": 0}, "group_size: must be"),
        ({"masked": 0.2}, "needs `causes`"),
    ],
)
def test_impossible_designs_are_refused(design, message):
    with pytest.raises(InputError, match=message):
        draw(WEIBULL, N, design)


@pytest.mark.parametrize("scheme", ["type1", "random"])
@pytest.mark.parametrize(
    ("k", "message"), [({"shape": 1, "rate": 1}, "needs fixed parameters"), (1e-5, "beyond 1e")]
)
def test_an_expected_share_that_fixes_no_time_is_refused(scheme, k, message):
    with pytest.raises(InputError, match=message):
        draw(model("burr12", k=k), N, {"scheme": scheme, "censored": 0.2})
