"""Studies with formulas, groups and causes: their grids, samples, stores and workers."""

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from harness import cell_of

import burrsim

GROUPS = {
    "model": {"family": "burr12", "c": 2},
    "groups": {
        "X": {"model": {"k": 1.5}},
        "Y": {"n": 12, "model": {"k": 3}, "censoring": "complete"},
    },
    "targets": ["k_X", {"R": "P(Y < X)"}],
}
CAUSES = {
    "model": {"family": "burr12", "c": 2},
    "causes": {"wear": {"k": 1}, "shock": {"k": 2}},
    "censoring": {"scheme": "type2", "r": 15, "masked": 0.3},
    "targets": ["k_wear", "share_shock"],
}
FORMULA = {
    "families": {"mine": {"survival": "exp(-a*x^b)"}, "other": {"cdf": "1 - (1 + x^b)^-a"}},
    "model": {"family": "mine", "a": 2, "b": 1.5},
    "targets": ["median"],
}
ACCELERATED = {
    "model": {"family": "weibull", "shape": 2, "scale": "a * volts^-b", "a": 5, "b": 1},
    "groups": {"0.5": {"covariates": {"volts": 0.5}}, "2": {"covariates": {"volts": 2}}},
    "targets": ["b", "median_0.5", {"R": "P(2 < 0.5)"}],
}


@pytest.fixture
def small(run):
    common = {"replicates": 8, "estimators": {"ML": "mle"}, "keep": "replicates"}
    return lambda design, *overrides, **more: run(*overrides, **common | design | more)


def truths(results, target):
    return results.summary.query(f"target == '{target}'")["truth"].tolist()


@pytest.mark.parametrize(
    ("design", "key", "values", "target", "expected"),
    [
        (GROUPS, "groups.X.model.k", [1, 9], "R", [0.75, 0.25]),
        (GROUPS, "groups.Y.n", [11, 15], "R", [2 / 3, 2 / 3]),
        (GROUPS, "groups.X.censoring.r", [8, 12], "R", [2 / 3, 2 / 3]),
        (CAUSES, "causes.wear.k", [2, 6], "share_shock", [0.5, 0.25]),
        (CAUSES, "censoring.masked", [0, 0.5], "share_shock", [2 / 3, 2 / 3]),
        (ACCELERATED, "groups.2.covariates.volts", [1, 1.5], "R", [0.8, 0.9]),
        (FORMULA, "model.family", ["mine", "other"], "median", [0.4933975, 0.555669]),
        (
            FORMULA,
            "families.mine.survival",
            ["exp(-a*x^b)", "exp(-b*x^a)"],
            "median",
            [0.4933975, 0.679778],
        ),
    ],
)
def test_a_key_varies_alike_in_a_grid_in_cases_and_by_override(
    small, design, key, values, target, expected
):
    grid = small(design, grid={key: values}, out="grid")
    assert truths(grid, target) == pytest.approx(expected, rel=1e-5)
    assert grid.summary[key].unique().tolist() == values
    cases = small(design, cases=[{key: value} for value in values], out="cases")
    last = small(design, f"{key}={values[1]!r}", out="override").summary
    columns = ["cell", "target", "mean"]
    assert cases.summary[columns].equals(grid.summary[columns])
    assert (
        last[columns].to_numpy().tolist() == grid.summary[columns][-len(last) :].to_numpy().tolist()
    )


def test_a_sweep_over_kinds_gives_each_the_keys_that_it_takes(small):
    model = FORMULA["model"] | {"shape": 1, "scale": 2}
    results = small(FORMULA, "model.family=mine,weibull", model=model, out="families")
    assert truths(results, "median") == pytest.approx([0.4933975, 2 * np.log(2)])
    groups = GROUPS["groups"] | {"X": {"model": {"k": 1}, "censoring": {"r": 5, "time": 1e-9}}}
    results = small(GROUPS, "groups.X.censoring.scheme=type2,type1", groups=groups, out="schemes")
    assert results.summary["mean_failures"].unique().tolist() == [17, 12]


