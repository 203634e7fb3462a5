"""Files, config groups, overrides, grids and cases."""

from pathlib import Path

import pytest

from burrsim.study.overrides import parse_overrides
from burrsim.study.study import read_study

YAML = """\
name: demo
replicates: 1e5
model: {family: burr12, c: 3, k: 0.5}
n: 20
censoring: {scheme: type2, r: 10}
"""


def cells(source, *overrides):
    return [cell.settings for cell in read_study(source, parse_overrides(overrides)).record.cells]


def section(settings, name):
    return {k.removeprefix(f"{name}."): v for k, v in settings.items() if k.startswith(f"{name}.")}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(encoding):
    Path("s.yaml").write_bytes((YAML + "# étude\n").replace("\n", "\r\n").encode(encoding))
    record = read_study("s.yaml").record
    assert (record.name, record.replicates, record.cells[0].settings["n"]) == ("demo", 100_000, 20)


def test_cases_are_crossed_with_the_grid(study):
    cases = [{"n": 20}, {"n": 30, "censoring": {"scheme": "type1", "time": 1.5}}]
    found = cells(study(grid={"model.k": [0.5, 2]}, cases=cases, estimators=None))
    assert [(s["n"], s["model.k"]) for s in found] == [(20, 0.5), (20, 2), (30, 0.5), (30, 2)]
    assert section(found[-1], "censoring") == {"scheme": "type1", "time": 1.5}


@pytest.mark.parametrize("sweep", ["n=10,20,30", "+n=range(10,31,10)", "grid.n=[10,20,30]"])
def test_a_sweep_becomes_an_axis(study, sweep):
    assert [s["n"] for s in cells(study(grid={"n": [50]}), sweep)] == [10, 20, 30]


def test_an_override_pins_an_axis_and_beats_the_cases(study):
    found = cells(
        study(grid={"model.k": [1, 2]}, cases=[{"n": 20}, {"n": 30}]), "model.k=3", "n=40"
    )
    assert [(s["n"], s["model.k"]) for s in found] == [(40, 3)]


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        (["censoring=complete"], {"scheme": "complete"}),
        (["censoring.r=5", "censoring=hybrid1"], {"scheme": "hybrid1", "r": 5, "time": 1}),
        (["censoring.censored=0.2"], {"scheme": "type2", "censored": 0.2}),
        (["censoring.scheme=type1", "censoring.time=2"], {"scheme": "type1", "time": 2}),
        (["censoring={scheme:grouped,times:[1,2]}"], {"scheme": "grouped", "times": [1, 2]}),
        (["~censoring"], {"scheme": "complete"}),
    ],
)
def test_a_changed_scheme_keeps_nothing_of_the_old_that_it_cannot_use(study, overrides, expected):
    (found,) = cells(study(estimators=None), *overrides)
    assert section(found, "censoring") == expected


def test_a_sweep_over_schemes_gives_each_its_own_keys(study):
    found = cells(study(estimators=None), "censoring.scheme=type1,type2", "censoring.time=2")
    expected = [{"scheme": "type1", "time": 2}, {"scheme": "type2", "r": 10}]
    assert [section(settings, "censoring") for settings in found] == expected


@pytest.mark.parametrize("estimators", [None, {"ML": "mle"}])
def test_an_override_reaches_into_a_default_or_a_bare_name(study, estimators):
    record = read_study(
        study(estimators=estimators), parse_overrides(["estimators.ML.interval=wald"])
    ).record
    assert record.cells[0].estimators["ML"].definition == {
        "method": "mle",
        "interval": "wald",
        "level": 0.95,
    }


def test_a_group_beside_the_study_comes_before_the_packaged_one():
    Path("s.yaml").write_text(YAML)
    assert cells("s.yaml", "model=burr10")[0]["model.alpha"] == 2
    Path("model").mkdir()
    Path("model/burr10.yaml").write_text("{family: burr10, alpha: 7, lam: 1}")
    assert cells("s.yaml", "model=burr10")[0]["model.alpha"] == 7


def test_a_defaults_list_composes_studies_and_groups():
    Path("base.yaml").write_text(YAML)
    Path("s.yaml").write_text("defaults: [base, _self_]\nmodel: {k: 2}")
    Path("t.yaml").write_text("defaults: [{model: weibull}, {censoring: type1}]\nn: 9")
    assert section(cells("s.yaml")[0], "model").items() >= {"c": 3, "k": 2}.items()
    assert cells("t.yaml")[0]["model.family"] == "weibull"


def test_a_reference_takes_each_cells_own_value(study):
    found = cells(study(censoring={"scheme": "type2", "r": "${n}"}), "n=10,15")
    assert [settings["censoring.r"] for settings in found] == [10, 15]


def test_a_prior_is_an_axis_with_a_column_of_its_own(run):
    summary = run(grid={"estimators.B.prior.k.rate": [1, 50]}, targets=["k"]).summary
    means = summary.set_index(["estimator", "estimators.B.prior.k.rate"])["mean"]
    assert means["ML", 1] == means["ML", 50]
    assert means["B", 1] > 2 * means["B", 50]


def test_the_manifests_study_gives_the_same_cells_again(study):
    settings = study(grid={"model.k": [1, 2]}, cases=[{"n": 20, "label": "a"}, {"n": 30}])
    record = read_study(settings, parse_overrides(["model.c=2,3", "censoring.r=8"])).record
    assert read_study(record.settings).record.cells == record.cells
