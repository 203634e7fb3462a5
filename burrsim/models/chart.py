"""Coordinates on the whole real line for a model's unknowns, in which searches and grids work."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from burrsim.families.domains import REAL, Domain
from burrsim.formulas.calculus import derivative
from burrsim.formulas.expression import ZERO, Expr, add, symbol
from burrsim.formulas.functions import exp, log
from burrsim.formulas.program import compiled
from burrsim.frozen import Frozen
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array, Params


def coordinate(parameter: str) -> str:
    return f"free {parameter}"


@dataclass(frozen=True)
class Chart:
    """Each parameter in `axes` has a coordinate. The last weight of a mixture has none."""

    axes: tuple[str, ...]
    values: Frozen[str, Expr]  # of the unknowns, in the coordinates
    links: tuple[Expr, ...]  # the coordinates, in the unknowns
    # The axes that turn back at a closed bound.
    folds: tuple[str, ...] = ()

    @cached_property
    def coordinates(self) -> tuple[str, ...]:
        return tuple(map(coordinate, self.axes))

    def __call__(self, formula: Expr) -> Expr:
        """A formula of the parameters, in the coordinates."""
        if self not in formula.memo:
            formula.memo[self] = formula.substituted(self.values)
        return formula.memo[self]

    @cached_property
    def log_jacobian(self) -> Expr:
        return add(log(derivative(self.values[axis], coordinate(axis))) for axis in self.axes)

    def params(self, point: Any, known: Params) -> dict[str, Any]:
        program = compiled(tuple(self.values.values()), ())
        found = program.bind({**known, **dict(zip(self.coordinates, point, strict=True))})()
        return {**known, **dict(zip(self.values, found, strict=True))}

    def point(self, params: Params, size: int) -> Array:
        return np.array([np.broadcast_to(z, size) for z in compiled(self.links, ()).bind(params)()])


@lru_cache(maxsize=1_024)
def chart_of(
    model: Model, domains: Frozen[str, Domain] | None = None, folded: bool = False
) -> Chart:
    """`folded`, a maximum on a closed bound is a smooth one, at a finite coordinate."""
    domains, weights = domains or model.domains, model.simplex
    axes = tuple(name for name in model.unknown if name not in weights[-1:])
    folds = tuple(name for name in axes if folded and domains[name].closed)
    values, links = Frozen[str, Expr](), []
    for name in (name for name in axes if name not in weights):
        domain, z = domains[name], symbol(coordinate(name))
        value, unit = domain.open.symbol(name), model.units.get(name, 1.0) if domain == REAL else 1
        values[name] = domain.from_fold(z) if name in folds else domain.from_link(z * unit)
        links.append(domain.to_fold(value) if name in folds else domain.to_link(value) / unit)
    if weights:  # their log odds against the last
        odds = [exp(symbol(coordinate(name))) for name in weights[:-1]] + [exp(ZERO)]
        values.update((name, own / add(odds)) for name, own in zip(weights, odds, strict=True))
        logs = [log(domains[name].symbol(name)) for name in weights]
        links += [own - logs[-1] for own in logs[:-1]]
    return Chart(axes, values, tuple(links), folds)
