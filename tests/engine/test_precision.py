import pytest
from stores import files

from burrsim.store import goals
from burrsim.store.records import CellRecord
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


def test_a_test_stops_on_the_plain_error_of_its_rejection_rate(run):
    """A rate near 0.5 needs 2,500 replicates for an error of 0.01, and one of 0.05 just 475."""
    estimators = {"T": {"method": "umpu", "h0": {"k": 0.5}}}
    summary = run("model.k=0.5,1", estimators=estimators, precision=0.01, replicates=10**5).summary
    rates = summary[summary["target"] == "reject"]
    assert list(rates["replicates"]) == [1000, 5000] and (rates["rejection_rate_mcse"] < 0.01).all()


def test_a_cell_with_no_estimate_never_counts_as_precise(run):
    censoring = {"scheme": "type1", "time": 1e-4}
    results = run(censoring=censoring, estimators=None, precision=0.1, replicates=3000)
    assert set(results.summary["failed"]) == {3000}


def test_replicates_drawn_later_do_not_change_how_a_round_is_judged(run):
    results = run(precision=0.02, replicates=200_000)
    study, contents = results._catalogue.study, results._catalogue.contents
    assert results.summary["replicates"][0] > 5000
    assert goals.next_goal(study, study.cells[0], contents, 1000) == 10_000


@pytest.mark.parametrize(
    ("settings", "units"),
    [
        ({"n": 20}, 20),
        ({"groups.X.n": 5, "groups.X.model.k": 1, "groups.Y.n": 7}, 12),
        ({"n": 20, "groups.X.n": 5, "groups.Y.model.k": 1}, 25),
    ],
)
def test_rounds_are_sized_for_the_units_of_all_groups(settings, units):
    assert goals._units(CellRecord("", "", None, settings, {}, ())) == units
