"""Judging printed figures against rebuilt ones. No verdict is ever set by hand."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import Self

import pandas as pd

from burrsim.store.records import PublishedRecord

Z_LIMIT = 3.0
VERDICTS = ("agrees", "differs", "unrecoverable")
UNKNOWN_CAUSE = "The cause is unknown."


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

    @property
    def unit(self) -> float:
        """Of the last printed digit."""
        return 10.0 ** int(Decimal(self.published).as_tuple().exponent)

    def against(self, value: float) -> Self:
        """A deterministic figure agrees within a unit of its last digit."""
        agrees = abs(value - float(self.published)) <= self.unit * (1 + 1e-9)
        return replace(self, rebuilt=float(value), verdict=VERDICTS[not agrees])

    def against_simulation(self, value: float, mcse: float, ours: int, theirs: int) -> Self:
        """The paper's error is taken to be ours, scaled to its replicate count."""
        error = math.sqrt(mcse**2 * (1 + ours / theirs) + self.unit**2 / 12)
        z = (value - float(self.published)) / error
        return replace(self.with_z(z), rebuilt=float(value), rebuilt_mcse=float(mcse))

    def with_z(self, z: float) -> Self:
        return replace(self, z=float(z), verdict=VERDICTS[not abs(z) <= Z_LIMIT])

    def noting(self, note: str) -> Self:
        return replace(self, note=f"{self.note} {note}".strip())

    def explained(self, cause: str) -> Self:
        """With the cause, if it does not agree."""
        return self if self.verdict == "agrees" else self.noting(cause)


def audit(figures: Sequence[PublishedRecord], summary: pd.DataFrame) -> list[Finding]:
    rows = summary.set_index(["cell", "estimator", "target"])
    findings = [_judge(figure, rows) for figure in figures]
    simulated = sum(not math.isnan(finding.z) for finding in findings)

    def is_chance(z: float) -> bool:
        """Whether the largest of so many normal deviates would often be as large."""
        return simulated * math.erfc(abs(z) / math.sqrt(2)) > 0.05

    chance = f"{UNKNOWN_CAUSE} Among {simulated} simulated figures, a z this large can be chance."
    return [f.explained(chance) if not f.note and is_chance(f.z) else f for f in findings]


def audit_frame(paper: str, findings: Iterable[Finding]) -> pd.DataFrame:
    complete = (f if f.note else f.explained(UNKNOWN_CAUSE) for f in findings)
    rows = [{"paper": paper, **asdict(finding)} for finding in complete]
    return pd.DataFrame(rows, columns=["paper", *Finding.__dataclass_fields__])


def _judge(figure: PublishedRecord, rows: pd.DataFrame) -> Finding:
    finding = Finding(figure.table, figure.key, figure.published, note=figure.note)
    if figure.row is None or tuple(figure.row) not in rows.index:
        return finding.noting("The study has no result with these settings.")
    row = rows.loc[tuple(figure.row)]
    value, mcse = row[figure.measure], row.get(f"{figure.measure}_mcse")
    if math.isnan(value):
        return finding.noting(f"The study has no {figure.measure} here.")
    if mcse is None:
        return finding.against(value)
    finding = finding.against_simulation(value, mcse, row["replicates"], figure.replicates)
    if figure.measure == "mse":
        finding = replace(finding, exact=row["mse_exact"])
    if row["heavy_tail"]:
        return finding.explained("The errors have a heavy tail, so neither figure is reliable.")
    return finding
