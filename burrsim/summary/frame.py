"""The summary: a row for each cell, estimator and target."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burrsim.numerics.arrays import Array
from burrsim.store.moments import mean_and_error
from burrsim.store.records import CellRecord, Series
from burrsim.store.tally import STANDARD_LOSSES, Tally
from burrsim.summary.catalogue import Catalogue
from burrsim.summary.measures import Measure, moment_measures
from burrsim.summary.robust import HEAD_MEASURES, head_measures, tail_weight

_SECTIONS = ("case", "n", "model", "censoring", "fit", "estimators", "level", "seed")
_ROW_COLUMNS = {
    "cell": object,
    "estimator": object,
    "target": object,
    "truth": float,
    "replicates": np.int64,
    "failed": np.int64,
    "mse_exact": float,
    "heavy_tail": bool,
    "tail_index": float,
    "loss": object,
    "rejections": object,
    "failure_reasons": object,
    "error_messages": object,
    "partial": bool,
}


def summarize(catalogue: Catalogue) -> pd.DataFrame:
    cells = list(catalogue.cells.values())
    count = sum(not s.loss and catalogue.contents.end(s) > 0 for c in cells for s in c.series)
    moments, heads = _no_moments(count), np.empty((len(HEAD_MEASURES), 2, count))
    rows: list[tuple[Any, ...]] = []
    with np.errstate(all="ignore"):
        for cell in cells:
            for series, tally in cell_tallies(catalogue, cell):
                for quantity, values in tally.moments.items():
                    moments[quantity][len(rows)] = values
                heads[..., len(rows)] = head_measures(tally)
                rows.append(_row(catalogue, cell, series, tally))
        frame = pd.DataFrame(rows, columns=list(_ROW_COLUMNS)).astype(_ROW_COLUMNS).infer_objects()
        losses = [*STANDARD_LOSSES, *further_losses(cells)]
        measures = _measures(frame, moments, losses) | dict(zip(HEAD_MEASURES, heads, strict=True))
    frame["truth"] = frame["truth"].fillna(pd.Series(mean_and_error(moments["truth"])[0]))
    numbers = {
        name + suffix: values
        for name, measure in measures.items()
        for suffix, values in zip(("", "_mcse"), measure, strict=True)
    }
    settings = settings_frame(cells).loc[frame["cell"]].reset_index()
    counts, others = frame.loc[:, "estimator":"failed"], frame.loc[:, "mse_exact":]
    parts = [settings, counts, pd.DataFrame(numbers), others.drop(columns="rejections")]
    return pd.concat(parts, axis=1)


def further_losses(cells: Iterable[CellRecord]) -> list[str]:
    return list(dict.fromkeys(label for cell in cells for label in cell.losses))


def measure_names(losses: Sequence[str]) -> list[str]:
    """What a table can show, in a study with these further losses."""
    nothing = pd.DataFrame(columns=list(_ROW_COLUMNS)).astype(_ROW_COLUMNS)
    measures = _measures(nothing, _no_moments(0), [*STANDARD_LOSSES, *losses])
    return [*measures, *HEAD_MEASURES, "mse_exact", "truth", "failed", "replicates", "tail_index"]


def cell_tallies(catalogue: Catalogue, cell: CellRecord) -> Iterator[tuple[Series, Tally]]:
    """Each estimator and target's tally, with those of its further losses folded in."""
    tallies = catalogue.contents.tallies(cell.series)
    for series, tally in tallies.items():
        if not series.loss:
            keys = (series._replace(loss=loss) for loss in cell.losses)
            for more in (tallies[key] for key in keys if key in tallies):
                head = more.head if more.replicates.start == tally.replicates.start else {}
                tally = replace(
                    tally, moments={**tally.moments, **more.moments}, head={**tally.head, **head}
                )
            yield series, tally


def settings_frame(cells: Sequence[CellRecord]) -> pd.DataFrame:
    """Each cell's settings as dotted columns. Lists become text, so that pandas can group them."""
    described = [({"case": cell.case} if cell.case else {}) | dict(cell.settings) for cell in cells]
    keys = dict.fromkeys(key for settings in described for key in settings)
    columns = {
        key: _column([settings.get(key) for settings in described])
        for key in sorted(keys, key=lambda key: _SECTIONS.index(key.partition(".")[0]))
    }
    return pd.DataFrame(columns, index=pd.Index([cell.id for cell in cells], name="cell"))


def as_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value)


def _no_moments(rows: int) -> dict[str, Array]:
    return defaultdict(lambda: np.zeros((rows, 5)))


def _column(values: list[Any]) -> list[Any]:
    if all(type(value) in (int, float, type(None)) for value in values):
        return [np.nan if value is None else value for value in values]
    if all(isinstance(value, bool) for value in values):
        return values
    return [None if value is None else as_text(value) for value in values]


def _row(catalogue: Catalogue, cell: CellRecord, series: Series, tally: Tally) -> tuple[Any, ...]:
    estimator = cell.estimators[series.estimator]
    drawn = catalogue.contents.count(series)
    tail_index, is_heavy = tail_weight(tally)
    return (
        *series[:3],
        tally.truth,
        drawn,
        sum(tally.failures.values()),
        tally.mse_exact,
        is_heavy,
        tail_index,
        estimator.loss or "",
        estimator.rejections if series.target == "reject" else None,
        ", ".join(f"{name}: {count}" for name, count in sorted(tally.failures.items())),
        " | ".join(tally.messages),
        catalogue.is_partial or drawn < catalogue.contents.end(series),
    )


def _measures(
    frame: pd.DataFrame, moments: Mapping[str, Array], losses: Sequence[str]
) -> dict[str, Measure]:
    measures = moment_measures(moments, frame["truth"].to_numpy())
    risks = {loss: mean_and_error(moments[loss]) for loss in losses}

    def where(column: str, choices: Mapping[str, Measure]) -> Measure:
        chosen = [(frame[column] == name).to_numpy() for name in choices]
        value, error = (np.select(chosen, [m[i] for m in choices.values()], np.nan) for i in (0, 1))
        return value, error

    rate = measures["mean"]
    return measures | {
        "risk": where("loss", risks),
        **{f"risk_{loss}": risk for loss, risk in risks.items()},
        "rejection_rate": where("rejections", {"size": rate, "power": rate}),
        "size": where("rejections", {"size": rate}),
        "power": where("rejections", {"power": rate}),
    }
