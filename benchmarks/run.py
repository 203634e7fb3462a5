"""Times burrsim and its peers on the same work, checks that they agree, and prints the ratios.

Usage: python benchmarks/run.py [--scale 0.1]. It exits with 1 if any answers disagree.
"""

import argparse
import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import peers
from measuring import (
    BURRSIM,
    HERE,
    bare_kernel_seconds,
    checked_out,
    command,
    drawing_seconds,
    on_cores,
    rate_under,
    samples_and_answers,
    whole_run,
)
from peers import LifeTest, Vector
from works import WORKS

Loop = Callable[[list[LifeTest]], tuple[float, Vector]]
Row = tuple[str, ...]


def in_python(fit_one: Callable[[LifeTest], Vector]) -> Loop:
    def loop(tests: list[LifeTest]) -> tuple[float, Vector]:
        with warnings.catch_warnings(action="ignore"):
            fit_one(tests[0])
            started = time.perf_counter()
            answers = np.array([fit_one(test) for test in tests])
        return time.perf_counter() - started, answers

    return loop


def in_batches(fit_all: Callable[[list[LifeTest]], Vector]) -> Loop:
    def loop(tests: list[LifeTest]) -> tuple[float, Vector]:
        started = time.perf_counter()
        answers = [fit_all(tests[i : i + 2_000]) for i in range(0, len(tests), 2_000)]
        return time.perf_counter() - started, np.vstack(answers)

    return loop


def in_r(method: str) -> Loop:
    def loop(tests: list[LifeTest]) -> tuple[float, Vector]:
        with TemporaryDirectory() as folder:
            samples, answers = Path(folder, "samples.csv"), Path(folder, "answers.csv")
            np.savetxt(samples, [test.times for test in tests], delimiter=",")
            words = [HERE / "peers.R", method, samples, tests[0].survivors, answers]
            seconds = float(subprocess.check_output(["Rscript", *map(str, words)]))
            return seconds, np.loadtxt(answers, delimiter=",")

    return loop


def has_r(*packages: str) -> bool:
    check = ["Rscript", "-e", ";".join(["1", *(f"library({name})" for name in packages)])]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


# For each study: its replicates, then each peer with its samples and the relative accuracy that its
# own method allows.
CONTESTS: dict[str, tuple[int, list[tuple[str, Loop, int, float]]]] = {
    "mle": (
        10_000_000,
        [
            (
                "hand-batched NumPy, estimates alone",
                in_batches(peers.batched_burr12),
                200_000,
                1e-6,
            ),
            ("a scipy.optimize loop", in_python(peers.optimize_burr12), 2_000, 1e-4),
            ("scipy.stats.burr12.fit", in_python(peers.scipy_burr12), 200, 1e-3),
            ("R fitdistrplus", in_r("fitdistrplus"), 500, 1e-2),
            ("an R optim loop", in_r("optim"), 5_000, 1e-2),
        ],
    ),
    "posterior": (
        2_000_000,
        [
            ("a loop over one fixed grid", in_python(peers.grid_posterior), 50_000, 1e-3),
            ("a quad loop", in_python(peers.quad_posterior), 500, 1e-6),
            ("a Metropolis loop of 11,000 steps", in_python(peers.metropolis_posterior), 50, 0.15),
        ],
    ),
    "burr10": (
        2_000_000,
        [("scipy.stats.exponweib.fit", in_python(peers.scipy_exponweib), 200, 1e-3)],
    ),
    "mixture": (1_000_000, [("a NumPy loop", in_python(peers.looped_mixture), 10_000, 1e-9)]),
}
FIRST_RELEASE = "f7d9960"


def against_the_first_release(scale: float) -> Iterator[Row]:
    yield "Work", "burrsim, per s", f"{FIRST_RELEASE}, per s", "Ratio"
    with checked_out(FIRST_RELEASE) as source:
        for work in WORKS:
            # By turns, since a shared machine's speed drifts.
            turns = [
                [rate_under(own, work, 3 * scale) for own in (HERE.parent, source)]
                for _ in range(2)
            ]
            rate, old = np.max(turns, axis=0)
            theirs = (f"{old:,.0f}", f"{rate / old:.1f}") if old else ("refused", "")
            yield work, f"{rate:,.0f}", *theirs


