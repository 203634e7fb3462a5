"""Frames whose lines cross a target's levels.

A cdf is a sum over lines, which is smooth only if none of them runs along a level. So the lines
follow the axis that crosses the levels most squarely, or else fan out from a focus: a top that the
levels surround, or a point outside the bulk that they curve about.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from burrsim.formulas import functions as f
from burrsim.formulas.expression import ZERO, Expr, add, symbol
from burrsim.inference.posterior.bulk import Bulk
from burrsim.inference.posterior.kernel import Frame, View
from burrsim.inference.posterior.places import at_nodes
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Array, stacked
from burrsim.numerics.matrices import compass, diagonal, inverse, times, unit
from burrsim.numerics.newton import maximize

# The least cosine between a line and the gradient that counts as crossing squarely.
_SQUARE = 0.2
# In standard deviations: where a top is looked for.
_LATTICE = np.array(list(product(3 * np.sinh(np.linspace(-2.4, 2.4, 19)), repeat=2))).T
# In radians: the blur of the two edges of a turn.
_BLUR = 0.6
_AREA = symbol("log area of a fan")


class Course(NamedTuple):
    problem: Problem
    view: View
    bulk: Bulk
    among: Array  # the replicates that it is for
    is_likely: bool = True  # to resolve them


def courses(problem: Problem, view: View, bulk: Bulk, wanted: Array) -> Iterator[Course]:
    usual = Course(problem, view, bulk, wanted)
    free = usual if view.rate or len(view.frame.axes) < 2 else _with_lines_outer(usual)
    axes = free.view.frame.outer
    used = [name for name in reversed(axes) if name in free.view.link.symbols]
    if free is usual or len(used) < 2:
        yield usual
        return
    normals = _Normals(free)
    cosines = np.array([normals.least_cosine(normals.axis(axes.index(name))) for name in used])
    is_likely = ~(np.fmax.reduce(cosines) < _SQUARE)
    if len(axes) == 2 and (doubtful := wanted & ~is_likely & ~free.bulk.has_rival).any():
        top = _top(free, doubtful)
        fan = _fanning_out(free, np.where(np.isnan(top), normals.best_focus(), top))
        is_likely |= doubtful & np.isnan(top[0])  # an axis is the cheaper way, if it will do
        yield fan._replace(among=doubtful & ~is_likely)
        yield fan._replace(among=doubtful & is_likely, is_likely=False)
    cosines[0] += 0.3 * (used[0] == axes[-1])  # as the usual grid has been filled already
    best = np.fmax(cosines, -np.inf).argmax(axis=0)
    for (k, name), likely in product(enumerate(used), (True, False)):
        if (among := wanted & (best == k) & (is_likely == likely)).any():
            # Axes after the last that the target needs are summed before any line is followed.
            order = tuple(sorted(axes, key=lambda axis: (axis not in used, axis == name)))
            turned = replace(free.view, frame=replace(free.view.frame, outer=order))
            own = usual if order == axes else free._replace(view=turned)
            yield own._replace(among=among, is_likely=likely)


def _with_lines_outer(course: Course) -> Course:
    """With each rate as a coordinate like any other.

    That is its deviation, whose law is the same everywhere. But the rate itself is better if the
    target can then do without some other axis.
    """
    problem, view, frame = course.problem, course.view, course.view.frame
    bulk, lines = course.bulk.along(frame.outer), frame.lines
    if not lines:
        return course._replace(bulk=bulk)
    if set(frame.outer) <= view.link.symbols:
        names = tuple(line.deviation.name for line in lines)
        rates = {line.coordinate: line.centre + line.deviation / line.power for line in lines}
        log_slope = add(f.log(line.power**2) / 2 for line in lines)
        free = Frame((*frame.outer, *names), frame.of_outer + frame.of_lines - log_slope)
        view = replace(view, link=view.link.substituted(rates))
        places: list[tuple[Expr, Expr]] = [
            (ZERO, f.absolute(line.power) * line.width) for line in lines
        ]
    else:
        free = Frame(frame.axes, frame.log_density)
        places = [(line.centre, line.width) for line in lines]

    def centre_and_width(outer: Array) -> Array:
        found = at_nodes(problem, frame, [own for pair in places for own in pair], list(outer))
        return stacked(found, problem.size).reshape(len(lines), 2, -1).swapaxes(0, 1)

    bulk = bulk.beside(free.outer[len(frame.outer) :], centre_and_width)
    return course._replace(view=replace(view, frame=free), bulk=bulk)


class _Normals:
    """To the target's levels, on a near and a far ring about the bulk, which is made round."""

    def __init__(self, course: Course) -> None:
        problem, view, self._bulk = course.problem, course.view, course.bulk
        ways = compass(count := len(self._bulk.names))
        self._offsets = np.hstack([2 * ways, 6 * ways])
        points = self._bulk.at(self._offsets)[:, None]
        steps = 0.1 * self._bulk.factor[:, :, None]
        ahead, behind = (
            at_nodes(problem, view.frame, [view.link], [*points + s])[0] for s in (steps, -steps)
        )
        self._normals = unit(np.broadcast_to(ahead - behind, (count, *points.shape[2:])))

    def axis(self, k: int) -> Array:
        """The way in which only that coordinate changes."""
        return _whitened(self._bulk, np.eye(len(self._normals))[k, :, None])[:, None]

    def least_cosine(self, ways: Array) -> Array:
        """Between these and the normals on the near ring, less 1 if any turns back on the far."""
        cosines = (unit(ways) * self._normals).sum(axis=0)
        near, far = np.split(cosines * np.sign(np.nansum(cosines, axis=0)), 2)
        return np.fmin.reduce(near) - (far < 0).any(axis=0)

    def best_focus(self) -> Array:
        """Of some points beyond the bulk, the one whose rays cross the levels most squarely."""
        foci = np.hstack([distance * compass(2, 3) for distance in (8, 16)])
        rays = self._offsets[:, :, None] - foci[:, None]
        cosines = [self.least_cosine(own[..., None]) for own in np.moveaxis(rays, -1, 0)]
        best = np.fmax(cosines, -np.inf).argmax(axis=0)
        return self._bulk.at(foci)[:, best, np.arange(len(best))]


