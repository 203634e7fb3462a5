"""One quick rebuild of all five papers. Published figures are only compared against."""

from importlib import import_module

import pandas as pd
import pytest

import burrsim
from burrsim.papers.paper import Paper
from burrsim.papers.reproduction import PAPERS, reproduce
from burrsim.study.bundled import EXPERIMENTS
from burrsim.study.overrides import parse_overrides
from burrsim.summary.audit import audit_frame

pytestmark = pytest.mark.xdist_group("reproduce")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    reproduce([], parse_overrides(["replicates=200", "n_jobs=1"]), folder)
    return folder


@pytest.fixture
def audit(out):
    return pd.read_parquet(out / "audit.parquet")


def differing(audit, paper, table):
    return set(audit.query("paper == @paper and table == @table and verdict == 'differs'")["key"])


def test_every_published_figure_has_one_row(audit):
    printed = pd.concat(pd.read_csv(EXPERIMENTS / p / "published.csv", dtype=str) for p in PAPERS)
    assert len(audit) == 536
    assert sorted(audit[list(printed)].values.tolist()) == sorted(printed.values.tolist())


def test_every_row_that_does_not_agree_has_a_note(audit):
    assert set(audit["verdict"]) == {"agrees", "differs", "inconclusive", "unrecoverable"}
    assert (audit.query("verdict != 'agrees'")["note"] != "").all()


def test_the_known_misprints_are_found(audit):
    misprints = {"r=5;prior=5/3;figure=risk", "r=7;prior=6/2;figure=risk"}
    assert differing(audit, "type2_bayes", "4") == misprints
    figures = ("life1", "life2", "se_life2", "p1", "se_p1")
    assert differing(audit, "mixture", "valves") == {f"figure={name}" for name in figures}
    table_1 = audit.query("paper == 'progressive' and table == '1'")
    assert table_1["note"].str.contains("This figure fits S = 14.775").all()


def test_a_figure_that_served_as_an_input_says_so(audit):
    inputs = audit.query("basis == 'input'")
    assert inputs.groupby("paper").size().to_dict() == {"mixture": 5, "type2_bayes": 6}
    assert inputs["key"].str.endswith("figure=mle").sum() == 3


def test_a_figure_under_an_amended_design_is_checked_as_stated_too(audit):
    is_amended = audit["basis"] == "amended"
    assert audit[is_amended].groupby("paper").size().to_dict() == {
        "mixture": 174,
        "progressive": 18,
    }
    assert is_amended.equals(audit["stated_verdict"] != "")
    assert (audit["verdict"] != audit["stated_verdict"])[is_amended].any()


@pytest.mark.parametrize("name", ["progressive", "type2_bayes", "mixture", "burr10"])
def test_a_bug_of_ours_is_not_blamed_on_the_paper(name, out, monkeypatch):
    def wrong_fit(*arguments, **settings):
        result = burrsim.fit(*arguments, **settings)
        result.estimates[["estimate", "se"]] *= 1.01
        return result

    module = import_module(f"burrsim.papers.{name}")
    views = {path.name: burrsim.load(path)._view for path in (out / "stores" / name).iterdir()}
    monkeypatch.setattr(module, "fit", wrong_fit)
    monkeypatch.setattr(Paper, "show", lambda *_, **__: None)
    module.rebuild(paper := Paper(name, views))
    audit = audit_frame(name, paper.findings).query("verdict == 'differs' and basis == 'as_stated'")
    # These three causes are borne out by the print alone.
    ours = audit[~audit["key"].isin(["figure=ks", "figure=ks_p", "figure=life2"])]
    assert len(ours) > 1 and ours["note"].str.endswith("The cause is unknown.").all()


def test_the_bearings_give_the_independently_computed_figures(audit):
    rebuilt = audit.query("paper == 'burr10'").set_index("key")["rebuilt"]
    expected = {"alpha": 1.1989515, "lam": 0.01308472, "ks": 0.15728, "pearson": 1.7463}
    assert {name: rebuilt[f"figure={name}"] for name in expected} == pytest.approx(
        expected, rel=3e-5
    )


def test_the_simulated_tables_scatter_about_the_print_as_chance_would(audit):
    z = audit.query("paper in ('progressive', 'mixture')")["z"].dropna()
    assert len(z) == 18 + 174
    assert z.abs().median() < 1 and (z.abs() > 3).mean() < 0.05


def test_each_paper_gets_its_tables_and_a_place_in_the_report(out):
    report = (out / "report.html").read_text(encoding="utf-8")
    for paper in PAPERS:
        assert f">{paper}</h2>" in report
        assert "| --: |" in (out / f"{paper}.md").read_text(encoding="utf-8")
