"""The sections of a fit's report, as text or HTML, and its numbers as strict JSON."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from burrsim.fitting.choices import briefly
from burrsim.fitting.comparison import Candidate
from burrsim.fitting.defaults import B10_LIFE
from burrsim.fitting.specification import Specification
from burrsim.fitting.wording import assignments, number

_WIDTH = 100
# A comparison lists a model's estimates only if they are this few.
_LISTED_ESTIMATES = 6


@dataclass(frozen=True)
class Block:
    """A heading, a table and paragraphs, each if it has them."""

    heading: str = ""
    columns: Mapping[str, Iterable[str]] = field(default_factory=dict)
    numeric: Sequence[int] = ()  # the positions of the columns that are aligned right
    notes: Sequence[str] = ()

    @property
    def filled(self) -> list[tuple[list[str], bool]]:
        """The cells of each column that is not empty, and whether it is numeric."""
        columns = ([heading, *values] for heading, values in self.columns.items())
        return [(cells, i in self.numeric) for i, cells in enumerate(columns) if any(cells[1:])]


def estimates(title: str, spec: Specification, table: pd.DataFrame, fitted: Candidate) -> Block:
    model = spec.choice.model
    formulas = [f"{k} = {v}" for k, v in spec.choice.formulas.items()]
    held = [f"{assignments(briefly(model, dict(model.assumed)))} held fixed"] * bool(model.assumed)
    name = model.name + " by cause" * bool(model.causes) + " by group" * (len(model.groups) > 1)
    freed = [f"{name} estimated" for name in spec.choice.freed]
    given = f", with {' and '.join(parts)}" if (parts := [*freed, *formulas, *held]) else ""
    kinds = {entry.label: _kind_of_interval(entry.estimator) for entry in spec.entries}
    columns = {
        "estimator": table.estimator.map(str),
        "target": [
            name + " (B10 life)" * (name.startswith("quantile") and name.endswith(B10_LIFE))
            for name in table.target
        ],
        **{name: table[name].map(number) for name in ("estimate", "se", "lower", "upper")},
        "interval": [
            "" if math.isnan(row.lower) else kinds[row.estimator](row.status)
            for row in table.itertuples()
        ],
        "status": table.status.replace("ok", ""),
    }
    criteria = (
        f"At the MLE: log-likelihood {fitted.log_likelihood:.4f}, AIC {fitted.aic:.3f}, "
        f"BIC {fitted.bic:.3f}"
    )
    notes = [criteria] * (not math.isnan(fitted.log_likelihood))
    return Block(f"{title} {name}{given}", columns, range(2, 6), notes)


def _kind_of_interval(estimator: Any) -> Any:
    """By the status of the estimate. A bias correction may wrap an estimator that has one."""
    own = getattr(estimator, "interval", None)
    interval = own or getattr(getattr(estimator, "estimator", None), "interval", None)

    def kind(status: str) -> str:
        if not interval:
            return ""
        is_bound = status == "no_failures" and interval.kind not in ("hpd", "equal_tail")
        return f"{100 * interval.level:g}% {'one-sided' if is_bound else interval.kind}"

    return kind


def goodness(table: pd.DataFrame, notes: Sequence[str]) -> Block:
    if table.empty and not notes:
        return Block()
    columns = {
        "test": table.test,
        "statistic": [number(value, "#.5g") for value in table.statistic],
        "p-value": [number(value, "#.3g") for value in table.p_value],
    }
    return Block("Goodness of fit at the MLE", columns, (1, 2), notes)


def comparison(table: pd.DataFrame, notes: Sequence[str]) -> Block:
    if table.empty:
        return Block()
    columns = {
        "model": table.model,
        "log-lik": [number(value, ".3f") for value in table.log_likelihood],
        "AIC": [number(value, ".2f") for value in table.aic],
        "BIC": [number(value, ".2f") for value in table.bic],
        "KS": [number(value, ".4f") for value in table.ks],
        "estimates": [
            f"{row.parameters} parameters"
            if len(row.estimates) > _LISTED_ESTIMATES
            else assignments(row.estimates) or f"none: {row.status}"
            for row in table.itertuples()
        ],
    }
    return Block("Comparison, best AIC first", columns, range(1, 5), notes)


def as_text(blocks: Iterable[Block]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, break_on_hyphens=False, break_long_words=False)
    sections = []
    for block in blocks:
        padded = [
            [(str.rjust if is_numeric else str.ljust)(cell, width) for cell in cells]
            for cells, is_numeric in block.filled
            for width in [max(map(len, cells))]
        ]
        rows = [f"  {'  '.join(row)}".rstrip() for row in zip(*padded, strict=True)]
        sections.append(
            "\n".join(filter(None, [block.heading, *rows, *map(wrapper.fill, block.notes)]))
        )
    return "\n\n".join(filter(None, sections)) + "\n"


def as_html(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        columns = [
            [_cell(text, "td" if i else "th", is_numeric) for i, text in enumerate(cells)]
            for cells, is_numeric in block.filled
        ]
        rows = [f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)]
        parts += [f"<h4>{escape(block.heading)}</h4>"] * bool(block.heading)
        if rows:
            parts.append(
                f"<table><thead>{rows[0]}</thead><tbody>{''.join(rows[1:])}</tbody></table>"
            )
        parts += [f"<p>{escape(note)}</p>" for note in block.notes]
    # The classes keep MathJax from reading a user's dollar signs.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _cell(text: str, tag: str, is_numeric: bool) -> str:
    style = f"text-align: {'right' if is_numeric else 'left'}; padding: 0.2em 0.6em"
    return f'<{tag} style="{style}">{escape(text)}</{tag}>'


def strict(value: Any) -> Any:
    """JSON has no NaN or infinity. The one becomes null, and the other "inf" or "-inf"."""
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
