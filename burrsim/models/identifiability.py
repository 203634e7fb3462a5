"""Whether any amount of data from a design could tell a model's unknowns apart."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from burrsim.families.numerical import T
from burrsim.formulas.functions import log
from burrsim.formulas.program import evaluate
from burrsim.frozen import Frozen
from burrsim.models.chart import chart_of
from burrsim.models.model import Model
from burrsim.settings import Section

_STEP, _MOST_ROWS = 1e-5, 12


def check_identifiable(
    section: Section, model: Model, covariates: Mapping[str, Mapping[str, Any]] | None = None
) -> None:
    """`covariates` are each group's, where they differ between its units."""
    rows = []
    for label in model.groups:
        columns = {
            k: v for k, v in (covariates or {}).get(label, {}).items() if k in model.covariates
        }
        distinct = np.unique(np.array(np.broadcast_arrays(*columns.values(), [0.0])), axis=1).T
        spread = distinct[
            np.unique(np.linspace(0, len(distinct) - 1, _MOST_ROWS).round().astype(int))
        ]
        rows += [(label, Frozen(zip(columns, row.tolist(), strict=False))) for row in spread]
    if tangled := _tangled(model, tuple(rows)):
        hint = " Covariates need two or more levels." * bool(model.covariates)
        names = " and ".join(tangled) if len(tangled) < 3 else ", ".join(tangled)
        what = f"tell {names} apart" if len(tangled) > 1 else f"say anything of {names}"
        section.refuse(
            "", f"no data from this design could {what}.{hint} Leave one out of `estimate`."
        )


@lru_cache(maxsize=256)
def _tangled(model: Model, rows: tuple[tuple[str, Frozen[str, float]], ...]) -> list[str]:
    """Those that can move together, from a point like any other, and leave every hazard as it is."""
    chart = chart_of(model)
    generic = 0.11 + 0.07 * np.arange(len(model.domains))
    known = {
        n: d.value(z * model.units.get(n, 1))
        for (n, d), z in zip(model.domains.items(), generic, strict=True)
    }
    steps = _STEP * np.eye(len(chart.axes))
    slopes, t = [], np.sinh(np.linspace(-3.6, 3.6, 61))[:, None]
    with np.errstate(all="ignore"):
        centre = chart.point(known, 1)
        for label, values in rows:
            group = model.groups[label]
            for cause in group.causes.values() or [group.template]:
                level = cause.clipped(log(-cause.survival), np.nan, np.nan)
                given = {**known, **group.covariates, **values, T.name: t}
                ahead, behind = (
                    evaluate(level, chart.params(centre + s, given)) for s in (steps, -steps)
                )
                change = np.broadcast_to(ahead - behind, (len(t), len(steps)))
                slopes.append(
                    change[
                        np.isfinite(change).all(axis=1)
                        & (np.abs(ahead + 0 * change) < 50).all(axis=1)
                    ]
                )
    jacobian = np.vstack(slopes)
    if len(jacobian) < 2 * len(steps):  # it is no distribution at that point, which tells nothing
        return []
    _, sizes, ways = np.linalg.svd(
        jacobian / np.maximum(np.linalg.norm(jacobian, axis=0), 1e-9), False
    )
    return [
        name
        for name, share in zip(chart.axes, ways[-1], strict=True)
        if sizes[-1] < 1e-8 and abs(share) > 1e-3
    ]
