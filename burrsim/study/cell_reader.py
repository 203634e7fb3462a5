"""Checking one cell's settings, and recording what sets it apart."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from burrsim.families import read_families
from burrsim.frozen import Frozen
from burrsim.inference.entries import Entry, read_entries
from burrsim.inference.likelihood import Layout
from burrsim.inference.losses import FormulaLoss, Loss, read_loss
from burrsim.inference.methods import METHODS
from burrsim.inference.methods.base import Setup
from burrsim.inference.methods.hypotheses import HypothesisTest
from burrsim.models.model import Model
from burrsim.models.population import Population
from burrsim.models.reading import read_labelled, read_model, read_truth
from burrsim.models.targets import Target, read_targets
from burrsim.sampling.design import Design
from burrsim.sampling.streams import digest
from burrsim.settings import FRACTION, Section, whole
from burrsim.store.records import CellRecord, EstimatorRecord
from burrsim.store.tally import STANDARD_LOSSES
from burrsim.study.cell import Cell
from burrsim.study.design_reader import censoring_of_group, read_design
from burrsim.study.grid import Point
from burrsim.study.merging import covers, flatten, spelt_out


def read_cell(point: Point, varied: Sequence[str], problems: list[str]) -> Cell | None:
    """None if it has problems. `varied` are the keys by which the study's cells differ."""
    root = Section(point.settings, "", problems)
    seed = root.integer("seed", whole(0, 2**63 - 1))
    defined, groups = read_families(root), read_labelled(root, "groups")
    if not root.has("model"):
        root.refuse("model", "is missing. Give one, as in {family: burr12, c: 4, k: 2}.")
    population, truth = read_truth(root, groups, defined) if root.has("model") else (None, None)
    design = read_design(root, groups, population)
    level = root.number("level", FRACTION, 0.95)
    listed = _read_losses(root)
    if truth is None:
        _check_method_names(root)
        return None

    model = truth
    if root.has("fit"):
        model = read_model(root.section("fit", "family"), defined, truth=truth) or truth
    targets = read_targets(root, model)
    if design:
        setup = Setup.of_design(design, model, targets, level, truth)
    else:  # with no scheme to go by, estimators are checked against the most obliging one
        layouts = Frozen.fromkeys(model.groups, Layout(survivors=False))
        setup = Setup(model, targets, Frozen(layouts), 2, 2, level, Design(), truth)
    entries = read_entries(root, setup, defined)
    for loss in (loss for loss in listed if loss.needs_positive_targets):
        setup.require_positive(root, "losses", loss.label, "squared, absolute or linex")
    if not (root.ok and population and design):
        return None

    in_use = [*listed, *(entry.estimator.own_loss for entry in entries)]
    losses = {loss.label: loss for loss in in_use if loss.label not in STANDARD_LOSSES}
    formulas = (loss for loss in in_use if isinstance(loss, FormulaLoss))
    if any(losses.get(loss.label, loss) != loss for loss in formulas):
        root.refuse("losses", "two formulas have the same name.")
        return None
    settings = _describe(root, truth, model, varied)
    sizes = {label: test.n for label, test in design.items()} if groups else design.units
    stream = digest(_canonical([seed, population.settings(), sizes]))[:16]
    record = CellRecord(
        id=digest(_canonical([stream, _identity(settings)]))[:12],
        stream=stream,
        case=point.case,
        settings=settings,
        estimators={entry.label: _record(entry, population) for entry in entries},
        losses=tuple(losses),
        target_definitions=_definitions(targets, losses),
    )
    wanted = (target for entry in entries for target in entry.targets if target.kind != "outcome")
    true_targets = {t.name: t if model is truth and t in targets else t.of(truth) for t in wanted}
    return Cell(record, population, design, tuple(entries), losses, true_targets)


