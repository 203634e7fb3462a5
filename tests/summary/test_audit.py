from pathlib import Path

import pandas as pd
import pytest

from burrsim.summary.audit import Finding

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
