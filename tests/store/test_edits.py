"""An edit costs what it changes, and loses nothing."""

import shutil
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stores import BURRSIM, assert_same_results, deaths, files, replicates, started, write

import burrsim
from burrsim.api import run_study
from burrsim.study.study import read_study

OLDER = Path(__file__).parent / "format_1_study"
RATE = "estimators.B.prior.k.rate=3"


@pytest.mark.parametrize(
    ("edit", "label", "cause"),
    [
        (RATE, "B", "estimators.B.prior.k.rate was 2, and is 3"),
        ("estimators.B.interval=hpd", "B", "estimators.B.interval was unset, and is hpd"),
        ("level=0.9", "ML", "estimators.ML.level was 0.95, and is 0.9"),
    ],
)
def test_only_the_edited_estimator_is_computed(run, computed, capsys, edit, label, cause):
    run("n=20,30", out="fresh_before"), run("n=20,30", edit, out="fresh"), run("n=20,30", out="out")
    computed.clear()
    run("n=20,30", edit, out="out")
    assert set(computed) == {label}
    remarks = capsys.readouterr().err
    assert f"Set aside {label} in 2 cells" in remarks and cause in remarks
    assert_same_results("out", "fresh")

    (aside,) = Path("out/set_aside").iterdir()
    before = replicates("fresh_before").query("estimator == @label").reset_index(drop=True)
    pd.testing.assert_frame_equal(replicates(aside), before)
    assert set(burrsim.load(aside).summary["estimator"]) == {label}

    computed.clear()
    run("n=20,30", out="out")
    assert not computed and "back from" in capsys.readouterr().err
    assert_same_results("out", "fresh_before")


def test_a_label_never_means_two_things_even_in_other_cells(run):
    run("n=20", out="out")
    summary = run("n=30", RATE, out="out").summary
    assert set(zip(summary["n"], summary["estimator"], strict=True)) == {
        (20, "ML"),
        (30, "ML"),
        (30, "B"),
    }
    assert replicates("out").query("estimator == 'B'")["cell"].nunique() == 1


def test_a_key_that_is_an_axis_may_gain_values(run):
    run("estimators.B.prior.k.rate=1,2", out="out")
    summary = run("estimators.B.prior.k.rate=2,3", out="out").summary
    assert set(summary["estimators.B.prior.k.rate"]) == {1, 2, 3}
    assert not Path("out/set_aside").exists()


def test_a_dry_run_foretells_an_edit_and_changes_nothing(run, study):
    before = files(run().path)
    assert "To set aside: B in 1 cell" in burrsim.dry_run(study(), RATE)
    assert files("results/known_c") == before


@pytest.mark.parametrize("keep", ["replicates", "summary"])
@pytest.mark.parametrize("seed", range(3))
def test_any_course_of_edits_ends_as_a_fresh_run_does(run, seed, keep):
    choices = {
        "estimators.B.prior.k.rate": [2, 3, 4],
        "estimators.ML.interval": ["exact", "wald"],
        "replicates": [50, 120],
        "n": ["20", "30", "20,30"],
        "targets": ["[k]", "[k,reliability@1]"],
        "losses": ["[]", "[absolute]"],
    }
    rng = np.random.default_rng(seed)
    for _ in range(5):
        run(
            *(f"{key}={rng.choice(values)}" for key, values in choices.items()),
            keep=keep,
            out="out",
        )
    widest = [f"{key}={values[-1]}" for key, values in choices.items()]
    run(*widest, keep=keep, out="out"), run(*widest, keep=keep, out="fresh")
    assert_same_results("out", "fresh")


def test_a_death_at_any_step_of_an_edit_loses_nothing(run, monkeypatch):
    run(out="before", replicates=50), run(RATE, out="after", replicates=50)
    for step, dying in enumerate(deaths(monkeypatch)):
        shutil.copytree("before", out := f"out{step}")
        with suppress(KeyboardInterrupt), dying:
            run(RATE, out=out, replicates=50)
            break
        seen = replicates(out).drop_duplicates()
        assert not seen.duplicated(["estimator", "target", "replicate"]).any()
        shutil.copytree(out, undone := f"undone{step}")
        run(RATE, out=out, replicates=50), run(out=undone, replicates=50)
        assert_same_results(out, "after"), assert_same_results(undone, "before")
        assert sum(len(replicates(aside)) for aside in Path(out, "set_aside").iterdir()) == 100
    assert step > 8


