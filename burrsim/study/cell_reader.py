"""Checking one cell's settings, and recording what sets it apart."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from burrsim.families import read_family
from burrsim.families.population import Population, read_population
from burrsim.inference.losses import Loss, read_loss
from burrsim.inference.methods import DEFAULT_ESTIMATORS, METHODS, Entry, read_entries
from burrsim.inference.methods.base import Design
from burrsim.inference.methods.hypotheses import HypothesisTest
from burrsim.inference.model import Model, read_model, read_unknown
from burrsim.inference.targets import read_targets
from burrsim.sampling.designs import MAX_SAMPLE_SIZE, read_scheme
from burrsim.sampling.streams import digest
from burrsim.settings import FRACTION, Section, whole
from burrsim.store.records import CellRecord, EstimatorRecord
from burrsim.store.tally import STANDARD_LOSSES
from burrsim.study.cell import Cell
from burrsim.study.grid import Point
from burrsim.study.merging import covers, flatten, spelt_out


def read_cell(point: Point, varied: Sequence[str], problems: list[str]) -> Cell | None:
    """None if it has problems. `varied` are the keys by which the study's cells differ."""
    root = Section(point.settings, "", problems)
    seed = root.integer("seed", whole(0, 2**63 - 1))
    population, model = _read_model(root)
    sizing = Section(point.settings, "", problems)
    n = sizing.integer("n", whole(1, MAX_SAMPLE_SIZE))
    censoring = root.section("censoring")
    scheme = read_scheme(censoring, n, population) if sizing.ok else None
    if not sizing.ok:
        _check_unsized(censoring)
    level = root.number("level", FRACTION, 0.95)
    listed = _read_losses(root)
    if model is None:
        _check_method_names(root)
        return None

    true_family = population.family if population else model.family
    if root.has("fit"):
        model = read_model(root.section("fit", "family"), true_family) or model
    targets = read_targets(root, model.family, model.unknown)
    # With no scheme to go by, estimators are checked against the most obliging one.
    sampled = (scheme.has_intervals, scheme.pivotal_failures) if scheme else (False, max(n, 2))
    design = Design(model, targets, n if scheme else max(n, 2), *sampled, level, true_family)
    entries = read_entries(root, design)
    if not (root.ok and population and scheme):
        return None

    in_use = [*listed, *(entry.estimator.own_loss for entry in entries)]
    losses = {loss.label: loss for loss in in_use if loss.label not in STANDARD_LOSSES}
    settings = _describe(root, population, model, varied)
    stream = digest(_canonical([seed, population.settings(), n]))[:16]
    record = CellRecord(
        id=digest(_canonical([stream, _identity(settings)]))[:12],
        stream=stream,
        case=point.case,
        settings=settings,
        estimators={entry.label: _record(root, entry, population) for entry in entries},
        losses=tuple(losses),
    )
    return Cell(record, population, n, scheme, tuple(entries), losses)


def _read_model(root: Section) -> tuple[Population | None, Model | None]:
    if not root.has("model"):
        root.refuse("model", "is missing. Give one, as in {family: burr12, c: 4, k: 2}.")
        return None, None
    section = root.section("model")
    family = read_family(section) if section.ok else None
    if family is None:
        return None, None
    population, unknown = read_population(section, family), read_unknown(section, family)
    section.finish()
    return population if section.ok else None, Model(family, unknown)


def _check_unsized(censoring: Section) -> None:
    """Report what is wrong with a scheme whatever the sample size."""
    found: list[str] = []
    read_scheme(Section(censoring.raw, censoring.path, found), MAX_SAMPLE_SIZE, None)
    censoring.problems += [problem for problem in found if "but n is" not in problem]


def _check_method_names(root: Section) -> None:
    listed = root.section("estimators")
    for label in filter(listed.has, listed.raw):
        listed.section(label, "method").choice("method", METHODS.entries())


def _read_losses(root: Section) -> list[Loss]:
    listed = root.get("losses", [])
    losses = listed if isinstance(listed, list) else [listed]
    section = Section({str(i): loss for i, loss in enumerate(losses)}, "losses", root.problems)
    return [read_loss(section.section(position, "name")) for position in section.raw]


def _describe(
    root: Section, population: Population, model: Model, varied: Sequence[str]
) -> dict[str, Any]:
    """The settings that become the summary's columns."""
    given = {**root.raw, "estimators": spelt_out("estimators", root.get("estimators"))}
    family, censoring = population.family, root.section("censoring").raw
    estimate = model.unknown if not root.has("fit") else read_unknown(root.section("model"), family)
    design = {
        "seed": int(given["seed"]),
        "model": {"family": family.name, **family.defaults}
        | given["model"]
        | {"estimate": list(estimate)},
        "n": int(given["n"]),
        "censoring": {"scheme": "complete"} | flatten(censoring),
        "fit": model.settings() if root.has("fit") else None,
    }
    # Targets and losses add rows and columns to a cell, and change none.
    others = flatten({key: given.get(key) for key in ("estimators", "level")})
    return flatten(design) | {k: v for k, v in others.items() if any(covers(a, k) for a in varied)}


def _identity(settings: Mapping[str, Any]) -> dict[str, Any]:
    """What tells apart cells that share a stream, which already fixes the population."""
    return {k: v for k, v in settings.items() if not covers("model", k) or k == "model.estimate"}


def _record(root: Section, entry: Entry, population: Population) -> EstimatorRecord:
    estimator = entry.estimator
    definition = flatten(
        spelt_out("estimator", root.get("estimators", DEFAULT_ESTIMATORS)[entry.label])
    )
    if "interval" in definition:
        definition.setdefault("level", entry.design.level)
    record = EstimatorRecord(
        definition=_canonical(definition),
        targets=tuple(target.name for target in entry.targets),
        loss=estimator.own_loss.label,
    )
    if not isinstance(estimator, HypothesisTest):
        return record
    same_family = entry.design.model.family.name == population.family.name
    holds = same_family and estimator.holds(population.fixed)
    sized = {**record.definition, "size": estimator.size}
    return replace(record, definition=sized, loss=None, rejections="size" if holds else "power")


def _canonical(value: Any) -> Any:
    """So that 2 and 2.0 are the same setting."""
    if isinstance(value, Mapping):
        return {key: _canonical(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(entry) for entry in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
