"""Raqab and Kundu, "Burr Type X Distribution: Revisited"."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import kolmogorov
from scipy.stats import exponweib

from burrsim.api import fit
from burrsim.fitting.result import FitResult
from burrsim.models.distribution import distribution
from burrsim.papers.paper import Paper
from burrsim.summary.audit import Finding

_BINS = [35, 55, 80, 100]


def rebuild(paper: Paper) -> None:
    data = paper.folder / "bearings.csv"
    times = np.sort(np.loadtxt(data, skiprows=1))
    result = fit(data, {"model": "burr10", "bins": _BINS})
    ks, pearson = result.goodness_of_fit["statistic"].iloc[[0, -1]]
    values = dict(zip(result.estimates["target"], result.estimates["estimate"], strict=True)) | {
        "loglik": result.log_likelihood,
        "ks": ks,
        "ks_p": kolmogorov(np.sqrt(len(times)) * ks),
        "pearson": pearson,
    }
    _show_fit(paper, result, values)

    printed = {key.removeprefix("figure="): v for key, v in paper.printed("bearings").items()}
    cdf = distribution("burr10", alpha=printed["alpha"], lam=printed["lam"]).cdf(times)
    steps = np.arange(len(times) + 1) / len(times)
    rounded = max((steps[1:] - cdf).max(), (cdf - steps[:-1]).max())
    rounded_p = kolmogorov(np.sqrt(len(times)) * rounded)
    # The best log-likelihood with alpha as printed, by SciPy's own Burr X.
    at_print = -minimize_scalar(
        lambda lam: -exponweib.logpdf(times, printed["alpha"], 2, scale=1 / lam).sum(),
        bounds=(printed["lam"] / 2, printed["lam"] * 2),
        options={"xatol": 1e-12},
    ).fun
    at_ours = exponweib.logpdf(times, values["alpha"], 2, scale=1 / values["lam"]).sum()

    def check(figure: Finding, key: dict[str, str]) -> Finding:
        name = key["figure"]
        judged = figure.against(values[name])
        if name == "alpha":
            cause = f"The print is off the maximum, by {at_ours - at_print:.1e} in log-likelihood."
            return judged.explained(cause, at_ours > at_print)
        if name in ("ks", "ks_p"):
            value = rounded if name == "ks" else rounded_p
            cause = f"The print uses the rounded lam, which gives {value:.4f}."
            return judged.explained(cause, figure.fits(value))
        return judged

    paper.audit("bearings", check)
    paper.show("study", "Small samples")
    paper.show("tests", "Small samples")


def _show_fit(paper: Paper, result: FitResult, values: Mapping[str, float]) -> None:
    notation = paper.notation
    notes = [
        "The data are corrected: 48.80 and 68.88 are restored, and 174.40 is 173.40.",
        "The p-value is asymptotic, as the paper's is, and ignores the fitting.",
    ]
    figures = {(notation.heading(name),): {"Burr X": value} for name, value in values.items()}
    paper.show_values("The ball bearings.", ["Figure"], figures, notes)
    tests = result.goodness_of_fit.set_index("test")[["statistic", "p_value"]]
    models = result.comparison.set_index("model")[["log_likelihood", "aic", "bic", "ks", "status"]]
    models = models.rename(index=lambda family: notation.value("model.family", family))
    for title, key, frame in (
        ("Goodness of fit, with p-values from a bootstrap that refits.", "Test", tests),
        ("Other families.", "Model", models),
    ):
        rows = frame.rename(columns=notation.heading).to_dict("index")
        paper.show_values(title, [key], {(label,): row for label, row in rows.items()})
