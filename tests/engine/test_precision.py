import pytest
from stores import files

from burrsim.store.store import Store

STUDY = {"precision": 0.02, "replicates": 200_000, "grid": {"censoring.r": [7, 20]}}


def test_each_cell_stops_once_its_errors_are_small_enough(run):
    summary = run(**STUDY).summary
    assert (summary["mse_mcse"] <= 0.02 * summary["mse"]).all()
    drawn = summary.groupby("censoring.r")["replicates"].max()
    assert 1000 < drawn[20] < drawn[7] < 200_000
    worst = (summary["mse_mcse"] / summary["mse"]).groupby(summary["cell"]).max()
    assert (worst > 0.01).all(), "it drew far more than was needed"


def test_it_stops_at_the_same_place_however_it_is_run(run):
    alone = run(**STUDY, out="alone")
    run(**STUDY, out="two", n_jobs=2)
    assert files("alone") == files("two")
    for shard in ("1/2", "0/2"):
        shared = run(**STUDY, out="shared", shard=shard)
    assert shared.summary["replicates"].equals(alone.summary["replicates"])


@pytest.mark.parametrize("written", [1, 3, 6])
def test_an_interrupted_run_resumes_into_the_same_store(run, monkeypatch, written):
    add, allowed = Store.add, iter(range(written))

    def add_until_interrupted(store, part):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        add(store, part)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "add", add_until_interrupted)
        run(**STUDY, out="resumed")
    run(**STUDY, out="resumed"), run(**STUDY, out="undisturbed")
    assert files("resumed") == files("undisturbed")


def test_a_cell_that_does_not_get_there_is_named(run):
    results = run(precision=0.05, replicates=20_000, grid={"censoring.r": [2, 20]})
    table = " ".join(results.table().split())
    assert "did not reach precision 0.05 in 20,000 replicates" in table
    assert "censoring.r=2)" in table and "censoring.r=20)" not in table
    assert not results.partial
