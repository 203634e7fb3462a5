"""Studies that cover every released family, scheme and method, and what a run of one gives.

`f7d9960.parquet` is this script's output under that commit, and is never written again. It uses the
public interface alone, so a later release can record a file of its own in the same way.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import burrsim

MODELS = {
    "burr12": {"c": 3, "k": 2},
    "burr10": {"alpha": 1.7, "lam": 1.3},
    "burr3": {"c": 3.5, "k": 0.7},
    "weibull": {"shape": 1.8, "scale": 0.9},
    "gamma": {"shape": 2.5, "scale": 0.35},
    "generalized_exponential": {"alpha": 2.5, "lam": 2},
    "exponentiated_weibull": {"alpha": 0.8, "beta": 2.2, "lam": 1.1, "estimate": ["beta", "lam"]},
    "scipy.lognorm": {"s": 0.6, "scale": 0.8},
    "burr12_mixture": {"c": 2, "k": [1.5, 4], "p": [0.4, 0.6]},
}
PLAN, TIMES = [4, *[0] * 10, 4], [0.45, 0.7, 0.9, 1.2]
TIMED = [
    {"scheme": "complete"},
    {"scheme": "type1", "time": 0.9},
    {"scheme": "type1", "censored": 0.3},
    {"scheme": "type2", "r": 12},
    {"scheme": "type2", "r": 12, "stop": "midway"},
    {"scheme": "progressive", "removals": PLAN},
    {"scheme": "progressive", "pattern": "even", "m": 14},
    {"scheme": "hybrid1", "r": 12, "time": 0.9},
    {"scheme": "hybrid2", "r": 12, "time": 0.9},
    {"scheme": "progressive_binomial", "m": 12, "p": 0.3},
    {"scheme": "progressive_hybrid", "removals": PLAN, "time": 0.9},
    {"scheme": "random", "censored": 0.2},
]
COUNTED = [
    {"scheme": "grouped", "times": TIMES},
    {"scheme": "partly_grouped", "times": TIMES[1:]},
    {"scheme": "progressive_interval", "times": TIMES, "removals": [3, 0, 2]},
    {"scheme": "progressive_interval", "times": TIMES, "shares": [0.25, 0, 0.5]},
]
GAMMA = {"shape": 2, "rate": 1}
LOSSES = {
    "squared": "squared",
    "absolute": "absolute",
    "log": "log",
    "linex": {"name": "linex", "a": 0.8},
    "entropy": {"name": "entropy", "q": 0.5},
}


def _methods(family, unknown):
    prior = {"k": GAMMA} if family == "burr12_mixture" else dict.fromkeys(unknown, GAMMA)
    bayes = {"method": "bayes", "prior": prior}
    methods = {
        kind: {"method": "mle", "interval": kind} for kind in ("wald", "log_wald", "profile")
    }
    methods |= {name: bayes | {"loss": loss} for name, loss in LOSSES.items()}
    methods |= {kind: bayes | {"interval": kind} for kind in ("equal_tail", "hpd")}
    methods |= {
        kind: {"method": "posterior_mode", "prior": prior, "kind": kind}
        for kind in ("joint", "marginal")
    }
    if family == "burr12_mixture":
        return methods
    return methods | {
        "mps": "mps",
        "least_squares": "least_squares",
        "lindley": {"method": "lindley", "prior": prior},
        "lrt": {"method": "lrt", "h0": {unknown[0]: 2}},
    }


def _pivotal(rate):
    null = {"h0": {rate: 1.5}}
    return {
        "exact": {"method": "mle", "interval": "exact"},
        "umvu": {"method": "umvu", "interval": "wald"},
        "empirical_bayes": {"method": "empirical_bayes", "interval": "hpd"},
        "ump": {"method": "ump", "alternative": "greater", **null},
        "umpu": {"method": "umpu", **null},
    }


def _studies():
    for family, values in MODELS.items():
        model, is_mixture = {"family": family, **values}, family == "burr12_mixture"
        schemes = TIMED if is_mixture else TIMED + COUNTED
        yield f"{family} schemes", {"model": model, "cases": [{"censoring": s} for s in schemes]}
        unknown = ["k1", "k2", "p1"] if is_mixture else values.get("estimate", list(values))
        targets = unknown if is_mixture else [*unknown, "reliability@0.8", "hazard@0.8"]
        study = {"model": model, "censoring": TIMED[5], "targets": targets}
        yield f"{family} methods", study | {"estimators": _methods(family, unknown)}
        lives = {"targets": ["quantile@0.1", "mean"], "estimators": {"ML": "mle"}}
        yield f"{family} lives", study | lives
    for family, rate, scheme in (("burr12", "k", TIMED[5]), ("burr10", "alpha", TIMED[0])):
        yield f"{family} pivot", {
            "model": {"family": family, **MODELS[family], "estimate": [rate]},
            "censoring": scheme,
            "targets": [rate, "reliability@0.8"],
            "estimators": _methods(family, [rate]) | _pivotal(rate),
        }  # fmt: skip
    linked = {"c": {"shape": 6, "rate": 2}, "k": GAMMA | {"rate_times_c": True}}
    drawn = {"c": 2, "k": [GAMMA, GAMMA], "p": {"dirichlet": [4, 5]}}
    yield "drawn", {"model": {"family": "burr12", **linked}}
    yield "drawn weibull", {"model": {"family": "weibull", "shape": GAMMA, "scale": GAMMA}}
    yield "drawn mixture", {"model": {"family": "burr12_mixture", **drawn}}
    with_scale = {"family": "burr12", "c": 3, "k": 1, "estimate": ["c", "k", "scale"]}
    yield "with scale", {"model": with_scale, "n": 60, "replicates": 12}
    yield "later blocks", {"model": {"family": "burr12", "c": 3, "k": 2}, "replicates": 1003}
    wrong = {"fit": "weibull", "targets": ["reliability@1"]}
    yield "wrong model", {"model": {"family": "burr12", "c": 3, "k": 2}, **wrong}


STUDIES = dict(_studies())
KEYS = ["cell", "replicate", "estimator", "target"]
NUMBERS = ["truth", "estimate", "se", "lower", "upper"]


def outcome(name, out):
    """The last replicates' estimates, and the last sample of each cell as rows of `sample`."""
    study = {"seed": 7, "n": 20, "replicates": 3, "n_jobs": 1, "out": str(out)} | STUDIES[name]
    results, last = burrsim.run(study), study["replicates"] - 1
    rows = results.replicates([*KEYS, *NUMBERS, "status"])
    parts = [rows[rows["replicate"] > last - 12]]
    for cell in results.summary["cell"].unique():
        entries = results.sample(cell, last).astype(float).melt(ignore_index=False)
        place = entries["variable"] + entries.index.astype(str)
        drawn = {"cell": cell, "replicate": last, "estimator": "sample", "target": place}
        parts.append(pd.DataFrame(drawn | {"estimate": entries["value"], "status": "ok"}))
    return pd.concat(parts).sort_values(KEYS).reset_index(drop=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        frames = [outcome(name, Path(folder, name)).assign(study=name) for name in STUDIES]
    pd.concat(frames).to_parquet(sys.argv[1], index=False, compression="zstd")
