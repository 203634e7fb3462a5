"""Ashour and El-Wakeel, "Estimation of the Unknown Parameters of the Generalized Burr
Distribution"."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from burrsim.api import fit
from burrsim.models.distribution import distribution
from burrsim.papers.paper import Paper
from burrsim.study.files import read_yaml
from burrsim.summary.audit import Finding

_UNITS, _FAILURES, _SEED = 10, (5, 7, 10), 1
_NO_DATA = "The paper does not print its data."


def rebuild(paper: Paper) -> None:
    paper.symbols = {"case": "Prior"}
    _show_seeded_sample(paper)
    printed = paper.printed("1")

    def check_table_1(figure: Finding, key: dict[str, str]) -> Finding:
        var_c, var_k, cov = (printed[f"r={key['r']};figure={n}"] for n in ("var_c", "var_k", "cov"))
        impossible = " Its covariance matrix is impossible: cov² > var(c)·var(k)."
        return figure.noting(_NO_DATA + impossible * (cov**2 > var_c * var_k))

    paper.audit("1", check_table_1)
    paper.audit("2", lambda figure, key: figure.noting(_NO_DATA))
    paper.audit("3", lambda figure, key: figure.noting(_NO_DATA))
    _rebuild_table_4(paper)
    paper.show("study", "The MLE and the posterior means")
    paper.show("modes", "The posterior modes")
    paper.show("known_c", "With c known", measure=["mse"])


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
    for row in fit(source, {"model": model, "estimators": estimators}).estimates.itertuples():
        exists = row.status == "ok"
        found[f"{row.estimator}_{row.target}"] = row.estimate if exists else row.status
        if row.estimator == "mean":
            found[f"var_{row.target}"] = row.se**2 if exists else row.status
    return found


def _show(
    paper: Paper, title: str, rows: Mapping[Any, Mapping[str, Any]], notes: list[str]
) -> None:
    """Rows are keyed by r, and perhaps by the prior."""
    notation = paper.notation
    keys = [notation.name("r"), "Prior"][: len(next(iter(rows)))]
    worded = {key: {notation.heading(n): v for n, v in row.items()} for key, row in rows.items()}
    paper.show_values(title, keys, worded, notes)


def _show_seeded_sample(paper: Paper) -> None:
    lifetimes = np.sort(distribution("burr12", c=4, k=2).sample(_UNITS, seed=_SEED))
    fits, posteriors = {}, {}
    for r in _FAILURES:
        data = {"time": np.minimum(lifetimes, lifetimes[r - 1]), "status": np.arange(_UNITS) < r}
        ml = fit(data, {"estimators": {"ML": "mle"}})
        (c, k), ((var_c, cov), (_, var_k)) = ml.estimates["estimate"], ml.covariance.values
        fits[r,] = {"c": c, "k": k, "var_c": var_c, "var_k": var_k, "cov": cov}
        for label, prior in _priors(paper, "study.yaml").items():
            posteriors[r, label] = _under(prior, data, "burr12")
    notes = [
        f"Not the paper's data, which it does not print, but a sample at c = 4, k = 2 with seed "
        f"{_SEED}: {', '.join(f'{x:.4f}' for x in lifetimes)}."
    ]
    _show(
        paper, "The paper's Table 1, on a seeded sample: the MLE and its covariance.", fits, notes
    )
    for title, names in (
        (
            "The paper's Table 2, on a seeded sample: modes.",
            ("joint_mode_c", "joint_mode_k", "mode_c", "mode_k"),
        ),
        (
            "The paper's Table 3, on a seeded sample: moments.",
            ("mean_c", "mean_k", "var_c", "var_k"),
        ),
    ):
        rows = {key: {name: row[name] for name in names} for key, row in posteriors.items()}
        _show(paper, title, rows, notes)


def _rebuild_table_4(paper: Paper) -> None:
    printed, model = paper.printed("4"), {"family": "burr12", "c": 5, "estimate": ["k"]}
    priors, rows = _priors(paper, "known_c.yaml"), {}
    for r in _FAILURES:
        statistics = {"failures": r, "sums": r / printed[f"r={r};figure=mle"]}
        mle = fit(statistics, {"model": model}).estimates["estimate"][0]
        for label, prior in priors.items():
            found = _under(prior, statistics, model)
            rows[str(r), label] = {
                "mle": mle,
                "mode": found["mode_k"],
                "mean": found["mean_k"],
                "risk": found["var_k"],
            }
    note = "The sum y(5) is taken as r over the printed MLE."
    _show(paper, "The paper's Table 4. Estimates of k, with c = 5.", rows, [note])

    def check(figure: Finding, key: dict[str, str]) -> Finding:
        name, r, label = key["figure"], key["r"], key.get("prior", "NIP")
        judged = figure.against(rows[r, label][name])
        if name == "mle":
            return judged.as_input("This figure served as an input: y(5) = r / MLE.")
        if (label, name) == ("NIP", "mean"):
            return judged.as_input("This figure equals the MLE, which served as an input.")
        # The posterior is gamma, so the printed mean gives the rest with no code of ours.
        mean = printed[f"r={r};prior={label};figure=mean"]
        shape = int(r) + (0 if label == "NIP" else priors[label]["k"]["shape"])
        implied = {"mean": mean, "mode": mean * (1 - 1 / shape), "risk": mean**2 / shape}[name]
        is_misprint = not figure.fits(implied) and abs(implied - judged.rebuilt) < figure.unit
        cause = f"A misprint: the mean printed beside it implies {implied:.5f}."
        return judged.explained(cause, is_misprint)

    paper.audit("4", check)
