"""Raqab and Kundu, "Burr Type X Distribution: Revisited"."""

import numpy as np
from scipy.special import kolmogorov

from burrsim.families.distribution import distribution
from burrsim.fitting import fit_data
from burrsim.papers.paper import Paper

_BINS = [35, 55, 80, 100]


def rebuild(paper: Paper) -> None:
    data = paper.folder / "bearings.csv"
    times = np.sort(np.loadtxt(data, skiprows=1))
    fit = fit_data(data, {"model": "burr10", "bins": _BINS})
    tests = fit.goodness_of_fit.set_index("test")
    ks, pearson = tests["statistic"].iloc[[0, -1]]
    values = dict(zip(fit.estimates["target"], fit.estimates["estimate"], strict=True)) | {
        "loglik": fit.log_likelihood,
        "ks": ks,
        "ks_p": kolmogorov(np.sqrt(len(times)) * ks),
        "pearson": pearson,
    }
    notes = [
        "The data are corrected: 48.80 and 68.88 are restored, and 174.40 is 173.40.",
        "ks_p is asymptotic, as the paper's is, and ignores that the parameters were fitted.",
    ]
    paper.show_values(
        "The ball bearings", ["figure"], {(k,): {"Burr X": v} for k, v in values.items()}, notes
    )
    rows = {(test,): row for test, row in tests[["statistic", "p_value"]].to_dict("index").items()}
    paper.show_values("Goodness of fit, with p-values from a bootstrap that refits", ["test"], rows)
    ranked = fit.comparison.set_index("model")[["log_likelihood", "aic", "bic", "ks", "status"]]
    paper.show_values(
        "Other families", ["model"], {(k,): v for k, v in ranked.to_dict("index").items()}
    )

    printed = {key.removeprefix("figure="): v for key, v in paper.printed("bearings").items()}
    cdf = distribution("burr10", alpha=printed["alpha"], lam=printed["lam"]).cdf(times)
    steps = np.arange(len(times) + 1) / len(times)
    rounded = max((steps[1:] - cdf).max(), (cdf - steps[:-1]).max())
    causes = {
        "alpha": "The print is off the maximum. Its iteration, which converges only linearly, "
        "was stopped after six steps.",
        "ks": f"The print uses the rounded lam, which gives {rounded:.4f}.",
        "ks_p": "It follows from the printed KS, which uses the rounded lam and gives "
        f"{kolmogorov(np.sqrt(len(times)) * rounded):.4f}.",
        "pearson": "The cause is unknown. The paper's estimates are slightly off the maximum.",
    }
    paper.audit(
        "bearings",
        lambda figure, key: figure.against(values[key["figure"]]).explained(
            causes.get(key["figure"], "")
        ),
    )
    paper.show("study", "Small samples: the MLE and its 95% intervals")
    paper.show("tests", "Small samples: rejection rates at the 5% level")
