from collections import Counter

import pytest

from burrsim.engine import worker


@pytest.fixture
def computed(monkeypatch):
    """By estimator, the replicates that runs in this process compute."""
    counts, simulate = Counter(), worker.simulate

    def counting(task, *rest):
        for work in task:
            counts.update({series.estimator: len(work.replicates) for series in work.series})
        return simulate(task, *rest)

    monkeypatch.setattr(worker, "simulate", counting)
    return counts
