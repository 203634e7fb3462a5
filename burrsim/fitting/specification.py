"""A source and its settings, checked together before anything is estimated."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from burrsim.data import LifeData, ReadOptions, read_data
from burrsim.errors import InputError
from burrsim.families.burr12 import Burr12
from burrsim.families.mixture import Burr12Mixture
from burrsim.fitting.observations import Observations
from burrsim.fitting.sufficient import Statistics, find_statistics, suffice_for
from burrsim.inference.methods import Entry, read_entries
from burrsim.inference.methods.base import Design
from burrsim.inference.methods.bayes import PosteriorEstimator
from burrsim.inference.model import Model, read_model
from burrsim.inference.posterior.mixture import MAX_ALLOCATIONS, count_allocations
from burrsim.inference.targets import read_targets
from burrsim.settings import FRACTION, POSITIVE, Section, whole

# Up to this many points, a profile likelihood takes about a second at most.
PROFILED_POINTS = 10_000
_MAX_BOOTSTRAP_LIFETIMES = 5_000_000
_USUAL_RIVALS = (
    "burr12",
    {"family": "burr12", "estimate": ["c", "k", "scale"]},
    "burr10",
    "weibull",
    "gamma",
    "generalized_exponential",
)


@dataclass(frozen=True)
class Specification:
    observations: Observations
    design: Design
    entries: list[Entry]
    has_default_estimator: bool
    rivals: list[Model]
    bootstrap: int | None  # None leaves the number to the work budget
    seed: int
    bins: tuple[float, ...]
    notes: list[str]


def read_specification(source: object, settings: Mapping[str, Any]) -> Specification:
    root = Section(settings)
    root.allow("model", "targets", "estimators", "compare")
    level = root.number("level", FRACTION, 0.95)
    seed = root.integer("seed", whole(0, 2**63), 0)
    bootstrap = root.integer("bootstrap", whole(0, 1_000_000), None)
    bins = root.numbers("bins", POSITIVE) if root.has("bins") else ()
    options = root.section("data")
    root.finish()

    data = _read_source(source, options)
    section = _model_section(root, data)
    model = read_model(section)
    rivals = _read_rivals(root, data)
    if model and isinstance(data, Statistics) and not suffice_for(model):
        section.refuse("", "these statistics suffice only for burr12_mixture, or for burr12's k.")
        model = None
    if model is None:
        raise InputError(*root.problems)

    seen = (
        data.observations(model) if isinstance(data, Statistics) else Observations.from_data(data)
    )
    targets = read_targets(root, model.family, model.unknown)
    design = Design(
        model, targets, seen.units, seen.sample.has_intervals, seen.pivotal_failures, level
    )
    has_default_estimator = not root.has("estimators")
    if has_default_estimator:
        ml = {"method": "mle", "interval": _best_interval(design, seen)}
        root = Section({"estimators": {"ML": ml}}, problems=root.problems)
    entries = read_entries(root, design)
    _check_labels(section, model, seen)
    for entry in entries:
        _check_entry(root.section("estimators").section(entry.label, "method"), entry, model, seen)
    _check_tests(root, bins, bootstrap, seen)
    root.raise_problems()

    notes = _unused(section, model, seen)
    for entry in entries:
        if entry.design.model is not model:
            own = root.section("estimators").section(entry.label).section("fit", "family")
            notes += _unused(own, entry.design.model, seen)
    return Specification(
        seen, design, entries, has_default_estimator, rivals, bootstrap, seed, bins, notes
    )


def _read_source(source: object, section: Section) -> LifeData | Statistics:
    options = {field.name: section.get(field.name) for field in fields(ReadOptions)}
    section.finish()
    try:
        statistics = find_statistics(source)
        if statistics and section.raw:
            section.refuse("", "sufficient statistics take no options.")
        return statistics or read_data(source, ReadOptions(**options))
    except InputError as error:
        raise InputError(*section.problems, *error.problems) from None


def _model_section(root: Section, data: LifeData | Statistics) -> Section:
    """`model`, with what the data imply filled in."""
    given = root.section("model", "family")
    family = given.get("family", Burr12Mixture.name if len(data.labels) > 1 else Burr12.name)
    implied: dict[str, Any] = {"family": family}
    if family == Burr12Mixture.name and data.labels:
        implied["components"] = len(data.labels)
    elif family == Burr12.name and isinstance(data, Statistics):
        implied["estimate"] = ["k"]
    stated = {key: value for key, value in given.raw.items() if value is not None}
    return Section(implied | stated, "model", root.problems)


def _read_rivals(root: Section, data: LifeData | Statistics) -> list[Model]:
    """`compare`: true, false, or a list of models."""
    listed = root.get("compare", isinstance(data, LifeData))
    if listed and isinstance(data, Statistics):
        root.refuse("compare", "other families need the data, not their sufficient statistics.")
    if isinstance(listed, bool):
        listed = list(_USUAL_RIVALS) * listed
    rivals = []
    for raw in listed if isinstance(listed, list) else [listed]:
        section = Section({"compare": raw}, problems=root.problems).section("compare", "family")
        if rival := read_model(section):
            _check_labels(section, rival, data)
            rivals.append(rival)
    return rivals


def _best_interval(design: Design, seen: Observations) -> str:
    if design.has_pivot:
        return "exact"
    is_mixture = isinstance(design.model.family, Burr12Mixture)
    if is_mixture or seen.sample.points <= PROFILED_POINTS:
        return "profile"
    return wald_interval(design.model)


def wald_interval(model: Model) -> str:
    return "wald" if model.family.real_parameters else "log_wald"


def _check_labels(
    section: Section, model: Model, data: Observations | LifeData | Statistics
) -> None:
    if not isinstance(model.family, Burr12Mixture):
        return
    if not data.labels:
        section.refuse("", "a mixture needs each failure's component. Set data.component=COLUMN.")
    elif model.family.components < len(data.labels):
        section.refuse("components", f"is too few: the data have {len(data.labels)} labels.")


def _check_entry(section: Section, entry: Entry, main: Model, seen: Observations) -> None:
    model = entry.design.model
    if model is not main:
        _check_labels(section.section("fit", "family"), model, seen)
        if seen.censoring is None:
            section.refuse("fit", "sufficient statistics serve only the model that they are for.")
    if seen.censoring is None and not (
        entry.estimator.uses_only_the_likelihood or entry.targets[0].kind == "outcome"
    ):
        section.refuse("method", "needs the failure times, not their sufficient statistics.")
    if isinstance(model.family, Burr12Mixture) and isinstance(entry.estimator, PosteriorEstimator):
        survivors, components = seen.sample.removed[:, 0], model.family.components
        if count_allocations(survivors, components) > MAX_ALLOCATIONS:
            section.refuse(
                "method",
                f"the exact posterior sums over all allocations of {survivors.sum():,.0f} "
                f"survivors, at {np.count_nonzero(survivors):,} time(s), to {components} "
                f"components. They exceed the limit of {MAX_ALLOCATIONS:,}. Use mle.",
            )


def _check_tests(
    root: Section, bins: tuple[float, ...], bootstrap: int | None, seen: Observations
) -> None:
    censoring = seen.censoring
    if censoring is None:
        for key in ("bins",) * bool(bins) + ("bootstrap",) * bool(bootstrap):
            root.refuse(key, "goodness of fit needs the data, not their sufficient statistics.")
        return
    if bootstrap and censoring.drawn > _MAX_BOOTSTRAP_LIFETIMES:
        root.refuse("bootstrap", f"takes at most {_MAX_BOOTSTRAP_LIFETIMES:,} timed units.")
    edges = np.log(bins)
    if any(a >= b for a, b in pairwise(bins)):
        root.refuse("bins", f"must be increasing times, not {list(bins)}.")
    elif (edges > censoring.intact_until).any() or censoring.windows.hide(edges).any():
        root.refuse(
            "bins",
            f"the count in each bin must be known, which it is not here ({censoring.name}). No "
            "edge may split an interval, or follow a time at which units could be withdrawn.",
        )


def _unused(section: Section, model: Model, seen: Observations) -> list[str]:
    """Notes on whatever was given and plays no part in the fit."""
    if isinstance(model.family, Burr12Mixture):
        return [
            f"{section.path}.{name} is not used: a mixture estimates all its rates and weights."
            for name in ("k", "p", *model.unknown)
            if section.has(name)
        ]
    given = [name for name in model.unknown if section.has(name)]
    rest = ",".join(name for name in model.unknown if name not in given)
    remedy = f" To hold it, set {section.path}.estimate=[{rest}]." if rest else ""
    notes = [
        f"{section.path}.{name}={section.get(name)} is not used: {name} is estimated.{remedy}"
        for name in given
    ]
    if len(seen.labels) > 1:
        notes.append(f"The components are pooled, because {model.family.name} is not a mixture.")
    return notes
