"""Judging printed figures against rebuilt ones. No verdict is ever set by hand."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import Any, Self

import pandas as pd

from burrsim.store.records import PublishedRecord
from burrsim.store.tally import HEAD
from burrsim.summary.paired import loss_behind
from burrsim.summary.robust import HEAD_MEASURES

Z_LIMIT = 3.0
VERDICTS = ("agrees", "differs", "inconclusive", "unrecoverable")
BASES = ("as_stated", "amended", "input")
UNKNOWN_CAUSE = "The cause is unknown."

_WIDE_MARGIN = "The margin is as large as the figure."
_HEAVY_TAIL = "The errors have a heavy tail, so neither figure is reliable."
_SHARES = ("coverage", "bias_eliminated_coverage", "rejection_rate", "size", "power")
_COUNTS = ("failed", "failed_intervals")
_FEW_EVENTS = 10


@dataclass(frozen=True)
class Finding:
    """A printed figure. It is unrecoverable until something is set beside it."""

    table: str
    key: str
    published: str
    rebuilt: float = math.nan
    z: float = math.nan
    verdict: str = "unrecoverable"
    note: str = ""
    rebuilt_mcse: float = math.nan
    exact: float = math.nan
    basis: str = "as_stated"
    stated_verdict: str = ""  # of an amended figure, under the design that the text states

    @property
    def unit(self) -> float:
        """Of the last printed digit."""
        return 10.0 ** int(Decimal(self.published).as_tuple().exponent)

    def fits(self, value: float) -> bool:
        """Whether it is within a unit of the last printed digit."""
        return abs(value - float(self.published)) <= self.unit * (1 + 1e-9)

    def against(self, value: float) -> Self:
        """For a deterministic figure."""
        verdict = "agrees" if self.fits(value) else "differs"
        judged = replace(self, rebuilt=float(value), verdict=verdict)
        rounds_to_it = abs(value - float(self.published)) <= self.unit / 2
        return judged if rounds_to_it else judged._within(self.unit)

    def against_simulation(self, value: float, mcse: float, ours: int, theirs: int) -> Self:
        """The paper's error is taken to be ours, scaled to its replicate count."""
        judged = replace(self, rebuilt=float(value), rebuilt_mcse=float(mcse))
        error = math.hypot(mcse * math.sqrt(1 + ours / theirs), self.unit / math.sqrt(12))
        if not math.isfinite(error):
            return judged.inconclusive("Our figure has no finite standard error.")
        return judged.with_z((value - float(self.published)) / error)._within(Z_LIMIT * error)

    def with_z(self, z: float) -> Self:
        return replace(self, z=float(z), verdict="agrees" if abs(z) <= Z_LIMIT else "differs")

    def inconclusive(self, reason: str) -> Self:
        return replace(self.noting(reason), verdict="inconclusive")

    def as_input(self, use: str) -> Self:
        return replace(self.noting(use), basis="input")

    def noting(self, note: str) -> Self:
        return replace(self, note=f"{self.note} {note}".strip())

    def explained(self, cause: str, is_checked: bool) -> Self:
        """If it differs: with the cause where a computation bears that out, and else without."""
        if self.verdict != "differs":
            return self
        return self.noting(cause if is_checked else UNKNOWN_CAUSE)

    def _within(self, margin: float) -> Self:
        """A check that would have passed 0, or twice the figure, shows no agreement."""
        is_wide = margin >= min(abs(float(self.published)), abs(self.rebuilt))
        return self.inconclusive(_WIDE_MARGIN) if is_wide and self.verdict == "agrees" else self


def audit(figures: Sequence[PublishedRecord], summary: pd.DataFrame) -> list[Finding]:
    rows = summary.set_index(["cell", "estimator", "target"])

    def check(figure: PublishedRecord, place: Sequence[str] | None) -> Finding:
        finding = Finding(figure.table, figure.key, figure.published, note=figure.note)
        if place is None or tuple(place) not in rows.index:
            return finding.noting("The study has no result with these settings.")
        return _check(finding, figure.measure, rows.loc[tuple(place)], figure.replicates)

    checked = [check(figure, figure.row) for figure in figures]
    simulated = sum(not math.isnan(finding.z) for finding in checked)
    chance = f"{UNKNOWN_CAUSE} Among {simulated} simulated figures, a z this large can be chance."
    findings = []
    for figure, finding in zip(figures, checked, strict=True):
        if not figure.note:
            # The largest of so many normal deviates would often be as large.
            is_chance = simulated * math.erfc(abs(finding.z) / math.sqrt(2)) > 0.05
            finding = finding.explained(chance, is_chance)
        if figure.amendment and finding.verdict != "unrecoverable":
            stated = check(figure, figure.stated_row).verdict if figure.stated_row else ""
            finding = replace(
                finding.noting(figure.amendment), basis="amended", stated_verdict=stated
            )
        findings.append(finding)
    return findings


def audit_frame(paper: str, findings: Iterable[Finding]) -> pd.DataFrame:
    complete = (f if f.note else f.explained("", is_checked=False) for f in findings)
    rows = [{"paper": paper, **asdict(finding)} for finding in complete]
    return pd.DataFrame(rows, columns=["paper", *Finding.__dataclass_fields__])


def _check(finding: Finding, measure: str, row: Mapping[str, Any], theirs: int) -> Finding:
    value, mcse = row[measure], row.get(f"{measure}_mcse")
    # An error is scaled by the replicates that it came from.
    ours = min(row["replicates"], HEAD) if measure in HEAD_MEASURES else row["replicates"]
    if math.isnan(value):
        return finding.noting(f"The study has no {measure} here.")
    if measure in _COUNTS:  # out of the paper's replicates
        error = _share_error(value / ours, float(finding.published) / theirs, ours, theirs)
        return finding.against_simulation(value / ours * theirs, error * theirs, ours, theirs)
    if measure == "tail_index":
        return replace(finding, rebuilt=value).inconclusive("It has no standard error.")
    if mcse is None:
        return finding.against(value)
    if measure in _SHARES and ours * min(value, 1 - value) < _FEW_EVENTS:
        mcse = max(_share_error(value, float(finding.published), ours, theirs), mcse)
    judged = finding.against_simulation(value, mcse, ours, theirs)
    if measure == "mse":
        judged = replace(judged, exact=row["mse_exact"])
    if measure not in row["unreliable"].split(", "):
        return judged
    # A wild replicate of the paper's can explain a risk above ours. One of ours widens our error.
    is_spread = loss_behind(measure) or measure in ("risk", "sd", "variance")
    if is_spread and judged.z > Z_LIMIT:
        return judged
    return replace(judged, note=finding.note).inconclusive(_HEAVY_TAIL)


def _share_error(own: float, printed: float, ours: int, theirs: int) -> float:
    """From both shares pooled, since ours alone gives no error where an event is never seen."""
    pooled = (own * ours + min(max(printed, 0), 1) * theirs) / (ours + theirs)
    return math.sqrt(pooled * (1 - pooled) / ours)
