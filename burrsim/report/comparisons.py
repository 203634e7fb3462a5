"""Tables of rankings and of paired differences."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from burrsim.report.dimensions import Dimensions
from burrsim.report.numbers import with_error
from burrsim.report.symbols import Symbols, sentence_case
from burrsim.report.table import Entry, Table
from burrsim.store.tally import HEAD
from burrsim.summary.paired import SIZE, Comparer, Comparison

_SIGNS = {"better": "<", "tie": "=", "worse": ">", "unknown": "?"}


def rankings(
    summary: pd.DataFrame, axes: Sequence[str], comparer: Comparer, measure: str, between: str
) -> pd.DataFrame:
    """A row for each comparison, with an order such as "AD < LN = UMVU < ML".

    `replicates` is the fewest that any of its pairs rests on.
    """
    comparisons = list(comparer.comparisons(summary, measure, between))
    return _rankings(comparisons, *_describe(summary, axes, between))


def comparison_tables(
    summary: pd.DataFrame,
    axes: Sequence[str],
    comparer: Comparer,
    measure: str,
    between: str,
    symbols: Symbols | None = None,
) -> list[Table]:
    """With `symbols`, in the style of a paper."""
    places, names = _describe(summary, axes, between, symbols)
    shown, style = (symbols.measure(measure), "paper") if symbols else (measure, "plain")
    comparisons = list(comparer.comparisons(summary, measure, between))
    basis = [note] if (note := basis_note(comparisons)) else []
    ranked = _rankings(comparisons, places, names).itertuples(index=False)
    orders = [(labels, [Entry(remark=order), Entry(str(n))]) for *labels, order, n in ranked]
    index = {tuple(name): i for i, *name in summary[["cell", "estimator", "target"]].itertuples()}
    pairs = []
    for pair in comparer.differences(summary, measure, between).itertuples():
        own = index[pair.cell, pair.estimator, pair.target]
        other = index[pair.other_cell, pair.other_estimator, pair.target]
        entries = [
            Entry(with_error(pair.difference, pair.difference_mcse)),
            Entry(with_error(pair.relative_efficiency, pair.relative_efficiency_mcse)),
            Entry(remark=pair.verdict),
            Entry(str(pair.replicates)),
        ]
        pairs.append(([*places.loc[own], names[own], names[other]], entries))
    return [
        Table(
            f"Ranking of the {between} by {shown}, lowest first",
            list(places),
            [["ranking"], ["replicates"]],
            orders,
            [f"Neighbours joined by = cannot be told apart by a paired {SIZE:.0%} test.", *basis],
            style,
        ),
        Table(
            f"Paired differences in {shown} between {between}",
            [*places, "A", "B"],
            [["A - B"], ["efficiency of A"], ["A is"], ["replicates"]],
            pairs,
            [
                "The efficiency of A is B's risk over A's. Standard errors are in parentheses.",
                *basis,
            ],
            style,
        ),
    ]


def basis_note(comparisons: Sequence[Comparison]) -> str:
    """What they rest on, unless that is every replicate."""
    counts: list[int] = []
    is_cut_short = False
    for comparison in comparisons:
        pairs = np.triu_indices(len(comparison.rows), 1)
        is_cut_short |= bool(comparison.is_cut_short[pairs].any())
        is_reduced = comparison.is_cut_short | (comparison.counts < comparison.drawn)
        counts.extend(comparison.counts[pairs][is_reduced[pairs]])
    if not counts:
        return ""
    number = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
    cut = f" A pair that lacks different ones is compared within the first {HEAD:,}."
    return (
        "Risks are compared in pairs, on the replicates that both have: "
        f"{number} where some are left out.{cut if is_cut_short else ''}"
    )


def order_of(comparison: Comparison, names: pd.Series) -> str:
    ordered = names[comparison.rows[comparison.order]].tolist()
    signs = (_SIGNS[comparison.verdict(*pair)] for pair in pairwise(comparison.order))
    later = (f"{sign} {name}" for sign, name in zip(signs, ordered[1:], strict=True))
    return " ".join([str(ordered[0]), *later])


def _rankings(
    comparisons: Sequence[Comparison], places: pd.DataFrame, names: pd.Series
) -> pd.DataFrame:
    shared = places.loc[[comparison.rows[0] for comparison in comparisons]].reset_index(drop=True)
    return shared.assign(
        ranking=[order_of(comparison, names) for comparison in comparisons],
        replicates=[comparison.counts.min() for comparison in comparisons],
    )


def _describe(
    summary: pd.DataFrame, axes: Sequence[str], between: str, symbols: Symbols | None = None
) -> tuple[pd.DataFrame, pd.Series]:
    """For each row, the labels that its comparison shares, and its own name in it."""
    dimensions = Dimensions(summary, axes)

    def labels(key: str) -> pd.Series:
        own = dimensions.labels(key)
        return own.map(dimensions.wording(key, symbols, with_key=False)) if symbols else own

    def heading(key: str) -> str:
        return sentence_case(symbols.key(key)) if symbols else key

    keys, naming = ["target", *dimensions.cell_keys], ["estimator"]
    if between == "schemes":
        naming = dimensions.scheme_keys
        keys = ["target", *dimensions.keys_beside_scheme, "estimator"]
    first, *rest = (f"{heading(key)}=" * (len(naming) > 1) + labels(key) for key in naming)
    places = pd.concat([labels(key) for key in keys], axis=1, keys=list(map(heading, keys)))
    return places, first.str.cat(rest, sep=", ") if rest else first
