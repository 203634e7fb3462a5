"""Reading a formula. The grammar is arithmetic and nothing more, so no formula can run code."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Any, NoReturn

from burrsim.errors import InputError, suggest
from burrsim.formulas import functions as f
from burrsim.formulas.expression import Constant, Expr, Sum, constant

MAX_LENGTH, MAX_DEPTH, MAX_OPERATIONS = 1_000, 30, 150

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)"
    r"|(?P<mark>\*\*|[-+*/^(),=<>])|(?P<other>\S))"
)
_OPERATORS: dict[str, Callable[..., Expr]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "^": f.power,
    "negative": lambda a: -a,
}
_OF_ONE: dict[str, Callable[[Expr], Expr]] = {
    "log1p": lambda y: f.log(1 + y),
    "sqrt": lambda y: f.power(y, constant(0.5)),
    "abs": f.absolute,
    **{
        function.name: function
        for function in (f.exp, f.log, f.expm1, f.sin, f.cos, f.tan, f.atan, f.gamma, f.erf)
    },
    "normal_cdf": f.normal_cdf,
}
_OF_SEVERAL: dict[str, Callable[[Expr, Expr], Expr]] = {"min": f.minimum, "max": f.maximum}


class FormulaError(InputError):
    """Says where in a formula the problem is."""


@dataclass(frozen=True, eq=False)
class Formula:
    """A part of a formula as it was written. `head` is a number, a name, a mark or a function."""

    text: str
    place: int
    head: Any
    args: tuple["Formula", ...] | None = None  # None for a number or a bare name
    keywords: Mapping[str, "Formula"] = field(default_factory=dict)

    @property
    def name(self) -> str | None:
        return self.head if self.args is None and isinstance(self.head, str) else None

    @property
    def word(self) -> str:
        """A number or a bare name, as it was written."""
        token = _TOKEN.match(self.text, self.place)
        return token[0] if token and self.args is None else ""

    def parts(self) -> Iterator["Formula"]:
        yield self
        for part in (*(self.args or ()), *self.keywords.values()):
            yield from part.parts()

    @property
    def names(self) -> tuple[str, ...]:
        """In the order of their first use."""
        return tuple(dict.fromkeys(p.name for p in self.parts() if p.name and p.name != "pi"))

    def refuse(self, reason: str) -> NoReturn:
        _refuse(self.text, self.place, reason)

    def meaning(
        self,
        names: Mapping[str, Expr],
        special: Callable[["Formula"], Expr | None] = lambda part: None,
        offered: Collection[str] = (),
    ) -> Expr:
        """`special` interprets the `offered` names and functions that only some formulas have."""
        if isinstance(self.head, float):
            value: Expr = constant(self.head)
        elif self.name in names:
            value = names[self.head]
        elif own := special(self):
            value = own
        elif self.name == "pi":
            value = constant(math.pi)
        elif self.args is None:
            self.refuse(f"unknown name '{self.head}'. {suggest(self.head, [*names, *offered])}")
        else:
            function = self._function(offered)
            value = function(*[arg.meaning(names, special, offered) for arg in self.args])
        numbers = value.detail if isinstance(value, Sum) else [getattr(value, "value", 0)]
        if not all(map(math.isfinite, numbers)):
            self.refuse("this is not a finite number.")
        return value

    def number(self, names: Mapping[str, Expr]) -> float:
        if not isinstance(value := self.meaning(names), Constant):
            self.refuse("a number is needed here.")
        return value.value

    def _function(self, offered: Collection[str]) -> Callable[..., Expr]:
        head, count = self.head, len(self.args or ())
        if head in _OPERATORS:
            return _OPERATORS[head]
        if head in ("<", ">"):
            self.refuse("a comparison can stand only in P(Y < X).")
        if head not in _OF_ONE and head not in _OF_SEVERAL:
            accepted = [*_OF_ONE, *_OF_SEVERAL, *offered]
            self.refuse(f"unknown function '{head}'. {suggest(head, accepted)}")
        if self.keywords or (count != 1 if head in _OF_ONE else count < 2):
            self.refuse(f"{head} takes {'one argument' if head in _OF_ONE else 'two or more'}.")
        return _OF_ONE.get(head) or (lambda *args: reduce(_OF_SEVERAL[head], args))


@lru_cache(maxsize=1_024)
def read_formula(text: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"a formula may have {MAX_LENGTH:,} characters, not {len(text):,}.")
    return _Parser(text).whole()


def _refuse(text: str, place: int, reason: str) -> NoReturn:
    raise FormulaError(f"at character {place + 1} of {text!r}: {reason}")


class _Parser:
    """By recursive descent. A power binds more tightly than a sign, and groups from the right."""

    def __init__(self, text: str) -> None:
        self._text, self._depth, self._operations = text, 0, 0
        self._tokens: list[tuple[str, str, int]] = [("end", "", len(text))]
        for match in reversed(list(_TOKEN.finditer(text.replace("−", "-").rstrip()))):
            kind = str(match.lastgroup)
            self._tokens.append((kind, match[kind].replace("**", "^"), match.start(kind)))

    def whole(self) -> Formula:
        formula = self._sum()
        self._expect("")
        return formula

    def _sum(self) -> Formula:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._signed))

    def _chain(self, marks: tuple[str, ...], operand: Callable[[], Formula]) -> Formula:
        left = operand()
        while self._tokens[-1][1] in marks:
            _, mark, place = self._tokens.pop()
            left = self._operation(place, mark, left, operand())
        return left

    def _signed(self) -> Formula:
        place = self._tokens[-1][2]
        self._depth += 1
        if self._depth > MAX_DEPTH:
            _refuse(self._text, place, f"a formula may be nested {MAX_DEPTH} deep, and no more.")
        if self._accept("-"):
            formula = self._operation(place, "negative", self._signed())
        elif self._accept("+"):
            formula = self._signed()
        else:
            formula, place = self._atom(), self._tokens[-1][2]
            if self._accept("^"):
                formula = self._operation(place, "^", formula, self._signed())
        self._depth -= 1
        return formula

    def _atom(self) -> Formula:
        kind, word, place = self._tokens.pop()
        if kind == "number":
            return Formula(self._text, place, float(word))
        if kind == "name":
            return (
                self._call(word, place) if self._accept("(") else Formula(self._text, place, word)
            )
        if word != "(":
            found = f"'{word}'" if word else "the end"
            _refuse(self._text, place, f"expected a number, a name or '(', but found {found}.")
        inner = self._sum()
        self._expect(")")
        return inner

    def _call(self, name: str, place: int) -> Formula:
        args: list[Formula] = []
        keywords: dict[str, Formula] = {}
        while not (args or keywords) or self._accept(","):
            argument = self._chain(("<", ">"), self._sum)
            if argument.name and self._accept("="):
                keywords[argument.name] = self._sum()
            else:
                args.append(argument)
        self._expect(")")
        return self._operation(place, name, *args, keywords=keywords)

    def _operation(
        self, place: int, head: str, *args: Formula, keywords: dict[str, Formula] | None = None
    ) -> Formula:
        self._operations += 1
        if self._operations > MAX_OPERATIONS:
            _refuse(self._text, place, f"a formula may have {MAX_OPERATIONS} operations, no more.")
        return Formula(self._text, place, head, args, keywords or {})

    def _accept(self, mark: str) -> bool:
        return self._tokens[-1][1] == mark and bool(self._tokens.pop())

    def _expect(self, mark: str) -> None:
        kind, word, place = self._tokens[-1]
        if not self._accept(mark):
            hint = " Write * to multiply." * (kind in ("name", "number") or word == "(")
            found = f"unexpected '{word}'.{hint}" if word else "a ')' is missing."
            _refuse(self._text, place, found)
