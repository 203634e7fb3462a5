import numpy as np
import pytest

import burrsim


def test_a_bootstrap_p_value_counts_the_data_among_the_samples():
    """No sample from a Weibull fit is as far from it as these two clusters."""
    times = np.append(np.linspace(1, 1.1, 30), np.linspace(50, 51, 30))
    tests = burrsim.fit(times, model="weibull", bootstrap=39).goodness_of_fit
    assert tests["p_value"].tolist() == pytest.approx([1 / 40] * len(tests)) and len(tests)
