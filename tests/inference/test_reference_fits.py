"""The values in reference_fits.json come from brute-force integration and 40-digit optimization."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from harness import estimate

from burrsim.data.lifedata import LifeData
from burrsim.sampling.sample import Sample

CASES = json.loads(Path(__file__).with_name("reference_fits.json").read_text())


def read_sample(text):
    rows = np.genfromtxt(io.StringIO(text), delimiter=",", names=True, ndmin=1)
    if "time" in rows.dtype.names:
        lower, upper = rows["time"], np.where(rows["status"], rows["time"], np.inf)
        component = np.nan_to_num(rows["component"]).astype(int) - 1
    else:
        lower, upper, component = rows["lower"], np.nan_to_num(rows["upper"], nan=np.inf), None
    return Sample.from_data(LifeData(lower, upper, rows["count"].astype(int), component))


def assert_as_expected(results, case):
    for row in case["expected"]:
        result = results[row["estimator"]][row["target"]]
        assert result.value[0] == pytest.approx(row["estimate"], rel=1e-6, abs=0), row
        if row.get("se") is not None:
            assert result.se[0] == pytest.approx(row["se"], rel=1e-5, abs=0), row


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_a_reference_fit_is_reproduced(case):
    spec, sample = case["spec"], read_sample(case["data"])
    results = {
        label: estimate(sample, spec["model"], estimator, spec.get("targets"))
        for label, estimator in spec["estimators"].items()
    }
    assert_as_expected(results, case)
