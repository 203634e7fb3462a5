"""Saleem, Mahmood and Kiani, "Properties and Comparison of the Bayes Estimates of the Burr
Mixture Parameters"."""

import json
from dataclasses import replace
from typing import Any

from burrsim.api import fit
from burrsim.papers.paper import Paper
from burrsim.summary.audit import Finding

# As log(1 + T). The paper states none: each was inferred from some of its figures.
_STOP, _OTHER_STOP = 800, 630
_INPUTS = ("k1", "k2", "se_k1", "se_k2", "se_life1")


def rebuild(paper: Paper) -> None:
    paper.symbols = {"case": "Stop", "sd": "SD"}
    paper.show("study", "The paper's Tables 1 and 2, under both stopping rules")
    unstated = "The paper does not state its gamma prior, so this block is no comparison."
    for finding in paper.views["study"].findings:
        is_gamma = "prior=gamma" in finding.key
        paper.findings.append(replace(finding, note=unstated) if is_gamma else finding)

    statistics = json.loads((paper.folder / "valves.json").read_bytes())
    rows = {stop: _valves(statistics | {"stop_exposure": stop}) for stop in (_STOP, _OTHER_STOP)}
    by_figure = {
        (paper.notation.heading(name),): {
            f"log(1 + T) = {stop}": row[name] for stop, row in rows.items()
        }
        for name in rows[_STOP]
    }
    note = "A life is the reciprocal of a rate's estimate, and its se the posterior SD of 1/k."
    paper.show_values("The valves, under Jeffreys' prior.", ["Figure"], by_figure, [note])
    printed = paper.printed("valves")

    def check(figure: Finding, key: dict[str, str]) -> Finding:
        name = key["figure"]
        judged = figure.against(rows[_STOP][name])
        if name in _INPUTS:
            return judged.as_input(f"It served to infer the unstated log(1 + T) = {_STOP}.")
        judged = judged.noting(f"Ours is at log(1 + T) = {_STOP}, which the paper does not state.")
        if name.startswith("life"):
            reciprocal = 1 / printed[f"figure=k{name[-1]}"]
            cause = f"The print inverts the rounded rate, which gives {reciprocal:.3f}."
            return judged.explained(cause, figure.fits(reciprocal))
        cause = f"The example mixes stopping times: this fits {_OTHER_STOP}."
        return judged.explained(cause, figure.fits(rows[_OTHER_STOP][name]))

    paper.audit("valves", check)


def _valves(statistics: dict[str, Any]) -> dict[str, float]:
    """The entropy loss with q gives E[k^-q]^(-1/q), and so the moments of a life 1/k."""
    losses = {"mean": "squared", **{q: {"name": "entropy", "q": int(q)} for q in "12"}}
    estimators = {k: {"method": "bayes", "prior": "jeffreys", "loss": v} for k, v in losses.items()}
    found = fit(statistics, {"estimators": estimators}).estimates
    estimate, se = (found.set_index(["estimator", "target"])[name] for name in ("estimate", "se"))
    values: dict[str, float] = {}
    for name in ("k1", "k2", "p1"):
        values |= {name: estimate["mean", name], f"se_{name}": se["mean", name]}
    for j in "12":
        values[f"life{j}"] = 1 / estimate["mean", f"k{j}"]
        values[f"se_life{j}"] = (estimate["2", f"k{j}"] ** -2 - estimate["1", f"k{j}"] ** -2) ** 0.5
    return values
