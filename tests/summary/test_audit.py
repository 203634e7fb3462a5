from pathlib import Path

import pandas as pd
import pytest

from burrsim.report.audits import count_sentence
from burrsim.store.records import PublishedRecord
from burrsim.summary.audit import Finding, audit, audit_frame

PUBLISHED = {"file": "printed.csv", "replicates": 1000}


@pytest.mark.parametrize(
    ("printed", "value", "verdict"),
    [("0.45", 0.4599, "agrees"), ("0.450", 0.4599, "differs"), ("1.2e3", 1290, "agrees")],
)
def test_a_deterministic_figure_agrees_within_a_unit_of_its_last_digit(printed, value, verdict):
    assert Finding("", "", printed).against(value).verdict == verdict


def test_z_counts_both_monte_carlo_errors_and_the_rounding():
    finding = Finding("", "", "1.0").against_simulation(1.2, 0.01, ours=3000, theirs=1000)
    assert finding.z == pytest.approx(0.2 / (0.01**2 + 3 * 0.01**2 + 0.1**2 / 12) ** 0.5)
    assert finding.verdict == "differs"


def test_a_study_audits_the_figures_that_it_names(run):
    """The MLE's exact MSE is 0.041667, and its mean 0.5556."""
    Path("printed.csv").write_text(
        "n,estimator,target,measure,published\n20,ML,k,mse,0.0417\n20,ML,k,mean,0.500\n99,ML,k,mse,0.1\n"
    )
    results = run(published=PUBLISHED)
    audit = pd.read_parquet(results.path / "audit.parquet")
    assert list(audit["verdict"]) == ["agrees", "differs", "unrecoverable"]
    assert list(audit["note"] != "") == [False, True, True]


def test_a_european_export_reads_as_the_plain_file(run):
    Path("printed.csv").write_text("Estimator;Target;k;Published\r\nml;k;0,5;0,0417\r\n", "utf-16")
    assert run(published=PUBLISHED).audit[["published", "verdict"]].values.tolist() == [
        ["0.0417", "agrees"]
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1,target=k,0.1", "fits 2 results. Give estimator too"),
        ("1,target=k;estimatr=ML,0.1", "Did you mean 'estimator'"),
        ("1,target=k;estimator=ML;measure=msse,0.1", "Did you mean 'mse'"),
        ("1,target=k;estimator=ML,n/a", "is not a number"),
        ("1,target=k;estimator=ML,0,25", "line 2: more fields"),
    ],
)
def test_a_figure_that_cannot_be_traced_is_refused(refusal, line, cause):
    Path("printed.csv").write_text(f"table,key,published\n{line}\n")
    assert cause in refusal(published=PUBLISHED)


def audited(run, *lines, published=PUBLISHED, **settings):
    Path("printed.csv").write_text("\n".join(["estimator,target,measure,published", *lines]))
    return run(published=published, **settings).audit


def test_a_heavy_tail_never_agrees(run):
    """The MSE is 1e16 here, with an error as large."""
    settings = {
        "model": {"family": "burr10", "alpha": 2, "lam": 1},
        "n": 10,
        "censoring": {"scheme": "type2", "r": 5},
        "targets": ["alpha"],
    }
    lines = "ML,alpha,mse,0.0001", "ML,alpha,bias,-1.900"
    audit = audited(run, *lines, estimators=None, replicates=20_000, keep="summary", **settings)
    assert list(audit["verdict"]) == ["inconclusive"] * 2
    assert audit["note"].str.contains("heavy tail").all()


def test_a_heavy_tail_excuses_a_printed_risk_above_ours_but_not_one_below(run):
    """With 4 failures the exact MSE is 0.25, and the mean, which has an error bar, is 2/3."""
    lines = "ML,k,mse,0.250", "ML,k,mse,5.00", "ML,k,mse,0.020", "ML,k,mean,0.667"
    published = PUBLISHED | {"replicates": 5000}
    censoring = {"scheme": "type2", "r": 4}
    audit = audited(run, *lines, published=published, censoring=censoring, replicates=5000)
    assert list(audit["verdict"]) == ["inconclusive", "inconclusive", "differs", "agrees"]


@pytest.mark.parametrize(
    ("printed", "value", "mcse", "verdict"),
    [
        ("0.0100", 0.011, 0.0023, "agrees"),
        ("0.0100", 0.011, 0.0024, "inconclusive"),
        ("0.0110", 0.010, 0.0024, "inconclusive"),
        ("0.0001", 0.100, 0.0024, "differs"),
        ("0.0100", 0.011, float("nan"), "inconclusive"),
    ],
)
def test_a_margin_as_large_as_the_figure_shows_nothing(printed, value, mcse, verdict):
    """The margin is 3√2 times our error."""
    assert Finding("", "", printed).against_simulation(value, mcse, 500, 500).verdict == verdict


