"""Draws and estimates from plain settings, without the engine or a store."""

from dataclasses import replace

import numpy as np

from burrsim.families import read_families
from burrsim.frozen import Frozen
from burrsim.inference.entries import read_entries
from burrsim.inference.methods.base import Replicates, Setup
from burrsim.inference.problem import Problem
from burrsim.models.reading import read_labelled, read_model, read_truth
from burrsim.models.targets import read_targets
from burrsim.sampling.streams import Streams
from burrsim.settings import Section
from burrsim.study.cell_reader import read_cell
from burrsim.study.design_reader import read_design
from burrsim.study.grid import Point


def draw(model, n, censoring=None, size=1, seed=0, families=None):
    """A batch of samples, and the true parameters behind each."""
    root = Section({"model": model, "n": n, "censoring": censoring, "families": families})
    population, _ = read_truth(root, read_labelled(root, "groups"), read_families(root))
    design = read_design(root, {}, population)
    root.raise_problems()
    streams = Streams(str(seed), range(size))
    with np.errstate(all="ignore"):
        truth = population.draw(streams.generator("truth"), size)
    return design.draw(population.model, truth, streams).samples[""], truth


def problem_of(sample, model, families=None):
    root = Section({"model": model, "families": families})
    fitted = read_model(root.section("model"), read_families(root))
    root.raise_problems()
    return Problem.of(fitted, fitted.known({}), sample)


def estimate(sample, model, estimator, targets=None, pivotal_failures=None, families=None):
    """One estimator's `Estimate` for each target, by name."""
    problem = problem_of(sample, model, families)
    root = Section({"targets": targets, "estimators": {"it": estimator}})
    n = int((sample.failures + sample.removed.sum(axis=0)).max())
    layout = problem.layouts[""]
    layouts = Frozen({"": replace(layout, survivors=layout.survivors and pivotal_failures != n)})
    setup = Setup(problem.model, read_targets(root, problem.model), layouts, n, pivotal_failures)
    entries = read_entries(root, setup)
    root.raise_problems()
    (entry,) = entries
    return _by_target(entry, problem, Streams("0", range(sample.size)))


def cell_of(**study):
    root = Section({})
    cell = read_cell(Point({"seed": 0, **study}, None), [], root.problems)
    root.raise_problems()
    return cell


def true_values(**study):
    """Of a study's targets, by name."""
    cell = cell_of(**{"n": 10} | study)
    targets = cell.entries[0].targets
    return {t.name: float(cell.true_value(t, cell.population.fixed)) for t in targets}


def simulate(size=1, **study):
    """One cell of a study: its `Draw`, and by label each estimator's `Estimate` for each target."""
    cell = cell_of(**study)
    drawn, results, problems = cell.draw(range(size)), {}, {}
    for entry in cell.entries:
        model = entry.setup.model
        problems.setdefault(model, Problem(model, model.known(drawn.truth), drawn.samples))
        results[entry.label] = _by_target(entry, problems[model], cell.streams(range(size)))
    return drawn, results


def _by_target(entry, problem, streams):
    own = Replicates(streams.block, streams, entry.label)
    results = entry.estimator.estimate_all(problem, entry.targets, own)
    return {target.name: result for target, result in zip(entry.targets, results, strict=True)}
