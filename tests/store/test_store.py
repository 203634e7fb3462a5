"""What a store accepts, and that it is plain Parquet."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from stores import files, replicates

import burrsim
from burrsim.store import store

FORMAT_1 = Path(__file__).parent / "format_1"


def edit_manifest(path, **changes):
    manifest = Path(path, "manifest.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | changes))


def test_pandas_reads_a_store_without_burrsim(run):
    results = run()
    rows, summary = replicates(results.path), pd.read_parquet(results.path / "summary.parquet")
    assert " ".join(rows) == (
        "cell replicate estimator target truth estimate se lower upper status interval_status"
    )
    assert len(rows) == 4000 and set(rows["status"]) == {"ok"}
    assert rows.groupby("estimator")["lower"].count().to_dict() == {"B": 0, "ML": 2000}
    pd.testing.assert_frame_equal(summary, results.summary)


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("seed=2", "it has seed 1, not 2"),
        ("keep=summary", "keep=replicates"),
    ],
)
def test_other_settings_are_refused_and_change_nothing(run, refusal, override, cause):
    before = files(path := run().path)
    assert cause in refusal(override)
    assert cause in refusal(override, "n=30")
    assert files(path) == before


def test_overwriting_must_be_asked_for_and_spares_other_files(run):
    (run(out="out").path / "notes.txt").write_text("mine")
    run("seed=2", "overwrite=true", out="out")
    run("seed=2", out="fresh")
    assert files("out") == files("fresh") | {"notes.txt": b"mine"}


def test_a_folder_of_other_results_is_not_taken_over(refusal):
    Path("out/replicates").mkdir(parents=True)
    assert "is no store" in refusal("overwrite=true", out="out")


def test_a_narrower_run_keeps_the_cells_and_replicates_already_there(run):
    run("n=20,30")
    summary = run("n=30", "replicates=100").summary
    assert set(summary["n"]) == {20, 30} and set(summary["replicates"]) == {1000}


def test_a_newer_format_is_refused(run, refusal):
    edit_manifest(path := run().path, format=store.FORMAT + 1)
    assert "Upgrade burrsim" in refusal() and "Upgrade burrsim" in refusal("overwrite=true")
    with pytest.raises(burrsim.InputError, match="newer"):
        burrsim.load(path)


def test_other_random_streams_can_be_read_but_not_added_to(run, refusal):
    edit_manifest(path := run().path, numerics={"streams": "0"})
    assert "its random streams are those of" in refusal("replicates=2000")
    assert len(burrsim.load(path).summary) == 4


def test_other_package_versions_are_remarked_on_and_recorded(run, capsys):
    edit_manifest(path := run().path, versions=[store.versions() | {"scipy": "0.1"}])
    run("replicates=2000")
    assert "was filled under scipy 0.1" in capsys.readouterr().err
    assert len(store.Store(path).manifest()["versions"]) == 2


def test_stores_from_separate_disks_merge_into_the_whole(run, cli):
    for shard in (0, 1):
        run("n=20,30", shard=f"{shard}/2", out=f"disk{shard}")
    run("n=20,30", out="whole")
    assert "partial" in cli("merge", "out", "disk0")[1]
    assert "complete" in cli("merge", "out", "disk1", "disk0")[1]
    assert files("out") == files("whole")


def test_unlike_stores_are_not_merged(run, cli):
    run(out="a"), run("seed=2", out="b")
    code, _, remarks = cli("merge", "out", "a", "b")
    assert code == 2 and "seed" in remarks
    assert not Path("out").exists()


def test_parts_that_overlap_are_never_counted_twice(run):
    run("replicates=700", out="out"), run(out="other")
    for folder in ("stats", "replicates"):
        shutil.copytree(f"other/{folder}", f"out/{folder}", dirs_exist_ok=True)
    assert burrsim.load("out").summary["replicates"].max() <= 1000
    run(out="out")
    pd.testing.assert_frame_equal(replicates("out"), replicates("other"))


def test_a_store_of_format_1_opens_whole():
    """Never regenerate the fixture: it stands for the stores that users already have."""
    results, rows = burrsim.load(FORMAT_1), replicates(FORMAT_1)
    saved = pd.read_parquet(FORMAT_1 / "summary.parquet")
    pd.testing.assert_frame_equal(results.summary[saved.columns], saved, check_dtype=False)
    assert not results.partial
    assert len(results.replicates()) == len(rows) == saved["replicates"].sum()
    assert len(results.differences("risk_linex_1")) > 0 and len(results.audit) == 1
