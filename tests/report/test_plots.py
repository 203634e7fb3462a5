from pathlib import Path

import numpy as np
import pytest


def test_risk_is_drawn_against_an_axis_with_two_standard_errors(run):
    results = run("n=40,20", "model.k=1,2", targets=["k"])
    panel = results.plot(against="model.k").axes[1]
    rows = results.summary.query("n == 20 and estimator == 'B'")
    line, _, (bars,) = panel.containers[1]
    assert panel.get_title() == "k, n=20"
    np.testing.assert_allclose(line.get_xydata(), rows[["model.k", "mse"]])
    np.testing.assert_allclose(np.ptp(bars.get_segments(), axis=1)[:, 1], 4 * rows["mse_mcse"])


def test_coverage_is_drawn_beside_its_nominal_level(run):
    panel = run("n=20,40", level=0.9).plot(kind="coverage").axes[0]
    assert list(panel.lines[-1].get_ydata()) == [0.9, 0.9]


def test_a_box_holds_the_quartiles_of_the_errors(run):
    results = run(targets=["k"], estimators=None)
    box = results.plot(kind="distribution").axes[0].lines[0].get_xdata()
    quartiles = results.replicates()["estimate"].quantile([0.25, 0.75]) - 0.5
    np.testing.assert_allclose([box.min(), box.max()], quartiles)


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_a_plot_is_saved_in_the_format_of_its_name(run, cli, name, start):
    assert cli("summarize", run().path, "--plot", name)[0] == 0
    assert Path(name).read_bytes().startswith(start)
