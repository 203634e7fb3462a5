"""A seed draws the samples that it drew in the released commit, and gets the same estimates."""

from pathlib import Path

import pandas as pd
import pytest
from released.record import KEYS, STUDIES, outcome

RELEASED = pd.read_parquet(Path(__file__).with_name("f7d9960.parquet"))
# Both releases promise estimates to 1e-6, and errors to 1e-5.
TOLERANCES = {"truth": 1e-9, "estimate": 2e-6, "lower": 2e-6, "upper": 2e-6, "se": 2e-5}
# That release took Lindley's third derivatives by differences of the second order, and missed its
# promise by up to ten times. The ends of a Wald interval are only as good as its error.
ROUGHNESS = 20


def _marked(name):
    is_slow = name.endswith("methods") and not name.startswith("burr12")
    return pytest.param(name, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize("name", list(map(_marked, STUDIES)))
def test_released_results_stand(name):
    then = RELEASED[RELEASED["study"] == name].set_index(KEYS)
    now = outcome(name, "store").set_index(KEYS)
    assert len(then) and now.index.tolist() == then.index.tolist()
    assert now["status"].tolist() == then["status"].tolist()
    samples = [frame.xs("sample", level="estimator")["estimate"] for frame in (now, then)]
    pd.testing.assert_series_equal(*samples, rtol=1e-10, atol=0)
    for column, tolerance in TOLERANCES.items():
        rough = ["lindley", *(["wald", "log_wald"] if column in ("lower", "upper") else [])]
        is_rough = now.index.get_level_values("estimator").isin(rough)
        for rows, factor in ((~is_rough, 1), (is_rough, ROUGHNESS)):
            pair = now.loc[rows, column], then.loc[rows, column]
            pd.testing.assert_series_equal(*pair, rtol=factor * tolerance, atol=1e-12)
