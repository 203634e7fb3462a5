"""What is estimated: a parameter, or any function of the parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from burrsim.errors import suggest
from burrsim.families.base import LogFamily
from burrsim.families.domains import POSITIVE, PROBABILITY, REAL, Domain
from burrsim.families.numerical import T
from burrsim.formulas.expression import ZERO, Constant, Expr, Function
from burrsim.formulas.functions import log
from burrsim.formulas.program import evaluate
from burrsim.formulas.reader import Formula, FormulaError, read_formula
from burrsim.models.model import WHOLE, Group, Model
from burrsim.models.quantities import QUANTITIES, share, stress_strength
from burrsim.numerics.arrays import Array, Params
from burrsim.registry import Registry
from burrsim.settings import Section

MAX_STRENGTHS = 30
# A user's own, each a function from a model to a formula in its parameters.
TARGETS: Registry[Callable[[Model], Expr]] = Registry("target", {})


@dataclass(frozen=True)
class Target:
    """`kind` is `parameter`, the name of a quantity if it is one alone, or else `formula`."""

    name: str
    kind: str
    formula: Expr = ZERO
    domain: Domain = REAL
    at: float = 0.0
    written: Formula | None = field(default=None, compare=False)

    def of(self, model: Model) -> "Target":
        """The same target of another model. Raises `FormulaError` if it has no meaning there."""
        return _Reader(model).target(self.name, self.written) if self.written else self

    @cached_property
    def link(self) -> Expr:
        return self.domain.to_link(self.formula)

    @cached_property
    def log_formula(self) -> Expr:
        return log(self.formula)

    @property
    def is_positive(self) -> bool:
        return self.domain.low >= 0

    def value(self, params: Params) -> Any:
        return evaluate(self.formula, params)

    def link_value(self, params: Params) -> Array:
        return evaluate(self.link, params)

    @property
    def cost(self) -> float:
        """Roughly the microseconds of one value, which are many if it is an integral or a root."""
        return 0.02 + 2.0 * sum(type(node.detail) is Function for node in self.formula.nodes())

    @property
    def may_be_infinite(self) -> bool:
        """Whether it rests on a moment, which a distribution need not have."""
        return self.kind not in ("parameter", "reliability", "hazard", "quantile", "median")


class _Reader:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._names: dict[str, Expr] = {}
        for label, group in model.groups.items():
            for name, meaning in group.meanings.items():
                meaning = meaning.substituted(group.covariates)
                if meaning.symbols <= model.domains.keys():
                    self._names[f"{name}_{label}" if label else name] = meaning
        self._names |= {name: domain.symbol(name) for name, domain in model.domains.items()}
        self._domains: dict[Expr, Domain] = {}

    def target(self, name: str, written: Formula) -> Target:
        if isinstance(end := self._names.get(written.name or ""), Constant):
            return Target(name, "formula", end, written=written)  # at a limit, perhaps infinite
        formula = self._meaning(written)
        if written.name in self._model.domains:
            return Target(
                name, "parameter", formula, self._model.domains[written.head].open, 0, written
            )
        kind, _ = self._split(str(written.head))
        if kind in QUANTITIES and written.name not in self._names:
            at = written.args[0].number({}) if written.args else 0.0
            return Target(name, kind, formula, QUANTITIES[kind].domain, at, written)
        low, high = formula.span
        natural = PROBABILITY if 0 <= low <= high <= 1 else POSITIVE if low >= 0 else REAL
        return Target(name, "formula", formula, self._domains.get(formula, natural), 0, written)

    def named(self, name: str) -> Formula:
        """A target that is written by its name, as k or reliability@1 is."""
        head, at_sign, argument = name.partition("@")
        model = self._model
        kind = self._split(head)[0]
        if name in self._names or name in TARGETS.entries():
            return Formula(name, 0, name)
        if (quantity := QUANTITIES.get(kind)) and quantity.argument:
            if (at := _number(argument)) not in quantity.argument[1]:
                needs = f"{quantity.argument[1].text} after{'' if at_sign else ' an'} @"
                raise FormulaError(f"'{name}' needs {needs}, as in {head}@0.5.")
            return Formula(name, 0, head, (Formula(name, len(head) + 1, at),))
        if not at_sign and (
            quantity or (kind == "share" and kind != head) or kind in self._group("").meanings
        ):
            return Formula(name, 0, name)
        accepted = [*model.parameters]
        for offered in offered_names(model):
            takes = (known := QUANTITIES.get(self._split(offered)[0])) and known.argument
            accepted.append(f"{offered}@{takes[0]}" if takes else offered)
        hint = " A formula needs a name, as in {NAME: formula}." * (not head.isidentifier())
        raise FormulaError(f"unknown name '{name}'.{hint} {suggest(name, accepted)}")

    def _meaning(self, written: Formula) -> Expr:
        return written.meaning(self._names, self._special, offered_names(self._model))

    def _split(self, head: str) -> tuple[str, str]:
        """As reliability and X, from reliability_X."""
        for label in (*self._model.groups, *self._model.causes):
            if label and head.endswith(f"_{label}"):
                kind = head.removesuffix(f"_{label}")
                if kind in (*QUANTITIES, "share") or kind in self._group(label).meanings:
                    return kind, label
        return head, WHOLE

    def _special(self, part: Formula) -> Expr | None:
        kind, label = self._split(str(part.head))
        if part.args is None and (users := TARGETS.entries().get(part.head)):
            return users(self._model)
        if kind == "P" and part.args is not None:
            found = self._probability(part)
        elif kind == "share" and label in self._model.causes:
            group = self._common_group(part)
            found = self._at_covariates(part, group, share(group.causes[label], group.template))
        elif kind in QUANTITIES:
            return self._quantity(part, kind, label)
        elif kind in self._group(label).meanings:
            group = self._group(label) if label else self._common_group(part)
            return self._at_covariates(part, group, group.meanings[kind])
        else:
            return None
        self._domains[found] = PROBABILITY
        return found

    def _quantity(self, part: Formula, kind: str, label: str) -> Expr:
        quantity, args = QUANTITIES[kind], part.args or ()
        if len(args) != bool(quantity.argument):
            form = f"{kind}({quantity.argument[0]})" if quantity.argument else f"{kind} alone"
            part.refuse(f"write {form}.")
        numbers = [arg.number({}) for arg in args]
        if quantity.argument and numbers[0] not in quantity.argument[1]:
            args[0].refuse(f"{kind} needs {quantity.argument[1].text}.")
        group = (
            self._group(label)
            if label in self._model.groups and label
            else self._common_group(part)
        )
        family = group.causes.get(label, group.template)
        covariates = self._covariates(part, group)
        if missing := [
            c
            for c in self._model.covariates
            if c in family.survival.symbols and c not in covariates
        ]:
            self._refuse_without(part, missing[0])
        family = family.substituted(covariates, family.domains) if covariates else family
        return _quantity_of(kind, family, *numbers)

    def _probability(self, part: Formula) -> Expr:
        event = part.args[0] if part.args and len(part.args) == 1 else part
        labels = [side.name for side in event.args or ()]
        if event.head not in ("<", ">") or not set(labels) <= self._model.groups.keys():
            groups = ", ".join(filter(None, self._model.groups)) or "none"
            part.refuse(f"write P(Y < X), where Y and X are groups. The groups are: {groups}.")
        numbers = {key: value.number({}) for key, value in part.keywords.items()}
        needed, count = numbers.pop("s", 1), numbers.pop("of", 1)
        if numbers or not 1 <= needed <= count <= MAX_STRENGTHS or (needed % 1 or count % 1):
            part.refuse(f"P takes whole numbers s and of, with 1 <= s <= of <= {MAX_STRENGTHS}.")
        ordered = labels if event.head == "<" else labels[::-1]
        stress, strength = (self._model.groups[str(label)].family for label in ordered)
        return stress_strength(stress, strength, int(needed), int(count))

    def _group(self, label: str) -> Group:
        return self._model.groups.get(label) or next(iter(self._model.groups.values()))

    def _common_group(self, part: Formula) -> Group:
        """The one group, or what all the groups are but for their covariates."""
        first, *others = self._model.groups.values()
        if any(other.template != first.template for other in others):
            part.refuse(
                f"the groups differ, so name one, as in {part.head}_{list(self._model.groups)[0]}."
            )
        shared = (
            pair
            for pair in first.covariates.items()
            if all(pair in g.covariates.items() for g in others)
        )
        return Group(first.template, type(first.covariates)(shared), first.causes, first.meanings)

    def _covariates(self, part: Formula, group: Group) -> dict[str, float]:
        for name in (name for name in part.keywords if name not in self._model.covariates):
            part.refuse(f"'{name}' is no covariate. {suggest(name, self._model.covariates)}")
        return group.covariates | {name: value.number({}) for name, value in part.keywords.items()}

    def _at_covariates(self, part: Formula, group: Group, formula: Expr) -> Expr:
        formula = formula.substituted(self._covariates(part, group))
        if T.name in formula.symbols:
            part.refuse(f"{part.head} changes with time, so it is no target.")
        for name in formula.symbols - self._model.domains.keys():
            self._refuse_without(part, name)
        return formula

    def _refuse_without(self, part: Formula, covariate: str) -> None:
        given = [f"{arg.number({}):g}" for arg in part.args or ()]
        example = f"{part.head}({', '.join([*given, f'{covariate}=20'])})"
        part.refuse(f'this depends on {covariate}. Give its value, as in {{NAME: "{example}"}}.')


@lru_cache(maxsize=4_096)
def _quantity_of(kind: str, family: LogFamily, *numbers: float) -> Expr:
    return QUANTITIES[kind].formula(family, *numbers)


def offered_names(model: Model) -> list[str]:
    labels = [f"_{label}" for label in (*model.groups, *model.causes) if label]
    quantities = [kind + label for label in ("", *labels[:1]) for kind in QUANTITIES]
    return [*quantities, *(f"share_{cause}" for cause in model.causes), *TARGETS.entries()]


def parameter_target(name: str, model: Model) -> Target:
    return _Reader(model).target(name, Formula(name, 0, name))


def read_targets(section: Section, model: Model) -> list[Target]:
    """The `targets` of a study or a fit, by default its unknown parameters."""
    listed = section.get("targets", list(model.unknown))
    if listed == []:
        section.refuse("targets", "is empty. Name at least one, or leave the key out.")
    reader, targets = _Reader(model), dict[str, Target]()
    for entry in listed if isinstance(listed, list) else [listed]:
        for name, text in entry.items() if isinstance(entry, Mapping) else [(entry, None)]:
            try:
                if not isinstance(name, str) or not isinstance(text, str | None):
                    raise FormulaError(f"must be names, or {{NAME: formula}}, not {entry!r}.")
                written = reader.named(name) if text is None else read_formula(text)
                target = reader.target(name, written)
            except FormulaError as error:
                section.refuse("targets", f"{name}: {error}" if text else str(error))
                continue
            if targets.setdefault(name, target) != target:
                section.refuse("targets", f"'{name}' is defined twice.")
    return list(targets.values())


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
