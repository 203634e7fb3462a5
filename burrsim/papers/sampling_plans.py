"""Hazaimeh, "Bayes Estimation for the Parameter θ of Burr Type XII Distribution"."""

from itertools import combinations

import numpy as np

from burrsim.models.distribution import distribution
from burrsim.papers.paper import Paper
from burrsim.report.comparisons import order_of
from burrsim.summary.audit import Z_LIMIT, Finding

_PAPERS_REPLICATES = 1_000
_BY_CHANCE = "It could be chance, if the paper drew each plan's samples apart."
# With the paper's numbers, in which its rankings are printed.
_PLANS = {
    "case": "Plan",
    "case=1": "Complete (1)",
    "case=2": "Type I (2)",
    "case=3": "Partly grouped (3)",
    "case=4": "Type II (4)",
    "case=5": "Grouped (5)",
}
_CLOSE = "The risks are too close for a wrong order to show."


def rebuild(paper: Paper) -> None:
    view, paper.symbols = paper.views["study"], _PLANS
    for target in ("k", "reliability@3"):
        layout = {"rows": ["model.k", "n", "measure"], "columns": ["case"], "targets": [target]}
        paper.show("study", "The five plans", **layout)
    paper.tables += view.comparison_tables(paper.layout(), "schemes")[:1]

    def check_truth(figure: Finding, key: dict[str, str]) -> Finding:
        return figure.against(float(distribution("burr12", c=2, k=float(key["k"])).sf(3)))

    def check_ranking(figure: Finding, key: dict[str, str]) -> Finding:
        """By the pair of plans whose printed order the rebuilt risks contradict most."""
        summary = view.summary
        chosen = (summary["model.k"] == 0.3417) & (summary["n"] == int(key["n"]))
        rows = summary[chosen & (summary["target"] == "reliability@3")]
        comparison = view.comparer.compare(rows.index, "squared")
        order = [list(rows["case"]).index(plan) for plan in figure.published.split("<")]
        pairs = tuple(np.array(list(combinations(order, 2))).T)
        scale = np.sqrt(1 + rows["replicates"].min() / _PAPERS_REPLICATES)
        excess = comparison.differences[pairs] / scale
        variances = comparison.variances
        unpaired = (excess / np.sqrt(variances + variances.T)[pairs]).max()
        z = excess / comparison.errors()[pairs]
        judged = figure.with_z(max(z.max(), 0))
        judged = judged.noting(f"Rebuilt: {order_of(comparison, summary['case'])}.")
        if not np.abs(z).max() > Z_LIMIT:
            return judged.inconclusive(_CLOSE)
        return judged.explained(_BY_CHANCE, unpaired <= Z_LIMIT)

    lost = (
        "The table that these rankings belong to is lost, so their target and setting are unknown."
    )
    paper.audit("truth", check_truth)
    paper.audit("ranking_a", lambda figure, key: figure.noting(lost))
    paper.audit("ranking_b", check_ranking)
