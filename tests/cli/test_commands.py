import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from stores import BURRSIM, write


def test_a_new_study_runs_and_is_summarized(cli):
    assert cli("new", "mine")[0] == 0
    code, table, remarks = cli("run", "-m", "mine.yaml", "replicates=200", "n_jobs=1")
    assert code == 0 and "UMVU" in table and "100%" in remarks and "100%" not in table
    assert cli("summarize", "results/mine")[1] == table
    assert "complete. 6 cells, 1,200 replicates" in cli("status", "results/mine")[1]
    cli("summarize", "results/mine", "--measure", "bias", "--output", "t.tex")
    assert r"\toprule" in Path("t.tex").read_text()
    assert "Paired differences" in cli("summarize", "results/mine", "--compare", "estimators")[1]


def test_a_run_prints_its_own_cells_and_mentions_the_others(cli, study):
    cli("run", write(study()), "model.k=7")
    _, table, remarks = cli("run", "study.yaml")
    assert "k=0.5" in table and "model.k" not in table
    assert "beside 1 cell with other settings" in remarks


def test_new_never_overwrites(cli):
    Path("mine.yaml").write_text("precious")
    assert cli("new", "mine")[0] == 2
    assert Path("mine.yaml").read_text() == "precious"


def test_the_progressive_study_sets_published_simulated_and_exact_side_by_side(cli):
    lines = cli("run", "progressive", "n_jobs=1")[1].splitlines()
    rows = [line.split() for line in lines if line.startswith("case=")]
    assert len(rows) == 18 and {tuple(row[-3:-1]) for row in rows} == {("agrees", "amended")}
    assert rows[0][2] == "0.0459" and rows[0][5] == "0.045815"


def test_a_dry_run_foretells_the_disk_and_writes_nothing(cli, study):
    command = ["run", write(study(replicates=50_000)), "n=20,30", "n_jobs=1"]
    text = cli(*command, "--dry-run")[1]
    assert "2 cells" in text and "n=30" in text and not Path("results").exists()
    cli(*command)
    written = sum(path.stat().st_size for path in Path("results").rglob("*.parquet"))
    assert float(text.split("Disk: about ")[1].split(" MB")[0]) == pytest.approx(
        written / 1e6, rel=0.2
    )


def test_status_says_what_a_shard_left_to_do(cli, study):
    cli("run", write(study()), "n=20,30", "shard=0/2", "out=out")
    text = cli("status", "out")[1]
    assert "partial" in text and "of 1,000 missing" in text
    assert "This store is partial" in cli("summarize", "out")[1]
    assert pd.read_parquet("out/summary.parquet")["partial"].any()


def test_a_sample_drawn_again_can_be_fitted(cli, run):
    results = run()
    row = results.replicates(replicate=3, estimator="ML", target="k").iloc[0]
    Path("sample.csv").write_text(cli("sample", results.path, row["cell"], 3)[1])
    code, text, remarks = cli(
        "fit", "sample.csv", "--format", "csv", "model.c=3", "model.estimate=[k]"
    )
    assert code == 0 and "10 failures" in remarks
    assert pd.read_csv(io.StringIO(text))["estimate"][0] == pytest.approx(
        row["estimate"], rel=1e-12
    )


def test_list_names_the_bundled_studies_and_methods(cli):
    words = cli("list")[1].split()
    assert {"progressive", "mixture", "burr10/tests", "hybrid1", "lindley"} <= set(words)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "progresive"], "Did you mean 'progressive'"),
        (["run", "progressive", "table.measure=mes", "--dry-run"], "Did you mean 'mse'"),
        (["summarize", "nowhere"], "not a burrsim store"),
        (["status", "."], "not a burrsim store"),
        (["reproduce", "mixtur"], "Did you mean 'mixture'"),
        (["reproduce", "n=5"], "would change a paper's design"),
        (["fit", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_exits_with_2(cli, words, cause):
    code, text, remarks = cli(*words)
    assert (code, text) == (2, "") and cause in remarks


@pytest.mark.parametrize(
    ("module", "too_slow"),
    [("cli", "numpy"), ("engine.worker", "pandas"), ("api", "matplotlib"), ("api", "scipy.stats")],
)
def test_slow_imports_wait_until_they_are_needed(module, too_slow):
    check = f"import sys, burrsim.{module}; sys.exit({too_slow!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_redirected_output_is_utf_8_under_any_code_page(study):
    name = write(study(estimators={"θ̂": "mle"}, replicates=20))
    windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*BURRSIM, "run", name], env=windows, capture_output=True, check=True)
    assert "θ̂" in done.stdout.decode("utf-8")


def test_a_label_in_a_fits_csv_is_no_formula(cli):
    Path("times.txt").write_text("1.2\n0.4\n2.2\n0.9\n1.5\n")
    spec = write({"model": "weibull", "estimators": {"=1+1": "mle"}})
    rows = list(csv.DictReader(cli("fit", "times.txt", spec, "--format", "csv")[1].splitlines()))
    assert {row["estimator"] for row in rows} == {"'=1+1"}
    assert all(float(row["estimate"]) > 0 for row in rows)
