"""Burr XII with c known, under progressive type II censoring."""

from dataclasses import replace

import numpy as np

from burrsim.api import fit
from burrsim.papers.paper import Paper
from burrsim.study.files import read_yaml
from burrsim.summary.audit import Finding

# The table's empirical prior rate is S / m = 1.8469, with m = 8.
_IMPLIED_BY_THE_TABLE = {"failures": 8, "sums": 8 * 1.8469}
_LAYOUT = {"rows": ["case", "measure"], "columns": ["estimator"]}
_SCHEMES = {
    "case": "Scheme",
    "case=1": "10 failures of 20",
    "case=2": "20 failures of 30",
    "case=3": "30 failures of 40",
}


def rebuild(paper: Paper) -> None:
    paper.symbols = _SCHEMES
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
    worded = {(name, paper.notation.target(target)): row for (name, target), row in rows.items()}
    paper.show_values("The paper's Table 1. Estimates from one sample.", ["From", "Target"], worded)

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
    pairs = zip(fixed, redrawn, strict=True)
    paper.findings += [replace(own, stated_verdict=stated.verdict) for own, stated in pairs]
    paper.tables.append(paper.audit_table("progressive: published Table 3", "3"))
    for study, design in (("study", "k fixed"), ("redrawn", "k redrawn from its prior")):
        paper.show(study, f"The paper's Table 3, with {design}", **_LAYOUT, targets=["k"])
        paper.show(
            study, f"The paper's Table 4, with {design}", **_LAYOUT, targets=["reliability@1"]
        )
