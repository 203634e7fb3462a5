"""A model's log-likelihood as a formula, in its parameters and in symbols for the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from burrsim.families.base import LogFamily, calls_in
from burrsim.families.numerical import T
from burrsim.formulas.expression import ABOVE_ZERO, ANYTHING, Expr, Symbol, add, symbol
from burrsim.formulas.functions import log, log_exponential_cdf, positive
from burrsim.formulas.sums import total
from burrsim.frozen import Frozen
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array, Params, masked, rows_in_use
from burrsim.sampling.sample import Sample


@dataclass(frozen=True)
class Layout:
    """The kinds of row that one group's sample has. Its likelihood has a term for each."""

    survivors: bool = True
    early: bool = False  # failures that are only known to precede some time
    intervals: bool = False
    unlabelled: bool = False  # failures of unknown cause
    truncated: bool = False
    group_size: int = 1
    covariates: tuple[str, ...] = ()

    @classmethod
    def of(cls, sample: Sample, family: LogFamily) -> "Layout":
        from_zero = np.isneginf(sample.log_lower)
        labels = sample.component if family.components else 0
        return cls(
            bool(sample.removed.any()),
            bool(from_zero.any()),
            not from_zero.all(),
            labels is None or bool(np.any(labels < 0) and (sample.failed * (labels < 0)).any()),
            sample.is_truncated,
            sample.group_size,
            tuple(sample.covariates),
        )

    @property
    def is_grouped(self) -> bool:
        return self.early or self.intervals


@dataclass(frozen=True)
class Rows:
    """One set of a group's rows: all the points, or the failures, survivors, early or intervals."""

    group: str
    kind: str
    covariates: tuple[str, ...] = ()
    weights: tuple[float, float] = ABOVE_ZERO  # what a sum of them can be

    def column(self, name: str, span: tuple[float, float] = ANYTHING) -> Symbol:
        return symbol(f"{self.group}|{self.kind}|{name}", span, per_row=True)

    def at(self, formula: Expr, time: str = "time") -> Expr:
        columns = {name: self.column(f"covariate {name}") for name in self.covariates}
        return formula.substituted({T.name: self.column(time), **columns})

    def total(self, weights: str, summand: Expr) -> Expr:
        return total(self.column(weights, self.weights), summand)


@lru_cache(maxsize=1_024)
def log_likelihood(model: Model, layouts: Frozen[str, Layout]) -> Expr:
    """Without the schemes' counting constants."""
    groups = model.groups.items()
    return add(_of_group(label, group.family, layouts[label]) for label, group in groups)


@lru_cache(maxsize=1_024)
def _of_group(label: str, family: LogFamily, layout: Layout) -> Expr:
    def rows(kind: str) -> Rows:
        # A truncated unit's two rows cancel down to a positive sum only if one set holds both.
        is_whole = kind == "failures" or (kind == "points" and not layout.is_grouped)
        is_signed = layout.truncated and not is_whole
        return Rows(label, kind, layout.covariates, ANYTHING if is_signed else ABOVE_ZERO)

    # If the density holds the survival function, one pass over all the points serves both.
    by_hazard = calls_in(family.survival) <= calls_in(family.density)
    points = rows("points" if by_hazard else "failures")
    given = family.survival if by_hazard else 0.0
    densities = {f"failed {j}": own for j, own in enumerate(family.components)}
    if not densities or layout.unlabelled:
        densities["failed -1" if densities else "failed"] = family.density
    terms = [points.total(name, points.at(density - given)) for name, density in densities.items()]
    if by_hazard:
        terms.append(points.total("leaving", points.at(family.survival)))
    elif layout.survivors:
        terms.append(rows("survivors").total("removed", rows("survivors").at(family.survival)))

    size, log_hazard = layout.group_size, log(-family.survival)
    if layout.early:
        log_cdf = family.cdf if size == 1 else log_exponential_cdf(math.log(size) + log_hazard)
        terms.append(rows("early").total("count", rows("early").at(log_cdf, "upper")))
    if layout.intervals:
        between = rows("intervals")
        before, after = between.at(log_hazard, "lower"), between.at(log_hazard, "upper")
        # The log of the hazard gained in the interval, which keeps its digits in both tails.
        gained = after + log_exponential_cdf(log(positive(after - before))) + math.log(size)
        terms.append(between.total("count", log_exponential_cdf(gained)))
        terms.append(size * between.total("count", between.at(family.survival, "lower")))
    return add(terms)


class Data(dict[str, Any]):
    """The known parameters, and each column that a likelihood asks for, made when it is asked."""

    def __init__(self, known: Params, samples: Mapping[str, Sample]) -> None:
        super().__init__(known)
        self._samples = samples

    def __missing__(self, key: str) -> Array:
        label, kind, name = key.rsplit("|", 2)
        sample = self._samples[label]
        if name.endswith(" at reference"):
            is_time = name.startswith("time")
            rows = self[key.removesuffix(" at reference")]
            found = (
                sample.last_alive if is_time else masked(rows, np.isfinite(rows), 0).mean(axis=0)
            )
            self[key] = found if np.isfinite(found.sum()) else np.nan_to_num(found, neginf=0)
        else:
            self[key] = _column(sample, kind, name)
        return self[key]


def _column(sample: Sample, kind: str, name: str) -> Array:
    word, _, detail = name.partition(" ")
    if kind in ("early", "intervals"):
        belongs = np.isneginf(sample.log_lower) == (kind == "early")
        columns = {"lower": sample.log_lower, "upper": sample.log_upper}
        values = sample.covariates[detail][1] if detail else columns.get(word)
        return (sample.grouped * belongs if values is None else values)[rows_in_use(belongs)]
    rows = slice(None) if kind == "points" else rows_in_use(_weights(sample, kind))
    if word == "failed" and detail:
        labels = -1 if sample.component is None else sample.component
        return (sample.failed * (labels == int(detail)))[rows]
    if word == "covariate":
        return sample.covariates[detail][0][rows]
    return getattr(sample, "log_time" if word == "time" else word)[rows]


def _weights(sample: Sample, kind: str) -> Array:
    return sample.failed if kind == "failures" else sample.removed


def within_support(sample: Sample, support: tuple[float, float]) -> Sample:
    """Without the parts of rows that lie outside the support, where no formula holds."""
    if support == (0, math.inf):
        return sample
    low, high = np.log(support[0]) if support[0] else -np.inf, np.log(support[1])
    # A failure by the end of the support is as certain as outliving the interval's start.
    open_ended = sample.grouped * (sample.log_upper >= high)
    rows = rows_in_use(open_ended * (sample.log_lower > low))
    lower = np.where(sample.log_lower <= low, -np.inf, sample.log_lower)
    inside = replace(sample, log_lower=lower, grouped=sample.grouped - open_ended)
    if len(extra := open_ended[rows] * (lower[rows] > low) * sample.group_size):
        inside = replace(
            inside,
            log_time=sample.stack(sample.log_time, np.maximum(lower[rows], -1e300)),
            failed=sample.stack(sample.failed, np.zeros_like(extra)),
            removed=sample.stack(sample.removed, extra),
            covariates={k: (np.vstack([a, b[rows]]), b) for k, (a, b) in sample.covariates.items()},
        )
    return replace(inside, removed=inside.removed * (inside.log_time > low))
