import numpy as np
import pytest
from harness import draw
from scipy import stats

from burrsim.fitting import fit_data

TIMES = np.array([0.3, 0.5, 0.6, 0.9, 1.4])
JEFFREYS = {"J": {"method": "bayes", "prior": "jeffreys"}}
CURVES = ["Weibull probability plot", "Survival", "P-P plot", "Hazard"]


@pytest.fixture
def panels():
    """The lines of each panel, by its title and then their labels."""

    def panels(data, **settings):
        figure = fit_data(data, {"compare": False, **settings}).plot()
        return {
            axes.get_title(): {line.get_label(): line.get_xydata().T for line in axes.lines}
            for axes in figure.axes
        }

    return panels


def test_each_panel_shows_the_curve_that_it_names(panels):
    data = stats.CensoredData(TIMES, right=[0.7])
    drawn = panels(data, model={"c": 2, "estimate": ["k"]}, estimators=JEFFREYS)
    total = np.log1p(TIMES**2).sum() + np.log1p(0.7**2)
    name, fitted = "burr12 with c = 2", stats.burr12(2, 5 / total)

    x, y = drawn["Survival"]["Kaplan-Meier"]
    assert y == pytest.approx(stats.ecdf(data).sf.evaluate(x + 1e-12))
    x, y = drawn["Survival"][name]
    assert y == pytest.approx(fitted.sf(x))
    assert drawn["P-P plot"][name][0] == pytest.approx(fitted.cdf(TIMES))
    x, y = drawn["Hazard"][name]
    assert y == pytest.approx(fitted.pdf(x) / fitted.sf(x))
    k, y = next(iter(drawn["Profile likelihood of k"].values()))
    assert y == pytest.approx(5 * np.log(k * total / 5) - k * total + 5, abs=1e-9)
    k, y = drawn["Posterior of k"]["J"]
    assert y == pytest.approx(stats.gamma(5, scale=1 / total).pdf(k))


def test_a_profile_maximizes_over_the_other_parameter(panels):
    def profile(c):
        return stats.burr12.logpdf(TIMES, c, 5 / np.log1p(TIMES**c).sum()).sum()

    shapes, heights = next(iter(panels(TIMES)["Profile likelihood of c"].values()))
    peak = fit_data(TIMES, {}).log_likelihood
    assert heights == pytest.approx([profile(c) - peak for c in shapes], abs=1e-7)


def test_without_an_estimate_the_limit_and_the_best_rival_are_shown(panels, bearings):
    drawn = panels(bearings, model="burr12", compare=["weibull", "gamma"])
    assert list(drawn["Survival"]) == ["Kaplan-Meier", "Pareto limit", "gamma"]
    (_, heights), (_, (limit, _)) = drawn["Profile likelihood of c"].values()
    assert heights[0] < heights[-1] == pytest.approx(limit)


def test_counts_are_shown_at_their_inspections(panels):
    drawn = panels({"lower": [0, 0.5, 1, 2], "upper": [0.5, 1, 2, None], "count": [2, 4, 3, 1]})
    assert drawn["Survival"]["Kaplan-Meier"] == pytest.approx(
        np.array([[0.5, 1, 2], [0.8, 0.4, 0.1]])
    )


def test_a_mixture_has_a_profile_for_each_free_parameter(panels, frame_of):
    mixture = {"family": "burr12_mixture", "c": 1.0, "k": [3.0, 9.0], "p": [0.4, 0.6]}
    sample, _ = draw(mixture, 40, {"scheme": "type1", "censored": 0.2})
    profiles = [f"Profile likelihood of {name}" for name in ("k1", "k2", "p1")]
    assert list(panels(frame_of(sample))) == CURVES + profiles


def test_sufficient_statistics_have_no_times_to_show(panels):
    drawn = panels({"failures": 8, "sums": 15}, model={"c": 3}, estimators=JEFFREYS)
    assert list(drawn) == ["Profile likelihood of k", "Posterior of k"]


def test_the_plot_is_saved(tmp_path):
    fit_data(["1+", "2+"], {}).plot(tmp_path / "no failures.png")
    assert (tmp_path / "no failures.png").read_bytes().startswith(b"\x89PNG")


def test_a_weibull_is_straight_on_its_paper_and_the_points_are_at_mid_ranks(panels):
    drawn = panels(TIMES, model="weibull")["Weibull probability plot"]
    shape, scale = fit_data(TIMES, {"model": "weibull"}).estimates.estimate
    x, y = drawn["weibull"]
    assert y == pytest.approx(shape * np.log(x / scale))
    assert -np.expm1(-np.exp(drawn["Kaplan-Meier"][1])) == pytest.approx((np.arange(5) + 0.5) / 5)


def test_the_band_of_an_exponential_is_that_of_its_log_rate():
    figure = fit_data(TIMES, {"model": "exponential", "level": 0.9}).plot()
    x, y = figure.axes[1].collections[0].get_paths()[0].vertices.T
    factors = -np.log(y) / (x / TIMES.mean())
    assert np.abs(np.log(factors)) == pytest.approx(stats.norm.ppf(0.95) / np.sqrt(5))


def test_a_pareto_limit_has_no_hazard_before_its_edge(panels):
    times = 5 / (1 - np.arange(30) / 30) ** 2
    x, y = panels(times, model={"estimate": ["c", "k", "scale"]})["Hazard"]["Pareto limit"]
    assert x[0] < 5 and y == pytest.approx((x > 5) / np.log(times / 5).mean() / x)