def test_a_correction_sets_aside_just_what_it_changes(run, study, computed, capsys):
    run(out="out")
    now = read_study(study(out="out", n_jobs=1))
    (cell,) = now.record.cells
    later = replace(cell.estimators["B"], revision=cell.estimators["B"].revision + 1)
    corrected = replace(cell, estimators={**cell.estimators, "B": later})
    computed.clear()
    run_study(replace(now, record=replace(now.record, cells=(corrected,))))
    assert set(computed) == {"B"}
    assert "has since corrected the computation of B" in capsys.readouterr().err


@pytest.fixture
def older():
    """What the release that wrote format 1 made of this study. Never regenerate it."""
    shutil.copytree(OLDER, ".", dirs_exist_ok=True)
    return lambda *overrides: burrsim.run("study.yaml", "out=store", "n_jobs=1", *overrides)


def test_reading_a_store_of_format_1_changes_nothing(older, cli):
    assert cli("status", "store")[0] == cli("summarize", "store")[0] == 0
    assert cli("merge", "merged", "store")[0] == 0
    assert files("store") == files(OLDER / "store")
    rows = replicates("merged")
    pd.testing.assert_frame_equal(rows.drop(columns="interval_status"), replicates("store"))
    saved, merged = pd.read_parquet("store/summary.parquet"), burrsim.load("merged").summary
    measures = ["mean", "mse", "mse_mcse", "coverage", "failed"]
    pd.testing.assert_frame_equal(merged[measures], saved[measures])


def test_a_run_extends_a_store_of_format_1(older, computed, capsys):
    older("replicates=100")
    remarks = capsys.readouterr().err
    assert "had store format 1" in remarks
    # Its generator restarted in every task, so those results were wrong.
    assert "Set aside Noisy" in remarks
    assert computed == {"ML": 60, "B": 60, "Steady": 60, "Noisy": 100}
    kept = "estimator != 'Noisy' and replicate < 40"
    then, now = (
        replicates(s).query(kept).reset_index(drop=True) for s in (OLDER / "store", "store")
    )
    pd.testing.assert_frame_equal(now[then.columns], then, check_exact=True)
    assert then["estimate"].isna().any()
    older("replicates=100", "out=fresh")
    assert_same_results("store", "fresh")


def test_an_edit_to_a_study_of_format_1_is_noticed(older, computed):
    Path("steady.py").write_text(Path("steady.py").read_text().replace(", 0]", ", -1]"))
    older(RATE)
    assert set(computed) == {"B", "Steady", "Noisy"}


def test_a_death_at_any_step_of_an_upgrade_loses_nothing(older, monkeypatch, computed):
    older("out=fresh")
    for step, dying in enumerate(deaths(monkeypatch)):
        shutil.copytree("store", out := f"out{step}")
        computed.clear()
        with suppress(KeyboardInterrupt), dying:
            older(f"out={out}")
            break
        older(f"out={out}")
        assert set(computed) == {"Noisy"}
        assert_same_results(out, "fresh")
    assert step > 8


@pytest.mark.slow
def test_all_the_shards_of_an_edited_study_may_start_at_once(study):
    name = write(study(grid={"n": [20, 30, 40, 50]}, replicates=30_000, n_jobs=1))
    burrsim.run(name, out="before"), burrsim.run(name, RATE, out="fresh")
    shutil.copytree("before", "out")
    with ExitStack() as stack:
        commands = ([*BURRSIM, "run", name, RATE, "out=out", f"shard={i}/4"] for i in range(4))
        shards = [stack.enter_context(started(*command)) for command in commands]
        remarks = [shard.communicate(timeout=240)[1] for shard in shards]
    assert [shard.returncode for shard in shards] == [0] * 4, remarks
    assert_same_results("out", "fresh")
    (aside,) = Path("out/set_aside").iterdir()
    assert 2 * len(replicates(aside)) == len(replicates("before"))
