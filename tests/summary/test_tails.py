"""Error bars that carry no warning must cover. The MLE of k from r failures has tail index r."""

from dataclasses import replace

import numpy as np
import pytest

from burrsim.inference.status import Estimate
from burrsim.store.tail_weight import has_heavy_tail, has_wild_errors, tail_index
from burrsim.store.tally import ABSENT, Accumulator, Tally
from burrsim.summary.tails import is_unreliable, unreliable_measures


def tally_of(errors, start=0, floor=0.0, **more):
    estimate = Estimate(np.zeros(len(errors), np.int8), 1 + errors, **more)
    return Tally.of_estimates(range(start, start + len(errors)), estimate, 1.0, {}, floor)


def rate_errors(r, runs, replicates):
    return r / np.random.default_rng(r).gamma(r, size=(runs, replicates)) - 1


def test_with_an_exact_risk_the_bars_with_no_warning_cover_it(run):
    grid = {"censoring.r": [3, 4, 5, 20], "seed": list(range(60))}
    summary = run(
        grid=grid, targets=["k"], estimators=None, replicates=2000, keep="summary"
    ).summary
    warned = summary.groupby("censoring.r")["heavy_tail"].mean()
    assert warned[3] == warned[4] == 1 and 0.2 < warned[5] < 0.8 and warned[20] == 0
    trusted = summary[~summary["heavy_tail"]]
    assert ((trusted["mse"] - trusted["mse_exact"]).abs() < 1.96 * trusted["mse_mcse"]).mean() > 0.9
    for measure in ("mse", "variance", "risk"):
        assert is_unreliable(summary[1::2], measure).equals(summary["heavy_tail"][1::2])
    assert not is_unreliable(summary[summary["censoring.r"] > 3], "bias").any()


@pytest.mark.parametrize("replicates", [1000, 2000, 20_000])
@pytest.mark.parametrize(("r", "fewest", "most"), [(3, 0.99, 1), (4, 0.95, 1), (20, 0, 0.04)])
def test_without_one_the_tail_alone_gives_the_warning(r, fewest, most, replicates):
    warned = [has_heavy_tail(tally_of(errors)) for errors in rate_errors(r, 200, replicates)]
    assert fewest <= np.mean(warned) <= most


@pytest.mark.parametrize(("r", "fewest", "most"), [(1, 1, 1), (2, 0.85, 1), (5, 0, 0.02)])
def test_a_mean_needs_only_a_second_moment(r, fewest, most):
    warned = [has_wild_errors(tally_of(errors)) for errors in rate_errors(r, 200, 2000)]
    assert fewest <= np.mean(warned) <= most


@pytest.mark.parametrize(("share", "is_wild"), [(0.49, False), (0.51, True)])
def test_an_mse_may_not_rest_on_three_replicates(share, is_wild):
    errors = np.append(np.ones(97), [np.sqrt(97 * share / (1 - share) / 3)] * 3)
    assert has_wild_errors(tally_of(errors)) == is_wild
    assert not has_wild_errors(tally_of(errors[1:])), "too few to judge"


@pytest.mark.parametrize("index", [0.5, 3])
def test_the_tail_index_is_that_of_a_pareto_law(index):
    errors = np.random.default_rng(1).random((60, 2500)) ** (-1 / index)
    inverses = np.array([1 / tail_index(tally_of(own)) for own in errors])
    assert inverses.mean() == pytest.approx(1 / index, rel=0.05)
    assert inverses.std() == pytest.approx(1 / index / 50**0.5, rel=0.25)


@pytest.mark.parametrize(("seeds", "parts_per_cell"), [(1, range(5, 33)), (40, range(1, 2))])
def test_a_studys_tail_index_is_hills_from_all_its_replicates(run, seeds, parts_per_cell):
    """Its parts, and the blocks within a part, each pass on only their own largest errors."""
    grid = {"seed": list(range(seeds))}
    results = run(targets=["k"], estimators=None, replicates=10_000, grid=grid)
    assert np.ceil(len(results._catalogue.contents.parts) / seeds) in parts_per_cell
    estimates = results.replicates().groupby("cell")["estimate"]
    for row in results.summary.itertuples():
        largest = np.sort((estimates.get_group(row.cell) - 0.5).abs())[-101:]
        assert row.tail_index == pytest.approx(1 / np.log(largest[1:] / largest[0]).mean())


@pytest.mark.parametrize("size", [30, 150])
def test_the_floor_loses_none_of_the_largest_errors(size):
    blocks, accumulator = np.random.default_rng(0).integers(1, 2**40, (250, size)), Accumulator()
    for i, errors in enumerate(blocks.astype(float)):
        accumulator.add(tally_of(errors, i * size, accumulator.floor))
    assert list(accumulator.total().largest_errors) == sorted(blocks.flat)[:-102:-1]
    assert accumulator.floor > 2**39


def test_a_loss_with_a_heavier_tail_than_the_errors_is_warned_of_alone(run):
    losses = [{"name": "linex", "a": 12}, {"name": "linex", "a": -1}]
    settings = {"censoring": "complete", "targets": ["k"], "estimators": None}
    summary = run(losses=losses, replicates=5000, **settings).summary
    assert summary["unreliable"][0] == "risk_linex_12"


@pytest.mark.parametrize("start", [0, 5000], ids=["in the head", "past it"])
def test_wild_intervals_are_warned_of_by_their_wild_end(start):
    rng = np.random.default_rng(0)
    errors, tame = rng.uniform(-0.1, 0.1, (2, 5000))
    wild = rng.random(5000) ** -2
    accumulator = Accumulator()
    for first in (0, 5000):
        reach = wild if first == start else 1 + tame
        accumulator.add(tally_of(errors, first, se=reach, lower=errors, upper=1 + reach))
    assert unreliable_measures(accumulator.total(), [], None) == ["mean_se", "width", "mean_upper"]


def test_precision_does_not_stop_on_a_bar_that_is_not_to_be_trusted(run):
    results = run("censoring.r=4,20", precision=0.3, replicates=20_000, estimators=None)
    assert list(results.summary["replicates"]) == [20_000, 20_000, 1000, 1000]
    assert "did not reach precision" in results.table()


def test_a_store_of_format_1_that_stopped_on_one_is_still_whole(run, monkeypatch):
    original = Tally.of_estimates

    def as_format_1(*arguments):
        tally = original(*arguments)
        return replace(tally, moments={k: v for k, v in tally.moments.items() if k != ABSENT})

    monkeypatch.setattr(Tally, "of_estimates", as_format_1)
    results = run("censoring.r=4", precision=0.9, replicates=20_000, estimators=None)
    assert results.summary["replicates"][0] == 1000 and results.summary["heavy_tail"][0]
    assert not results.partial
