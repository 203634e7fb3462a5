"""Cross-sections of the ridge that leads from a family's MLE to its limits.

Along that ridge the data hold the median and the spread of log x in place, while the parameters
race off on a curve that Newton's method can only creep along. With those two in the places of the
scale and of the shape that is a power of x, the ridge is straight and each section has one peak.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from burrsim.families.numerical import HAZARD
from burrsim.formulas.expression import Expr, symbol
from burrsim.formulas.functions import log, positive
from burrsim.frozen import Frozen
from burrsim.inference.fit import Fit
from burrsim.inference.problem import Problem
from burrsim.inference.starts import roles_of
from burrsim.inference.status import Status
from burrsim.models.chart import Chart, coordinate
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array
from burrsim.numerics.newton import maximize

# The logs of the parameter that runs along the ridge. A limit may be neared only like 1 / log.
PLACES = np.concatenate([1.5 * np.sinh(np.arange(-7, 11) * 0.27), [16, 30, 80]])
# With a smaller standard error there, the likelihood accepts too short a stretch to bend.
_SHORT = 0.25
# Along the ridge: the variance that sizes the first step away from a section.
_VARIANCE = 0.05


@dataclass(frozen=True)
class Ridge:
    """`sections` has the peak of each, and `numbers` its column by place and replicate, or -1."""

    whole: Chart
    parameter: str  # that runs along it
    sections: Fit
    numbers: Array

    def holds(self, floor: Array) -> Array:
        """By place and replicate, whether that section rises above a log-likelihood."""
        return (self.numbers >= 0) & (self.sections.log_likelihood[self.numbers] > floor)

    def moved(self, sections: Fit, places: Array) -> Fit:
        return _peaks(sections.problem, sections.chart, self.parameter, places, sections.point)

    def freed(self, sections: Fit) -> Fit:
        """As starts in all the coordinates."""
        known, i = dict(sections.problem.known), self.whole.axes.index(self.parameter)
        point = np.insert(sections.point, i, known.pop(coordinate(self.parameter)), axis=0)
        covariance = np.insert(np.insert(sections.covariance, i, 0, axis=0), i, 0, axis=1)
        covariance[i, i] = _VARIANCE
        problem = replace(sections.problem, known=known)
        return Fit(problem, point, covariance, sections.status, self.whole)


def ridge_of(fit: Fit) -> Ridge | None:
    """None if the model has none, or no replicate a long one."""
    problem, shifts = fit.problem, _shifts(fit.problem.model)
    if not shifts or len(left := set(fit.chart.axes) - set(shifts)) != 1:
        return None
    i = fit.chart.axes.index(name := left.pop())
    is_long = (fit.status == Status.OK) & (fit.covariance[i, i] > _SHORT**2)
    if not (index := np.flatnonzero(is_long)).size:
        return None
    straight = _straightened(fit.take(index))
    across = replace(straight.chart, axes=tuple(axis for axis in fit.chart.axes if axis != name))
    start = np.tile(np.delete(straight.point, i, axis=0), len(PLACES))
    copies, places = problem.take(np.tile(index, len(PLACES))), PLACES.repeat(len(index))
    sections = _peaks(copies, across, name, places, start)
    own = np.arange(len(places)).reshape(len(PLACES), -1)
    heights, numbers = sections.log_likelihood[own], np.full((len(PLACES), problem.size), -1)
    # A section that is the limit in all but name stands for those beyond it.
    is_repeat = (np.abs(np.diff(heights, axis=0, prepend=np.inf)) < 1e-8) & (PLACES > 10)[:, None]
    numbers[:, index] = np.maximum.accumulate(np.where(is_repeat, 0, own))
    return Ridge(straight.chart, name, sections, numbers)


def climbed_on(fit: Fit, wanted: Array) -> Fit:
    """With a peak further along the ridge, for those of these replicates that have one."""
    if not ((index := np.flatnonzero(wanted)).size and _shifts(fit.problem.model)):
        return fit
    straight = _straightened(fit.take(index))
    problem, chart = straight.problem, straight.chart
    objective = problem.objective(chart(problem.likelihood), chart.coordinates)
    peak = maximize(objective, straight.point, problem.sample.failures)
    top, found = replace(straight, point=peak.point), peak.converged
    plain = [top.gradient(chart(z)) for z in chart.links]
    point, jacobian = map(np.array, zip(*plain, strict=True))
    covariance = np.einsum("ikb,klb,jlb->ijb", jacobian, peak.covariance, jacobian)
    new = {"point": point, "covariance": covariance, "height": peak.value, "status": top.status}
    fields = {name: getattr(fit, name).copy() for name in new}
    for name, values in new.items():
        fields[name][..., index[found]] = values[..., found]
    return replace(fit, **fields)


def _peaks(problem: Problem, across: Chart, parameter: str, places: Array, start: Array) -> Fit:
    problem = replace(problem, known={**problem.known, coordinate(parameter): places})
    objective = problem.objective(across(problem.likelihood), across.coordinates)
    peak = maximize(objective, start, problem.sample.failures)
    problem.release()
    status = np.where(peak.converged, Status.OK, Status.NOT_CONVERGED)
    return Fit(problem, peak.point, peak.covariance, status, across)


def _shifts(model: Model) -> dict[str, Expr]:
    """What turns the log scale into the log median, and the log shape into that of the spread."""
    if not model.limits:
        return {}
    scales, shapes = ({p: n for p, n in roles.items() if n} for roles in roles_of(model))
    if len(scales) != 1 or not scales.keys() <= set(model.unknown):
        return {}
    early, median, late = (
        model.family.time.substituted({HAZARD.name: -math.log(alive)} | dict.fromkeys(scales, 1.0))
        for alive in (0.75, 0.5, 0.25)
    )
    shifts = {name: power * median for name, power in scales.items()}
    for name in (name for name in shapes if name in model.unknown):
        shifts[name] = shapes[name] * log(positive((late - early).substituted({name: 1.0})))
    return shifts


def _straightened(fit: Fit) -> Fit:
    """Its point in the straight chart. Its covariance is left behind."""
    for parameter, shift in _shifts(fit.problem.model).items():
        fit = _sheared(fit, parameter, shift)
    return fit


def _sheared(fit: Fit, parameter: str, shift: Expr) -> Fit:
    """With a formula of the other parameters added to the coordinate of this one."""
    chart, name, point = fit.chart, coordinate(parameter), fit.point.copy()
    point[chart.axes.index(parameter)] += fit.gradient(shift := chart(shift))[0]
    unshifted = {name: symbol(name) - shift}
    values = Frozen((p, own.substituted(unshifted)) for p, own in chart.values.items())
    return replace(fit, point=point, own_chart=replace(chart, values=values))
