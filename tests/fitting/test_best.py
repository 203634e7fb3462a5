import json
import re
import shlex

import numpy as np
import pytest
from scipy import stats

import burrsim
from burrsim.cli import main

QUICK = {"bootstrap": 19}


def test_the_report_leads_with_the_best_model_in_full():
    times = np.exp(stats.norm.ppf((np.arange(200) + 0.5) / 200, loc=5))
    result = burrsim.fit(times, **QUICK)
    mu, sigma = np.log(times).mean(), np.log(times).std()
    b10 = stats.lognorm(sigma, scale=np.exp(mu)).ppf(0.1)
    best = result.best.estimates
    assert result.best.model == "lognormal"
    assert list(best.estimate) == pytest.approx([mu, sigma, b10])
    assert list(best.se[:2]) == pytest.approx(sigma / np.sqrt([200, 400]))
    assert (best.lower < best.estimate).all() and len(result.best.goodness_of_fit) == 3
    text = str(result)
    assert (
        text.index("Best model by AIC: lognormal") < text.index("B10 life") < text.index("burr12")
    )
    assert result.plot().get_suptitle().startswith("lognormal")
    assert json.loads(result.render("json"))["best"]["model"]["family"] == "lognormal"
    assert burrsim.fit(times, model="best").estimates.equals(best)
    assert list(result.estimates.target) == ["c", "k"] and "mu" not in result.render("csv")


def test_the_best_model_does_not_depend_on_the_unit_of_time():
    times = stats.burr12(3, 0.5).rvs(60, random_state=3)
    assert burrsim.fit(times).comparison.model[0] == "burr12"
    fits = {unit: burrsim.fit(times * unit).best for unit in (1e-6, 1, 1e9)}
    assert len({fit.model for fit in fits.values()}) == 1
    b10 = [fit.estimates.iloc[-1, 2:6].to_numpy(float) / unit for unit, fit in fits.items()]
    assert b10[0] == pytest.approx(b10[1], rel=1e-4) == b10[2]
    assert burrsim.fit(times, model="burr12").best.model == "burr12"


@pytest.mark.parametrize("unit", [1e-3, 1, 7e5])
def test_of_models_that_fit_alike_the_best_known_leads(unit):
    counts = {"lower": np.array([0, 1, 2]) * unit, "upper": [unit, 2 * unit, None]}
    assert burrsim.fit(counts | {"count": [5, 9, 6]}).best.model == "weibull"


def test_the_best_of_a_list_keeps_the_targets_that_any_model_has(bearings):
    result = burrsim.fit(bearings, compare=["weibull", "gamma"], targets=["c", "mean"])
    assert list(result.best.estimates.target) == ["shape", "scale", "quantile@0.1", "mean"]
    assert result.best.estimates.estimate[3] == pytest.approx(np.mean(bearings))
    with pytest.raises(burrsim.InputError, match="models to `compare`"):
        burrsim.fit(bearings, model="best", compare=False)


@pytest.mark.parametrize("times", [[3.0], [3.0, 3.0, 3.0], [3.0, "2+"]])
def test_no_model_is_best_for_one_time(times):
    result = burrsim.fit(times)
    assert "ok" not in set(result.comparison.status)
    assert "No model has an MLE" in str(result)


def test_with_no_failures_a_known_shape_gives_bounds():
    model = {"family": "weibull", "shape": 2, "estimate": ["scale"]}
    targets = ["scale", "reliability@500", "hazard@10"]
    table = burrsim.fit(["1000+"] * 10, model=model, targets=targets, level=0.9).estimates
    scale = np.sqrt(2 * 10 * 1000**2 / stats.chi2(2).ppf(0.9))
    expected = [[scale, np.inf], [np.exp(-((500 / scale) ** 2)), 1], [0, 20 / scale**2]]
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(np.array(expected))
    assert table.estimate.isna().all()
    assert (set(table.status), set(table.interval_status)) == ({"no_failures"}, {"ok"})


@pytest.mark.parametrize(
    ("text", "family"),
    [
        *(("lower,upper\n100,200\n", name) for name in ("weibull", "lognormal", "burr10")),
        *(("time,status\n900,0\n1000,0\n", name) for name in ("weibull", "lognormal", "gamma")),
        ("time\n2\n3\n5\n9\n40\n200\n3\n4\n1.2\n", "burr12"),
        ("time,volts\n9,1.5\n7,1.5\n4,2\n5,2\n1,3\n2,3\n", "weibull"),
        ("time,oven temp\n9,1.5\n7,1.5\n4,2\n5,2\n1,3\n2,3\n", "weibull"),
    ],
)
def test_each_piece_of_advice_runs_and_gives_an_interval(tmp_path, capsys, text, family):
    (path := tmp_path / "data.csv").write_text(text)
    setting = r"(?:'(?:model|data)[^']*'|(?:model|data)[\w.]*=\S*[^\s.])"
    notes = " ".join(burrsim.fit(path, model=family).notes)
    advice = re.findall(f"{setting}(?: {setting})*", notes)
    assert advice
    for settings in advice:
        main(["fit", str(path), f"model={family}", *shlex.split(settings), "--format", "csv"])
        rows = capsys.readouterr().out.splitlines()[1:]
        assert rows and all(row.endswith(",ok") for row in rows), settings


@pytest.mark.parametrize(("rate", "conflicts"), [(100, False), (10, True)])
def test_a_prior_far_from_the_data_is_noted(rate, conflicts):
    times = np.random.default_rng(0).exponential(1, 100)
    bayes = {"B": {"method": "bayes", "prior": {"rate": {"shape": 100, "rate": rate}}}}
    notes = burrsim.fit(times, model="exponential", estimators=bayes).notes
    assert any("prior and the data conflict" in note for note in notes) == conflicts


def test_a_notebook_gets_tables_with_a_users_text_escaped(bearings):
    result = burrsim.fit(bearings, model="weibull", estimators={"<b>": "mle"}, **QUICK)
    html = result._repr_html_()
    assert html.count("<table>") == 3 and "&lt;b&gt;" in html and "<b>" not in html


def test_the_distribution_is_that_of_the_mle(bearings):
    life = burrsim.fit(bearings, model="weibull").distribution
    expected = stats.weibull_min(*stats.weibull_min.fit(bearings, floc=0))
    assert life.sf([30, 90]) == pytest.approx(expected.sf([30, 90]), rel=1e-4)
    with pytest.raises(burrsim.InputError, match="all_failures_above_1"):
        _ = burrsim.fit(bearings).distribution
