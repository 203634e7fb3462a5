"""Columns that describe a unit: its component or cause of failure, its group, its covariates."""

import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burrsim.data.numbers import AFTER, BEFORE, parse
from burrsim.data.table import MISSING, Column, Integers, Mask, quoted

UNKNOWN_CAUSE = (
    f"{MISSING}|unk(?:nown)?\\.?|masked|undetermined|unidentified|unspecified|unclear"
    "|not (?:known|determined|recorded)"
)
_MOST_LABELS_SHOWN = 10


def number_labels(column: Column, rows: Mask, *, sort: bool) -> tuple[Integers, tuple[str, ...]]:
    """An index into the labels on `rows` (-1 elsewhere), and those labels: sorted, or as met."""
    distinct, index = column.levels
    used, first_row = np.unique(index[rows], return_index=True)
    used = used[np.argsort(first_row)]
    spellings = [re.sub(r"^(-?[0-9]+)[.,]0*$", r"\1", s) for s in distinct.take(used).to_pylist()]
    _, first, rank = np.unique(_sort_keys(spellings), return_index=True, return_inverse=True)
    if not sort:
        first, rank = np.unique(first[rank], return_inverse=True)
    number = np.full(len(distinct), -1)
    number[used] = rank
    return np.where(rows, number[index], -1), tuple(spellings[i] for i in first)


def describe_labels(what: str, column: Column, labels: tuple[str, ...]) -> str:
    shown = list(map(quoted, labels[:_MOST_LABELS_SHOWN]))
    if what == "Components":  # whose parameters go by number
        shown = [f"{number} = {label}" for number, label in enumerate(shown, 1)]
    more = ", ..." if len(labels) > len(shown) else ""
    return f"{what} from {column}: {', '.join(shown) or 'none'}{more}."


def covariate(column: Column, mark: str) -> NDArray[Any]:
    """Floats, with NaN for a blank, if all the rest are numbers. Otherwise text."""
    distinct, index = column.levels
    values = Column(column.name, distinct)
    numbers = parse(values, mark)
    is_number = np.isfinite(numbers) & ~values.matches(f"{AFTER}|{BEFORE}")
    if (is_number | values.matches(MISSING)).all():
        return numbers[index]
    return np.asarray(distinct.to_numpy(zero_copy_only=False)[index])


def _sort_keys(labels: list[str]) -> list[float] | list[str]:
    """Labels that differ only in how they were typed get the same key."""
    try:
        return [float(label.replace(",", ".")) for label in labels]
    except ValueError:
        return [_fold(label) for label in labels]


def _fold(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
