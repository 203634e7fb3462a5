"""Where a target's link passes a level, along the lines of a grid.

The link's values at the nodes mostly show that well enough. Only where they do not, as beside a
pole, is the link itself computed between them.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import polynomial

from burrsim.numerics.arrays import Array
from burrsim.numerics.peaks import climb_to_peak

# From some lines and their replicates to the target's link at fractional positions along them.
LinkAlong: TypeAlias = Callable[[Array, Array], Callable[[Array], Array]]

# In nodes: the error in a crossing of average mass, and the widest spacing of differences.
_TOLERANCE, _NUDGE = 2e-7, 1e-3
_NEGLIGIBLE = 1e-12
_STENCIL = np.arange(8) - 3.5


def _lagrange(node: float) -> Array:
    others = _STENCIL[node != _STENCIL]
    return polynomial.polyfromroots(others) / np.prod(node - others)


# From the values on the stencil to the coefficients of their polynomial.
_FIT = np.transpose([_lagrange(node) for node in _STENCIL])


class Crossings(NamedTuple):
    column: Array
    direction: Array  # 1 where the link rises through the level, and -1 where it falls
    position: Array  # in nodes from the first
    steepness: Array


class Lines:
    """Arrays have a column for each line of each replicate."""

    def __init__(
        self, links: Array, masses: Array, along: LinkAlong, size: int, slack: float
    ) -> None:
        self._links, self._masses, self._along, self._slack = links, masses, along, slack
        # Between two nodes a link could cross a level and come back, so one of them is moved to
        # where it turns. Among many lines a few such misses do no harm.
        self.levels, self._shifts = self._turned() if links.shape[1] == size else (links, None)

    def crossings(self, z: Array, is_above: Array) -> Crossings:
        """`is_above` says which of the `levels` exceed z."""
        node, column = np.divmod(np.flatnonzero(is_above[1:] != is_above[:-1]), is_above.shape[1])
        line, replicate = np.divmod(column, len(z))
        direction, level = np.where(is_above[node + 1, column], 1.0, -1.0), z[replicate]
        position, slope, error = self._interpolated(node, column, level)
        cell, steepness = node + np.arange(2)[:, None], direction * slope
        mass = self._masses[cell, column].sum(axis=0)
        usual = np.bincount(replicate, mass) / np.bincount(replicate)
        allowed = self._slack * _TOLERANCE * (usual[replicate] + _NEGLIGIBLE) / mass
        if self._shifts is not None:
            is_moved = (shifts := self._shifts[cell, column]).any(axis=0)
            cell = cell + shifts
            position, error = np.where(is_moved, cell.mean(axis=0), position), error + is_moved
        rough = np.flatnonzero(error > allowed)

        def excess(some: Array, at: Array) -> Array:
            own = rough[some]
            return direction[own] * (self._along(line[own], replicate[own])(at) - level[own])

        if rough.size:
            solved = _solved(excess, position[rough], cell[:, rough], allowed[rough])
            position[rough], steepness[rough] = solved
        return Crossings(column, direction, position, steepness)

    def _turned(self) -> tuple[Array, Array | None]:
        """Of one line a replicate: the links and the shifts of its nodes."""
        rises = np.diff(self._links, axis=0)
        turns = (rises[1:] * rises[:-1] < 0) & (self._masses[1:-1] > _NEGLIGIBLE)
        before, column = np.nonzero(turns & np.isfinite(rises[1:] - rises[:-1]))
        if not column.size:
            return self._links, None
        node, side = before + 1, np.sign(rises[before, column])
        link = self._along(0 * column, column)
        shift = climb_to_peak(lambda at: side * link(at), node + 0.0, 1.0) - node
        levels, shifts = self._links.copy(), np.zeros(self._links.shape)
        shifts[node, column] = np.where(np.abs(shift) < 1, shift, 0)
        levels[node, column] = link(node + shifts[node, column])
        return levels, shifts

    def _interpolated(self, node: Array, column: Array, level: Array) -> tuple[Array, Array, Array]:
        """The position after each node, the slope there, and the error in the position."""
        first = np.clip(node - 3, 0, len(self._links) - len(_STENCIL))
        values = self._links[first + np.arange(len(_STENCIL))[:, None], column] - level
        series = np.einsum("pn,nc->pc", _FIT, values)
        before, after = self._links[node, column] - level, self._links[node + 1, column] - level
        start = node - first + _STENCIL[0]
        straight = x = start + np.where(np.isfinite(after - before), before / (before - after), 0.5)
        for _ in range(3):
            value, slope = series[-1] * x + series[-2], series[-1]
            for coefficient in series[-3::-1]:
                value, slope = value * x + coefficient, slope * x + value
            x = x - (step := value / slope)
        # The last two terms foretell the next. The slope lags a step behind the root.
        error = (5 * np.abs(series[-1]) + 0.15 * np.abs(series[-2])) / np.abs(slope) + np.abs(step)
        is_sound = (error < 0.1) & (np.abs(x - start - 0.5) <= 0.5 + 1e-9)
        return (
            node + np.where(is_sound, x, straight) - start,
            np.where(is_sound, slope, after - before),
            np.where(is_sound, error, 1.0),
        )


def _solved(
    excess: Callable[[Array, Array], Array], start: Array, cell: Array, allowed: Array
) -> Array:
    """Roots within a cell and their slopes, by Halley's method, or by bisection where it strays."""
    found = np.array([start, np.full_like(start, np.inf)])
    some, x, (low, high), nudge = np.arange(len(start)), start, cell, np.full_like(start, _NUDGE)
    for _ in range(60):
        behind, value, ahead = excess(some, x + nudge * np.arange(-1, 2)[:, None])
        slope, bend = (ahead - behind) / (2 * nudge), (ahead - 2 * value + behind) / nudge**2
        step = -value / (slope - bend * value / (2 * slope))
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        is_inside = (slope > 0) & (low - 1e-9 <= x + step) & (x + step <= high + 1e-9)
        x = np.where(is_inside, x + step, (low + high) / 2)
        found[:, some] = x, np.where(is_inside, slope + bend * step, np.inf)
        # Differences must be short beside the distance to a pole, which the bend shows.
        suits = _NUDGE * np.fmin(np.where(is_inside, np.abs(slope / bend), 30 * (high - low)), 1)
        has_arrived = is_inside & (np.abs(step) < suits) & (nudge < 3 * suits)
        going = ~has_arrived & (high - low > allowed[some])
        if not going.any():
            break
        some, x, low, high, nudge = (v[going] for v in (some, x, low, high, suits))
    return found
