"""Measures against pandas on the replicates, and errors against the spread over seeds."""

import numpy as np
import pytest

BOTH_UNKNOWN = {"family": "burr12", "c": 4, "k": 2}


@pytest.mark.parametrize("k", [0.5, {"shape": 3, "rate": 6}], ids=["fixed", "drawn"])
def test_measures_are_those_of_the_replicates_that_have_an_estimate(run, k):
    results = run(
        model={"family": "burr12", "c": 3, "k": k, "estimate": ["k"]},
        n=6,
        censoring={"scheme": "type1", "time": 1},
        estimators={"ML": {"method": "mle", "interval": "log_wald"}},
        losses=[{"name": "linex", "a": 0.5}],
        targets=["k"],
        replicates=4000,
    )
    (row,) = results.summary.to_dict("records")
    rows = results.replicates()
    ok = rows[rows["status"] == "ok"]
    error = ok["estimate"] - ok["truth"]
    assert row["failed"] == (rows["status"] == "no_failures").sum() == 4000 - len(ok) > 100
    assert rows["estimate"].isna().sum() == row["failed"]
    averaged = {
        "mean": ok["estimate"],
        "bias": error,
        "mse": error**2,
        "mae": error.abs(),
        "relative_bias": error / ok["truth"],
        "risk_log": np.log(ok["estimate"] / ok["truth"]) ** 2,
        "risk_linex_0.5": np.exp(error / 2) - error / 2 - 1,
        "coverage": ok["truth"].between(ok["lower"], ok["upper"]),
        "width": ok["upper"] - ok["lower"],
        "mean_se": ok["se"],
    }
    for name, values in averaged.items():
        assert (row[name], row[f"{name}_mcse"]) == pytest.approx((values.mean(), values.sem())), (
            name
        )
    centre = ok["truth"] + error.mean()
    others = {
        "variance": ok["estimate"].var(),
        "sd": ok["estimate"].std(),
        "rmse": np.sqrt((error**2).mean()),
        "se_ratio": ok["se"].mean() / error.std(),
        "median": ok["estimate"].median(),
        "median_absolute_error": error.abs().median(),
        "bias_eliminated_coverage": centre.between(ok["lower"], ok["upper"]).mean(),
    }
    assert {name: row[name] for name in others} == pytest.approx(others)


def test_each_error_is_the_spread_of_its_measure_over_seeds(run):
    summary = run(grid={"seed": list(range(150))}, targets=["k"], censoring="complete").summary
    summary = summary[summary["estimator"] == "ML"]
    for name in ("mean", "sd", "mse", "rmse", "mae", "coverage", "median", "median_absolute_error"):
        # An SD from 150 values is itself uncertain by 6%.
        assert summary[name].std() == pytest.approx(summary[f"{name}_mcse"].mean(), rel=0.2), name


def test_risk_is_under_each_estimators_own_loss(run):
    row = run("estimators.B.loss=log").summary.set_index(["estimator", "target"])
    assert row["risk"]["B", "k"] == row["risk_log"]["B", "k"]
    assert row["risk"]["ML", "k"] == row["mse"]["ML", "k"]


def test_the_life_test_itself_is_described(run):
    """Exponential lifetimes: the r-th failure has mean 1/n + ... + 1/(n - r + 1)."""
    model = {"family": "weibull", "shape": 1, "scale": 1}
    row = run(model=model, estimators=None, targets=None).summary.iloc[0]
    assert row["mean_failures"] == 10
    assert abs(row["mean_duration"] - sum(1 / np.arange(11, 21))) < 4 * row["mean_duration_mcse"]


def test_a_test_has_a_size_where_its_null_holds_and_a_power_elsewhere(run):
    estimators = {"T": {"method": "umpu", "h0": {"k": 0.5}}}
    summary = run("model.k=0.5,1", estimators=estimators, replicates=5000).summary
    null, other = summary[summary["target"] == "reject"].to_dict("records")
    assert abs(null["size"] - 0.05) < 4 * null["size_mcse"] and np.isnan(null["power"])
    assert other["power"] > 0.4 and np.isnan(other["size"])


@pytest.mark.parametrize("seed", range(3))
def test_a_heavy_tail_is_flagged_where_there_is_one(run, seed):
    common = {"estimators": None, "targets": ["k"], "replicates": 2000, "seed": seed}
    heavy = run("censoring.r=5", model=BOTH_UNKNOWN, n=10, out="heavy", **common)
    light = run(n=80, censoring="complete", out="light", **common)
    assert heavy.summary["heavy_tail"].all() and "heavy tail, median" in heavy.table()
    assert not light.summary["heavy_tail"].any()


def test_any_replicates_sample_can_be_drawn_again(run):
    import burrsim

    results = run("censoring=type1", model=BOTH_UNKNOWN, estimators=None, targets=None)
    rows = results.replicates(replicate=777)
    fit = burrsim.fit(results.sample(rows["cell"][0], 777))
    np.testing.assert_allclose(fit.estimates["estimate"], rows["estimate"], rtol=1e-7)


def test_settings_are_columns_in_the_order_of_the_design(run):
    cases = [{"label": "II"}, {"label": "I", "censoring": {"scheme": "type1", "time": 2}}]
    cells = run(cases=cases, estimators=None, replicates=20).summary.drop_duplicates("cell")
    sections = dict.fromkeys(name.partition(".")[0] for name in cells.loc[:, :"estimator"])
    assert list(sections) == ["cell", "case", "n", "model", "censoring", "seed", "estimator"]
    assert list(cells["case"]) == ["II", "I"]
    np.testing.assert_array_equal(
        cells[["censoring.r", "censoring.time"]], [[10, np.nan], [np.nan, 2]]
    )
