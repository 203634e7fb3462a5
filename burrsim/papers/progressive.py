"""Burr XII with c known, under progressive type II censoring."""

from burrsim.fitting import fit_data
from burrsim.papers.paper import Paper
from burrsim.study.files import read_yaml
from burrsim.summary.audit import Finding

# The table's empirical prior rate is S / m = 1.8469, with m = 8.
_IMPLIED_BY_THE_TABLE = {"failures": 8, "sums": 8 * 1.8469}


def rebuild(paper: Paper) -> None:
    specification = {
        "model": {"family": "burr12", "c": 3, "estimate": ["k"]},
        "targets": ["k", "reliability@1", "reliability@2"],
        "estimators": read_yaml(paper.folder / "study.yaml")["estimators"],
    }
    sources = {"sample": paper.folder / "sample.csv", "S = 14.775": _IMPLIED_BY_THE_TABLE}
    rows: dict[tuple[str, ...], dict[str, float]] = {}
    for name, source in sources.items():
        for row in fit_data(source, specification).estimates.itertuples():
            rows.setdefault((name, row.target), {})[row.estimator] = row.estimate
    paper.show_values("Table 1: estimates from one sample", ["from", "target"], rows)

    def judge(figure: Finding, key: dict[str, str]) -> Finding:
        from_sample, from_sum = (rows[name, key["target"]][key["estimator"]] for name in sources)
        fits = "fits" if figure.against(from_sum).verdict == "agrees" else "does not fit"
        return figure.against(from_sample).explained(
            "Table 1 does not follow from the printed sample, whose S is 15.686. This figure "
            f"{fits} S = 14.775, which the table's prior rate implies."
        )

    paper.audit("1", judge)
    paper.findings += paper.views["study"].findings
    paper.tables += paper.views["study"].audit_tables()
    for study, design in (("study", "k fixed at 0.5243"), ("redrawn", "k redrawn from its prior")):
        paper.show(study, f"Table 3: risks for k, with {design}", targets=["k"])
        paper.show(study, f"Table 4: risks for R(1), with {design}", targets=["reliability@1"])
