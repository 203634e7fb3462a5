"""A user's function of the parameters as a target."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.errors import suggest
from burrsim.formulas.expression import ABOVE_ZERO, ANYTHING, Expr, Function
from burrsim.formulas.reader import FormulaError
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array


@dataclass(frozen=True)
class _ByName:
    function: Callable[..., Any]
    names: tuple[str, ...]

    def __call__(self, *values: Any) -> Array:
        """A function that does not broadcast over arrays is called for each of their entries."""
        shape = np.broadcast_shapes(*map(np.shape, values))
        with suppress(TypeError, ValueError):
            if (result := np.asarray(self._at(*values), dtype=float)).shape == shape:
                return result
        return np.vectorize(self._at_numbers, otypes=[float])(*values)

    def _at(self, *values: Any) -> Any:
        return self.function(**dict(zip(self.names, values, strict=True)))

    def _at_numbers(self, *values: float) -> float:
        try:
            return self._at(*map(np.float64, values))
        except OverflowError:
            return np.inf
        except (ArithmeticError, ValueError):
            return np.nan


def user_target(name: str, function: Callable[..., Any], positive: bool, model: Model) -> Expr:
    """It is given the parameters that it names, or with **keywords all of them."""
    asked = inspect.signature(function).parameters.values()
    named = {own.name: own for own in asked if own.kind is not own.VAR_KEYWORD}
    for stray, own in named.items():
        if stray not in model.domains and own.default is own.empty:
            reason = f"the target '{name}' takes '{stray}', which is no parameter."
            raise FormulaError(f"{reason} {suggest(stray, model.parameters)}")
    names = tuple(p for p in model.parameters if p in named or len(named) < len(asked))
    box = Function(f"target {name}", _ByName(function, names), ABOVE_ZERO if positive else ANYTHING)
    return box(*(model.domains[p].symbol(p) for p in names))
