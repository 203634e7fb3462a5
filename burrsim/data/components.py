"""Which component of a mixture each failure came from."""

import re
import unicodedata

import numpy as np

from burrsim.data.table import MISSING, Column, Integers, Mask, Problems, quoted

_MOST_LABELS_SHOWN = 10


def number_components(
    column: Column, failed: Mask, problems: Problems
) -> tuple[Integers, tuple[str, ...]]:
    """Each row's index into the sorted labels of the failures (-1 for the rest), and the labels."""
    missing = column.matches(MISSING)
    problems.flag(
        failed & missing,
        column,
        "the failure has no component. Label it, give it the status 0 if it is a survivor, or set "
        f"{column.as_option('ignore')}.",
    )
    distinct, index = column.levels
    used = np.unique(index[failed & ~missing])
    spellings = [re.sub(r"^([0-9]+)[.,]0+$", r"\1", s) for s in distinct.take(used).to_pylist()]
    keys = _sort_keys(spellings)
    _, first, rank = np.unique(keys, return_index=True, return_inverse=True)
    number = np.full(len(distinct), -1)
    number[used] = rank
    return np.where(failed, number[index], -1), tuple(spellings[i] for i in first)


def describe_components(column: Column, labels: tuple[str, ...]) -> str:
    shown = [f"{n} = {quoted(label)}" for n, label in enumerate(labels[:_MOST_LABELS_SHOWN], 1)]
    more = ", ..." if len(labels) > len(shown) else ""
    return f"Components from {column}: {', '.join(shown) or 'none'}{more}."


def _sort_keys(labels: list[str]) -> list[float] | list[str]:
    """Labels that differ only in how they were typed get the same key."""
    try:
        return [float(label.replace(",", ".")) for label in labels]
    except ValueError:
        return [_fold(label) for label in labels]


def _fold(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
