"""What the names in a target's formula mean, in one model."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple, NoReturn

from burrsim.errors import suggest
from burrsim.families.base import LogFamily
from burrsim.families.numerical import T
from burrsim.formulas.expression import Expr
from burrsim.formulas.reader import Formula
from burrsim.frozen import Frozen
from burrsim.models.model import WHOLE, Group, Model
from burrsim.models.quantities import QUANTITIES, share, stress_strength
from burrsim.registry import Registry

MAX_STRENGTHS = 30
# A user's own, each a function from a model to a formula in its parameters.
TARGETS: Registry[Callable[[Model], Expr]] = Registry("target", {})


class Word(NamedTuple):
    kind: str
    group: str | None = None
    cause: str | None = None


class Vocabulary:
    """`names` are the parameters, and what a family's own names stand for where that is fixed."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.names: dict[str, Expr] = {}
        for label, group in model.groups.items():
            for name, meaning in group.meanings.items():
                meaning = meaning.substituted(group.covariates)
                if meaning.symbols <= model.domains.keys():
                    self.names[f"{name}_{label}" if label else name] = meaning
        self.names |= {name: domain.symbol(name) for name, domain in model.domains.items()}

    @property
    def offered(self) -> list[str]:
        """For a hint. One label stands for them all."""
        model = self.model
        labels = [f"_{label}" for label in (*model.groups, *model.causes) if label]
        quantities = [kind + label for label in ("", *labels[:1]) for kind in QUANTITIES]
        return [*quantities, *(f"share_{cause}" for cause in model.causes), *TARGETS.entries()]

    def meaning(self, written: Formula) -> Expr:
        return written.meaning(self.names, self._special, self.offered)

    def split(self, head: str) -> Word:
        """As reliability of the group X, from reliability_X. A cause precedes its group."""
        for group, cause in product([*self.model.groups, None], [*self.model.causes, None]):
            suffix = "".join(f"_{label}" for label in (cause, group) if label)
            word = Word(head.removesuffix(suffix), group or None, cause)
            if word.kind != head and (word.kind in QUANTITIES or self.is_derived(word)):
                return word
        return Word(head)

    def is_derived(self, word: Word) -> bool:
        """Whether it is a cause's share, or a name of the family, as scale is under covariates."""
        if word.cause:
            return word.kind == "share"
        return word.kind in self.model.groups.get(word.group or "", self.model.first_group).meanings

    def _special(self, part: Formula) -> Expr | None:
        word = self.split(str(part.head))
        if users := TARGETS.entries().get(part.name or ""):
            return users(self.model)
        if word.kind == "P" and part.args is not None:
            return self._probability(part)
        if word.kind in QUANTITIES:
            return self._quantity(part, word)
        if not self.is_derived(word):
            return None
        if part.args:
            part.refuse(f"{part.head} takes only covariates, by name. Write * to multiply.")
        group, (kind, _, cause) = self._group(part, word), word
        formula = share(group.causes[cause], group.template) if cause else group.meanings[kind]
        if T.name in formula.symbols:
            part.refuse(f"{part.head} changes with time, so it is no target.")
        return formula.substituted(self._covariates(part, group, formula))

    def _quantity(self, part: Formula, word: Word) -> Expr:
        kind, argument, args = word.kind, QUANTITIES[word.kind].argument, part.args or ()
        if len(args) != bool(argument):
            part.refuse(f"write {kind}({argument.name})." if argument else f"write {kind} alone.")
        numbers = [arg.number({}) for arg in args]
        if argument and numbers[0] not in argument.accepted:
            args[0].refuse(f"{kind} needs {argument.accepted.text}.")
        group = self._group(part, word)
        family = group.causes[word.cause] if word.cause else group.template
        covariates = self._covariates(part, group, family.survival)
        return _quantity_of(kind, Group(family, covariates).family, *numbers)

    def _probability(self, part: Formula) -> Expr:
        groups, event = self.model.groups, part.args[0] if part.args and not part.args[1:] else part
        # A label may look like a number, as a level of stress does.
        labels = [side.word for side in event.args or ()]
        if event.head not in ("<", ">") or len(set(labels) & groups.keys() - {WHOLE}) != 2:
            listed = ", ".join(filter(None, groups)) or "none"
            part.refuse(f"write P(Y < X), where Y and X are two groups. The groups are: {listed}.")
        numbers = {key: value.number({}) for key, value in part.keywords.items()}
        needed, count = numbers.pop("s", 1), numbers.pop("of", 1)
        if numbers or not 1 <= needed <= count <= MAX_STRENGTHS or needed % 1 or count % 1:
            part.refuse(f"P takes whole numbers s and of, with 1 <= s <= of <= {MAX_STRENGTHS}.")
        stress, strength = (groups[label] for label in labels[:: 1 if event.head == "<" else -1])
        for group in (stress, strength):
            self._covariates(replace(part, keywords={}), group, group.family.survival)
        return stress_strength(stress.family, strength.family, int(needed), int(count))

    def _group(self, part: Formula, word: Word) -> Group:
        """The one that is named, or else what all the groups are but for their covariates."""
        groups, first = self.model.groups, self.model.first_group
        if word.group:
            return groups[word.group]
        if any(other.template != first.template for other in groups.values()):
            example = f"{part.head}_{next(iter(groups))}"
            part.refuse(f"the groups differ, so name one, as in {example}.")
        shared = set.intersection(*(set(group.covariates.items()) for group in groups.values()))
        return replace(first, covariates=Frozen(shared))

    def _covariates(self, part: Formula, group: Group, needing: Expr) -> Frozen[str, float]:
        """The group's, under those that the formula gives."""
        known = self.model.covariates
        for name in (name for name in part.keywords if name not in known):
            part.refuse(f"'{name}' is no covariate. {suggest(name, known)}")
        values = group.covariates | {name: v.number({}) for name, v in part.keywords.items()}
        if missing := [name for name in known if name in needing.symbols and name not in values]:
            _refuse_without(part, missing)
        return Frozen(values)


def _refuse_without(part: Formula, covariates: list[str]) -> NoReturn:
    reason = f"this depends on {' and '.join(covariates)}."
    if part.head == "P":
        part.refuse(f"{reason} It needs groups whose units all have one value of that.")
    given = [f"{arg.number({}):g}" for arg in part.args or ()]
    example = f"{part.head}({', '.join([*given, *(f'{name}=20' for name in covariates)])})"
    part.refuse(f'{reason} Give its value, as in {{NAME: "{example}"}}.')


@lru_cache(maxsize=4_096)
def _quantity_of(kind: str, family: LogFamily, *numbers: float) -> Expr:
    return QUANTITIES[kind].formula(family, *numbers)
