"""Ashour and El-Wakeel, "Estimation of the Unknown Parameters of the Generalized Burr
Distribution"."""

from typing import Any

import numpy as np

from burrsim.families.distribution import distribution
from burrsim.fitting import fit_data
from burrsim.papers.paper import Paper
from burrsim.study.files import read_yaml
from burrsim.summary.audit import Finding

_UNITS, _FAILURES, _SEED = 10, (5, 7, 10), 1
_NO_DATA = "The paper does not print its data."


def rebuild(paper: Paper) -> None:
    _show_seeded_sample(paper)
    printed = paper.printed("1")

    def judge_table_1(figure: Finding, key: dict[str, str]) -> Finding:
        var_c, var_k, cov = (printed[f"r={key['r']};figure={n}"] for n in ("var_c", "var_k", "cov"))
        impossible = " Its covariance matrix is impossible: cov² > var(c)·var(k)."
        return figure.noting(_NO_DATA + impossible * (cov**2 > var_c * var_k))

    paper.audit("1", judge_table_1)
    paper.audit("2", lambda figure, key: figure.noting(_NO_DATA))
    paper.audit("3", lambda figure, key: figure.noting(_NO_DATA))
    _rebuild_table_4(paper)
    paper.show("study", "Monte Carlo study: the MLE and the posterior means")
    paper.show("modes", "Monte Carlo study: the posterior modes")
    paper.show("known_c", "Monte Carlo study: the MSE of k, with c known")


def _priors(paper: Paper, study: str) -> dict[str, Any]:
    estimators = read_yaml(paper.folder / study)["estimators"]
    return {label: e["prior"] for label, e in estimators.items() if e["method"] == "bayes"}


def _under(prior: Any, source: object, model: Any) -> dict[str, Any]:
    """Each posterior summary that the paper prints, by its name there."""
    estimators = {
        "joint_mode": {"method": "posterior_mode", "kind": "joint", "prior": prior},
        "mode": {"method": "posterior_mode", "kind": "marginal", "prior": prior},
        "mean": {"method": "bayes", "prior": prior},
    }
    found = {}
    for row in fit_data(source, {"model": model, "estimators": estimators}).estimates.itertuples():
        exists = row.status == "ok"
        found[f"{row.estimator}_{row.target}"] = row.estimate if exists else row.status
        if row.estimator == "mean":
            found[f"var_{row.target}"] = row.se**2 if exists else row.status
    return found


def _show_seeded_sample(paper: Paper) -> None:
    lifetimes = np.sort(distribution("burr12", c=4, k=2).sample(_UNITS, seed=_SEED))
    fits, posteriors = {}, {}
    for r in _FAILURES:
        data = {"time": np.minimum(lifetimes, lifetimes[r - 1]), "status": np.arange(_UNITS) < r}
        fit = fit_data(data, {"estimators": {"ML": "mle"}})
        (c, k), ((var_c, cov), (_, var_k)) = fit.estimates["estimate"], fit.covariance.values
        fits[r,] = {"c": c, "k": k, "var_c": var_c, "var_k": var_k, "cov": cov}
        for label, prior in _priors(paper, "study.yaml").items():
            posteriors[r, label] = _under(prior, data, "burr12")
    notes = [
        f"Not the paper's data, which it does not print, but a sample at c = 4, k = 2 with seed "
        f"{_SEED}: {', '.join(f'{x:.4f}' for x in lifetimes)}."
    ]
    paper.show_values("Table 1, on a seeded sample: the MLE and its covariance", ["r"], fits, notes)
    for title, names in (
        (
            "Table 2, on a seeded sample: modes",
            ("joint_mode_c", "joint_mode_k", "mode_c", "mode_k"),
        ),
        ("Table 3, on a seeded sample: moments", ("mean_c", "mean_k", "var_c", "var_k")),
    ):
        rows = {key: {name: row[name] for name in names} for key, row in posteriors.items()}
        paper.show_values(title, ["r", "prior"], rows, notes)


def _rebuild_table_4(paper: Paper) -> None:
    printed, model = paper.printed("4"), {"family": "burr12", "c": 5, "estimate": ["k"]}
    rows = {}
    for r in _FAILURES:
        statistics = {"failures": r, "sums": r / printed[f"r={r};figure=mle"]}
        mle = fit_data(statistics, {"model": model}).estimates["estimate"][0]
        for label, prior in _priors(paper, "known_c.yaml").items():
            found = _under(prior, statistics, model)
            rows[str(r), label] = {
                "mle": mle,
                "mode": found["mode_k"],
                "mean": found["mean_k"],
                "risk": found["var_k"],
            }
    note = "The sum y(5) is taken as r over the printed MLE."
    paper.show_values("Table 4: estimates of k, with c = 5", ["r", "prior"], rows, [note])

    def judge(figure: Finding, key: dict[str, str]) -> Finding:
        judged = figure.against(rows[key["r"], key.get("prior", "NIP")][key["figure"]])
        if key["figure"] == "mle":
            return judged.noting("This figure served as an input: y(5) = r / MLE.")
        if (key["prior"], key["figure"]) == ("NIP", "mean"):
            return judged.noting("This figure equals the MLE, which served as an input.")
        return judged.explained("A misprint: it does not follow from the mean printed beside it.")

    paper.audit("4", judge)
