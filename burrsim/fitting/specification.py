"""A source and its settings, checked together before anything is estimated."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.data.options import ReadOptions
from burrsim.data.read import read_data
from burrsim.errors import InputError
from burrsim.families import FAMILIES, Defined, read_families
from burrsim.fitting import defaults
from burrsim.fitting.choices import Choice, check_model, columns_named, read_for, read_rivals
from burrsim.fitting.comparison import best_of, rank
from burrsim.fitting.observations import MAX_DRAWN, Observations
from burrsim.fitting.pooling import explain_pooling
from burrsim.fitting.sufficient import Statistics, find_statistics, suffice_for
from burrsim.formulas.reader import FormulaError
from burrsim.inference.burr.allocations import MAX_ALLOCATIONS, count_allocations
from burrsim.inference.entries import Entry, read_entries
from burrsim.inference.methods.base import Setup
from burrsim.inference.methods.bayes import PosteriorEstimator
from burrsim.inference.methods.hypotheses import HypothesisTest
from burrsim.models.model import Model
from burrsim.models.reading import MAX_PARTS, read_model
from burrsim.models.targets import Target, read_targets
from burrsim.plugins.estimators import UserEstimator
from burrsim.settings import FRACTION, POSITIVE, Section, whole


@dataclass(frozen=True)
class Specification:
    observations: Observations
    choice: Choice
    setup: Setup
    entries: list[Entry]
    compared: list[Choice]
    bootstrap: int | None  # None leaves the number to the work budget
    seed: int
    bins: tuple[float, ...]
    notes: list[str]

    def for_rival(self, rival: Choice) -> "Specification":
        """Its MLE in full, with those of these targets that mean the same under any model."""
        seen, model, root = self.observations, rival.model, Section({})
        targets = {target.name: target for target in _full_targets(model)}
        names = {*self.choice.model.parameters, *self.choice.model.aliases}
        for target in self.setup.targets:
            if target.written and names.isdisjoint(target.written.names):
                with suppress(FormulaError):
                    targets.setdefault(target.name, target.of(model))
        setup = seen.setup(model, list(targets.values()), self.setup.level)
        entries = _read_estimators(root, setup, seen, {}, [])
        root.raise_problems()
        choice, notes = replace(rival, is_asked_for=True), explain_pooling(seen, model)
        return replace(self, choice=choice, setup=setup, entries=entries, notes=notes)


def read_specification(source: object, settings: Mapping[str, Any]) -> Specification:
    root = Section(settings)
    root.allow("model", "targets", "estimators", "compare", "data")
    level = root.number("level", FRACTION, 0.95)
    seed = root.integer("seed", whole(0, 2**63), 0)
    bootstrap = root.integer("bootstrap", whole(0, 1_000_000), None)
    bins = root.numbers("bins", POSITIVE) if root.has("bins") else ()
    defined, notes = read_families(root), list[str]()
    root.finish()

    data = _read_source(source, root.section("data"))
    given = root.section("model", "family")
    is_taken = defaults.BEST in {**FAMILIES.entries(), **defined}
    wants_best = given.get("family") == defaults.BEST and not is_taken
    if wants_best:
        given.finish()
        if isinstance(data, Statistics) or root.get("compare") in (False, []):
            root.refuse("model", "best needs the data themselves, and models to `compare`.")
            root.raise_problems()
        given = Section({}, "model", root.problems)
    seen, choice = _read_model(given, data, defined, notes)
    rivals = read_rivals(root, seen, choice, defined, notes)
    if rivals and not (wants_best and rivals[0].is_asked_for):
        rivals = _together([*rivals, choice])
    if wants_best:
        root.raise_problems()
        choice = replace(best_of(rank(rivals, seen)).choice, is_asked_for=True)

    model = choice.model
    is_full = wants_best and not root.has("targets")
    setup = seen.setup(model, _full_targets(model) if is_full else read_targets(root, model), level)
    notes += explain_pooling(seen, model)
    entries = _read_estimators(root, setup, seen, defined, notes)
    _check_tests(root, bins, bootstrap, seen, model)
    root.raise_problems()
    return Specification(seen, choice, setup, entries, rivals, bootstrap, seed, bins, notes)


def _together(choices: list[Choice]) -> list[Choice]:
    """Each model once, in order, and asked for if it was in either place."""
    asked = {one.name: one for one in choices if one.is_asked_for}
    return list(({one.name: one for one in choices} | asked).values())


def _full_targets(model: Model) -> list[Target]:
    return read_targets(Section({"targets": defaults.full_targets(model)}), model)


def _read_source(source: object, section: Section) -> LifeData | Statistics:
    options = {field.name: section.get(field.name) for field in fields(ReadOptions)}
    section.finish()
    try:
        statistics = find_statistics(source)
        if statistics and section.raw:
            section.refuse("", "sufficient statistics take no options.")
        data = statistics or read_data(source, ReadOptions(**options))
    except InputError as error:
        raise InputError(*section.problems, *error.problems) from None
    if isinstance(data, LifeData):
        causes = data.labels * data.has_causes
        for key, labels in (("group", data.group_labels), ("cause", causes)):
            if len(labels) > MAX_PARTS:
                section.refuse(key, f"has {len(labels):,} values, and {MAX_PARTS} is the limit.")
                section.raise_problems()
    return data


def _read_model(
    given: Section, data: LifeData | Statistics, defined: Defined, notes: list[str]
) -> tuple[Observations, Choice]:
    """`model`, with what the data imply filled in."""
    seen = Observations.from_data(data) if isinstance(data, LifeData) else None
    is_mixed = len(data.labels) > 1 and (not seen or _may_be_mixed(seen))
    family = given.get("family", defaults.MIXTURE if is_mixed else defaults.FAMILY)
    implied: dict[str, Any] = {"family": family}
    if family == defaults.MIXTURE and data.labels:
        implied["components"] = len(data.labels)
    elif family == defaults.FAMILY and not seen:
        implied["estimate"] = ["k"]
    stated = {key: value for key, value in given.raw.items() if value is not None}
    section = Section(implied | stated, "model", given.problems)
    model = read_for(section, seen, defined) if seen else read_model(section, defined)
    if model and not seen and not suffice_for(model):
        section.refuse("", "these statistics suffice only for burr12_mixture, or for burr12's k.")
        model = None
    if model is None:
        raise InputError(*dict.fromkeys(given.problems))
    if isinstance(data, Statistics):
        seen = data.observations(model)
    assert seen is not None
    notes += check_model(section, model, seen)
    return seen, Choice.of(model, section, is_asked_for=bool(stated))


def _may_be_mixed(seen: Observations) -> bool:
    first, *others = seen.cohorts().values()
    is_plain = not (others or seen.causes or first.sample.is_truncated)
    return is_plain and seen.has_labels and "" in seen.groups


def _read_estimators(
    root: Section, setup: Setup, seen: Observations, defined: Defined, notes: list[str]
) -> list[Entry]:
    if not root.has("estimators"):
        usual = defaults.usual_estimators(setup, seen.problem(setup.model))
        root = Section({"estimators": usual}, problems=root.problems)
    _check_own_covariates(root.section("estimators"), setup.model, seen)
    entries = read_entries(root, setup, defined)
    for entry in entries:
        model = entry.setup.model
        section = Section(entry.settings, f"estimators.{entry.label}", root.problems)
        if section.has("fit"):
            notes += check_model(section.section("fit", "family"), model, seen)
        is_users = isinstance(getattr(entry.estimator, "bare", entry.estimator), UserEstimator)
        if is_users and any(own.truncated for own in entry.setup.layouts.values()):
            section.refuse("method", "your own estimator cannot be told of the truncation.")
        if seen.data is None:
            _check_sufficiency(section, entry)
        if isinstance(entry.estimator, PosteriorEstimator) and model.simplex:
            _check_allocations(
                section, len(model.simplex), seen.problem(model).sample.removed[:, 0]
            )
    return entries


def _check_own_covariates(listed: Section, model: Model, seen: Observations) -> None:
    """An estimator's own `fit` knows only those that the model holds constant in each group."""
    for label, raw in listed.raw.items():
        if isinstance(raw, Mapping) and isinstance(raw.get("fit"), Mapping):
            for name in columns_named(fit := listed.section(label).section("fit"), seen):
                if any(name not in group.covariates for group in model.groups.values()):
                    fit.refuse("", f"can use {name} only if `model` does, and data.group names it.")
                    fit.raise_problems()


