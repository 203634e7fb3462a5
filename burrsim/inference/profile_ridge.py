"""The furthest that a formula reaches along a ridge, while the likelihood stays above a floor.

Values here are times the side, so that further out is always greater.
"""

from dataclasses import dataclass, replace

import numpy as np

from burrsim.formulas.expression import Expr
from burrsim.inference.fit import Fit
from burrsim.inference.profile_local import End, end_nearby, sure_end
from burrsim.inference.ridges import PLACES, Ridge
from burrsim.numerics.arrays import Array, pick

# With a neighbour for the first and the last.
_PLACES = np.concatenate([[-12], PLACES, [300]])
# A closer look lays these between a section and its neighbours, which are at -1 and 1.
_CLOSER = np.linspace(-1, 1, 9)[:, None]
_SETTLED = 1e-7


def end_along(
    ridge: Ridge, formula: Expr, floor: Array, side: int, known: Array, any_beyond: bool = False
) -> Array:
    """No nearer than a `known` end. NaN if the end of some section was not found.

    It is infinitely far on the other side where no section is above the floor and finite. With
    `any_beyond`, the first value that passes the known end will do.
    """
    sweep, known = _Sweep(ridge, formula, side), side * known
    reached, points = sweep.over(ridge.sections, ridge.numbers, floor)
    best = np.where(ridge.holds(floor), reached, -np.inf).max(axis=0)
    best = np.where(best == -np.inf, best, np.maximum(best, known))
    best[(reached == np.inf).any(axis=0)] = np.inf
    promised = _promised(reached, known)
    while True:
        is_open = (promised.max(axis=0) > best + _SETTLED) & ~(any_beyond & (best > known))
        if not (index := np.flatnonzero(is_open)).size:
            return side * best
        place = promised[:, index].argmax(axis=0)
        section = ridge.sections.take(ridge.numbers[place, index])
        end = End(reached[place, index], points[:, place, index])
        found = sweep.top_near(section, _PLACES[place + np.arange(3)[:, None]], end, floor[index])
        best[index], promised[place, index] = np.fmax(best[index], found), -np.inf


def _promised(reached: Array, known: Array) -> Array:
    """The most that may be reached beside each section that is as far out as its neighbours."""
    padded = np.pad(reached, ((1, 1), (0, 0)), mode="edge")
    drops = np.array([reached - padded[:-2], reached - padded[2:]])
    margin = np.fmin(np.fmax.reduce(drops), np.inf)
    # Beyond the outermost lies a limit, whose own end is known.
    margin[[0, -1]] = np.where(reached[[0, -1]] > known + _SETTLED, np.inf, 0)
    return np.where(~(drops < 0).any(axis=0) & np.isfinite(reached), reached + margin, -np.inf)


@dataclass(frozen=True)
class _Sweep:
    ridge: Ridge
    formula: Expr
    side: int

    def over(self, sections: Fit, numbers: Array, floor: Array) -> End:
        """By place and replicate: the end of each section, and NaN for one below the floor."""
        is_inside = (numbers >= 0) & (sections.log_likelihood[numbers] > floor)
        reached = np.full(numbers.shape, np.nan)
        points = np.full((len(sections.point), *numbers.shape), np.nan)
        if not is_inside.any():
            return End(reached, points)
        own, first, places = np.unique(numbers[is_inside], return_index=True, return_inverse=True)
        some, floor = sections.take(own), floor[np.nonzero(is_inside)[1][first]]
        link, names = some.chart(self.formula), some.chart.coordinates
        if link.symbols.isdisjoint(names):
            end = End(some.problem.objective(link, names)(some.point), some.point)
        else:
            end = sure_end(some, self.formula, floor, self.side, np.nan * floor)
        reached[is_inside] = self.side * end.value[places]
        points[:, is_inside] = end.point[:, places]
        return End(reached, points)

    def top_near(self, section: Fit, places: Array, end: End, floor: Array) -> Array:
        """Between two places, from the end of a section at a third between them.

        Newton's method in all the coordinates finds it from near enough, so the sections are laid
        ever closer until it does, or until they agree.
        """
        top, left = end.value.copy(), np.arange(len(floor))
        for _ in range(13):
            near = self.ridge.freed(replace(section, point=end.point))
            found = self.side * end_nearby(near, self.formula, floor[left], self.side)
            top[left] = np.fmax(end.value, found)
            if not (lost := np.flatnonzero(~(found > end.value - _SETTLED))).size:
                break
            left, (before, middle, after) = left[lost], places[:, lost]
            laid = middle + _CLOSER * np.where(_CLOSER < 0, middle - before, after - middle)
            closer = self.ridge.moved(section.take(np.tile(lost, len(laid))), laid.ravel())
            numbers = np.arange(laid.size).reshape(laid.shape)
            reached, points = self.over(closer, numbers, floor[left])
            best = 1 + np.fmax(reached[1:-1], -np.inf).argmax(axis=0)
            around = best + np.arange(-1, 2)[:, None], np.arange(len(left))
            top[left] = np.fmax(top[left], pick(reached, best))
            agree = (np.ptp(reached[around], axis=0) < _SETTLED) | ~np.isfinite(pick(reached, best))
            if not (going := np.flatnonzero(~agree)).size:
                break
            own = best[going], going
            section, end = closer.take(numbers[own]), End(reached[own], points[:, *own])
            left, places = left[going], laid[around][:, going]
        return top
