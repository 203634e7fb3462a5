"""The error of each measure that is no average, on values made here."""

from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from burrsim.inference.status import Estimate, all_ok
from burrsim.store.moments import moments_of, moments_of_losses
from burrsim.store.tally import ABSENT, TAIL, Accumulator, Tally
from burrsim.summary.measures import moment_measures
from burrsim.summary.robust import HEAD_MEASURES, head_measures


def tally_of(values, truth=0.0, start=0, **more):
    estimate = Estimate(all_ok(len(values)), values, **more)
    with np.errstate(all="ignore"):
        return Tally.of_estimates(range(start, start + len(values)), estimate, truth, {}, 0.0)


def measures_of(tally):
    moments = defaultdict(lambda: np.zeros((1, 5)))
    moments |= {name: np.array([values]) for name, values in tally.moments.items()}
    with np.errstate(all="ignore"):
        found = moment_measures(moments, np.array([tally.truth]))
    found = {name: np.ravel(pair) for name, pair in found.items()}
    return found | dict(zip(HEAD_MEASURES, head_measures(tally), strict=True))


def jackknife(statistic, *columns):
    n = len(columns[0])
    without = [statistic(*(np.delete(column, i) for column in columns)) for i in range(n)]
    return np.std(without) * np.sqrt(n - 1)


@pytest.mark.parametrize("scale", [1e-3, 50])
@pytest.mark.parametrize(
    ("name", "statistic"),
    [
        ("sd", lambda x: x.std(ddof=1)),
        ("variance", lambda x: x.var(ddof=1)),
        ("rmse", lambda x: np.sqrt(np.mean(x**2))),
    ],
)
def test_a_smooth_measure_has_the_jackknifes_error(name, statistic, scale):
    values = scale * np.random.default_rng(0).gamma(3, size=2000)
    value, error = measures_of(tally_of(values))[name]
    assert value == pytest.approx(statistic(values))
    assert error == pytest.approx(jackknife(statistic, values), rel=0.02)


def test_so_has_the_ratio_of_errors_where_its_parts_are_independent():
    values, se = 0.1 * np.random.default_rng(0).gamma([[3], [0.5]], size=(2, 2000))
    expected = jackknife(lambda x, s: s.mean() / x.std(ddof=1), values, se)
    assert measures_of(tally_of(values, se=se))["se_ratio"][1] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("count", [900, 901])
@pytest.mark.parametrize("law", [stats.norm(5, 3), stats.expon()], ids=["normal", "exponential"])
def test_a_medians_error_is_that_of_the_density_there(law, count):
    values = law.ppf((np.arange(count) + 0.5) / count)
    expected = law.median(), 1 / (2 * law.pdf(law.median()) * np.sqrt(count))
    assert measures_of(tally_of(values))["median"] == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize(("count", "error"), [(1, np.nan), (2, np.nan), (3, 0.75**0.5), (4, 1)])
def test_a_median_of_few_values_reads_no_further_than_they_go(count, error):
    found = measures_of(tally_of(np.arange(count, dtype=float)))["median"]
    assert found == pytest.approx(((count - 1) / 2, error), nan_ok=True)


def test_coverage_without_the_bias_has_a_binomial_error():
    values = np.arange(100.0)
    found = measures_of(tally_of(values, lower=values - 10, upper=values + 10))
    assert found["bias_eliminated_coverage"] == pytest.approx((0.2, 0.04))


def test_one_replicate_with_a_drawn_truth_has_a_bias():
    assert measures_of(tally_of(np.array([3.0]), np.array([1.0])))["bias"][0] == 2


@pytest.mark.parametrize("offset", [0, 1e8])
def test_the_moments_of_losses_keep_their_digits(offset):
    losses = offset + np.random.default_rng(0).exponential(size=100)
    assert moments_of_losses(losses)[:3] == pytest.approx(moments_of(losses)[:3], rel=1e-9)


def test_the_first_losses_are_those_of_each_replicate():
    tally = tally_of(np.array([1.0, 8.0]), 4.0)
    found = [tally.first_losses(loss) for loss in ("squared", "absolute", "log")]
    np.testing.assert_allclose(found, [[9, 16], [3, 4], np.log([4, 2]) ** 2])
    assert not len(tally.first_losses("linex_1"))


def test_the_floor_is_the_least_of_the_largest_errors():
    accumulator = Accumulator()
    accumulator.add(tally_of(np.arange(1.0, TAIL)))
    assert accumulator.floor == 0
    accumulator.add(tally_of(np.arange(1.0, TAIL + 10), start=TAIL - 1))
    assert accumulator.floor == 10


def test_merged_heads_start_at_the_first_replicate_and_leave_gaps_empty():
    accumulator = Accumulator()
    for start in (10, 13):
        accumulator.add(tally_of(np.array([1.0, 2.0]), start=start))
    np.testing.assert_array_equal(accumulator.total().head["estimate"], [1, 2, np.nan, 1, 2])


def test_a_tally_of_format_1_learns_which_replicates_it_lacks():
    values = np.array([1.0, np.nan, 2.0, np.nan])
    completed = Tally(range(10, 14), {}).completed(values, values, values, values, [])
    assert completed.moments[ABSENT][:2] == [2, 12]
