"""Differences in risk between results that share random numbers.

Two results are compared on the replicates in which both have an estimate. Otherwise the worse
could win, by failing on the hard samples.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from burrsim.errors import InputError, suggest
from burrsim.numerics.arrays import Array
from burrsim.store.records import Series
from burrsim.store.tally import ABSENT, HEAD, Tally
from burrsim.summary.catalogue import Catalogue
from burrsim.summary.frame import cell_tallies, is_of_scheme

# Two risks tie unless a two-sided paired t test of this size tells them apart.
SIZE = 0.05
BETWEEN = ("estimators", "schemes")
_ROUNDING = 1e-9
_COLUMNS = (
    *("cell", "estimator", "target", "other_cell", "other_estimator"),
    *("difference", "difference_mcse", "relative_efficiency", "relative_efficiency_mcse"),
    *("verdict", "risk", "other_risk", "replicates", "drawn"),
)


def loss_behind(measure: str) -> str | None:
    """The label of the loss that a measure averages, if it is a risk."""
    named = {"mse": "squared", "rmse": "squared", "mae": "absolute"}
    return named.get(measure, measure[5:] if measure.startswith("risk_") else None)


@dataclass(frozen=True)
class Comparison:
    """Some rows of a summary. Entry [i, j] of an array is of row i, as it is paired with row j."""

    rows: pd.Index
    risks: Array
    variances: Array  # of those risks
    covariances: Array
    counts: Array  # of the replicates that both have
    drawn: Array  # of the replicates among which those were sought
    is_cut_short: Array  # to the first replicates, as the two lack different ones
    has_heavy_tail: Array  # for each row

    @property
    def differences(self) -> Array:
        with np.errstate(invalid="ignore"):
            return self.risks - self.risks.T

    def errors(self, scale: Array | float = 1.0) -> Array:
        """The standard error of scale·risk[i] - risk[j]."""
        with np.errstate(all="ignore"):
            variance = scale**2 * self.variances + self.variances.T - 2 * scale * self.covariances
            return np.sqrt(np.maximum(variance, 0))

    @cached_property
    def beats(self) -> Array:
        """Whether risk[i] is lower than risk[j] by more than Monte Carlo error."""
        critical, lead = stdtrit(self.counts - 1, 1 - SIZE / 2), -self.differences
        with np.errstate(invalid="ignore"):
            margin = np.maximum(critical * self.errors(), _ROUNDING * np.abs(self.risks))
            # One wild replicate makes an error as large as its risk, so that z stays near 1.
            # By Markov's inequality, any mean of losses is this far over its true value rarely.
            ceiling = (self.risks + critical * np.sqrt(self.variances)) / SIZE
            is_far = (ceiling < self.risks.T) & (self.risks > 0)
            return (lead > margin) | is_far | np.isposinf(lead)

    @cached_property
    def order(self) -> Array:
        """From the best down: by how many others have a lower risk, then by the risk itself."""
        is_behind = ~(self.differences <= 0) & ~np.eye(len(self.rows), dtype=bool)
        return np.lexsort((np.diag(self.risks), is_behind.sum(axis=1)))

    @property
    def best(self) -> pd.Index:
        """The first in order, and the rows that cannot be told from it.

        One wild replicate lets a risk tie with any other, so that is no claim to be the best.
        """
        first = self.order[0]
        is_best = ~self.beats[first] & (self.counts[first] > 0) & np.isfinite(np.diag(self.risks))
        is_best &= self.has_heavy_tail <= self.has_heavy_tail[first]
        # Pairs on different replicates can beat one another in a circle.
        is_best[first] &= not self.beats[:, first].any() and (self.counts[first] > 0).sum() > 1
        return self.rows[is_best]

    def verdict(self, i: int, j: int) -> str:
        if not self.counts[i, j]:
            return "unknown"
        return "better" if self.beats[i, j] else "worse" if self.beats[j, i] else "tie"


class Comparer:
    """Makes a store's comparisons, from its tallies alone."""

    def __init__(self, catalogue: Catalogue, summary: pd.DataFrame) -> None:
        self._catalogue = catalogue
        self._tallies = lru_cache(32)(
            lambda cell: dict(cell_tallies(catalogue, catalogue.cells[cell]))
        )
        self._names = summary[["cell", "estimator", "target"]].to_numpy()
        self._column = lru_cache(None)(lambda name: summary[name].to_numpy())

    def compare(self, rows: pd.Index, loss: str) -> Comparison:
        """The head holds single replicates, so any pair can be compared on it.

        Past it there are only each result's own moments. They serve a pair that lacks the same
        replicates, or none, and the head then gives just the correlation.
        """
        series = [Series(*name) for name in self._names[rows]]
        tallies = [self._tallies(one.cell)[one] for one in series]
        risk, error = (self._column(f"risk_{loss}{end}")[rows, None] for end in ("", "_mcse"))
        count = np.array([tally.moments[loss][0] for tally in tallies])
        drawn, ends = self._column("replicates")[rows], [t.replicates.stop for t in tallies]
        with np.errstate(all="ignore"):
            *on_head, counts = _paired_means(_first_losses(tallies, loss))
            _, variances, covariances = on_head
            correlations = np.nan_to_num(covariances / np.sqrt(variances * variances.T), posinf=0)
            fewer = np.minimum.outer(count, count)
            overlaps = fewer / np.sqrt(np.outer(count, count))
            on_all = risk, error**2, correlations * overlaps * error * error.T
        is_past_head = np.minimum.outer(ends, ends) > HEAD
        uses_all = is_past_head & self._lack_the_same(series, tallies)
        is_cut_short = is_past_head & ~uses_all
        risks, variances, covariances = (
            np.where(uses_all, *pair) for pair in zip(on_all, on_head, strict=True)
        )
        return Comparison(
            rows,
            risks,
            variances,
            covariances,
            np.where(uses_all, fewer, counts).astype(np.int64),
            np.where(is_cut_short, HEAD, np.minimum.outer(drawn, drawn)),
            is_cut_short,
            np.array(
                [f"risk_{loss}" in own.split(", ") for own in self._column("unreliable")[rows]]
            ),
        )

    def comparisons(
        self, summary: pd.DataFrame, measure: str, between: str
    ) -> Iterator[Comparison]:
        """Among the estimators of each cell, or among the schemes of each estimator."""
        loss = loss_behind(measure)
        if f"risk_{loss}" not in summary:
            further = (c for c in summary if c.startswith("risk_") and not c.endswith("_mcse"))
            hint = suggest(measure, ["mse", "mae", *further])
            raise InputError(f"Only risks can be compared, not '{measure}'. {hint}")
        if between not in BETWEEN:
            raise InputError(f"Cannot compare between '{between}'. {suggest(between, BETWEEN)}")
        summary = summary[summary[f"risk_{loss}"].notna()]
        keys = ["cell"]
        if between == "schemes":
            keys = [summary["cell"].map(self._settings_beside_scheme), "estimator"]
        groups = summary.groupby([*keys, "target"], sort=False).indices.values()
        for members in sorted(groups, key=lambda members: members[0]):
            if len(members) > 1:
                yield self.compare(summary.index[members], str(loss))

    def differences(self, summary: pd.DataFrame, measure: str, between: str) -> pd.DataFrame:
        rows = []
        for found in self.comparisons(summary, measure, between):
            with np.errstate(all="ignore"):
                ratios = found.risks.T / found.risks
                ratio_errors = found.errors(ratios) / np.abs(found.risks)
            numbers = found.differences, found.errors(), ratios, ratio_errors
            for i, j in combinations(range(len(found.rows)), 2):
                own, other = self._names[found.rows[[i, j]]]
                outcome = *(values[i, j] for values in numbers), found.verdict(i, j)
                risks = found.risks[i, j], found.risks[j, i]
                basis = found.counts[i, j], found.drawn[i, j]
                rows.append((*own, *other[:2], *outcome, *risks, *basis))
        return pd.DataFrame(rows, columns=_COLUMNS)

    def _lack_the_same(self, series: Sequence[Series], tallies: Sequence[Tally]) -> Array:
        """For each pair, whether the same replicates have failed, and the same are yet to run."""
        contents = self._catalogue.contents
        gaps = [list(contents.missing(one, range(contents.end(one)))) for one in series]
        absent = np.array([_absent(tally) for tally in tallies])
        fail_alike = np.isclose(absent[:, None], absent, rtol=1e-12, atol=0).all(axis=-1)
        have_same_gaps = np.array([[own == other for other in gaps] for own in gaps])
        return (fail_alike & have_same_gaps) | np.eye(len(series), dtype=bool)

    @cached_property
    def _settings_beside_scheme(self) -> dict[str, str]:
        return {
            name: repr(sorted((k, v) for k, v in cell.settings.items() if not is_of_scheme(k)))
            for name, cell in self._catalogue.cells.items()
        }


