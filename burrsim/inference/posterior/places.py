"""Formulas at many points of a frame, at each of which the data are read only once."""

from collections.abc import Sequence

import numpy as np

from burrsim.formulas.expression import Expr
from burrsim.formulas.shortcuts import name_of, sums_of, with_sums_named
from burrsim.formulas.tables import tabulated
from burrsim.inference.posterior.kernel import Frame
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import CACHED_ELEMENTS, Array, slices


def evaluated(problem: Problem, outputs: Sequence[Expr], at: dict[str, Array]) -> list[Array]:
    """Each with as many axes as the points have, of length 1 where it does not vary."""
    names, depth = tuple(at), max((z.ndim for z in at.values()), default=1)
    bound = problem.shared((tuple(outputs), names), lambda: problem.bind(outputs, names))
    return [np.reshape(v, (1,) * (depth - np.ndim(v)) + np.shape(v)) for v in bound(*at.values())]


class Places:
    """It starts from the outer axes, which are all that the sums over the data depend on."""

    def __init__(
        self,
        problem: Problem,
        frame: Frame,
        outer: Sequence[Array],
        sums: dict[str, Array] | None = None,
    ) -> None:
        self._problem, self._frame, self.nodes = problem, frame, list(outer)
        self._quick = sums_of(frame.of_outer, frame.outer)
        self.sums = self._read_data() if sums is None else sums

    def at(self, *outputs: Expr, **others: Array) -> list[Array]:
        """A rate's axis must have been added to `nodes` before a formula can use it."""
        named = [tabulated(with_sums_named(output, tuple(self._quick))) for output in outputs]
        axes = dict(zip(self._frame.axes, self.nodes, strict=False))
        return evaluated(self._problem, named, axes | self.sums | others)

    def log_density(self) -> Array:
        return self.at(self._frame.log_density)[0]

    def _read_data(self) -> dict[str, Array]:
        named = zip(self._frame.outer, self.nodes, strict=True)
        used = {name: z for name, z in named if any(name in s.symbols for s in self._quick)}
        formulas = [tabulated(quick) for quick in self._quick.values()]
        found = evaluated(self._problem, formulas, used) if used else []
        return {
            name_of(total): values if quick is total else self._made_safe(total, values, used)
            for (total, quick), values in zip(self._quick.items(), found, strict=True)
        }

    def _made_safe(self, total: Expr, values: Array, axes: dict[str, Array]) -> Array:
        unsafe = np.nonzero(np.isnan(values)) if np.isnan(values.sum()) else ((),)
        own = {name: z for name, z in axes.items() if name in total.symbols}
        for chunk in slices(len(unsafe[0]), 4 * CACHED_ELEMENTS // self._problem.sample.points):
            where = tuple(index[chunk] for index in unsafe)
            theirs = {name: np.broadcast_to(z, values.shape)[where] for name, z in own.items()}
            (values[where],) = evaluated(self._problem.take(where[-1]), [total], theirs)
        return values


def at_nodes(
    problem: Problem, frame: Frame, outputs: Sequence[Expr], nodes: Sequence[Array]
) -> list[Array]:
    """With no shortcut, for points that are few or extreme."""
    return evaluated(problem, outputs, dict(zip(frame.axes, nodes, strict=False)))
