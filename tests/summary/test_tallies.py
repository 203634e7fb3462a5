"""Summaries of estimates that are made to order: failed, negative, or tallied by format 1."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import burrsim
from burrsim.inference.status import Estimate, Status
from burrsim.store.tally import ABSENT, Tally


@pytest.fixture
def tamper(monkeypatch):
    """Has each block tallied by a function of the real tally, and of its arguments."""
    real = Tally.of_estimates
    return lambda change: monkeypatch.setattr(Tally, "of_estimates", lambda *a: change(real, *a))


ONE = {"estimators": {"ML": {"method": "mle", "interval": "exact"}}, "targets": ["k"]}


@pytest.mark.parametrize("k", [0.5, {"shape": 30, "rate": 60}], ids=["fixed", "drawn"])
def test_an_interval_and_its_estimate_fail_apart(run, tamper, k):
    def failing(real, span, estimate, *rest):
        status = np.where(estimate.value > 0.8, Status.INFINITE_MOMENT, 0).astype(np.int8)
        of_interval = np.where(estimate.value < 0.35, Status.NO_MODE, 0).astype(np.int8)
        return real(
            span, replace(estimate, status=status, interval_status=of_interval).settled(), *rest
        )

    settings = ONE | {"model": {"family": "burr12", "c": 3, "k": k, "estimate": ["k"]}}
    rows = run(**settings, out="whole").replicates()
    tamper(failing)
    row = run(**settings).summary.iloc[0]
    lost, kept = (rows["estimate"] > 0.8).sum(), rows[rows["estimate"] >= 0.35]
    assert (row["failed"], row["failure_reasons"]) == (lost, f"infinite_moment: {lost}")
    assert row["failed_intervals"] == 1000 - len(kept) > 0
    assert row["interval_failure_reasons"] == f"no_mode: {1000 - len(kept)}"
    averaged = {
        "coverage": kept["truth"].between(kept["lower"], kept["upper"]),
        "width": kept["upper"] - kept["lower"],
        "mean_lower": kept["lower"],
        "mean_upper": kept["upper"],
        "mean": rows["estimate"][rows["estimate"] <= 0.8],
    }
    for name, values in averaged.items():
        assert (row[name], row[f"{name}_mcse"]) == pytest.approx((values.mean(), values.sem()))


@pytest.mark.parametrize(
    ("k", "shift", "has_relative_bias"),
    [
        (0.5, 0.5, False),
        (0.5, 3, True),
        ({"shape": 30, "rate": 60}, 0.5, False),
        ({"shape": 30, "rate": 60}, 3, True),
    ],
)
def test_a_truth_of_zero_or_less_gives_no_nonsense(run, tamper, k, shift, has_relative_bias):
    def shifted(real, span, estimate, truth, *rest):
        return real(span, Estimate(estimate.status, estimate.value - shift), truth - shift, *rest)

    tamper(shifted)
    results = run(**ONE, model={"family": "burr12", "c": 3, "k": k, "estimate": ["k"]})
    row, rows = results.summary.iloc[0], results.replicates()
    assert row[["risk_log", "risk_log_mcse"]].isna().all()
    relative = (rows["estimate"] - rows["truth"]) / (rows["truth"] - shift)
    expected = (relative.mean(), relative.sem()) if has_relative_bias else (np.nan, np.nan)
    assert (row["relative_bias"], row["relative_bias_mcse"]) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("k", [0.5, {"shape": 30, "rate": 60}], ids=["fixed", "drawn"])
@pytest.mark.parametrize("shift", [0.5, 3], ids=["to zero", "below it"])
def test_shifting_a_target_moves_its_locations_and_nothing_else(run, tamper, k, shift):
    def shifted(real, span, estimate, truth, *rest):
        moved = {name: getattr(estimate, name) - shift for name in ("value", "lower", "upper")}
        return real(span, replace(estimate, **moved), truth - shift, *rest)

    settings = ONE | {"model": {"family": "burr12", "c": 3, "k": k, "estimate": ["k"]}}
    expected = run(**settings, out="unshifted").summary.select_dtypes("number")
    expected[["truth", "mean", "median", "mean_lower", "mean_upper"]] -= shift
    tamper(shifted)
    absolute = [name for name in expected if not name.startswith(("relative_", "risk_log"))]
    pd.testing.assert_frame_equal(run(**settings).summary[absolute], expected[absolute])


def test_tallies_of_format_1_merge_with_later_ones(run, tamper):
    def older(real, span, *rest):
        tally = real(span, *rest)
        lacked = ("lower", "upper", ABSENT) if span.start < 6000 else ()
        return replace(tally, moments={k: v for k, v in tally.moments.items() if k not in lacked})

    estimators = {name: {"method": "mle", "interval": name} for name in ("wald", "log_wald")}
    censoring = {"scheme": "type1", "time": 1}
    settings = {"estimators": estimators, "n": 6, "censoring": censoring, "replicates": 20_000}
    new = run(**settings, out="new")
    tamper(older)
    mixed = run(**settings)
    ends = [f"mean_{end}{part}" for end in ("lower", "upper") for part in ("", "_mcse")]
    assert mixed.summary[ends].isna().all(axis=None) and new.summary[ends].notna().all(axis=None)
    pd.testing.assert_frame_equal(mixed.summary.drop(columns=ends), new.summary.drop(columns=ends))
    assert set(new.differences()["drawn"]) == {20_000}
    assert set(mixed.differences()["drawn"]) == {5000}, "who failed is known only in the head"


def test_a_real_store_of_format_1_has_no_wrong_new_number(request):
    results = burrsim.load(request.path.parents[1] / "store" / "format_1")
    groups = results.replicates().groupby(["cell", "estimator", "target"])
    summary = results.summary.set_index(["cell", "estimator", "target"]).sort_index()
    np.testing.assert_allclose(summary["variance"], groups["estimate"].var())
    intervals = groups["lower"].count()
    assert list(summary["failed_intervals"]) == list((30 - intervals).where(intervals > 0, 0))
    assert summary["mean_lower"].isna().all()
