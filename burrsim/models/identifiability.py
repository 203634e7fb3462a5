"""Whether any amount of data from a design could tell a model's unknowns apart."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from burrsim.families.numerical import T
from burrsim.formulas.functions import log
from burrsim.formulas.program import evaluate
from burrsim.frozen import Frozen
from burrsim.models.chart import chart_of
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array
from burrsim.settings import Section

_STEP, _MOST_ROWS = 1e-5, 12
# Groups, each with some values of the covariates that vary within it.
_Rows: TypeAlias = tuple[tuple[str, Frozen[str, float]], ...]


def check_identifiable(
    section: Section, model: Model, covariates: Mapping[str, Mapping[str, Any]] | None = None
) -> None:
    """`covariates` are each group's, where they differ between its units."""
    rows = []
    for label in model.groups:
        given = (covariates or {}).get(label, {})
        columns = {name: values for name, values in given.items() if name in model.covariates}
        distinct = np.unique(np.array(np.broadcast_arrays(*columns.values(), [0.0])), axis=1).T
        spread = np.unique(np.linspace(0, len(distinct) - 1, _MOST_ROWS).round().astype(int))
        levels = distinct[spread].tolist()
        rows += [(label, Frozen(zip(columns, row, strict=False))) for row in levels]
    if tangled := _tangled(model, tuple(rows)):
        hint = " Covariates need two or more levels." * bool(model.covariates)
        names = " and ".join(tangled) if len(tangled) < 3 else ", ".join(tangled)
        what = f"tell {names} apart" if len(tangled) > 1 else f"say anything of {names}"
        remedy = "Leave one out of `estimate`."
        section.refuse("", f"no data from this design could {what}.{hint} {remedy}")


@lru_cache(maxsize=256)
def _tangled(model: Model, rows: _Rows) -> list[str]:
    """Those that can move together from an ordinary point, and leave every hazard as it is."""
    jacobian, axes = _slopes(model, rows), chart_of(model).axes
    if len(jacobian) < 2 * len(axes):  # it is no distribution at that point, which tells nothing
        return []
    scaled = jacobian / np.maximum(np.linalg.norm(jacobian, axis=0), 1e-9)
    _, sizes, ways = np.linalg.svd(scaled, full_matrices=False)
    shares = np.linalg.norm(ways[sizes < 1e-8], axis=0)
    return [name for name, share in zip(axes, shares, strict=True) if share > 1e-3]


@lru_cache(maxsize=256)
def thresholds(model: Model) -> list[str]:
    """The unknowns that move a jump in the density, such as the start of its support."""
    found, point = set[str](), _ordinary_point(model)
    for family in (group.family for group in model.groups.values()):
        for kink in (kink for kink in family.kinks if kink.symbols <= point.keys()):
            with np.errstate(all="ignore"):
                t = evaluate(kink, point) + np.outer([-1, 1], [1e-7, 1e-11])
                before, after = np.nan_to_num(np.exp(family.log_density(t, point)))
            wide, narrow = np.abs(after - before)
            if narrow > 1e-6 and abs(wide / narrow - 1) < 0.01:
                found |= kink.symbols
    return [name for name in model.unknown if name in found]


def _ordinary_point(model: Model) -> dict[str, Any]:
    return {
        name: domain.value((0.11 + 0.07 * i) * model.units.get(name, 1))
        for i, (name, domain) in enumerate(model.domains.items())
    }


def _slopes(model: Model, rows: _Rows) -> Array:
    """Of each log cumulative hazard at many times, in a column for each unknown."""
    chart, known, slopes = chart_of(model), _ordinary_point(model), []
    steps, t = _STEP * np.eye(len(chart.axes)), np.sinh(np.linspace(-3.6, 3.6, 61))[:, None]
    with np.errstate(all="ignore"):
        centre = chart.point(known, 1)
        for label, values in rows:
            group = model.groups[label]
            given = {**known, **group.covariates, **values, T.name: t}
            for cause in group.causes.values() or [group.template]:
                level = cause.clipped(log(-cause.survival), np.nan, np.nan)
                ahead, behind = (
                    np.broadcast_to(evaluate(level, chart.params(z, given)), (len(t), len(steps)))
                    for z in (centre + steps, centre - steps)
                )
                has_digits = (np.maximum(np.abs(ahead), np.abs(behind)) < 50).all(axis=1)
                slopes.append((ahead - behind)[has_digits])
    return np.vstack(slopes)
