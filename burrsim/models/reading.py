"""Models from settings: the true one of a study, and one that is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from burrsim.errors import suggest
from burrsim.families import Defined
from burrsim.formulas.reader import FormulaError, read_formula
from burrsim.models.assembly import Assembly, Part, Scope
from burrsim.models.identifiability import check_identifiable
from burrsim.models.model import WHOLE, Model
from burrsim.models.population import Population, read_number, read_population
from burrsim.settings import REAL, Section

MAX_PARTS = 50


class _Everything(frozenset[str]):
    def __contains__(self, name: object) -> bool:
        return True


def read_labelled(root: Section, key: str) -> dict[str, Section]:
    """`groups` or `causes`, by label."""
    listed = root.section(key)
    raw = {str(label): value for label, value in listed.raw.items() if value is not None}
    listed = Section(raw, listed.path, listed.problems)
    if len(raw) > MAX_PARTS or (key == "causes" and len(raw) == 1):
        root.refuse(key, f"needs from 2 to {MAX_PARTS} entries, not {len(raw)}.")
    for label in (label for label in raw if not label or (key == "causes" and "." in label)):
        root.refuse(key, f"the label {label!r} must be some text{', with no dot' * bool(label)}.")
    return {label: listed.section(label) for label in list(raw)[:MAX_PARTS]}


def read_truth(
    root: Section, groups: Mapping[str, Section], defined: Defined | None = None
) -> tuple[Population | None, Model | None]:
    """A study's population, and the model that is fitted to it unless `fit` gives another."""
    shared, causes = root.section("model"), read_labelled(root, "causes")
    scopes = {
        label: Scope(label, group.section("model", "family")) for label, group in groups.items()
    }
    covariates = {label: _read_covariates(group) for label, group in groups.items()}
    scoped = {label: [scope] for label, scope in scopes.items()} or {WHOLE: []}
    by_cause = {label: [Scope(label, section)] for label, section in causes.items()} or {"": []}
    parts = [
        Part(group, cause, inner + outer, covariates.get(group, {}))
        for group, outer in scoped.items()
        for cause, inner in by_cause.items()
    ]
    assembly = Assembly(shared, parts, defined) if shared.ok else None
    if not (assembly and (model := assembly.model)):
        return None, None
    population = read_population(shared, model, assembly.sources)
    model = replace(model, unknown=read_unknown(shared, model))
    # A shared value that every group or cause overrides is harmless.
    shared.allow("family", *model.aliases)
    for section in (shared, *causes.values(), *(scope.section for scope in scopes.values())):
        section.finish()
    for label, given in covariates.items():
        for unused in (name for name in given if name not in model.covariates):
            groups[label].refuse(f"covariates.{unused}", "is in no formula of the model.")
    if shared.ok and (not model.is_plain or model.name in (defined or {})):
        check_identifiable(shared, model)
    return replace(population, model=model) if shared.ok else None, model


def _read_covariates(group: Section) -> dict[str, float]:
    given = group.section("covariates")
    return {name: given.number(name, REAL) for name in given.raw}


def read_unknown(section: Section, model: Model) -> tuple[str, ...]:
    """`estimate`, in the model's own order."""
    usual = tuple(name for name in model.parameters if name not in model.defaults)
    names = [
        p for name in section.names("estimate", usual) for p in model.aliases.get(name, [name])
    ]
    if model.simplex and set(names) != set(usual):
        section.refuse("estimate", "a mixture estimates all its rates and weights, never c.")
        return usual
    for name in (name for name in names if name not in model.parameters):
        hint = suggest(name, model.parameters)
        section.refuse("estimate", f"{model.name} has no parameter '{name}'. {hint}")
    if section.get("estimate") == []:
        section.refuse("estimate", "is empty. Name at least one parameter.")
    return tuple(name for name in model.parameters if name in names) or usual


def read_model(
    section: Section,
    defined: Defined | None = None,
    groups: Mapping[str, Mapping[str, Any]] | None = None,
    causes: Sequence[str] = (),
    truth: Model | None = None,
) -> Model | None:
    """A model given on its own: that of a data fit, or a study's `fit`.

    `groups` holds the covariates of each: a number, or an array with a value for each unit.
    """
    if truth:
        groups = {label: group.covariates for label, group in truth.groups.items()}
        causes = truth.causes
    groups = groups or {WHOLE: {}}
    own = _read_own(section, groups, truth)
    labels = {(g, c): "_".join(filter(None, (g, c))) for g in groups for c in causes or [""]}
    parts = [
        Part(group, cause, [Scope(label, section, own)] if label else [], groups[group])
        for (group, cause), label in labels.items()
    ]
    assembly = Assembly(section, parts, defined)
    if (model := assembly.model) is None:
        return None
    for name in (n for n in section.names("own") if n not in model.aliases and len(parts) > 1):
        section.refuse("own", f"'{name}' is no parameter. {suggest(name, model.aliases)}")
    unknown, assumed = read_unknown(section, model), {}
    is_true = truth is not None and truth.name == model.name
    for name, (source, key) in assembly.sources.items():
        if name in unknown:
            source.allow(key)
        elif source.has(key) or not (is_true and truth and name in truth.parameters):
            assumed[name] = read_number(source, key, model, name)
    section.finish()
    model = replace(model, unknown=unknown, assumed=tuple(assumed.items()))
    if section.ok and (not model.is_plain or model.name in (defined or {})):
        check_identifiable(section, model, groups)
    return model if section.ok else None


def _read_own(
    section: Section, groups: Mapping[str, Mapping[str, Any]], truth: Model | None
) -> frozenset[str]:
    """By default all, unless covariates tell the groups apart or the truth says which."""
    if section.has("own"):
        return frozenset(section.names("own"))
    if truth and truth.name == section.get("family"):
        return frozenset(truth.aliases)
    covariates = {name for values in groups.values() for name in values}
    for text in (value for key, value in section.raw.items() if key != "family"):
        try:
            if isinstance(text, str) and covariates & set(read_formula(text).names):
                return frozenset()
        except FormulaError:
            continue  # it is refused when the model is put together
    return _Everything()