def _check_sufficiency(section: Section, entry: Entry) -> None:
    estimator = entry.estimator
    if section.has("fit"):
        section.refuse("fit", "sufficient statistics serve only the model that they are for.")
    if not (estimator.uses_only_the_likelihood or isinstance(estimator, HypothesisTest)):
        section.refuse("method", "needs the failure times, not their sufficient statistics.")


def _check_allocations(section: Section, components: int, survivors: Any) -> None:
    if count_allocations(survivors, components) > MAX_ALLOCATIONS:
        section.refuse(
            "method",
            f"the exact posterior sums over all allocations of {survivors.sum():,.0f} survivors, "
            f"at {np.count_nonzero(survivors):,} time(s), to {components} components. They exceed "
            f"the limit of {MAX_ALLOCATIONS:,}. Use mle.",
        )


def _check_tests(
    root: Section, bins: tuple[float, ...], bootstrap: int | None, seen: Observations, model: Model
) -> None:
    if seen.data is None:
        for key in filter(root.get, ("bins", "bootstrap")):
            root.refuse(key, "goodness of fit needs the data, not their sufficient statistics.")
    edges = np.log(bins)
    for censoring in seen.censorings(model).values():
        if bootstrap and censoring.drawn > MAX_DRAWN:
            root.refuse("bootstrap", f"takes at most {MAX_DRAWN:,} timed units.")
        if any(a >= b for a, b in pairwise(bins)):
            root.refuse("bins", f"must be increasing times, not {list(bins)}.")
        elif (edges > censoring.intact_until).any() or censoring.windows.hide(edges).any():
            root.refuse(
                "bins",
                f"the count in each bin must be known, which it is not here ({censoring.name}). "
                "No edge may split an interval, or follow a time at which units could be "
                "withdrawn.",
            )
