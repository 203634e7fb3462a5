"""Draws and estimates from plain settings, without the engine or a store."""

import numpy as np

from burrsim.families import read_family
from burrsim.families.population import read_population
from burrsim.inference.methods import read_entries
from burrsim.inference.methods.base import Design
from burrsim.inference.model import read_model
from burrsim.inference.problem import Problem
from burrsim.inference.targets import read_targets
from burrsim.sampling.designs import read_scheme
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.streams import Streams
from burrsim.settings import Section


def draw(model, n, censoring=None, size=1, seed=0):
    """A batch of samples, and the true parameters behind each."""
    section = Section(model)
    population = read_population(section, read_family(section))
    scheme = read_scheme(Section(censoring, "censoring", section.problems), n, population)
    section.raise_problems()
    streams = Streams(str(seed), range(size))
    with np.errstate(all="ignore"):
        truth = population.draw(streams.generator("truth"), size)
        lifetimes = Lifetimes(population.family, truth, n, streams)
        return lifetimes.labelled(scheme.observe(lifetimes)), truth


def estimate(sample, model, estimator, targets=None, pivotal_failures=None):
    """One estimator's `Estimate` for each target, by name."""
    root = Section({"model": model, "targets": targets, "estimators": {"it": estimator}})
    fitted = read_model(root.section("model"))
    root.raise_problems()
    n = int((sample.failures + sample.removed.sum(axis=0)).max())
    wanted = read_targets(root, fitted.family, fitted.unknown)
    design = Design(fitted, wanted, n, sample.has_intervals, pivotal_failures)
    entries = read_entries(root, design)
    root.raise_problems()
    (entry,) = entries
    problem = Problem(fitted.family, fitted.unknown, fitted.known({}), sample)
    results = entry.estimator.estimate_all(problem, entry.targets, None)
    return {target.name: result for target, result in zip(entry.targets, results, strict=True)}
