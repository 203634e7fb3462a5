"""Differences in risk between results that share random numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np
import pandas as pd

from burrsim.errors import InputError, suggest
from burrsim.numerics.arrays import Array
from burrsim.store.tally import STANDARD_LOSSES, Tally
from burrsim.summary.catalogue import Catalogue
from burrsim.summary.frame import cell_tallies

# Two risks within this many standard errors of their difference cannot be told apart.
TIE = 1.96
BETWEEN = ("estimators", "schemes")
_ROUNDING = 1e-9
_RARELY = 0.05


def loss_behind(measure: str) -> str | None:
    """The label of the loss that a measure averages, if it is a risk."""
    named = {"mse": "squared", "rmse": "squared", "mae": "absolute"}
    return named.get(measure, measure[5:] if measure.startswith("risk_") else None)


@dataclass(frozen=True)
class Contest:
    """Some rows of a summary, with the covariance of their risks."""

    rows: pd.Index
    risks: Array
    covariance: Array

    def errors(self, of: Array | float = 1.0, minus: Array | float = 1.0) -> Array:
        """The standard error of a·risk[i] - b·risk[j], for every i and j."""
        own = np.diag(self.covariance)
        variance = of**2 * own[:, None] + minus**2 * own - 2 * of * minus * self.covariance
        return np.sqrt(np.maximum(variance, 0))

    @property
    def beats(self) -> Array:
        """Whether risk[i] is lower than risk[j] by more than Monte Carlo error."""
        with np.errstate(invalid="ignore"):
            lead = self.risks - self.risks[:, None]
            margin = np.maximum(TIE * self.errors(), _ROUNDING * np.abs(self.risks))
            # One wild replicate makes an error as large as its risk, so that z stays near 1.
            # By Markov's inequality, any mean of losses is this far over its true value rarely.
            ceiling = (self.risks + TIE * np.sqrt(np.diag(self.covariance))) / _RARELY
            is_far = (self.risks > ceiling[:, None]) & (self.risks[:, None] > 0)
            return (lead > margin) | is_far | np.isposinf(lead)


class Judge:
    """Risks and their errors come from all the replicates, and correlations from the head."""

    def __init__(self, catalogue: Catalogue, summary: pd.DataFrame) -> None:
        self._catalogue, self._summary = catalogue, summary
        self._tallies = lru_cache(32)(
            lambda cell: {s[:3]: t for s, t in cell_tallies(catalogue, catalogue.cells[cell])}
        )
        self._names = summary[["cell", "estimator", "target"]].to_numpy()
        self._column = lru_cache(None)(lambda name: summary[name].to_numpy())

    def contest(self, rows: pd.Index, loss: str) -> Contest:
        risks, errors = (self._column(f"risk_{loss}{end}")[rows] for end in ("", "_mcse"))
        counts = self._column("replicates")[rows]
        with np.errstate(all="ignore"):
            heads = [
                _deviations(self._tallies(name[0])[tuple(name)], loss) for name in self._names[rows]
            ]
            common = min(map(len, heads))
            scores = np.array([head[:common] for head in heads])
            scores /= np.sqrt((scores**2).sum(axis=1, keepdims=True))
            correlation = np.nan_to_num(np.einsum("ir,jr->ij", scores, scores))
            # Only the replicates that both have are paired.
            correlation *= np.sqrt(
                np.minimum.outer(counts, counts) / np.maximum.outer(counts, counts)
            )
            np.fill_diagonal(correlation, 1)
            return Contest(rows, risks, correlation * np.outer(errors, errors))

    def contests(self, summary: pd.DataFrame, measure: str, between: str) -> Iterator[Contest]:
        """Among the estimators of each cell, or among the schemes of each estimator."""
        loss = loss_behind(measure)
        if f"risk_{loss}" not in summary:
            risks = [
                "mse",
                "mae",
                *(c for c in summary if c.startswith("risk_") and c[-5:] != "_mcse"),
            ]
            raise InputError(
                f"Only risks can be compared, not '{measure}'. {suggest(measure, risks)}"
            )
        if between not in BETWEEN:
            raise InputError(f"Cannot compare between '{between}'. {suggest(between, BETWEEN)}")
        summary = summary[summary[f"risk_{loss}"].notna()]
        keys = ["cell"]
        if between == "schemes":
            keys = [summary["cell"].map(self._settings_beside_scheme), "estimator"]
        groups = summary.groupby([*keys, "target"], sort=False).indices.values()
        for members in sorted(groups, key=lambda members: members[0]):
            if len(members) > 1:
                yield self.contest(summary.index[members], str(loss))

    def differences(self, summary: pd.DataFrame, measure: str, between: str) -> pd.DataFrame:
        rows = []
        for contest in self.contests(summary, measure, between):
            risks, errors, beats = contest.risks, contest.errors(), contest.beats
            with np.errstate(all="ignore"):
                ratios, gaps = risks / risks[:, None], risks[:, None] - risks
                ratio_errors = ratios * contest.errors(1 / risks[:, None], 1 / risks)
            for i, j in combinations(range(len(risks)), 2):
                own, other = self._names[contest.rows[[i, j]]]
                verdict = "better" if beats[i, j] else "worse" if beats[j, i] else "tie"
                numbers = gaps[i, j], errors[i, j], ratios[i, j], ratio_errors[i, j]
                rows.append((*own, *other[:2], *numbers, verdict))
        names = ["cell", "estimator", "target", "other_cell", "other_estimator"]
        names += [m + end for m in ("difference", "relative_efficiency") for end in ("", "_mcse")]
        return pd.DataFrame(rows, columns=[*names, "verdict"])

    @cached_property
    def _settings_beside_scheme(self) -> dict[str, str]:
        return {
            name: repr([(k, v) for k, v in cell.settings.items() if not k.startswith("censoring.")])
            for name, cell in self._catalogue.cells.items()
        }


def _deviations(tally: Tally, loss: str) -> Array:
    """Each replicate's influence on a risk, up to a factor. One with no estimate has none."""
    head = tally.head
    if tally.replicates.start > 0:
        return np.zeros(0)
    if loss in STANDARD_LOSSES:
        losses = STANDARD_LOSSES[loss](head["estimate"], head.get("truth", tally.truth))
    else:
        losses = head.get(loss, np.zeros(0))
    present = ~np.isnan(losses)
    return np.where(present, losses - losses[present].sum() / present.sum(), 0)
