import numpy as np
import pandas as pd
import pytest

from burrsim.errors import InputError
from burrsim.fitting import fit_data

VALVES = {"failures": [891, 92], "sums": [151130, 22550], "survivors": 20, "stop_exposure": 800}
JEFFREYS = {"J": {"method": "bayes", "prior": "jeffreys"}}


def test_the_valves_give_the_standard_errors_that_saleem_and_others_print():
    at_800 = fit_data(VALVES, {"estimators": JEFFREYS}).estimates
    at_630 = fit_data(VALVES | {"stop_exposure": 630}, {"estimators": JEFFREYS}).estimates
    assert list(at_800.se[:2]) == pytest.approx([0.000204599, 0.000414361], abs=5e-10)
    assert list(at_630.loc[2, ["estimate", "se"]]) == pytest.approx([0.901774, 0.00968426], 1e-6)


def test_statistics_give_the_estimates_of_the_data_behind_them():
    times, labels = np.array([0.2, 0.4, 0.9, 1.1, 1.5]), np.array([1, 1, 2, 1, 2])
    # Thirty survivors on rows of their own are still only 31 allocations.
    data = {"time": [*times, *["2+"] * 30], "component": [*labels, *[None] * 30]}
    sums = [np.log1p(times[labels == j] ** 3).sum() for j in (1, 2)]
    statistics = {"failures": [3, 2], "sums": sums, "survivors": 30, "stop_exposure": np.log(9)}
    settings = {"model": {"c": 3}, "estimators": JEFFREYS | {"ML": "mle"}}
    summarized = fit_data(statistics, settings)
    pd.testing.assert_frame_equal(summarized.estimates, fit_data(data, settings).estimates)
    assert np.isnan(summarized.log_likelihood)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.yaml", "\ufefffailures: 8\r\nsums: 1e1\r\nsurvivors: 2\r\nstop_exposure: 3\r\n"),
        ("s.json", '{\n\t"failures": [8], "sums": [10], "survivors": 2, "stop_exposure": 3}'),
    ],
)
def test_a_file_may_hold_the_statistics_of_one_burr12(tmp_path, name, text):
    (tmp_path / name).write_bytes(text.encode())
    result = fit_data(tmp_path / name, {"model": {"c": 3}})
    assert list(result.estimates.estimate) == pytest.approx([8 / 16])


def test_survivors_allow_a_pivot_only_if_the_test_ended_at_a_failure():
    statistics = {"failures": 8, "sums": 10, "survivors": 2, "stop_exposure": 3}
    settings = {"model": {"c": 3}, "estimators": {"U": "umvu"}}
    with pytest.raises(InputError, match="gamma pivot"):
        fit_data(statistics, settings)
    unbiased = fit_data(statistics | {"scheme": "type2"}, settings).estimates.estimate[0]
    assert unbiased == pytest.approx(7 / 16)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"sums": [1]}, {}, "needs 2 entries"),
        ({"stop_exposure": 100}, {}, "outlast stop_exposure"),
        ({"stop_exposure": None}, {}, "stop_exposure: is missing"),
        ({}, {"model": "weibull"}, "suffice only for"),
        ({"failures": 9, "sums": 9}, {"model": {"c": 1}, "estimators": {"M": "mps"}}, "needs the"),
        ({}, {"bootstrap": 99}, "needs the data"),
        ({"survivors": 10**7}, {"estimators": JEFFREYS}, "exceed the limit"),
    ],
)
def test_what_statistics_cannot_give_is_refused(change, settings, message):
    with pytest.raises(InputError, match=message):
        fit_data(VALVES | change, settings)
