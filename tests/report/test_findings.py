import re

import burrsim


def findings_of(results):
    page = results.report("report.html").read_text(encoding="utf-8")
    assert page.index(">Findings</h2>") < page.index(">Design</h2>") < page.index(">Tables</h2>")
    return re.findall(r"<li>(.*?)</li>", page)


def test_it_says_which_is_best_where(run):
    """The prior's mean is 0.5."""
    found = findings_of(run("model.k=0.5,20", targets=["k"]))
    assert "B has the lowest MSE in 1 of 2 cells (where model.k=0.5)" in found[0]
    assert "ML has the lowest MSE in 1 of 2 cells (where model.k=20)" in found[0]


def test_an_interval_that_misses_its_level_is_named_once(run):
    wrong = {"method": "bayes", "prior": {"k": {"shape": 20, "rate": 10}}, "interval": "hpd"}
    estimators = {"ML": {"method": "mle", "interval": "exact"}}
    estimators["B"] = wrong | {"loss": ["squared", "log"]}
    results = run(estimators=estimators, targets=["k"])
    (missing,) = [sentence for sentence in findings_of(results) if "covers" in sentence]
    assert missing.startswith("The 95% interval of B for k covers too seldom")
    assert f"{results.summary['coverage'][1]:.1%}" in missing


def test_lost_estimates_and_resamples_are_counted(run):
    bootstrap = {"method": "mle", "interval": "bootstrap_normal", "resamples": 20}
    censoring = {"scheme": "type1", "time": 0.6}
    results = run(censoring=censoring, estimators={"ML": bootstrap}, targets=["k"], replicates=200)
    text, row = " ".join(findings_of(results)), results.summary.iloc[0]
    assert f"in {row['failed']} of 200 replicates, for no_failures" in text
    assert f"{row['mean_failed_resamples']:.3g} a replicate on average" in text
    # A resample has no failure with the chance R(0.6)^20, at the replicate's own estimate.
    chances = (1 + 0.6**3) ** (-20 * results.replicates()["estimate"].dropna())
    assert abs(row["mean_failed_resamples"] - 20 * chances.mean()) < 0.4


def test_the_schemes_of_one_group_are_compared():
    first = {"model": {"rate": 1}, "censoring": {"scheme": "type2"}}
    study = {"model": "exponential", "n": 30, "groups": {"X": first, "Y": {"model": {"rate": 2}}}}
    grid = {"groups.X.censoring.r": [10, 30]}
    results = burrsim.run(study | {"grid": grid}, targets=["rate_X"], replicates=500, n_jobs=1)
    assert results.rankings(between="schemes")["ranking"].tolist() == ["30 < 10"]
    assert findings_of(results)[0].endswith("goes to groups.X.censoring.r=30 in 1.")