def test_one_printed_digit_agrees_only_if_ours_rounds_to_it():
    verdicts = [Finding("", "", "0.1").against(value).verdict for value in (0.14, 0.19, 0.21)]
    assert verdicts == ["agrees", "inconclusive", "differs"]


def test_a_medians_z_does_not_fade_as_replicates_are_added(run):
    """The true median is 0.5084, and a median of 1,000 has a standard error of 0.0045."""
    settings = {"censoring": "complete", "keep": "summary", "targets": ["k"], "estimators": None}
    few, many = (
        audited(run, "ML,k,median,0.6000", replicates=count, **settings)["z"][0]
        for count in (5000, 200_000)
    )
    assert few == many == pytest.approx(-19, abs=3)


def test_an_event_that_we_never_saw_does_not_contradict_a_rare_one(run):
    estimators = {"ML": {"method": "mle", "interval": "exact", "level": 0.9999}}
    lines = "ML,k,coverage,0.998", "ML,k,coverage,0.900"
    audit = audited(run, *lines, estimators=estimators, replicates=200)
    assert list(audit["rebuilt"]) == [1, 1] and list(audit["verdict"]) == ["agrees", "differs"]


def test_a_count_of_failures_is_out_of_the_papers_replicates(run):
    """No unit of 6 fails by time 1 with a chance of 2^-3."""
    censoring = {"scheme": "type1", "time": 1}
    lines = "ML,k,failed,125", "ML,k,failed,500"
    audit = audited(run, *lines, n=6, censoring=censoring, estimators=None, replicates=4000)
    assert list(audit["verdict"]) == ["agrees", "differs"]
    assert audit["rebuilt_mcse"][0] == pytest.approx(1000 * (7 / 64 / 4000) ** 0.5, rel=0.05)


def test_only_a_z_that_chance_could_give_is_put_down_to_it():
    summary = pd.DataFrame(
        [("c", "ML", "k", 1000, 1.0, 0.01, "")],
        columns=["cell", "estimator", "target", "replicates", "mean", "mean_mcse", "unreliable"],
    )
    printed = ["1.0000"] * 100 + ["1.0450", "1.0600"]
    figures = [PublishedRecord("", "", p, "", 1000, "mean", ("c", "ML", "k")) for p in printed]
    *_, near, far = audit(figures, summary)
    assert "can be chance" in near.note and far.note == "The cause is unknown."


def test_an_amended_design_is_counted_apart_with_its_verdict_as_stated(run):
    """The exact MSE is 0.0417 at r = 10, and 0.0161 at r = 20."""
    published = PUBLISHED | {"amended": "Half are censored.", "stated": "r=20"}
    Path("printed.csv").write_text("r,estimator,target,published\n10,ML,k,0.0417\n")
    results = run("censoring.r=10,20", published=published)
    (row,) = results.audit.itertuples()
    assert (row.verdict, row.basis, row.stated_verdict) == ("agrees", "amended", "differs")
    assert row.note == "Half are censored."
    assert count_sentence(results.audit) == (
        "Verdicts on 1 figure. Under a design other than the text's, agrees: 1. "
        "The same figures under the text's design, differs: 1."
    )


def test_a_stated_design_needs_the_amendment_to_be_described(refusal):
    Path("printed.csv").write_text("estimator,target,published\nML,k,0.0417\n")
    assert "published.amended" in refusal(published=PUBLISHED | {"stated": "n=20"})


def test_a_mean_keeps_the_precision_of_all_its_replicates(run):
    (row,) = audited(run, "ML,k,mse,0.04000", replicates=20_000).itertuples()
    error = (row.rebuilt_mcse**2 * 21 + 1e-10 / 12) ** 0.5
    assert (row.z, row.exact) == pytest.approx(((row.rebuilt - 0.04) / error, 1 / 24))


def test_figures_with_no_standard_error(run):
    lines = "ML,k,mse_exact,0.0417", "ML,k,mse_exact,0.0500", "ML,k,tail_index,3.0", "B,k,width,1.0"
    audit = audited(run, *lines)
    assert list(audit["verdict"]) == ["agrees", "differs", "inconclusive", "unrecoverable"]
    assert audit["rebuilt"][0] == pytest.approx(1 / 24) and audit["rebuilt"][2] > 1
    assert list(audit["note"][1::2]) == ["The cause is unknown.", "The study has no width here."]


def test_a_figure_that_differs_with_no_cause_says_so():
    findings = [Finding("", "", "1.00").against(2), Finding("", "", "1.00", note="N.").against(2)]
    frame = audit_frame("P", findings)
    assert frame[["paper", "note"]].values.tolist() == [["P", "The cause is unknown."], ["P", "N."]]
