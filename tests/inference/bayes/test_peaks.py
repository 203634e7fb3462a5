"""Posteriors with a second peak, and moments that diverge only far from the bulk."""

import numpy as np
import pytest
from harness import draw, estimate
from scipy import special, stats

from burrsim.inference.status import Status
from burrsim.sampling.sample import Sample

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

STRENGTHS = np.array([
    441.4, 450.4, 369.9, 331.9, 436.8, 461.1, 441.2, 443.7, 473.9, 492.4, 477.6, 322.6, 468.8,
    394.7, 451.5, 446.3, 476.6, 427.2, 424.2, 459.1, 381.6, 407.2, 450.7, 444.3, 462.6, 430.6,
    432.3, 464.1, 462.4, 425.3, 416.3, 454.6, 436.3, 446.5, 451.1, 454.7, 474.8, 409.8, 458.7,
    452.6, 464.7, 438.6, 433.3, 445.5, 421.0, 443.4, 402.2, 461.4, 468.9, 436.8, 476.7, 402.6,
    422.2, 423.5, 444.0, 448.5, 436.2, 405.5, 465.8, 434.6, 403.6, 444.2, 423.5, 430.7, 420.0,
    435.3, 449.9, 400.4, 453.8, 474.4, 446.7, 480.4, 435.0, 455.7, 466.1, 446.3, 443.4, 438.7,
    394.7, 484.9, 461.7, 435.6, 462.8, 450.3, 360.8, 457.1, 457.9, 434.9, 362.6, 473.2, 466.9,
    481.1, 385.7, 474.5, 472.4, 476.8, 468.0, 426.7, 469.6, 435.4,
])  # fmt: skip
GAMMA = {"shape": 1, "rate": 1}
LAWS = {
    "weibull": lambda x, shape, scale: stats.weibull_min.logpdf(x, shape, scale=scale),
    "scipy.lognorm": lambda x, s, scale: stats.lognorm.logpdf(x, s, scale=scale),
    "burr12": lambda x, c, scale: stats.burr12.logpdf(x, c, 2, scale=scale),
}


def posterior(family, shape, times, rate=1):
    t = np.log(times)[:, None]
    model = {"family": family, "estimate": [shape, "scale"]} | ({"k": 2} if shape == "c" else {})
    prior = {shape: GAMMA, "scale": GAMMA | {"rate": rate}}
    method = {"method": "bayes", "prior": prior, "interval": "equal_tail"}
    return estimate(Sample(1, t, np.ones_like(t), np.zeros_like(t)), model, method)


def brute_force(family, times, rate):
    """The means, by the trapezoid rule in logarithms on a grid that is finest near the data."""
    shape = np.exp(np.linspace(-4.5, 4.5, 361))[:, None]
    v = np.linspace(-7.2, 4.5, 501)
    scale = np.median(times) * np.exp(0.02 * np.sinh(v))
    log_mass = np.log(shape * scale * np.cosh(v)) - shape - rate * scale
    for time in times:
        log_mass = log_mass + np.nan_to_num(LAWS[family](time, shape, scale), nan=-np.inf)
    weights = special.softmax(log_mass)
    return (weights * shape).sum(), (weights * scale).sum()


def test_a_far_higher_peak_that_the_data_do_not_point_to():
    found = posterior("weibull", "shape", STRENGTHS)
    assert [own.value[0] for own in found.values()] == pytest.approx([0.353478, 45.1153], rel=2e-6)


@pytest.mark.parametrize(
    ("family", "shape", "rate"),
    [
        ("weibull", "shape", 0.83),
        ("weibull", "shape", 0.9),
        ("scipy.lognorm", "s", 1),
        ("burr12", "c", 1),
    ],
)
def test_two_peaks_share_the_mass(family, shape, rate):
    times = STRENGTHS[:100:4] / 4
    found = posterior(family, shape, times, rate)
    assert all(own.interval_status[0] == Status.OK for own in found.values())
    expected = brute_force(family, times, rate)
    assert [own.value[0] for own in found.values()] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("n", [20, 50, 100, 1_000])
def test_under_jeffreys_a_weibull_scale_has_no_mean_at_any_n(n):
    """Given the shape b, the mean diverges for b <= 1 / n."""
    sample, _ = draw({"family": "weibull", "shape": 1.5, "scale": 2}, n, size=10)
    found = estimate(sample, {"family": "weibull"}, {"method": "bayes", "prior": "jeffreys"})
    assert (found["scale"].status == Status.INFINITE_MOMENT).all()
    assert (found["shape"].status == Status.OK).all()


def test_the_rounding_of_a_far_entropy_is_not_taken_for_divergence():
    """A log-logistic's entropy is 2 + log(scale / shape)."""
    written = {"written": {"survival": "1 / (1 + (x/scale)^shape)"}}
    model = {"family": "written", "shape": 3, "scale": 1}
    sample, _ = draw(model, 20, size=2, families=written)
    loss = {"name": "linex", "a": 0.5}
    method = {"method": "bayes", "prior": {"shape": GAMMA, "scale": GAMMA}, "loss": loss}
    targets = ["entropy", {"exact": "2 + log(scale / shape)"}]
    found = estimate(sample, model, method, targets, families=written)
    assert found["entropy"].value == pytest.approx(found["exact"].value, rel=1e-6)
