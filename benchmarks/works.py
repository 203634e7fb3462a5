"""The usual work of a paper, for several families, timed through `burrsim.run` on one core.

Usage: python benchmarks/works.py [--seconds 3] [NAME ...]. It prints replicates a second of CPU
time as JSON. It uses the public interface alone, so it runs under an earlier release too.
"""

import argparse
import json
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import burrsim

GAMMA = {"shape": 2, "rate": 1}
DESIGN = {"n": 30, "censoring": {"scheme": "progressive", "m": 21, "pattern": "even"}}
BURR12 = {"model": {"family": "burr12", "c": 4, "k": 2}}
BURR10 = {"model": {"family": "burr10", "alpha": 2, "lam": 1}}
WEIBULL = {"model": {"family": "weibull", "shape": 1.5, "scale": 2}}
WITH_SCALE = {"model": {**BURR12["model"], "estimate": ["c", "k", "scale"]}}
CHEN: dict[str, Any] = {"model": {"family": "my_chen", "lam": 0.5, "beta": 0.8}}
if hasattr(burrsim, "register_target"):
    CHEN["families"] = {"my_chen": {"survival": "exp(lam * (1 - exp(x^beta)))"}}
else:  # a release with no formulas
    CHEN["plugins"] = [str(Path(__file__).with_name("chen.py"))]
STRESS_STRENGTH = {
    "model": {"family": "burr12", "c": 2},
    "groups": {"X": {"model": {"k": 1.5}}, "Y": {"model": {"k": 3}}},
    "targets": [{"R": "P(Y < X)"}],
    "censoring": {"scheme": "complete"},
}


def bayes(*unknown: str, **options: Any) -> dict[str, Any]:
    return {"method": "bayes", "prior": dict.fromkeys(unknown, GAMMA), **options}


def means(*unknown: str) -> dict[str, Any]:
    return {"estimators": {"Bayes": bayes(*unknown)}}


def papers_row(*unknown: str) -> dict[str, Any]:
    losses = ("squared", {"name": "linex", "a": 1}, {"name": "entropy", "q": 0.5})
    estimators = {
        f"Bayes {i}": bayes(*unknown, loss=loss, interval="hpd") for i, loss in enumerate(losses)
    }
    return {
        "targets": [*unknown, "reliability@1", "hazard@1"],
        "estimators": {"ML": {"method": "mle", "interval": "wald"}, **estimators},
    }


WORKS: dict[str, dict[str, Any]] = {
    "The paper's row, Burr XII": BURR12 | papers_row("c", "k"),
    "The paper's row, Weibull": WEIBULL | papers_row("shape", "scale"),
    "The paper's row, Burr X": BURR10 | papers_row("alpha", "lam"),
    "The paper's row, Chen": CHEN | papers_row("lam", "beta"),
    "Weibull MLE": WEIBULL,
    "Chen MLE": CHEN,
    "Burr XII MLE": BURR12,
    "Burr XII MLE with its scale": WITH_SCALE,
    "Burr XII profile intervals": BURR12
    | {"estimators": {"ML": {"method": "mle", "interval": "profile"}}},
    "Burr XII posterior means": BURR12 | means("c", "k"),
    "Weibull posterior means": WEIBULL | means("shape", "scale"),
    "Burr X posterior means": BURR10 | means("alpha", "lam"),
    "Burr XII stress-strength MLE": STRESS_STRENGTH,
    "Burr XII stress-strength posterior mean": STRESS_STRENGTH | means("c", "k"),
    "Burr XII posterior means with its scale": WITH_SCALE
    | {"censoring": {"scheme": "complete"}}
    | means("c", "k", "scale"),
}


def seconds_for(work: dict[str, Any], replicates: int) -> float:
    with TemporaryDirectory() as out:
        started = time.process_time()
        burrsim.run(DESIGN | work | {"replicates": replicates, "n_jobs": 1, "out": out})
        return time.process_time() - started


def rate_of(work: dict[str, Any], seconds: float) -> float | None:
    """The best of three runs that are long enough. None if this release refuses the work."""
    try:
        replicates, taken = 20, seconds_for(work, 20)
    except burrsim.InputError:
        return None
    while replicates == 20 or taken < 0.7 * seconds:
        replicates = int(replicates * min(max(seconds / taken, 1.5), 30))
        taken = seconds_for(work, replicates)
    return replicates / min(taken, *(seconds_for(work, replicates) for _ in range(2)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3.0)
    parser.add_argument("names", nargs="*", help="the ends of the names of the works to time")
    given = parser.parse_args()
    chosen = [name for name in WORKS if any(name.endswith(end) for end in given.names or [""])]
    print(json.dumps({name: rate_of(WORKS[name], given.seconds) for name in chosen}, indent=0))
