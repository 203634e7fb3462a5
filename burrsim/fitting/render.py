"""The sections of a fit's text report, and its numbers as strict JSON."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from burrsim.fitting.comparison import Candidate
from burrsim.fitting.specification import Specification
from burrsim.fitting.wording import assignments, number

_WIDTH = 100


def paragraphs(texts: Iterable[str]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, break_on_hyphens=False, break_long_words=False)
    return "\n".join(map(wrapper.fill, texts))


def estimates(spec: Specification, table: pd.DataFrame, fitted: Candidate) -> str:
    model = spec.design.model
    held = f", with {assignments(dict(model.assumed))} held fixed" if model.assumed else ""
    intervals = {
        entry.label: f"{100 * interval.level:g}% {interval.kind}"
        for entry in spec.entries
        if (interval := getattr(entry.estimator, "interval", None))
    }
    kinds = table.estimator.map(lambda label: intervals.get(label, ""))
    columns = {
        "estimator": table.estimator.map(str),
        "target": table.target,
        **{name: table[name].map(number) for name in ("estimate", "se", "lower", "upper")},
        "interval": kinds.where(table.lower.notna(), ""),
        "status": table.status.replace("ok", ""),
    }
    lines = [f"Model {model.family.name}{held}", _aligned(columns, right=range(2, 6))]
    if not math.isnan(fitted.log_likelihood):
        lines.append(
            f"At the MLE: log-likelihood {fitted.log_likelihood:.4f}, AIC {fitted.aic:.3f}, "
            f"BIC {fitted.bic:.3f}"
        )
    return "\n".join(lines)


def goodness(table: pd.DataFrame, notes: Sequence[str]) -> str:
    if table.empty and not notes:
        return ""
    columns = {
        "test": table.test,
        "statistic": [number(value, "#.5g") for value in table.statistic],
        "p-value": [number(value, "#.3g") for value in table.p_value],
    }
    parts = ["Goodness of fit at the MLE", _aligned(columns, right=(1, 2)), paragraphs(notes)]
    return "\n".join(filter(None, parts))


def comparison(table: pd.DataFrame, notes: Sequence[str]) -> str:
    if table.empty:
        return ""
    columns = {
        "model": table.model,
        "log-lik": [number(value, ".3f") for value in table.log_likelihood],
        "AIC": [number(value, ".2f") for value in table.aic],
        "BIC": [number(value, ".2f") for value in table.bic],
        "KS": [number(value, ".4f") for value in table.ks],
        "estimates": [
            assignments(row.estimates) or f"none: {row.status}" for row in table.itertuples()
        ],
    }
    parts = ["Comparison, best AIC first", _aligned(columns, right=range(1, 5)), paragraphs(notes)]
    return "\n".join(filter(None, parts))


def strict(value: Any) -> Any:
    """JSON has no NaN or infinity. The one becomes null, and the other "inf" or "-inf"."""
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _aligned(columns: Mapping[str, Iterable[str]], right: Sequence[int]) -> str:
    """A table without its empty columns. Those at the positions `right` are aligned right."""
    padded = []
    for position, (heading, values) in enumerate(columns.items()):
        cells = [heading, *values]
        if any(cells[1:]):
            width, pad = max(map(len, cells)), str.rjust if position in right else str.ljust
            padded.append([pad(cell, width) for cell in cells])
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in zip(*padded, strict=True))