def test_a_case_may_define_a_family_by_another_formula(small):
    cases = [{}, {"families": {"mine": {"cumulative_hazard": "b*x^a"}}}]
    assert truths(small(FORMULA, cases=cases), "median") == pytest.approx([0.4933975, 0.679778])


@pytest.mark.parametrize(
    "design",
    [
        GROUPS,
        GROUPS
        | {"model": FORMULA["model"], "groups": {"X": {}, "Y": {"censoring": {"r": 4}}}}
        | {"families": FORMULA["families"], "targets": ["a"]},
        CAUSES,
        FORMULA,
        ACCELERATED,
        FORMULA | {"censoring": {"scheme": "progressive", "removals": "0*9, 10", "group_size": 2}},
    ],
)
def test_a_sample_is_drawn_again_with_its_labels(small, design):
    results = small(design)
    table = results.sample(results.summary["cell"][0], 5)
    cell = cell_of(**{"seed": 1, "n": 20, "censoring": {"scheme": "type2", "r": 10}} | design)
    for label, sample in cell.draw(range(200)).samples.items():
        rows = table[table["group"] == label] if label else table
        assert rows["count"].sum() == cell.design[label].n
        failures = rows[rows["status"] == 1]
        assert failures["time"].tolist() == np.exp(sample.log_time[:, 5]).tolist()
        if "causes" in design:
            names = np.array([*design["causes"], "unknown"])[sample.component[:, 5]]
            assert failures["cause"].fillna("unknown").tolist() == names.tolist()
        if design is ACCELERATED:
            assert (rows["volts"] == float(label)).all()


def test_risks_under_new_losses_are_those_of_the_replicates(small):
    typed = {"formula": "abs(estimate - truth) / truth", "name": "relative"}
    results = small(FORMULA, losses=[typed, "precautionary", {"name": "weighted", "power": -2}])
    row, estimates = results.summary.iloc[0], results.replicates()["estimate"]
    errors = estimates - row["truth"]
    expected = {
        "risk_relative": errors.abs() / row["truth"],
        "risk_precautionary": errors**2 / estimates,
        "risk_weighted_-2": (errors / row["truth"]) ** 2,
    }
    assert {name: row[name] for name in expected} == pytest.approx(
        {name: losses.mean() for name, losses in expected.items()}
    )


def test_an_edited_formula_is_not_served_its_old_results(small):
    before = small(FORMULA, targets=[{"t": "a + b"}]).summary["mean"][0]
    doubled = small(FORMULA, targets=[{"t": "2*(a + b)"}]).summary["mean"][0]
    assert doubled == pytest.approx(2 * before)
    edited = small(FORMULA, "families.mine.survival='exp(-a*x^b/2)'", targets=["median"])
    assert truths(edited, "median") == pytest.approx([np.log(2) ** (2 / 3)])


def test_a_formula_family_gives_the_same_store_on_two_cores_and_on_dask(small):
    prior = {"lam": {"shape": 2, "rate": 3}, "beta": {"shape": 2, "rate": 3}}
    ml = {"method": "mle", "interval": ["profile", "bootstrap_p"], "resamples": 39}
    design = {
        "families": {"mine": {"survival": "exp(lam*(1 - exp(x^beta)))"}},
        "model": {"family": "mine", "lam": 0.6, "beta": 0.7},
        "n": 40,
        "censoring": None,
        "estimators": None,
        "targets": [{"margin": "log(reliability(0.8)) + 1"}],
        "cases": [
            {"seed": 1, "estimators": {"ML": ml}, "targets": ["cv"]},
            {
                "seed": 2,
                "estimators": {"B": {"method": "bayes", "prior": prior, "interval": "hpd"}},
            },
        ],
        "replicates": 3,
    }
    alone = small(design, out="alone")
    assert alone.summary["mean"].notna().all()
    small(design, out="two", n_jobs=2)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster:
        small(design, "backend=dask", f"backend.address={cluster.scheduler_address}", out="dask")
    for other in ("two", "dask"):
        pd.testing.assert_frame_equal(burrsim.load(other).summary, alone.summary, check_exact=True)
