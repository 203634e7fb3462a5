"""What is estimated: a parameter, or any function of the parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from burrsim.errors import suggest
from burrsim.families.domains import POSITIVE, PROBABILITY, REAL, Domain
from burrsim.formulas.expression import ZERO, Constant, Expr
from burrsim.formulas.functions import log
from burrsim.formulas.program import evaluate
from burrsim.formulas.reader import Formula, FormulaError, read_formula
from burrsim.models.model import Model
from burrsim.models.quantities import QUANTITIES
from burrsim.models.vocabulary import TARGETS, Vocabulary
from burrsim.numerics.arrays import Array, Params
from burrsim.settings import Section

__all__ = ["TARGETS", "Target", "parameter_target", "read_targets"]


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
        return _target(self.name, self.written, Vocabulary(model)) if self.written else self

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
        return 0.02 + sum(box.function.cost for box in self.formula.black_boxes)

    @property
    def is_dear(self) -> bool:
        """Whether it is an integral, or a moment, whose poles and tops need fine grids.

        Such a target has a say in the size of a batch. Most others leave it as it was.
        """
        return self.cost > 1 or (self.kind in QUANTITIES and self.may_be_infinite)

    @property
    def may_be_infinite(self) -> bool:
        """Whether it rests on a moment, which a distribution need not have."""
        return self.kind not in ("parameter", "reliability", "hazard", "quantile", "median")


def parameter_target(name: str, model: Model) -> Target:
    return _target(name, Formula(name, 0, name), Vocabulary(model))


def read_targets(section: Section, model: Model) -> list[Target]:
    """The `targets` of a study or a fit, by default its unknown parameters."""
    listed = section.get("targets", list(model.unknown))
    if listed == []:
        section.refuse("targets", "is empty. Name at least one, or leave the key out.")
    words, targets = Vocabulary(model), dict[str, Target]()
    for entry in listed if isinstance(listed, list) else [listed]:
        for name, text in entry.items() if isinstance(entry, Mapping) else [(entry, None)]:
            try:
                if not isinstance(name, str) or not isinstance(text, str | None):
                    raise FormulaError(f"must be names, or {{NAME: formula}}, not {entry!r}.")
                written = _by_name(name, words) if text is None else read_formula(text)
                target = _target(name, written, words)
            except FormulaError as error:
                section.refuse("targets", f"{name}: {error}" if text else str(error))
                continue
            if targets.setdefault(name, target) != target:
                section.refuse("targets", f"'{name}' is defined twice.")
    return list(targets.values())


def _target(name: str, written: Formula, words: Vocabulary) -> Target:
    if isinstance(end := words.names.get(written.name or ""), Constant):
        return Target(name, "formula", end, written=written)  # at a limit, perhaps infinite
    formula, (kind, _, cause) = words.meaning(written), words.split(str(written.head))
    if domain := words.model.domains.get(written.name or ""):
        return Target(name, "parameter", formula, domain.open, written=written)
    is_taken = written.name in words.names or written.name in TARGETS.entries()
    if kind in QUANTITIES and not is_taken:
        at = written.args[0].number({}) if written.args else 0.0
        return Target(name, kind, formula, QUANTITIES[kind].domain, at, written)
    low, high = formula.span
    is_chance = (kind == "P" and not is_taken) or bool(cause)
    domain = PROBABILITY if is_chance or 0 <= low <= high <= 1 else POSITIVE if low >= 0 else REAL
    return Target(name, "formula", formula, domain, written=written)


def _by_name(name: str, words: Vocabulary) -> Formula:
    """A target that is written by its name alone, as k or reliability@1 is."""
    if name in words.names or name in TARGETS.entries():
        return Formula(name, 0, name)
    head, at_sign, text = name.partition("@")
    word = words.split(head)
    if (quantity := QUANTITIES.get(word.kind)) and quantity.argument:
        if (at := _number(text)) not in quantity.argument.accepted:
            needs = f"{quantity.argument.accepted.text} after{'' if at_sign else ' an'} @"
            raise FormulaError(f"'{name}' needs {needs}, as in {head}@0.5.")
        return Formula(name, 0, head, (Formula(name, len(head) + 1, at),))
    if not at_sign and (quantity or words.is_derived(word)):
        return Formula(name, 0, name)
    accepted = [*words.model.parameters]
    for offered in words.offered:
        argument = getattr(QUANTITIES.get(words.split(offered).kind), "argument", None)
        accepted.append(f"{offered}@{argument.name}" if argument else offered)
    hint = " A formula needs a name, as in {NAME: formula}." * (not head.isidentifier())
    raise FormulaError(f"unknown name '{name}'.{hint} {suggest(name, accepted)}")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
