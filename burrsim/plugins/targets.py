"""A user's function of the parameters as a target."""

import inspect
from collections.abc import Callable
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
        return np.asarray(self.function(**dict(zip(self.names, values, strict=True))), dtype=float)


def user_target(name: str, function: Callable[..., Any], positive: bool, model: Model) -> Expr:
    """It is given the parameters that it names, or with **keywords all of them."""
    asked = inspect.signature(function).parameters.values()
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in asked)
    for own in asked:
        if (
            own.name not in model.domains
            and own.default is own.empty
            and own.kind is not own.VAR_KEYWORD
        ):
            hint = suggest(own.name, model.parameters)
            raise FormulaError(
                f"the target '{name}' takes '{own.name}', which is no parameter. {hint}"
            )
    names = tuple(p for p in model.parameters if takes_all or p in {own.name for own in asked})
    box = Function(f"target {name}", _ByName(function, names), ABOVE_ZERO if positive else ANYTHING)
    return box(*(model.domains[p].symbol(p) for p in names))
