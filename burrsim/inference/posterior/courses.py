"""Frames whose lines cross a target's levels.

A cdf is a sum over lines, which is smooth only if none of them runs along a level. So the lines
follow the axis that crosses the levels most squarely, or fan out from a top that these surround.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from burrsim.formulas import functions as f
from burrsim.formulas.expression import ZERO, Expr, symbol
from burrsim.inference.posterior.bulk import Bulk
from burrsim.inference.posterior.kernel import Frame, View
from burrsim.inference.posterior.places import at_nodes
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Array, stacked
from burrsim.numerics.matrices import diagonal, inverse, times
from burrsim.numerics.newton import maximize

# The least cosine between a line and the gradient that counts as crossing squarely.
_SQUARE = 0.2
# In standard deviations: where a top is looked for.
_LATTICE = np.array(list(product(np.arange(-7.0, 8), repeat=2))).T
# In radians: the blur of the two edges of a turn.
_BLUR = 0.6


class Course(NamedTuple):
    problem: Problem
    view: View
    bulk: Bulk
    among: Array  # the replicates that it is for
    is_square: bool = True


def courses(problem: Problem, view: View, bulk: Bulk, wanted: Array) -> Iterator[Course]:
    usual = Course(problem, view, bulk, wanted)
    if view.rate or len(view.frame.axes) < 2:
        yield usual
        return
    free = _with_lines_outer(usual)
    axes = free.view.frame.outer
    used = [name for name in axes if name in free.view.link.symbols]
    if len(used) < 2:
        yield usual
        return
    cosines = _least_cosines(free)[[axes.index(name) for name in used]]
    # The usual grid has been filled already.
    best = np.fmax(cosines + 0.3 * (np.array(used) == axes[-1])[:, None], -np.inf)[::-1].argmax(0)
    is_square = ~(np.fmax.reduce(cosines) < _SQUARE)
    if len(axes) == 2 and (wanted & ~is_square).any():
        top = _top(free, wanted & ~is_square & ~free.bulk.has_rival)
        if (has_top := wanted & np.isfinite(top[0])).any():
            yield _fanning_out(free._replace(among=has_top), top)
            wanted = wanted & ~has_top
    for (k, name), square in product(enumerate(used[::-1]), (True, False)):
        if (among := wanted & (best == k) & (is_square == square)).any():
            # Axes after the last that the target needs are summed before any line is followed.
            order = *(n for n in used if n != name), name, *(n for n in axes if n not in used)
            turned = replace(free.view, frame=replace(free.view.frame, outer=order))
            own = usual if order == axes else free._replace(view=turned)
            yield own._replace(among=among, is_square=square)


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
        free = Frame((*frame.outer, *names), frame.of_outer + frame.of_lines)
        view = replace(view, link=view.link.substituted(rates))
        places = [(ZERO, f.absolute(line.power) * line.width) for line in lines]
    else:
        free = Frame(frame.axes, frame.log_density)
        places = [(line.centre, line.width) for line in lines]

    def centre_and_width(outer: Array) -> Array:
        found = at_nodes(problem, frame, [own for pair in places for own in pair], list(outer))
        return stacked(found, problem.size).reshape(len(lines), 2, -1).swapaxes(0, 1)

    bulk = bulk.beside(free.outer[len(frame.outer) :], centre_and_width)
    return course._replace(view=replace(view, frame=free), bulk=bulk)


def _least_cosines(course: Course) -> Array:
    """For each axis, between it and the target's gradient, all over the bulk."""
    problem, view, bulk = course.problem, course.view, course.bulk
    identity, factor = np.eye(len(bulk.names)), bulk.factor
    ways = np.array([way for way in product((-1, 0, 1), repeat=len(factor)) if any(way)]).T
    ways = ways / np.sqrt((ways**2).sum(axis=0))
    points = bulk.at(np.hstack([2 * ways, 6 * ways]))[:, None]
    # The SD of each coordinate given the others, which is the unit of length along its lines.
    units = diagonal(inverse(bulk.covariance)) ** -0.5
    steps = 0.1 * identity[..., None, None] * units[:, None]
    ahead, behind = (
        at_nodes(problem, view.frame, [view.link], points + s)[0] for s in (steps, -steps)
    )
    rises = ahead - behind
    lengths = np.einsum("ijb,ipb->jpb", factor, rises / units[:, None])
    cosines = rises / np.sqrt((lengths**2).sum(axis=0))
    near, far = np.split(cosines * np.sign(np.nansum(cosines, axis=1, keepdims=True)), 2, axis=1)
    return np.fmin.reduce(near, axis=1) - (far < 0).any(axis=1)


def _top(course: Course, wanted: Array) -> Array:
    """A maximum or a minimum of the target within the bulk, and NaN for a replicate without."""
    problem, view, points = course.problem, course.view, course.bulk.at(_LATTICE)
    (links,) = at_nodes(problem, view.frame, [view.link], list(points))
    top = np.full_like(course.bulk.centre, np.nan)
    for side in (1, -1):
        best = np.fmax(side * links, -np.inf).argmax(axis=0)
        is_inner = wanted & (np.abs(_LATTICE[:, best]) < _LATTICE.max()).all(axis=0)
        start = np.where(is_inner, points[:, best, np.arange(problem.size)], np.nan)
        # The formula has no log pole at the end of the target's range, as the link has.
        peak = maximize(problem.objective(side * _value_of(view), view.frame.outer), start)
        top = np.where(peak.converged, peak.point, top)
    return top


def _value_of(view: View) -> Expr:
    return view.target.domain.from_link(view.link)


def _fanning_out(course: Course, top: Array) -> Course:
    """In polar coordinates about the top, with the bulk round and at an angle of 0.

    The angle runs beyond a whole turn, under a window whose shifts by whole turns add up to 1. The
    radius is a softplus. So the density dies away smoothly along both axes, like any other.
    """
    problem, view, bulk = course.problem, course.view, course.bulk
    tag = view.link.key.hex()
    angle, depth = symbol(f"angle about {tag}"), symbol(f"depth about {tag}")
    x, y = times(inverse(bulk.covariance), bulk.centre - top)
    x, y = np.einsum("ijb,ib->jb", bulk.factor, [x, y])
    distance, bearing = np.hypot(x, y), np.arctan2(y, x)
    ahead = times(bulk.factor, np.array([np.cos(bearing), np.sin(bearing)]))
    aside = times(bulk.factor, np.array([-np.sin(bearing), np.cos(bearing)]))
    known, polar = dict(problem.known), {}
    for name, *values in zip(bulk.names, top, ahead, aside, strict=True):
        origin, forward, sideways = own = [symbol(f"{name} {i} of a fan") for i in range(3)]
        known |= {one.name: value for one, value in zip(own, values, strict=True)}
        polar[name] = origin + f.softplus(depth) * (forward * f.cos(angle) + sideways * f.sin(angle))
    window = sum(f.log_normal_cdf((math.pi + side * angle) / _BLUR) for side in (-1, 1))
    of_polar = view.frame.of_outer.substituted(polar) + f.log_softplus(depth) - f.softplus(-depth)
    frame = Frame((angle.name, depth.name), of_polar + window)
    centre = np.array([0 * distance, np.maximum(distance, 1)])
    factor = np.eye(2)[..., None] * np.array([[0.5], [1]]) * np.ones(problem.size)
    view = replace(view, frame=frame, link=view.link.substituted(polar))
    return Course(replace(problem, known=known), view, Bulk(frame.outer, centre, factor), course.among)
