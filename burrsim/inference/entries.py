"""How a study or a fit lists its estimators."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from burrsim.families import Defined
from burrsim.formulas.reader import FormulaError
from burrsim.inference.losses import read_loss
from burrsim.inference.methods import DEFAULT_ESTIMATORS, METHODS
from burrsim.inference.methods.base import (
    BOOTSTRAP_INTERVALS,
    Estimator,
    EstimatorReader,
    Interval,
    Setup,
)
from burrsim.inference.methods.bootstrap import Bootstrap, fewest_resamples
from burrsim.inference.methods.hypotheses import HypothesisTest
from burrsim.models.identifiability import thresholds
from burrsim.models.model import Model
from burrsim.models.reading import read_model
from burrsim.models.targets import Target
from burrsim.settings import FRACTION, Section, whole

MAX_RESAMPLES = 1_000_000
_CORRECTIONS = ("none", "bootstrap")
_LISTS = ("loss", "interval")
_OF_BOOTSTRAP = ("interval", "level", "resamples", "bias_correction")


@dataclass(frozen=True)
class Entry:
    """An estimator as it is listed: under a label, with the setup that it was checked against."""

    label: str
    estimator: Estimator
    setup: Setup
    settings: Mapping[str, Any]

    @property
    def targets(self) -> tuple[Target, ...]:
        return tuple(self.estimator.targets(self.setup))

    @property
    def sees_only_the_pivot(self) -> bool:
        """Whether, in a study, its estimates are a function of one gamma-distributed statistic."""
        model, truth = self.setup.model, self.setup.truth
        uses_pivot = self.estimator.uses_only_the_likelihood and self.setup.has_pivot
        return uses_pivot and truth is not None and model.is_like(truth) and not model.assumed


def read_entries(
    root: Section,
    setup: Setup,
    defined: Defined | None = None,
    readers: Mapping[str, EstimatorReader] | None = None,
) -> list[Entry]:
    """`estimators`, by default the MLE alone. Each may have a `fit` of its own."""
    listed = root.section("estimators")
    if not root.has("estimators"):
        listed = Section(DEFAULT_ESTIMATORS, "estimators", root.problems)
    labels = [label for label, value in listed.raw.items() if value is not None]
    if not labels and listed.ok:
        root.refuse("estimators", "is empty. List at least one, as in ML: {method: mle}.")
    entries: dict[str, Entry] = {}
    readers = readers or METHODS.entries()
    for label in labels:
        for entry in _read_listed(listed.section(label, "method"), label, setup, defined, readers):
            if entries.setdefault(entry.label, entry) is not entry:
                listed.refuse(label, f"two estimators would both be labelled '{entry.label}'.")
    return list(entries.values())


def _read_listed(
    section: Section,
    label: str,
    setup: Setup,
    defined: Defined | None,
    readers: Mapping[str, EstimatorReader],
) -> Iterator[Entry]:
    """One entry, or one for each of a list of losses and of intervals."""
    method, own = section.choice("method", readers), _with_own_fit(section, setup, defined)
    if not (method and own):
        return
    reader, ours = readers[method], {*_LISTS, *_OF_BOOTSTRAP}
    if reader is not METHODS.built_in.get(method):
        # An option of a user's function stays its own, though it has the name of one of ours.
        reader(probe := Section(section.raw), own)
        ours &= probe.remaining().keys()
    given = {key: section.raw.get(key) for key in _LISTS if key in ours}
    lists = {key: values for key, values in given.items() if isinstance(values, list)}
    for key in (key for key, values in lists.items() if not values):
        section.refuse(key, "is an empty list.")
    for values in product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        variant = Section({**section.raw, **chosen}, section.path, section.problems)
        variant.allow("method", "fit")
        estimator = _read_estimator(variant, reader, own, ours)
        _check_targets(variant, estimator, own)
        _check_smooth(variant, estimator, own.model)
        variant.finish()
        if variant.ok and section.ok:
            names = ", ".join(_name_of(*pair) for pair in chosen.items())
            yield Entry(f"{label} ({names})" if names else label, estimator, own, variant.raw)


def _name_of(key: str, value: Any) -> str:
    if key == "interval":
        return str(value)
    return read_loss(Section({key: value}).section(key, "name")).label


def _with_own_fit(section: Section, setup: Setup, defined: Defined | None) -> Setup | None:
    model, truth = setup.model, setup.truth
    if section.has("fit"):
        groups = {label: group.covariates for label, group in model.groups.items()}
        own = read_model(section.section("fit", "family"), defined, groups, model.causes, truth)
        if own is None:
            return None
        setup = replace(setup, model=(model := own))
        setup = replace(setup, targets=[_of_model(section, t, setup) for t in setup.targets])
    if model.simplex and (setup.has_intervals or setup.outline.layout.truncated):
        section.refuse("method", "a mixture needs exact, labelled failure times, not counts.")
    if model.simplex and truth and truth.parameters != model.parameters:
        section.refuse("fit", "a mixture can be fitted only to data from a like mixture.")
    if model.causes and setup.has_intervals:
        section.refuse("method", "competing causes need exact failure times, not counts.")
    return setup


def _of_model(section: Section, target: Target, setup: Setup) -> Target:
    try:
        return target.of(setup.model)
    except FormulaError:
        _refuse_counterpart(section, target, setup)
        return target


def _refuse_counterpart(section: Section, target: Target, setup: Setup) -> None:
    section.refuse(
        "fit",
        f"a fitted {setup.model.name} has no counterpart of the true '{target.name}'. "
        "Use reliability@t, hazard@t, quantile@p or mean as targets.",
    )


def _check_targets(section: Section, estimator: Estimator, setup: Setup) -> None:
    model, truth = setup.model, setup.truth
    for target in (t for t in estimator.targets(setup) if t.kind != "outcome" and section.ok):
        is_known = target.formula.symbols.isdisjoint(model.unknown)
        if truth and truth.groups != model.groups and not _is_true_too(target, model, truth):
            _refuse_counterpart(section, target, setup)
        elif is_known and target.kind in ("parameter", "formula"):
            reason = f"'{target.name}' is a target but is not estimated. Add it to `estimate`."
            section.problems.append(f"targets: {reason}")


def _check_smooth(section: Section, estimator: Estimator, model: Model) -> None:
    bare = estimator.bare if isinstance(estimator, Bootstrap) else estimator
    needs_likelihood = bare.uses_only_the_likelihood or isinstance(bare, HypothesisTest)
    if needs_likelihood and (names := " and ".join(thresholds(model))):
        section.refuse(
            "method",
            f"needs a smooth likelihood, but this one jumps as {names} moves past a failure. Use "
            f"mps or least_squares, or leave {names} out of `estimate`.",
        )


def _is_true_too(target: Target, model: Model, truth: Model) -> bool:
    """A parameter of another family is another thing, whatever its name."""
    names = target.written.names if target.written else ()
    if truth.name != model.name and not model.domains.keys().isdisjoint(names):
        return False
    try:
        return bool(target.of(truth))
    except FormulaError:
        return False


def _read_estimator(
    section: Section, reader: EstimatorReader, setup: Setup, ours: set[str]
) -> Estimator:
    """Within a bootstrap, if its interval or its `bias_correction` asks for one."""
    options = {key: value for key, value in section.raw.items() if key in ours}
    own = Section(options, section.path, section.problems)
    kind, correction = own.get("interval"), own.choice("bias_correction", _CORRECTIONS, "none")
    resamples = own.integer("resamples", whole(2, MAX_RESAMPLES), 999)
    section.allow(*(key for key in ("resamples", "bias_correction") if key in ours))
    if kind not in BOOTSTRAP_INTERVALS and correction != "bootstrap":
        return reader(section, setup)

    def read_without(*keys: str) -> Estimator:
        kept = {k: v for k, v in section.raw.items() if k not in keys or k not in ours}
        estimator = reader(rest := Section(kept, section.path, section.problems), setup)
        section.allow(*(section.raw.keys() - rest.remaining().keys()))
        return estimator

    level, bare = own.number("level", FRACTION, setup.level), read_without(*_OF_BOOTSTRAP)
    interval = Interval(kind, level) if kind in BOOTSTRAP_INTERVALS else None
    estimator = bare if interval else read_without("resamples", "bias_correction")
    bootstrap = Bootstrap(
        estimator, bare, setup, interval, resamples, correction == "bootstrap", level
    )
    _check_bootstrap(section, bootstrap, kind)
    return bootstrap


def _check_bootstrap(section: Section, bootstrap: Bootstrap, kind: str | None) -> None:
    level, fewest = bootstrap.level, fewest_resamples(bootstrap.level) if section.ok else 0
    if isinstance(bootstrap.bare, HypothesisTest):
        section.refuse("method", "a test takes no bootstrap.")
    elif bootstrap.setup.design is None:
        reason = "the bootstrap must draw again, but these data do not show how they were censored."
        section.refuse("interval" if bootstrap.interval else "bias_correction", reason)
    elif kind == "bootstrap_t" and not bootstrap.bare.gives_errors:
        reason = "bootstrap_t needs standard errors. Use bootstrap_p or bootstrap_normal."
        section.refuse("interval", reason)
    elif kind in ("bootstrap_p", "bootstrap_t") and bootstrap.resamples < fewest:
        section.refuse("resamples", f"an interval of level {level} needs {fewest} or more.")
