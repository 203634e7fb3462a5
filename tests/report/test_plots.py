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


def test_a_nested_loop_has_a_step_for_each_cell_with_n_running_fastest(run):
    results = run("n=40,20", "model.k=1,2", targets=["k"], replicates=100)
    steps = results.plot(kind="nested_loop").axes[0].patches[0].get_data().values
    rows = results.summary.query("estimator == 'ML'").sort_values(["model.k", "n"])
    np.testing.assert_allclose(steps, rows["mse"])


def test_a_groups_size_is_the_usual_axis(run):
    groups = {"X": {"model": {"k": 1}}, "Y": {"model": {"k": 2}}}
    grid = {"model.c": [2, 3], "groups.Y.n": [10, 20]}
    results = run(groups=groups, grid=grid, targets=["k_Y"], estimators=None, replicates=50)
    assert results.plot(style="paper").axes[0].get_xlabel() == "$n_{Y}$"


def test_a_long_legend_is_whole_and_a_pdf_has_truetype_fonts(run):
    scales = {f"A label that is rather long, {i}": i for i in range(1, 21)}
    priors = {name: {"k": {"shape": i, "rate": 2}} for name, i in scales.items()}
    estimators = {name: {"method": "bayes", "prior": prior} for name, prior in priors.items()}
    figure = run("n=20,30", estimators=estimators, targets=["k"], replicates=20).plot("a.pdf")
    figure.draw_without_rendering()
    assert all(figure.bbox.contains(*p) for p in figure.legends[0].get_window_extent().corners())
    content = Path("a.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content