def _absent(tally: Tally) -> Array:
    """A fingerprint of the replicates with no estimate. NaN if format 1 left some unrecorded."""
    moments = np.asarray(tally.moments.get(ABSENT, np.zeros(5)))[:3]
    return moments if moments[0] == sum(tally.estimate_failures.values()) else moments * np.nan


def _first_losses(tallies: Sequence[Tally], loss: str) -> Array:
    """A row for each tally and a column for each replicate, NaN where there is no estimate."""
    length = min(max(tally.replicates.stop for tally in tallies), HEAD)
    losses = np.full((len(tallies), length), np.nan)
    for row, tally in zip(losses, tallies, strict=True):
        own = tally.first_losses(loss)
        row[tally.replicates.start :][: len(own)] = own
    return losses


def _paired_means(losses: Array) -> tuple[Array, Array, Array, Array]:
    """Row i's mean over the columns that it shares with row j, and that mean's variance.

    Then the covariance of the two means, and the number of those columns.
    """

    def sums(a: Array, b: Array) -> Array:
        return np.einsum("ir,jr->ij", a, b)  # not by BLAS, whose threads change its rounding

    present, is_infinite = (~np.isnan(losses)).astype(float), np.isinf(losses)
    values = np.where(np.isfinite(losses), losses, 0)
    counts = sums(present, present)
    means = sums(values, present) / counts
    if is_infinite.any():
        means[sums(is_infinite.astype(float), present) > 0] = np.inf
    degrees = np.where(counts > 1, counts - 1, np.nan)
    variances = np.maximum(sums(values**2, present) / counts - means**2, 0) / degrees
    covariances = (sums(values, values) / counts - means * means.T) / degrees
    return means, np.where(np.isinf(means), np.nan, variances), covariances, counts
