"""The summary: a row for each cell, estimator and target."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burrsim.numerics.arrays import Array
from burrsim.store.moments import mean_and_error
from burrsim.store.records import CellRecord, Series
from burrsim.store.tail_weight import has_heavy_tail, tail_index
from burrsim.store.tally import STANDARD_LOSSES, Tally
from burrsim.summary.catalogue import Catalogue
from burrsim.summary.measures import Measure, moment_measures
from burrsim.summary.robust import HEAD_MEASURES, head_measures
from burrsim.summary.tails import unreliable_measures

_SECTIONS = (
    *("case", "n", "model", "causes", "groups", "censoring"),
    *("fit", "estimators", "level", "seed"),
)
_ROW_COLUMNS = {
    "cell": object,
    "estimator": object,
    "target": object,
    "truth": float,
    "replicates": np.int64,
    "failed": np.int64,
    "failed_intervals": np.int64,
    "mse_exact": float,
    "heavy_tail": bool,
    "tail_index": float,
    "loss": object,
    "rejections": object,
    "failure_reasons": object,
    "error_messages": object,
    "partial": bool,
    "interval_failure_reasons": object,
    "unreliable": object,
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
    counts, others = frame.loc[:, "estimator":"failed_intervals"], frame.loc[:, "mse_exact":]
    parts = [settings, counts, pd.DataFrame(numbers), others.drop(columns="rejections")]
    return pd.concat(parts, axis=1)


def further_losses(cells: Iterable[CellRecord]) -> list[str]:
    return list(dict.fromkeys(label for cell in cells for label in cell.losses))


def measure_names(losses: Sequence[str]) -> list[str]:
    """What a table can show, in a study with these further losses."""
    nothing = pd.DataFrame(columns=list(_ROW_COLUMNS)).astype(_ROW_COLUMNS)
    measures = _measures(nothing, _no_moments(0), [*STANDARD_LOSSES, *losses])
    counts = ["failed", "failed_intervals", "replicates"]
    return [*measures, *HEAD_MEASURES, "mse_exact", "truth", *counts, "tail_index"]


def is_of_scheme(key: str) -> bool:
    """Whether a dotted setting is part of a censoring scheme, the study's or a group's."""
    return bool(re.match(r"(groups\.[^.]+\.)?censoring(\.|$)", key))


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
    places = {section: place for place, section in enumerate(_SECTIONS)}
    columns = {
        key: _column([settings.get(key) for settings in described])
        for key in sorted(keys, key=lambda key: places.get(key.partition(".")[0], len(places)))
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
    return (
        *series[:3],
        tally.truth,
        drawn,
        sum(tally.estimate_failures.values()),
        drawn - tally.moments["covered"][0] if "covered" in tally.moments else 0,
        tally.mse_exact,
        has_heavy_tail(tally),
        tail_index(tally),
        estimator.loss or "",
        estimator.rejections if series.target == "reject" else None,
        _reasons(tally.estimate_failures),
        " | ".join(tally.messages),
        catalogue.is_partial or drawn < catalogue.contents.end(series),
        _reasons(tally.interval_failures),
        ", ".join(unreliable_measures(tally, cell.losses, estimator.loss)),
    )


def _reasons(failures: Mapping[str, int]) -> str:
    return ", ".join(f"{name}: {count}" for name, count in sorted(failures.items()))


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
