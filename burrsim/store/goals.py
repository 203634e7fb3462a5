"""How many replicates a cell should have.

Under `precision` that is settled in rounds, each judged on the replicates before its end alone.
The rounds are replayed from the store, so any run stops at the same place, however it was shared
out or interrupted.
"""

from dataclasses import dataclass

import numpy as np

from burrsim.sampling.streams import block_around
from burrsim.store.contents import Contents
from burrsim.store.moments import mean_and_error
from burrsim.store.records import CellRecord, StudyRecord

_FIRST_ROUND = 1_000
# A few replicates may overstate what is needed, so a round is at most this many times the last.
_MAX_GROWTH = 5


@dataclass(frozen=True)
class Goal:
    replicates: int
    missing: int  # of the series that lacks most
    imprecise: bool = False  # it is at the ceiling, and short of the precision


def find_goal(study: StudyRecord, cell: CellRecord, contents: Contents, start: int = 0) -> Goal:
    """`start` is a goal that an earlier call gave, from which the replay may go on."""

    def missing(goal: int) -> int:
        return max(sum(map(len, contents.missing(s, range(goal)))) for s in cell.series)

    ceiling = study.replicates
    if study.precision is None:
        return Goal(ceiling, missing(ceiling))
    goal = start or min(_FIRST_ROUND, ceiling)
    while not (lacking := missing(goal)):
        excess = _relative_error(cell, contents, goal) / study.precision
        if goal == ceiling:
            return Goal(goal, 0, imprecise=excess > 1)
        if excess > 1:
            wanted = int(goal * min(1.05 * excess**2, _MAX_GROWTH))
            goal = min(block_around(cell.settings["n"], wanted).stop, ceiling)
        elif goal < (stored := min(max(map(contents.end, cell.series)), ceiling)):
            goal = stored  # an earlier study drew more, and the summary will use them
        else:
            return Goal(goal, 0)
    return Goal(goal, lacking)


def _relative_error(cell: CellRecord, contents: Contents, goal: int) -> float:
    """The worst over the cell's MSEs. A rejection rate counts with its plain error."""
    worst = 0.0
    for series, tally in contents.tallies([s for s in cell.series if not s.loss], goal).items():
        if cell.estimators[series.estimator].rejections:
            is_rate = series.target == "reject"
            error = float(mean_and_error(np.array(tally.moments["estimate"]))[1]) if is_rate else 0
        else:
            mse, mcse = map(float, mean_and_error(np.array(tally.moments["squared"])))
            error = np.inf if np.isinf(tally.mse_exact) else mcse / mse if mse else 0.0
        worst = max(worst, np.inf if np.isnan(error) else error)
    return worst
