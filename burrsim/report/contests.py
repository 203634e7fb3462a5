"""Tables of rankings and of paired differences."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from burrsim.report.dimensions import Dimensions
from burrsim.report.numbers import with_error
from burrsim.report.table import Entry, Table
from burrsim.summary.paired import TIE, Contest, Judge


def rankings(
    summary: pd.DataFrame, axes: Sequence[str], judge: Judge, measure: str, between: str
) -> pd.DataFrame:
    """A row for each contest, with an order such as "AD < LN = UMVU < ML"."""
    places, names = _describe(summary, axes, between)
    contests = list(judge.contests(summary, measure, between))
    ranked = places.loc[[contest.rows[0] for contest in contests]].reset_index(drop=True)
    return ranked.assign(ranking=[order_of(contest, names) for contest in contests])


def contest_tables(
    summary: pd.DataFrame, axes: Sequence[str], judge: Judge, measure: str, between: str
) -> list[Table]:
    ranked = rankings(summary, axes, judge, measure, between)
    places, names = _describe(summary, axes, between)
    index = {tuple(name): i for i, *name in summary[["cell", "estimator", "target"]].itertuples()}
    rows = []
    for pair in judge.differences(summary, measure, between).itertuples():
        own = index[pair.cell, pair.estimator, pair.target]
        other = index[pair.other_cell, pair.other_estimator, pair.target]
        entries = [
            Entry(with_error(pair.difference, pair.difference_mcse)),
            Entry(with_error(pair.relative_efficiency, pair.relative_efficiency_mcse)),
            Entry(remark=pair.verdict),
        ]
        rows.append(([*places.loc[own], names[own], names[other]], entries))
    return [
        Table(
            f"Ranking of the {between} by {measure}, lowest first",
            list(places),
            [["ranking"]],
            [(labels, [Entry(remark=order)]) for *labels, order in ranked.itertuples(index=False)],
            [f"Neighbours joined by = cannot be told apart, at {TIE} paired standard errors."],
        ),
        Table(
            f"Paired differences in {measure} between {between}",
            [*places, "A", "B"],
            [["A - B"], ["efficiency of A"], ["A is"]],
            rows,
            ["The efficiency of A is B's risk over A's. Standard errors are in parentheses."],
        ),
    ]


def _describe(
    summary: pd.DataFrame, axes: Sequence[str], between: str
) -> tuple[pd.DataFrame, pd.Series]:
    """For each row, the labels that its contest shares, and its own name in it."""
    dimensions = Dimensions(summary, axes)
    keys = ["target", *dimensions.cell_keys]
    if between == "estimators":
        names = summary["estimator"]
    else:
        beside = dimensions.keys_beside_scheme
        briefest = ["case"] * ("case" in keys) + ["censoring.scheme"]
        telling = (key for key in briefest if not dimensions.keys_beside(key, *beside))
        names = dimensions.labels(next(telling, "censoring"))
        keys = ["target", *beside, "estimator"]
    return pd.DataFrame({key: dimensions.labels(key) for key in keys}), names


def order_of(contest: Contest, names: pd.Series) -> str:
    order, beats = np.argsort(contest.risks, kind="stable"), contest.beats
    text = names[contest.rows[order[0]]]
    for before, after in pairwise(order):
        text += f" {'<' if beats[before, after] else '='} {names[contest.rows[after]]}"
    return str(text)