def _whitened(bulk: Bulk, steps: Array) -> Array:
    """In standard offsets."""
    return np.einsum("ijb,ib->jb", bulk.factor, times(inverse(bulk.covariance), steps))


def _top(course: Course, wanted: Array) -> Array:
    """A maximum or a minimum of the target within the bulk, and NaN for a replicate without."""
    problem, view, points = course.problem, course.view, course.bulk.at(_LATTICE)
    (links,) = at_nodes(problem, view.frame, [view.link], list(points))
    top = np.full_like(course.bulk.centre, np.nan)
    for side in (1, -1):
        best = np.fmax(side * links, -np.inf).argmax(axis=0)
        is_inner = wanted & (np.abs(_LATTICE[:, best]) < _LATTICE.max()).all(axis=0)
        start = np.where(is_inner, points[:, best, np.arange(problem.size)], np.nan)
        peak = maximize(problem.objective(side * view.link, view.frame.outer), start)
        top = np.where(peak.converged, peak.point, top)
    return top


def _fanning_out(course: Course, focus: Array) -> Course:
    """In polar coordinates about a focus, with the bulk round and at an angle of 0.

    The angle runs beyond a whole turn, under a window whose shifts by whole turns add up to 1. The
    radius is a softplus. So the density dies away smoothly along both axes, like any other.
    """
    problem, view, bulk = course.problem, course.view, course.bulk
    tag = view.link.key.hex()
    angle, depth = symbol(f"angle about {tag}"), symbol(f"depth about {tag}")
    x, y = _whitened(bulk, bulk.centre - focus)
    distance, bearing = np.hypot(x, y), np.arctan2(y, x)
    ahead = times(bulk.factor, np.array([np.cos(bearing), np.sin(bearing)]))
    aside = times(bulk.factor, np.array([-np.sin(bearing), np.cos(bearing)]))
    known, polar = {**problem.known, _AREA.name: np.log(diagonal(bulk.factor)).sum(axis=0)}, {}
    for name, *values in zip(bulk.names, focus, ahead, aside, strict=True):
        origin, forward, sideways = own = [symbol(f"{name} {i} of a fan") for i in range(3)]
        known |= {one.name: value for one, value in zip(own, values, strict=True)}
        way = forward * f.cos(angle) + sideways * f.sin(angle)
        polar[name] = origin + f.softplus(depth) * way
    window = sum(f.log_normal_cdf((math.pi + side * angle) / _BLUR) for side in (-1, 1))
    of_polar = view.frame.of_outer.substituted(polar) + f.log_softplus(depth) - f.softplus(-depth)
    frame = Frame((angle.name, depth.name), of_polar + window + _AREA)
    spread = np.where(distance > 6, 1.5 / distance, 0.5)
    centre = np.array([0 * distance, np.maximum(distance, 1)])
    factor = np.eye(2)[..., None] * np.array([spread, np.ones(problem.size)])
    view = replace(view, frame=frame, link=view.link.substituted(polar))
    fanned = Bulk(frame.outer, centre, factor)
    return course._replace(problem=replace(problem, known=known), view=view, bulk=fanned)