def _definitions(targets: Sequence[Target], losses: Mapping[str, Loss]) -> dict[str, str]:
    """A formula loss with a name of its own is part of what every target's results mean."""
    named = [str(v.formula) for v in losses.values() if isinstance(v, FormulaLoss) and v.name]
    texts = {target.name: target.written.text for target in targets if target.written}
    parts = {name: [text] * (text != name) + named for name, text in texts.items()}
    return {name: "; ".join(own) for name, own in parts.items() if own}


def _check_method_names(root: Section) -> None:
    listed = root.section("estimators")
    for label in filter(listed.has, listed.raw):
        listed.section(label, "method").choice("method", METHODS.entries())


def _read_losses(root: Section) -> list[Loss]:
    listed = root.get("losses", [])
    losses = listed if isinstance(listed, list) else [listed]
    section = Section({str(i): loss for i, loss in enumerate(losses)}, "losses", root.problems)
    read = [read_loss(section.section(position, "name")) for position in section.raw]
    if any(loss.plain is not loss for loss in read):
        root.refuse("losses", "a risk is measured from the truth alone, so leave out `balanced`.")
    return read


def _describe(root: Section, truth: Model, model: Model, varied: Sequence[str]) -> dict[str, Any]:
    """The settings that become the summary's columns."""
    given = {**root.raw, "estimators": spelt_out("estimators", root.get("estimators"))}
    defaults = truth.defaults if truth.is_plain and not truth.simplex else {}
    groups = root.section("groups").raw.items()
    design = {
        "seed": int(given["seed"]),
        "model": {"family": truth.name, **defaults, **given["model"], "estimate": [*truth.unknown]},
        "n": int(given["n"]) if isinstance(given.get("n"), int | float) else None,
        "censoring": {"scheme": "complete"} | flatten(root.section("censoring").raw),
        "groups": {str(k): _spelt_out_group(v, root) for k, v in groups if v is not None},
        "causes": given.get("causes"),
        "fit": _spelt_out_fit(root, model) if root.has("fit") else None,
    }
    # The definitions of the families that it uses, and no others, make a cell what it is.
    used = flatten({**design, "estimators": given["estimators"]})
    names = [name for key, name in used.items() if key.endswith(("family", "fit"))]
    design["families"] = {k: v for k, v in root.section("families").raw.items() if k in names}
    # Targets and losses add rows and columns to a cell, and change none.
    others = flatten({key: given.get(key) for key in ("estimators", "level")})
    return flatten(design) | {k: v for k, v in others.items() if any(covers(a, k) for a in varied)}


def _spelt_out_fit(root: Section, model: Model) -> dict[str, Any]:
    written = {} if model.is_plain else root.section("fit", "family").raw
    return {**written, "family": model.name, "estimate": [*model.unknown], **dict(model.assumed)}


def _spelt_out_group(group: Mapping[str, Any], root: Section) -> dict[str, Any]:
    """Even a group with no settings of its own leaves a key, for its size."""
    spelt = {**group, "model": spelt_out("model", group.get("model"))}
    if own := Section(group).section("censoring", "scheme").raw:
        spelt["censoring"] = censoring_of_group(root.section("censoring").raw, own)
    return spelt if flatten(group) else {"n": root.get("n")}


def _identity(settings: Mapping[str, Any]) -> dict[str, Any]:
    """What tells apart cells that share a stream, which already fixes the population."""
    return {k: v for k, v in settings.items() if not covers("model", k) or _is_structure(k, v)}


def _is_structure(key: str, value: Any) -> bool:
    is_formula = isinstance(value, str) and key != "model.family"
    return is_formula or key == "model.estimate" or covers("model.bounds", key)


def _record(entry: Entry, population: Population) -> EstimatorRecord:
    estimator, definition = entry.estimator, flatten(entry.settings)
    if "interval" in definition:
        definition.setdefault("level", entry.setup.level)
    record = EstimatorRecord(
        definition=_canonical(definition),
        targets=tuple(target.name for target in entry.targets),
        loss=estimator.own_loss.label,
        revision=estimator.revision(entry.setup),
    )
    if not isinstance(estimator, HypothesisTest):
        return record
    same_family = entry.setup.model.name == population.model.name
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
