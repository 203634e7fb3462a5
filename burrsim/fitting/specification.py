"""A source and its settings, checked together before anything is estimated."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.data.options import ReadOptions
from burrsim.data.read import read_data
from burrsim.errors import InputError
from burrsim.families.base import LogFamily
from burrsim.families.burr12 import Burr12
from burrsim.families.mixture import Burr12Mixture
from burrsim.fitting.observations import Observations
from burrsim.fitting.sufficient import Statistics, find_statistics, suffice_for
from burrsim.inference.methods import Entry, read_entries
from burrsim.inference.methods.base import Design
from burrsim.inference.methods.bayes import PosteriorEstimator
from burrsim.inference.methods.hypotheses import HypothesisTest
from burrsim.inference.model import Model, read_model
from burrsim.inference.posterior.mixture import MAX_ALLOCATIONS, count_allocations
from burrsim.inference.targets import read_targets
from burrsim.numerics.arrays import Array
from burrsim.sampling.sample import Sample
from burrsim.settings import FRACTION, POSITIVE, Section, whole

# Up to this many points, a profile likelihood takes about a second at most.
_PROFILED_POINTS = 10_000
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
    rivals: list[Model]
    bootstrap: int | None  # None leaves the number to the work budget
    seed: int
    bins: tuple[float, ...]
    notes: list[str]


def read_specification(source: object, settings: Mapping[str, Any]) -> Specification:
    root = Section(settings)
    root.allow("model", "targets", "estimators", "compare", "data")
    level = root.number("level", FRACTION, 0.95)
    seed = root.integer("seed", whole(0, 2**63), 0)
    bootstrap = root.integer("bootstrap", whole(0, 1_000_000), None)
    bins = root.numbers("bins", POSITIVE) if root.has("bins") else ()
    root.finish()

    data = _read_source(source, root.section("data"))
    section = _model_section(root, data)
    model = read_model(section)
    if model and isinstance(data, Statistics) and not suffice_for(model):
        section.refuse("", "these statistics suffice only for burr12_mixture, or for burr12's k.")
        model = None
    if model is None:
        raise InputError(*root.problems)
    seen = Observations.from_data(data) if isinstance(data, LifeData) else data.observations(model)

    targets = read_targets(root, model.family, model.unknown)
    has_intervals = seen.sample.has_intervals
    design = Design(model, targets, seen.units, has_intervals, seen.pivotal_failures, level)
    notes = _check_model(section, model, seen)
    if len(seen.labels) > 1 and not isinstance(model.family, Burr12Mixture):
        notes.append(f"The components are pooled, because {model.family.name} is not a mixture.")
    entries = _read_estimators(root, design, seen, notes)
    rivals = _read_rivals(root, seen, notes)
    _check_tests(root, bins, bootstrap, seen)
    root.raise_problems()
    return Specification(seen, design, entries, rivals, bootstrap, seed, bins, notes)


def is_profiled(family: LogFamily, sample: Sample) -> bool:
    """Whether a profile likelihood is quick. A mixture's failures reduce to a few points."""
    is_mixture = isinstance(family, Burr12Mixture)
    points = int(np.count_nonzero(sample.removed)) if is_mixture else sample.points
    return points <= _PROFILED_POINTS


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
    is_mixed = len(data.labels) > 1 and (isinstance(data, Statistics) or not data.has_intervals)
    family = given.get("family", Burr12Mixture.name if is_mixed else Burr12.name)
    implied: dict[str, Any] = {"family": family}
    if family == Burr12Mixture.name and data.labels:
        implied["components"] = len(data.labels)
    elif family == Burr12.name and isinstance(data, Statistics):
        implied["estimate"] = ["k"]
    stated = {key: value for key, value in given.raw.items() if value is not None}
    return Section(implied | stated, "model", root.problems)


def _check_model(section: Section, model: Model, seen: Observations) -> list[str]:
    """Refuse a model that the data cannot serve. Returns notes on what it leaves unused."""
    if isinstance(model.family, Burr12Mixture):
        if seen.sample.component is None:
            section.refuse("", "a mixture needs exact failure times, each with its component.")
        elif model.family.components < len(seen.labels):
            section.refuse("components", f"is too few: the data have {len(seen.labels)} labels.")
        return [
            f"{section.path}.{name} is not used: a mixture estimates all its rates and weights."
            for name in ("k", "p", *model.unknown)
            if section.has(name)
        ]
    given = [name for name in model.unknown if section.has(name)]
    rest = ",".join(name for name in model.unknown if name not in given)
    remedy = f" To hold it, set {section.path}.estimate=[{rest}]." if rest else ""
    return [
        f"{section.path}.{name}={section.get(name)} is not used: {name} is estimated.{remedy}"
        for name in given
    ]


def _read_estimators(
    root: Section, design: Design, seen: Observations, notes: list[str]
) -> list[Entry]:
    """By default the MLE, with the best interval that is quick."""
    if not root.has("estimators"):
        family = design.model.family
        wald = "wald" if family.real_parameters else "log_wald"
        inexact = "profile" if is_profiled(family, seen.sample) else wald
        default = {"method": "mle", "interval": "exact" if design.has_pivot else inexact}
        root = Section({"estimators": {"ML": default}}, problems=root.problems)
    entries = read_entries(root, design)
    for entry in entries:
        section, model = (
            root.section("estimators").section(entry.label, "method"),
            entry.design.model,
        )
        if section.has("fit"):
            notes += _check_model(section.section("fit", "family"), model, seen)
        if seen.censoring is None:
            _check_sufficiency(section, entry)
        if isinstance(entry.estimator, PosteriorEstimator):
            _check_allocations(section, model.family, seen.sample.removed[:, 0])
    return entries


def _check_sufficiency(section: Section, entry: Entry) -> None:
    estimator = entry.estimator
    if section.has("fit"):
        section.refuse("fit", "sufficient statistics serve only the model that they are for.")
    if not (estimator.uses_only_the_likelihood or isinstance(estimator, HypothesisTest)):
        section.refuse("method", "needs the failure times, not their sufficient statistics.")


def _check_allocations(section: Section, family: LogFamily, survivors: Array) -> None:
    components = family.components if isinstance(family, Burr12Mixture) else 0
    if components and count_allocations(survivors, components) > MAX_ALLOCATIONS:
        section.refuse(
            "method",
            f"the exact posterior sums over all allocations of {survivors.sum():,.0f} survivors, "
            f"at {np.count_nonzero(survivors):,} time(s), to {components} components. They exceed "
            f"the limit of {MAX_ALLOCATIONS:,}. Use mle.",
        )


def _read_rivals(root: Section, seen: Observations, notes: list[str]) -> list[Model]:
    """`compare`: true, false, or a list of models."""
    listed = root.get("compare", seen.censoring is not None)
    if listed and seen.censoring is None:
        root.refuse("compare", "other families need the data, not their sufficient statistics.")
        return []
    if isinstance(listed, bool):
        listed = list(_USUAL_RIVALS) if listed else []
    rivals = []
    for raw in listed if isinstance(listed, list) else [listed]:
        section = Section({"compare": raw}, problems=root.problems).section("compare", "family")
        if rival := read_model(section):
            notes += _check_model(section, rival, seen)
            rivals.append(rival)
    return rivals


def _check_tests(
    root: Section, bins: tuple[float, ...], bootstrap: int | None, seen: Observations
) -> None:
    censoring = seen.censoring
    if censoring is None:
        for key in filter(root.get, ("bins", "bootstrap")):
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
