"""A model: a family for each group of units, all in one set of parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

from burrsim.families.base import Limit, LogFamily
from burrsim.families.domains import Domain
from burrsim.formulas.expression import Expr, constant
from burrsim.frozen import Frozen
from burrsim.numerics.arrays import Params

# The label of the one group of a model that has no others.
WHOLE = ""


@dataclass(frozen=True)
class Group:
    """Units that share a distribution, or share it given their covariates."""

    template: LogFamily  # in which the covariates are symbols
    # The values that all of its units have. A sample gives any others, row by row.
    covariates: Frozen[str, float] = field(default_factory=Frozen)
    causes: Frozen[str, LogFamily] = field(default_factory=Frozen)
    # What each name of the family stands for here, as k does for k_X, or for a formula.
    meanings: Frozen[str, Expr] = field(default_factory=Frozen)

    @cached_property
    def family(self) -> LogFamily:
        return _at_covariates(self.template, self.covariates)

    def tied(self, ties: Mapping[str, Expr], domains: Mapping[str, Domain]) -> "Group":
        causes = Frozen((name, own.substituted(ties, domains)) for name, own in self.causes.items())
        return Group(self.template.substituted(ties, domains), self.covariates, causes)


@lru_cache(maxsize=1_024)
def _at_covariates(template: LogFamily, covariates: Frozen[str, float]) -> LogFamily:
    return template.substituted(covariates, template.domains) if covariates else template


@dataclass(frozen=True)
class Model:
    """Parameters that are neither `unknown` nor `assumed` are known to be their true values."""

    name: str  # of its family
    groups: Frozen[str, Group]
    domains: Frozen[str, Domain]
    unknown: tuple[str, ...] = ()
    assumed: tuple[tuple[str, float], ...] = ()
    defaults: Frozen[str, float] = field(default_factory=Frozen)
    # Settings that stand for several parameters, as k does for k_X and k_Y.
    aliases: Frozen[str, tuple[str, ...]] = field(default_factory=Frozen)
    covariates: tuple[str, ...] = ()
    # The size of a change that matters, for a coefficient of covariates that are far from 1.
    units: Frozen[str, float] = field(default_factory=Frozen)
    # Whether it is one family as that was defined, so that all that is known of the family holds.
    is_plain: bool = False

    @classmethod
    def of(cls, family: LogFamily, unknown: Iterable[str] = ()) -> "Model":
        groups = Frozen({WHOLE: Group(family)})
        return cls(
            family.name, groups, family.domains, tuple(unknown),
            defaults=family.defaults, aliases=family.aliases, is_plain=True,
        )  # fmt: skip

    def __hash__(self) -> int:
        return hash((self.name, self.unknown, self.assumed, tuple(self.groups)))

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.domains)

    @property
    def first_group(self) -> Group:
        return next(iter(self.groups.values()))

    @property
    def family(self) -> LogFamily:
        """Of the first group, which is usually the only one."""
        return self.first_group.family

    @property
    def causes(self) -> tuple[str, ...]:
        return tuple(self.first_group.causes)

    @property
    def simplex(self) -> tuple[str, ...]:
        return self.family.simplex

    @property
    def is_unimodal(self) -> bool:
        return all(group.family.is_unimodal for group in self.groups.values())

    @property
    def limits(self) -> list[Limit]:
        """Those that its unknowns can reach."""
        declared = self.family.limits if self.is_plain else ()
        return [limit for limit in declared if set(limit.runaway) <= set(self.unknown)]

    def is_like(self, other: "Model") -> bool:
        """Whether the two are the same distributions, in the same parameters."""
        return self.groups == other.groups

    def known(self, truth: Params) -> dict[str, Any]:
        values = {**truth, **dict(self.assumed)}
        return {name: values[name] for name in self.parameters if name not in self.unknown}

    def own_unknowns(self, family: LogFamily, among: Iterable[LogFamily]) -> set[str]:
        """The unknowns of one group or cause that none of the others has."""
        shared = {name for other in among if other is not family for name in other.survival.symbols}
        return set(self.unknown) & family.survival.symbols - shared

    def restricted(self, values: Mapping[str, float | str]) -> "Model":
        """With some unknowns tied to another, or held at a number that a problem must know."""
        unknown = tuple(name for name in self.unknown if name not in values)
        ties = {p: self.domains[to].symbol(to) for p, to in values.items() if isinstance(to, str)}
        if not ties:
            return replace(self, unknown=unknown)
        domains = Frozen(pair for pair in self.domains.items() if pair[0] not in ties)
        groups = Frozen((label, own.tied(ties, domains)) for label, own in self.groups.items())
        return replace(self, groups=groups, domains=domains, unknown=unknown, is_plain=False)

    def at_limit(self, limit: Limit) -> "Model":
        """The model that it tends to, in which the parameters that ran away are constants."""
        fixed = set(self.parameters) - set(self.unknown)
        model = Model.of(limit.family, (p for p in limit.family.parameters if p not in fixed))
        ends = Frozen[str, Expr]((name, constant(end)) for name, end in limit.ends.items())
        return replace(model, groups=Frozen({WHOLE: Group(limit.family, meanings=ends)}))
