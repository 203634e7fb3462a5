import numpy as np
import pytest

import burrsim


def test_the_weibull_plans_give_the_published_variances(cli):
    assert cli("new", "mine", "--from", "weibull_plans")[0] == 0
    audit = burrsim.run("mine.yaml", replicates=2000, n_jobs=1).audit
    assert len(audit) == 48 and audit["z"].notna().all()
    assert (audit["verdict"] == "differs").sum() <= 1  # each does once in 370 times
    assert np.sqrt((audit["z"] ** 2).mean()) < 1.6


@pytest.mark.slow
def test_the_adaptive_study_fills_every_table(cli):
    assert cli("new", "mine", "--from", "adaptive")[0] == 0
    results = burrsim.run("mine.yaml", "estimators.ML.resamples=99", replicates=20)
    assert len(results.summary) == 9 * 5 * 4
    assert np.isfinite(results.summary[["bias", "mse", "coverage", "width"]]).all(axis=None)
    assert "ML (boot-p)" in results.table()
