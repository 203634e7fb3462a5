"""`burrsim.reproduce`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from burrsim.papers import reproduction
from burrsim.study.overrides import Change, keyword_overrides


def reproduce(*papers: str, **settings: Any) -> pd.DataFrame:
    """Rebuild the bundled papers, and audit their printed figures.

    Parameters
    ----------
    *papers : str
        Any of "progressive", "sampling_plans", "type2_bayes", "mixture" and "burr10". By default
        all five.
    **settings
        Keys of a study that leave its design alone, such as `replicates`, `seed` and `n_jobs`.
        The tables and report.html go to `out`, by default results/papers.

    Returns
    -------
    pandas.DataFrame
        A row for each printed figure, with the rebuilt one and a verdict.

    Examples
    --------
    >>> audit = burrsim.reproduce("progressive", replicates=200, out="papers")
    >>> audit.query("table == '3'")["published"].iloc[0]
    '0.0459'
    """
    changes = keyword_overrides(settings)
    reproduction.reproduce(papers, changes, out := folder_for(changes))
    return pd.read_parquet(out / "audit.parquet")


def folder_for(changes: Sequence[Change]) -> Path:
    given = [change.values[0] for change in changes if change.key == "out"]
    return Path(given[-1] if given else "results/papers").expanduser()
