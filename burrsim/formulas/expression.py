"""Expressions in a normal form. Equal ones are one object, so common parts are computed once."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar
from weakref import WeakValueDictionary

import numpy as np

E = TypeVar("E", bound="Expr")
Operand: TypeAlias = "Expr | float"
# The open interval that holds an expression's values.
Span: TypeAlias = tuple[float, float]

ANYTHING: Span = (-math.inf, math.inf)
ABOVE_ZERO: Span = (0.0, math.inf)
# The low end of a span that holds 0 itself, where a logarithm cannot be taken apart.
FROM_ZERO = -1e-300

_interned: "WeakValueDictionary[Any, Any]" = WeakValueDictionary()


class Expr:
    args: tuple["Expr", ...]
    detail: Any
    # Orders terms alike in every process, so that workers round alike.
    key: bytes
    symbols: frozenset[str]
    # Whether it has a value for each row of a sample.
    per_row: bool
    span: Span
    memo: dict[Any, Any]

    def __new__(cls: type[E], args: tuple["Expr", ...], detail: Any) -> E:
        if (known := _interned.get((cls, args, detail))) is not None:
            return known
        self = _interned[cls, args, detail] = super().__new__(cls)
        self.args, self.detail, self.memo = args, detail, {}
        parts = [f"{cls.__name__}{detail}".encode(), *(arg.key for arg in args)]
        self.key = hashlib.blake2b(b"".join(parts), digest_size=8).digest()
        self.symbols = frozenset().union(*(arg.symbols for arg in args))
        self.per_row = any(arg.per_row for arg in args)
        self._describe()
        return self

    def _describe(self) -> None:
        raise NotImplementedError

    def rebuilt(self, args: Iterable["Expr"]) -> "Expr":
        """The same operation on other arguments, simplified."""
        return self

    @property
    def sign(self) -> int:
        """0 unless it is known."""
        return 1 if self.span[0] >= 0 else -1 if self.span[1] <= 0 else 0

    @property
    def black_boxes(self) -> list["Call"]:
        """Its calls of functions that are known only by their values, as an integral is."""
        return [n for n in self.nodes() if isinstance(n, Call) and type(n.function) is Function]

    def nodes(self) -> Iterator["Expr"]:
        seen, waiting = {self}, [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += (new := [arg for arg in dict.fromkeys(node.args) if arg not in seen])
            seen.update(new)

    def substituted(self, values: Mapping[str, Operand]) -> "Expr":
        def value_of(node: Expr) -> Expr | None:
            if node.symbols.isdisjoint(values):
                return node
            return expression(values[node.name]) if isinstance(node, Symbol) else None

        return self.replaced(value_of)

    def replaced(self, replacement: Callable[["Expr"], "Expr | None"]) -> "Expr":
        """From the top down. Where a part has no replacement, its arguments are tried."""
        done: dict[Expr, Expr] = {}

        def visit(node: Expr) -> Expr:
            if node not in done and (found := replacement(node)):
                done[node] = found
            elif node not in done:
                args = tuple(map(visit, node.args))
                done[node] = node if args == node.args else node.rebuilt(args)
            return done[node]

        return visit(self)

    def __reduce__(self) -> Any:
        return type(self), (self.args, self.detail)

    def __add__(self, other: Operand) -> "Expr":
        return add([self, other])

    def __sub__(self, other: Operand) -> "Expr":
        return combination([(1.0, self), (-1.0, expression(other))])

    def __rsub__(self, other: float) -> "Expr":
        return expression(other) - self

    def __neg__(self) -> "Expr":
        return combination([(-1.0, self)])

    def __mul__(self, other: Operand) -> "Expr":
        return product([(self, 1), (expression(other), 1)])

    def __truediv__(self, other: Operand) -> "Expr":
        return product([(self, 1), (expression(other), -1)])

    def __rtruediv__(self, other: float) -> "Expr":
        return expression(other) / self

    def __pow__(self, power: int) -> "Expr":
        return product([(self, power)])

    __radd__, __rmul__ = __add__, __mul__


class Constant(Expr):
    def _describe(self) -> None:
        self.value: float = self.detail
        self.span = (self.value, self.value) if self.value else (FROM_ZERO, -FROM_ZERO)

    def __repr__(self) -> str:
        return f"{self.value:g}"


class Symbol(Expr):
    def _describe(self) -> None:
        self.name: str
        self.name, self.span, self.per_row = self.detail
        self.symbols = frozenset([self.name])

    def __repr__(self) -> str:
        return self.name


class Sum(Expr):
    """offset + Σ coefficient·term. No term is a sum or a constant."""

    def _describe(self) -> None:
        self.offset: float = self.detail[0]
        self.terms: list[tuple[float, Expr]] = list(zip(self.detail[1:], self.args, strict=True))
        spans = [sorted((c * term.span[0], c * term.span[1])) for c, term in self.terms]
        self.span = _widened(*(self.offset + sum(ends) for ends in zip(*spans, strict=True)))

    def rebuilt(self, args: Iterable[Expr]) -> Expr:
        return combination(zip(self.detail[1:], args, strict=True), self.offset)

    def __repr__(self) -> str:
        terms = [f"{term}" if c == 1 else f"{c:g}*{term}" for c, term in self.terms]
        return f"({' + '.join(terms + [f'{self.offset:g}'] * bool(self.offset))})"


class Product(Expr):
    """Π factor^power, for whole powers. No factor is a product or a constant."""

    def _describe(self) -> None:
        self.factors: list[tuple[Expr, int]] = list(zip(self.args, self.detail, strict=True))
        low = high = 1.0
        for factor, power in self.factors:
            corners = [a * b if a and b else 0.0 for a in (low, high) for b in _to(factor, power)]
            low, high = min(corners), max(corners)
        may_vanish = not all(factor.sign for factor in self.args)
        self.span = (low or may_vanish * FROM_ZERO, high or may_vanish * -FROM_ZERO)

    def rebuilt(self, args: Iterable[Expr]) -> Expr:
        return product(zip(args, self.detail, strict=True))

    def __repr__(self) -> str:
        return "*".join(f"{f}" if power == 1 else f"{f}^{power}" for f, power in self.factors)


@dataclass(frozen=True)
class Function:
    """An operation on arrays. By default nothing else is known of it: it is a black box."""

    name: str
    numeric: Callable[..., Any]
    values: Span = ANYTHING
    # Roughly the microseconds of one value.
    cost: float = field(default=0.012, kw_only=True)
    # Only for one of our own, which is known to be smooth. See `formulas.tables`.
    is_worth_a_table: bool = field(default=False, kw_only=True)

    def __str__(self) -> str:
        return self.name

    def __call__(self, *args: Operand) -> Expr:
        nodes = tuple(map(expression, args))
        if all(isinstance(node, Constant) for node in nodes):
            with np.errstate(all="ignore"):
                return constant(self.numeric(*(np.float64(node.detail) for node in nodes)))
        return self.simplified(*nodes) or Call(nodes, self)

    def simplified(self, *args: Expr) -> Expr | None:
        return None

    def plus(self, constant: float, *args: Expr) -> Expr | None:
        """Itself plus a constant, if that has a form in which no digits cancel."""
        return None

    def span(self, *args: Expr) -> Span:
        return self.values

    def derivative(self, call: "Call", of: Callable[[Expr], Expr]) -> Expr:
        """By the chain rule, where `of` differentiates an argument."""
        raise BlackBoxError(self.name)

    def inverse(self, value: Expr) -> Expr | None:
        return None

    def is_per_row(self, *args: Expr) -> bool:
        return any(arg.per_row for arg in args)


class BlackBoxError(Exception):
    """A function has no symbolic derivative."""


class Call(Expr):
    def _describe(self) -> None:
        self.function: Function = self.detail
        self.span = self.function.span(*self.args)
        self.per_row = self.function.is_per_row(*self.args)

    def rebuilt(self, args: Iterable[Expr]) -> Expr:
        return self.function(*args)

    def __repr__(self) -> str:
        return f"{self.function}({', '.join(map(repr, self.args))})"


def constant(value: Any) -> Constant:
    return Constant((), float(value) + 0.0)


def symbol(name: str, span: Span = ANYTHING, per_row: bool = False) -> Symbol:
    return Symbol((), (name, span, per_row))


def expression(value: Operand) -> Expr:
    return value if isinstance(value, Expr) else constant(value)


ZERO, ONE = constant(0), constant(1)


def add(terms: Iterable[Operand]) -> Expr:
    return combination((1.0, expression(term)) for term in terms)


def terms_of(node: Expr) -> tuple[float, list[tuple[float, Expr]]]:
    """Any expression as an offset and its terms."""
    if isinstance(node, Sum):
        return node.offset, node.terms
    return (node.value, []) if isinstance(node, Constant) else (0.0, [(1.0, node)])


def factors_of(node: Expr) -> tuple[float, list[tuple[Expr, int]]]:
    """Any expression as a coefficient and its factors."""
    offset, terms = terms_of(node)
    if not terms:
        return offset, []
    coefficient, rest = terms[0] if len(terms) == 1 and not offset else (1.0, node)
    return coefficient, rest.factors if isinstance(rest, Product) else [(rest, 1)]


def combination(weighted: Iterable[tuple[float, Expr]], offset: float = 0.0) -> Expr:
    collected: dict[Expr, float] = {}
    for weight, node in weighted:
        own_offset, terms = terms_of(node)
        offset += weight * own_offset
        for coefficient, term in terms:
            collected[term] = collected.get(term, 0.0) + weight * coefficient
    terms = sorted(((c, term) for term, c in collected.items() if c), key=lambda pair: pair[1].key)
    if not terms or not math.isfinite(offset):
        return constant(offset)
    for i, (c, term) in enumerate(terms if offset else ()):
        if isinstance(term, Call) and (whole := term.function.plus(offset / c, *term.args)):
            return combination([*terms[:i], (c, whole), *terms[i + 1 :]])
    if len(terms) == 1 and terms[0][0] == 1 and not offset:
        return terms[0][1]
    return Sum(tuple(term for _, term in terms), (offset + 0.0, *(c for c, _ in terms)))


def product(powers: Iterable[tuple[Expr, int]]) -> Expr:
    scale, collected = 1.0, dict[Expr, int]()
    for node, power in powers:
        coefficient, factors = factors_of(node)
        scale *= _raised(coefficient, power)
        for factor, own in factors:
            # With one sign for each sum, a·(b - c) and a·(c - b) are seen to cancel.
            if isinstance(factor, Sum) and factor.terms[0][0] < 0:
                factor, scale = -factor, scale * (-1) ** (own * power)
            collected[factor] = collected.get(factor, 0) + own * power
    factors = sorted(((f, p) for f, p in collected.items() if p), key=lambda pair: pair[0].key)
    if not factors or scale == 0:
        return constant(scale)
    is_single = len(factors) == 1 and factors[0][1] == 1
    rest = factors[0][0] if is_single else Product(*zip(*factors, strict=True))
    if not math.isfinite(scale):
        return constant(scale * rest.sign)
    return rest if scale == 1 else combination([(scale, rest)])


def _raised(base: float, power: int) -> float:
    if power == 1:
        return base
    with np.errstate(all="ignore"):
        return float(np.float64(base) ** power)


def _to(factor: Expr, power: int) -> Span:
    ends = (_raised(factor.span[0] + 0.0, power), _raised(factor.span[1] or -0.0, power))
    if factor.sign or (power > 0 and power % 2):
        return ends
    return (0.0, max(ends) if power > 0 else math.inf) if power % 2 == 0 else ANYTHING


def _widened(low: float, high: float) -> Span:
    return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high
