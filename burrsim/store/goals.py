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
from burrsim.store.tail_weight import has_heavy_tail
from burrsim.store.tally import ABSENT, Tally

_FIRST_ROUND = 1_000
# A few replicates may overstate what is needed, so a round is at most this many times the last.
_MAX_GROWTH = 5


@dataclass(frozen=True)
class Goal:
    replicates: int
    missing: int  # of the series that lacks most
    imprecise: bool = False  # it is at the ceiling, and short of the precision


def first_goal(study: StudyRecord) -> int:
    return study.replicates if study.precision is None else min(_FIRST_ROUND, study.replicates)


def next_goal(study: StudyRecord, cell: CellRecord, contents: Contents, goal: int) -> int:
    """After a round that is complete: the next one's end, or the same if the cell is done."""
    if study.precision is None or goal == study.replicates:
        return goal
    if (excess := _relative_error(cell, contents, goal) / study.precision) > 1:
        wanted = int(goal * min(1.05 * excess**2, _MAX_GROWTH))
        return min(block_around(_units(cell), wanted).stop, study.replicates)
    # An earlier study may have drawn more, and the summary will use them.
    return min(max(map(contents.end, cell.series)), study.replicates)


def find_goal(study: StudyRecord, cell: CellRecord, contents: Contents) -> Goal:
    """Where the rounds have got to."""
    goal, previous = first_goal(study), 0
    while goal != previous:
        if missing := max(sum(map(len, contents.missing(s, range(goal)))) for s in cell.series):
            return Goal(goal, missing)
        goal, previous = next_goal(study, cell, contents, goal), goal
    is_short = (
        study.precision is not None and _relative_error(cell, contents, goal) > study.precision
    )
    return Goal(goal, 0, is_short)


def _relative_error(cell: CellRecord, contents: Contents, goal: int) -> float:
    """The worst over the cell's MSEs. A rejection rate counts with its plain error."""
    worst = 0.0
    for series, tally in contents.tallies([s for s in cell.series if not s.loss], goal).items():
        if cell.estimators[series.estimator].rejections:
            is_rate = series.target == "reject"
            error = float(mean_and_error(np.array(tally.moments["estimate"]))[1]) if is_rate else 0
        else:
            mse, mcse = map(float, mean_and_error(np.array(tally.moments["squared"])))
            error = np.inf if _has_no_error_bar(tally) else mcse / mse if mse else 0.0
        worst = max(worst, np.inf if np.isnan(error) else error)
    return worst


def _has_no_error_bar(tally: Tally) -> bool:
    """Format 1 stopped regardless of the tail, and its rounds must replay as they were run."""
    with np.errstate(all="ignore"):
        return has_heavy_tail(tally) if ABSENT in tally.moments else bool(np.isinf(tally.mse_exact))


def _units(cell: CellRecord) -> int:
    """In one replicate, over all its groups."""
    settings = cell.settings
    groups = {key.split(".")[1] for key in settings if key.startswith("groups.")}
    sizes = (settings.get(f"groups.{name}.n", settings.get("n", 0)) for name in groups)
    return int(sum(sizes) or settings.get("n", 1))
