"""The same numbers however a study is divided, extended or shared out."""

import pandas as pd
import pytest
from stores import ROW, files, replicates

from burrsim.engine.plan import plan
from burrsim.store.contents import Contents
from burrsim.study.study import read_study

BOTH_UNKNOWN = {
    "model": {"family": "burr12", "c": 4, "k": 2},
    "estimators": {"ML": "mle", "B": {"method": "bayes", "prior": "jeffreys"}},
    "targets": ["c", "k"],
    "replicates": 1300,
}


def test_a_store_is_the_same_for_any_n_jobs(run):
    run(**BOTH_UNKNOWN, out="one")
    run(**BOTH_UNKNOWN, out="two", n_jobs=2)
    assert files("one") == files("two")


@pytest.mark.parametrize(
    "addition",
    [
        "replicates=2500",
        "n=15,20",
        "estimators.L={method:lindley,prior:jeffreys}",
        "targets=[k,c,mean]",
    ],
)
def test_an_addition_changes_no_number_and_computes_only_what_is_missing(run, addition):
    run(**BOTH_UNKNOWN, out="grown")
    before, first = files("grown"), replicates("grown")
    grown = run(addition, **BOTH_UNKNOWN, out="grown")
    fresh = run(addition, **BOTH_UNKNOWN, out="fresh")

    after = files("grown")
    assert all(after[name] == old for name, old in before.items() if "/" in name)
    assert len(replicates("grown")) > len(first)
    pd.testing.assert_frame_equal(replicates("grown"), replicates("fresh"), check_exact=True)
    ordered = (r.summary.sort_values(ROW[:3], ignore_index=True) for r in (grown, fresh))
    pd.testing.assert_frame_equal(*ordered, rtol=1e-9)


def test_a_loss_added_later_gets_its_risk_for_the_estimators_already_there(run):
    run(out="grown")
    before = replicates("grown")
    grown, fresh = (run(losses=[{"name": "linex", "a": 2}], out=out) for out in ("grown", "fresh"))
    assert grown.summary["risk_linex_2"].notna().all()
    pd.testing.assert_frame_equal(grown.summary, fresh.summary, rtol=1e-9)
    pd.testing.assert_frame_equal(replicates("grown"), before)


def test_a_cell_does_not_depend_on_its_place_in_the_grid(run):
    alone, among = run("model.k=2", out="a"), run("model.k=7,2.0", out="b")
    assert alone.replicates().equals(among.replicates(model__k=2))


def test_schemes_share_their_random_numbers(run):
    cases = [{"censoring.r": 20}, {"censoring": "complete"}, {"censoring.r": 19}]
    results = run(cases=cases)
    chosen = results.replicates(estimator="ML", target="k")
    wide = chosen.pivot(index="replicate", columns="cell", values="estimate")
    assert wide.corr().min().min() > 0.9


def test_shards_fill_one_store_between_them(run):
    run("n=20,30", out="whole")
    for shard in (2, 0):
        assert run("n=20,30", out="shared", shard=f"{shard}/3").partial
    assert not run("n=20,30", out="shared", shard="1/3").partial
    assert files("shared") == files("whole")


def test_keeping_only_the_summary_changes_no_measure(run):
    kept, dropped = (run(replicates=30_000, keep=k, out=k) for k in ("replicates", "summary"))
    pd.testing.assert_frame_equal(kept.summary, dropped.summary, rtol=1e-9)
    assert not (dropped.path / "replicates").exists()


@pytest.mark.parametrize(("keeps_rows", "count"), [(True, 10**7), (False, 10**9)])
def test_tasks_tile_the_replicates_and_stay_small(study, tmp_path, keeps_rows, count):
    (cell,) = read_study(study()).cells
    tasks = plan([(cell, range(count))], keeps_rows, Contents(tmp_path))
    spans = [work.replicates for task in tasks for work in task.work]
    assert [span.start for span in spans] == [0, *(span.stop for span in spans[:-1])]
    assert spans[-1].stop == count
    assert len(tasks) < 10_000
    assert not keeps_rows or max(task.replicates for task in tasks) * 4 <= 500_000


def test_many_small_cells_share_their_files(run):
    results = run(grid={"n": list(range(10, 210))}, replicates=20, estimators=None, targets=["k"])
    assert len(results.summary) == 200
    assert len(files(results.path / "replicates")) < 50