def against_peers(scale: float) -> Iterator[Row]:
    yield "Work", "burrsim, per s", "Against", "per s", "Ratio", "Largest relative gap"
    for name, (replicates, contestants) in CONTESTS.items():
        study, count = str(HERE / f"{name}.yaml"), int(replicates * scale)
        rate = count / whole_run(study, f"replicates={count}").seconds
        for peer, loop, samples, tolerance in contestants:
            if "R " in peer and not has_r(*["fitdistrplus", "actuar"] * ("fitdistrplus" in peer)):
                yield name, f"{rate:,.0f}", peer, "not installed", "", ""
                continue
            tests, ours = samples_and_answers(study, max(int(samples * scale), 5))
            with on_cores(1):
                seconds, theirs = loop(tests)
            gap, pace = np.abs(theirs / ours[:, : theirs.shape[1]] - 1).max(), len(tests) / seconds
            verdict = f"{gap:.0e}" + ("" if gap <= tolerance else " DISAGREES")
            yield name, f"{rate:,.0f}", peer, f"{pace:,.0f}", f"{rate / pace:,.1f}", verdict


def overheads(scale: float) -> Iterator[Row]:
    def row(work: str, seconds: float, other: str, theirs: float) -> Row:
        return work, f"{seconds:.2f}", other, f"{theirs:.2f}", f"{seconds / theirs:.2f}"

    yield "Work", "Seconds", "Against", "Seconds", "Ratio"
    study, count = str(HERE / "mle.yaml"), int(20_000_000 * scale)
    replicates = f"replicates={count}"
    jobs: list[Callable[[], float]] = [
        lambda: whole_run(study, replicates).seconds,
        lambda: whole_run(study, replicates, cores=2).seconds,
        lambda: whole_run(study, replicates, "keep=summary").seconds,
        lambda: whole_run(study, replicates, "keep=summary", cores=2).seconds,
        lambda: bare_kernel_seconds(study, count),
        lambda: whole_run("progressive", replicates, "keep=summary").seconds,
        lambda: drawing_seconds("progressive", count),
    ]
    # The best of three, since a shared machine's speed drifts by as much as these differ.
    best = np.min([[job() for job in jobs] for _ in range(3)], axis=0)
    one, two, lean_one, lean_two, kernel, summary, drawing = best
    yield row(f"mle, {count:,} replicates", one, "the bare kernel", kernel)
    yield row("the same on one core", one, "two cores", two)
    yield row("the same, keeping only the summary", lean_one, "two cores", lean_two)
    yield row(f"progressive, {count:,} a cell", summary, "its random numbers", drawing)
    starts = ([BURRSIM, "--help"], [sys.executable, "-c", "import pandas"])
    ours, theirs = (min(command(*words).seconds for _ in range(5)) for words in starts)
    yield row("burrsim --help", ours, "import pandas", theirs)


def scaling(scale: float) -> Iterator[Row]:
    yield "Cells", "n", "Replicates a cell", "Seconds", "Peak MB"
    base = int(2_000_000 * scale)
    sizes = [(1, 30, base), (1, 30, 10 * base), (1, 300, base), (10, 30, base)]
    for cells, n, replicates in [
        *sizes,
        (int(1_000 * scale), 30, 200),
        (int(10_000 * scale), 30, 200),
    ]:
        design = (f"seed=range({cells})", f"n={n}", f"censoring.r={n * 7 // 10}")
        usage = whole_run(str(HERE / "mle.yaml"), *design, f"replicates={replicates}")
        yield (
            f"{cells:,}",
            str(n),
            f"{replicates:,}",
            f"{usage.seconds:.1f}",
            f"{usage.megabytes:.0f}",
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--scale", type=float, default=1.0, help="less than 1 is quicker, and flatters the peers"
    )
    tables = {t.__name__: t for t in (against_the_first_release, against_peers, overheads, scaling)}
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    given, agrees = parser.parse_args(), True
    for table, scale in ((tables[name], given.scale) for name in given.only):
        for i, row in enumerate(table(scale)):
            print(
                f"| {' | '.join(row)} |" + ("\n" + "|---" * len(row) + "|") * (i == 0), flush=True
            )
            agrees &= "DISAGREES" not in row[-1]
        print()
    return 0 if agrees else 1


if __name__ == "__main__":
    sys.exit(main())
