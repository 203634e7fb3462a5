"""Burr XII with c known, under progressive type II censoring."""

from dataclasses import replace

import numpy as np

from burrsim.api import fit
from burrsim.papers.paper import Paper
from burrsim.report.audits import side_by_side
from burrsim.study.files import read_yaml
from burrsim.summary.audit import Finding, audit_frame

# The table's empirical prior rate is S / m = 1.8469, with m = 8.
_IMPLIED_BY_THE_TABLE = {"failures": 8, "sums": 8 * 1.8469}


def rebuild(paper: Paper) -> None:
    specification = {
        "model": {"family": "burr12", "c": 3, "estimate": ["k"]},
        "targets": ["k", "reliability@1", "reliability@2"],
        "estimators": read_yaml(paper.folder / "study.yaml")["estimators"],
    }
    sample = paper.folder / "sample.csv"
    sources = {"sample": sample, "S = 14.775": _IMPLIED_BY_THE_TABLE}
    rows: dict[tuple[str, ...], dict[str, float]] = {}
    for name, source in sources.items():
        for row in fit(source, specification).estimates.itertuples():
            rows.setdefault((name, row.target), {})[row.estimator] = row.estimate
    paper.show_values("Table 1: estimates from one sample", ["from", "target"], rows)

    times, removed = np.loadtxt(sample, delimiter=",", skiprows=1, unpack=True)
    cause = (
        "This figure fits S = 14.775, which the table's prior rate implies, and not the printed "
        f"sample, whose S is {(1 + removed) @ np.log1p(times**3):.3f}."
    )

    def check(figure: Finding, key: dict[str, str]) -> Finding:
        from_sample, from_sum = (rows[name, key["target"]][key["estimator"]] for name in sources)
        return figure.against(from_sample).explained(cause, figure.fits(from_sum))

    paper.audit("1", check)
    fixed, redrawn = (paper.views[study].findings for study in ("study", "redrawn"))
    table_3 = [replace(f, stated_verdict=s.verdict) for f, s in zip(fixed, redrawn, strict=True)]
    paper.findings += table_3
    paper.tables.append(
        side_by_side(audit_frame(paper.name, table_3), "progressive: published Table 3")
    )
    for study, design in (("study", "k fixed at 0.5243"), ("redrawn", "k redrawn from its prior")):
        paper.show(study, f"Table 3: risks for k, with {design}", targets=["k"])
        paper.show(study, f"Table 4: risks for R(1), with {design}", targets=["reliability@1"])
