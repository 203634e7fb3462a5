"""Putting a model together from the sections that describe it: `model`, groups and causes.

A name is looked up in the cause, then the group, then `model`. Where it is found, it is either a
formula of further names, or a parameter, which takes that scope's label as a suffix.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from burrsim.errors import suggest
from burrsim.families import Defined, read_family
from burrsim.families.base import LogFamily, competing
from burrsim.families.domains import POSITIVE, REAL, Domain, read_bounds
from burrsim.families.from_formula import MAX_PARAMETERS, RESERVED
from burrsim.families.numerical import T
from burrsim.formulas.calculus import slope_or_none
from burrsim.formulas.expression import Constant, Expr, Symbol, symbol
from burrsim.formulas.functions import exp, log
from burrsim.formulas.program import evaluate
from burrsim.formulas.reader import FormulaError, read_formula
from burrsim.frozen import Frozen
from burrsim.models.model import WHOLE, Group, Model
from burrsim.settings import Section

_MAX_NODES = 2_000


@dataclass(frozen=True)
class Scope:
    """Where parameters are given. With `own`, those that it names belong to it, values or not."""

    label: str
    section: Section
    own: Collection[str] | None = None

    def holds(self, name: str) -> bool:
        return self.section.has(name) if self.own is None else name in self.own

    def formula(self, name: str) -> str | None:
        given = self.section.get(name) if self.own is None else None
        return given if isinstance(given, str) and _has_names(given) else None


@dataclass(frozen=True)
class Part:
    """One group, or one cause within a group. Its scopes are the innermost first."""

    group: str
    cause: str
    scopes: Sequence[Scope]
    # A number that all of its units share, or else a value for each unit.
    covariates: Mapping[str, Any] = field(default_factory=dict)


def _has_names(text: str) -> bool:
    try:
        return bool(read_formula(text).names)
    except FormulaError:
        return True  # so that it is refused as a formula, with the place


class Assembly:
    """`sources` says where each parameter's value is given, and `model` is None after a problem."""

    def __init__(self, shared: Section, parts: Sequence[Part], defined: Defined | None) -> None:
        self._shared, self._defined = Scope(WHOLE, shared), defined
        self._bounds = read_bounds(shared)
        self._domains: dict[str, Domain] = {}
        self._defaults: dict[str, float] = {}
        self._aliases: dict[str, tuple[str, ...]] = {}
        self._covariates: dict[str, None] = {}
        self._units: dict[str, float] = {}
        self.sources: dict[str, tuple[Section, str]] = {}
        before = len(shared.problems)
        families = [self._family(part) for part in parts]
        self.model: Model | None = None
        if all(families):
            pairs = [(part, family) for part, family in zip(parts, families, strict=True) if family]
            try:
                model = self._assembled(pairs)
            except _Refused:
                return
            self.model = model if len(shared.problems) == before else None

    def _family(self, part: Part) -> LogFamily | None:
        scope = next((s for s in part.scopes if s.own is None and s.section.has("family")), None)
        return read_family((scope or self._shared).section, self._defined)

    def _assembled(self, parts: list[tuple[Part, LogFamily]]) -> Model:
        shared, (first, family) = self._shared.section, parts[0]
        if mixed := next((family for _, family in parts if family.simplex), None):
            if first.scopes or self._bounds:
                shared.refuse("family", f"{mixed.name} takes no groups, causes or bounds.")
            self.sources = {name: (shared, name) for name in family.parameters}
            return Model.of(family)

        meanings = [self._meanings(part, family) for part, family in parts]
        for stray in (name for name in self._bounds if name not in self._aliases | self._domains):
            shared.refuse(f"bounds.{stray}", f"is no parameter. {suggest(stray, self._domains)}")
        if not first.scopes and not self._bounds and all(map(_is_itself, meanings[0].items())):
            return Model.of(family)

        names = [name for names in self._aliases.values() for name in names]
        domains = Frozen((name, self._domains[name]) for name in names)
        members: dict[str, list[tuple[Part, LogFamily, Frozen[str, Expr]]]] = {}
        for (part, own), meaning in zip(parts, meanings, strict=True):
            members.setdefault(part.group, []).append((part, _put(own, meaning, domains), meaning))
        return Model(
            family.name,
            Frozen((label, self._group(causes)) for label, causes in members.items()),
            domains,
            defaults=Frozen(self._defaults),
            aliases=Frozen((k, v) for k, v in self._aliases.items() if k not in domains),
            covariates=tuple(self._covariates),
            units=Frozen((p, 1 / size) for p, size in self._units.items() if size),
        )

    def _group(self, members: list[tuple[Part, LogFamily, Frozen[str, Expr]]]) -> Group:
        part, family, meanings = members[0]
        shared_by_all = ((k, v) for k, v in part.covariates.items() if k in self._covariates)
        covariates = Frozen((name, float(v)) for name, v in shared_by_all if np.ndim(v) == 0)
        if not part.cause:
            return Group(family, covariates, meanings=meanings)
        if len({cause.support for _, cause, _ in members}) > 1:
            self._shared.section.refuse("family", "competing causes need the same support.")
        causes = Frozen((part.cause, cause) for part, cause, _ in members)
        return Group(_competing(family.name, tuple(causes.values())), covariates, causes)

    def _meanings(self, part: Part, family: LogFamily) -> Frozen[str, Expr]:
        found: dict[str, Expr | None] = {}

        def resolve(name: str, source: Section) -> Expr:
            if name in found:
                return found[name] or _refuse(source, name, "is defined in terms of itself.")
            found[name] = None
            scope = next((s for s in part.scopes if s.holds(name)), self._shared)
            text = scope.formula(name) or (scope.own is not None and self._shared.formula(name))
            if text:
                meaning = expand(name, text, scope.section)
            elif name in part.covariates and name not in family.parameters:
                self._covariates[name] = None
                meaning = symbol(name)
            else:
                meaning = self._parameter(name, scope, family)
            found[name] = meaning
            return meaning

        def expand(name: str, text: str, section: Section) -> Expr:
            try:
                formula = read_formula(text)
                for taken in (n for n in formula.names if n in RESERVED and n != "x"):
                    _refuse(section, name, f"'{taken}' is a key of `model`, not a parameter.")
                names = {n: exp(T) if n == "x" else resolve(n, section) for n in formula.names}
                meaning = formula.meaning(names)
            except FormulaError as error:
                _refuse(section, name, str(error))
            if sum(1 for _ in meaning.nodes()) > _MAX_NODES or len(found) > 4 * MAX_PARAMETERS:
                _refuse(section, name, "with the formulas that it uses, this one is too large.")
            self._note_units(meaning, part.covariates)
            return meaning

        return Frozen((name, resolve(name, self._shared.section)) for name in family.parameters)

    def _parameter(self, name: str, scope: Scope, family: LogFamily) -> Expr:
        full = f"{name}_{scope.label}" if scope.label else name
        natural = family.domains.get(name)
        domain = self._bounds.get(full) or self._bounds.get(name) or natural or POSITIVE
        if natural and (domain.low < natural.low or domain.high > natural.high):
            reason = f"{family.name} needs {natural.accepted.text}, so bounds can only narrow that."
            self._shared.section.refuse(f"bounds.{name}", reason)
        elif natural and domain != natural:
            domain = natural.within(domain.low, domain.high)
        if full not in self._domains:
            self._domains[full] = domain
            self._aliases[name] = (*self._aliases.get(name, ()), full)
            given = full if scope.own is not None and scope.section.has(full) else name
            self.sources[full] = scope.section, given
            if name in family.defaults:
                self._defaults[full] = family.defaults[name]
        return (natural or domain).symbol(full)

    def _note_units(self, formula: Expr, covariates: Mapping[str, Any]) -> None:
        """How much a real coefficient moves a formula, at the covariates of one part."""
        size = log(formula) if formula.sign > 0 else formula
        for name in (name for name in formula.symbols if self._domains.get(name) == REAL):
            slope = slope_or_none(size, name)
            if slope and not isinstance(slope, Constant) and slope.symbols <= covariates.keys():
                with np.errstate(all="ignore"):
                    largest = float(np.max(np.abs(evaluate(slope, covariates))))
                self._units[name] = max(self._units.get(name, 0.0), largest)


class _Refused(Exception):
    """The problem has been recorded, and nothing more can be put together."""


def _refuse(section: Section, key: str, reason: str) -> Any:
    section.refuse(key, reason)
    raise _Refused


def _is_itself(pair: tuple[str, Expr]) -> bool:
    return isinstance(pair[1], Symbol) and pair[1].name == pair[0]


@lru_cache(maxsize=1_024)
def _put(family: LogFamily, meanings: Frozen[str, Expr], domains: Frozen[str, Domain]) -> LogFamily:
    put = family.substituted(meanings, domains)
    is_renamed = all(isinstance(meaning, Symbol) for meaning in meanings.values())
    return replace(put, is_unimodal=put.is_unimodal and is_renamed)


@lru_cache(maxsize=256)
def _competing(name: str, causes: tuple[LogFamily, ...]) -> LogFamily:
    return competing(name, list(causes))
