"""Times every built-in family with every method, interval and target, to show what is far off.

Usage: python benchmarks/cliffs.py [--families NAME ...] [--works PART ...] [--csv FILE].
A time is that of one batch in a warm process, or of as much of one as takes about `--seconds`.
"""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from works import DESIGN, GAMMA

from burrsim import InputError
from burrsim.engine.simulate import retain_freed_memory
from burrsim.inference.methods.base import Replicates
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status
from burrsim.study.cell import Cell
from burrsim.study.study import read_study

# Each is fitted with all of these unknown.
MODELS: dict[str, dict[str, float]] = {
    "exponential": {"rate": 1},
    "rayleigh": {"scale": 1},
    "burr12": {"c": 4, "k": 2},
    "burr10": {"alpha": 2, "lam": 1},
    "burr3": {"c": 3, "k": 2},
    "weibull": {"shape": 1.5, "scale": 2},
    "inverse_weibull": {"shape": 4, "scale": 1},
    "gamma": {"shape": 2, "scale": 1},
    "lognormal": {"mu": 0.3, "sigma": 0.5},
    "loglogistic": {"shape": 4, "scale": 1},
    "lomax": {"shape": 4, "scale": 3},
    "gompertz": {"a": 0.3, "b": 1},
    "chen": {"lam": 0.5, "beta": 0.8},
    "kumaraswamy": {"a": 2, "b": 3},
    "generalized_exponential": {"alpha": 2, "lam": 1},
    "burr12 with scale": {"c": 4, "k": 2, "scale": 1},
    "burr3 with scale": {"c": 3, "k": 2, "scale": 1},
    "exponentiated_weibull": {"alpha": 2, "beta": 1.5, "lam": 1},
}
TARGETS = ("reliability@0.7", "hazard@0.7", "quantile@0.1", "mean", "cv", "entropy")
DISTANCES = ("mps", "weighted_least_squares", "anderson_darling", "percentile", "moments")


def works(unknown: list[str]) -> Iterator[tuple[str, dict[str, Any], list[str]]]:
    """Methods that only plug a fit into a target are timed with the parameters alone."""
    prior = {"prior": {p: {"normal": [0, 3]} if p == "mu" else GAMMA for p in unknown}}
    bayes, loss = {"method": "bayes", **prior}, {"formula": "(estimate - truth)^2 / (1 + truth^2)"}
    yield from ((method, {"method": method}, unknown) for method in DISTANCES)
    yield "marginal mode", {"method": "posterior_mode", "kind": "marginal", **prior}, unknown
    yield "formula loss", bayes | {"loss": loss}, unknown
    for name, estimator in {
        "wald": {"method": "mle", "interval": "wald"},
        "profile": {"method": "mle", "interval": "profile"},
        "lindley": {"method": "lindley", **prior},
        "tierney_kadane": {"method": "tierney_kadane", **prior},
        "posterior mean": bayes,
        "median and hpd": bayes | {"loss": "absolute", "interval": "hpd"},
    }.items():
        yield name, estimator, unknown
        yield from ((name, estimator, [target]) for target in (*TARGETS, "residual_life@0.5"))


def estimate(cell: Cell, block: range) -> tuple[float, float]:
    """The milliseconds a replicate, and the share of them that did not converge."""
    (entry,), (samples, truth, _) = cell.entries, cell.draw(block)
    problem = Problem(entry.setup.model, entry.setup.model.known(truth), samples)
    started = time.process_time()
    own = Replicates(block, cell.streams(block))
    found = entry.estimator.estimate_all(problem, entry.targets, own)
    taken = time.process_time() - started
    problem.release()
    statuses = [s for one in found for s in (one.status, one.interval_status) if s is not None]
    return 1e3 * taken / len(block), np.any(np.equal(statuses, Status.NOT_CONVERGED), axis=0).mean()


def timings(families: list[str], parts: list[str], seconds: float) -> Iterator[dict[str, Any]]:
    for family in families:
        unknown = list(values := MODELS[family])
        model = {"family": family.split()[0], **values, "estimate": unknown}
        for method, estimator, targets in works(unknown):
            target = "parameters" if targets is unknown else targets[0].partition("@")[0]
            if not any(part in f"{method} {target}" for part in parts):
                continue
            study = DESIGN | {"model": model, "targets": targets, "estimators": {"it": estimator}}
            try:
                (cell,) = read_study(
                    study | ({"censoring": None} if method == "moments" else {})
                ).cells
            except InputError:
                continue
            (entry,), foretold = cell.entries, cell.cost_of(cell.entries) / 1e3
            batch = entry.estimator.batch_size(entry.setup)
            size = int(np.clip(1e3 * seconds / foretold, min(batch, 8), batch))
            taken, lost = estimate(cell, range(size))
            if taken * size < 5e3 * seconds:  # the first also compiled the formulas
                taken, lost = estimate(cell, range(size, 2 * size))
            yield {
                "family": family, "unknowns": len(unknown), "method": method, "target": target,
                "ms": taken, "over foretold": taken / foretold, "batch": batch,
                "not converged": lost,
            }  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--works", nargs="+", default=[""], help="as in profile, or 'hpd mean'")
    parser.add_argument("--seconds", type=float, default=0.3)
    parser.add_argument("--csv", help="a file for every timing")
    given = parser.parse_args()
    retain_freed_memory()
    found = []
    for row in timings(given.families, given.works, given.seconds):
        rows = pd.DataFrame(found := [*found, row])
        if given.csv:
            rows.to_csv(given.csv, index=False)
    alike = rows.groupby(["unknowns", "method", "target"], sort=False)["ms"]
    rows["over median"] = rows["ms"] / alike.transform("median")
    for title, table in {
        "Milliseconds a replicate": alike.agg(["min", "median", "max"]).reset_index(),
        "Furthest off their neighbours": rows.nlargest(15, "over median"),
        "The cost that sizes tasks": rows["over foretold"].quantile([0, 0.05, 0.5, 0.95, 1]),
    }.items():
        print(f"{title}\n{table.to_string(float_format='{:.3g}'.format)}\n")


if __name__ == "__main__":
    main()
