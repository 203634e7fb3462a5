"""The mixture's posterior, against integrals of its likelihood as written, with no allocations."""

import numpy as np
import pytest
from harness import estimate
from inference.bayes.brute_force import Distribution, legendre
from inference.bayes.cases import bayes, entropy, gamma, linex, mode, observed, statuses
from scipy import optimize, special

from burrsim.inference.burr.allocations import MAX_ALLOCATIONS, count_allocations
from burrsim.sampling.sample import Sample


def mixture(components=2):
    return {"family": "burr12_mixture", "components": components, "c": 1}


def with_statistics(failures, sums, survivors):
    """Survivors are (log(1 + time), count). Such times may be too large for a double."""
    exposure = np.array([*np.divide(sums, failures), *(y for y, _ in survivors)])[:, None]
    failed = np.array([*failures, *[0] * len(survivors)], dtype=float)[:, None]
    removed = np.array([*[0] * len(failures), *(count for _, count in survivors)], dtype=float)
    labels = np.array([*range(len(failures)), *[-1] * len(survivors)])[:, None]
    log_time = exposure + np.log(-np.expm1(-exposure))
    return Sample(1, log_time, failed, removed[:, None], component=labels)


class Cube:
    """The posterior of (k1, k2, p1) on a Gauss-Legendre grid, under Gamma(a, b) and Beta priors."""

    def __init__(self, data, a, b, concentration, box, panels=4):
        self.settings, self.box, self.panels = (data, a, b, concentration), box, panels
        self.total = self.mass(box).sum()

    def nodes(self, box):
        rules = [legendre(*ends, self.panels) for ends in box]
        return np.ix_(*(x for x, _ in rules)), np.einsum("i,j,k->ijk", *(w for _, w in rules))

    def log_density(self, k1, k2, p):
        (failures, sums, survivors), a, b, concentration = self.settings
        total = 0
        for k, weight, r, s, d in zip(
            (k1, k2), (p, 1 - p), failures, sums, concentration, strict=True
        ):
            total = total + (a + r - 1) * np.log(k) - (b + s) * k + (d + r - 1) * np.log(weight)
        for y, count in survivors:
            total = total + count * np.log(p * np.exp(-k1 * y) + (1 - p) * np.exp(-k2 * y))
        return total

    def mass(self, box):
        nodes, weights = self.nodes(box)
        return weights * np.exp(self.log_density(*nodes) - self.log_density(*np.mean(self.box, 1)))

    def expect(self, g):
        return (self.mass(self.box) * g(*self.nodes(self.box)[0])).sum() / self.total

    def cdf(self, axis, value):
        box = np.array(self.box, dtype=float)
        box[axis, 1] = value
        return self.mass(box).sum() / self.total


DATA = (6, 9), (2.5, 1.1), [(0.3, 2), (0.9, 3)]
BOX = (0, 13), (0, 36), (0, 1)
PRIORS = {
    "gamma": ({"k": gamma(2, 0.5), "p": {"dirichlet": [2, 3]}}, (2, 0.5, (2, 3))),
    "uniform": ("uniform", (1, 0, (1, 1))),
    "jeffreys": ("jeffreys", (0, 0, (1, 1))),
}
TARGETS = {
    "k1": lambda k1, k2, p: k1,
    "k2": lambda k1, k2, p: k2,
    "p1": lambda k1, k2, p: p,
    "reliability@0.5": lambda k1, k2, p: p * 1.5**-k1 + (1 - p) * 1.5**-k2,
}


@pytest.fixture(scope="module", params=PRIORS)
def case(request):
    prior, hyperparameters = PRIORS[request.param]
    return prior, Cube(DATA, *hyperparameters, BOX)


def fit(estimator, targets=TARGETS):
    return estimate(with_statistics(*DATA), mixture(), estimator, list(targets))


def test_means_and_sds(case):
    prior, cube = case
    for name, result in fit(bayes(prior)).items():
        mean = cube.expect(TARGETS[name])
        sd = np.sqrt(cube.expect(lambda *x, g=TARGETS[name]: g(*x) ** 2) - mean**2)
        assert (result.value[0], result.se[0]) == pytest.approx((mean, sd), rel=1e-6)


@pytest.mark.parametrize(
    ("loss", "forth", "back"),
    [
        ("log", np.log, np.exp),
        (linex(0.8), lambda u: np.exp(-0.8 * u), lambda mean: -np.log(mean) / 0.8),
        (entropy(1), np.reciprocal, np.reciprocal),
    ],
)
def test_other_losses(case, loss, forth, back):
    prior, cube = case
    for name, result in fit(bayes(prior, loss)).items():
        expected = back(cube.expect(lambda *x, g=TARGETS[name]: forth(g(*x))))
        allowed = 0.01 * result.se[0] if "@" in name else 1e-6 * expected
        assert result.value[0] == pytest.approx(expected, abs=allowed)


def test_medians_intervals_and_modes():
    prior, hyperparameters = PRIORS["gamma"]
    cube, names = Cube(DATA, *hyperparameters, BOX), ["k1", "k2", "p1"]
    equal, shortest = (
        fit(bayes(prior, "absolute", interval=i), names) for i in ("equal_tail", "hpd")
    )
    marginal, joint = (fit(mode(prior, kind), names) for kind in ("marginal", "joint"))
    for axis, name in enumerate(names):
        truth = Distribution(lambda x, axis=axis: cube.cdf(axis, x), equal[name].se[0])
        assert truth.quantile_error(equal[name].value[0], 0.5) < 1e-6
        assert truth.quantile_error(equal[name].upper[0], 0.975) < 1e-6
        assert truth.hpd_error(shortest[name].lower[0], shortest[name].upper[0], 0.95) < 1e-6
        assert truth.mode_error(marginal[name].value[0]) < 1e-6
    best = optimize.minimize(
        lambda x: -cube.log_density(*x), [1, 5, 0.5], method="Nelder-Mead", tol=1e-12
    )
    assert [joint[name].value[0] for name in names] == pytest.approx(best.x, rel=1e-6)


def test_the_interval_of_a_reliability_is_within_a_fiftieth_of_its_sd():
    prior, hyperparameters = PRIORS["jeffreys"]
    cube, name = Cube(DATA, *hyperparameters, BOX, panels=9), "reliability@0.5"
    result = fit(bayes(prior, "absolute", interval="equal_tail"), [name])[name]
    values = TARGETS[name](*cube.nodes(BOX)[0]).ravel()
    expected = np.quantile(
        values, [0.025, 0.5, 0.975], weights=cube.mass(BOX).ravel(), method="inverted_cdf"
    )
    found = np.concatenate([result.lower, result.value, result.upper])
    assert found == pytest.approx(expected, abs=0.02 * result.se[0])


def test_thousands_of_survivors():
    data = (900, 1500), (190, 190), [(0.5, 3000)]
    cube = Cube(data, 0, 0, (1, 1), [(0.3, 0.8), (4.5, 8.2), (0.65, 0.75)], panels=5)
    results = estimate(with_statistics(*data), mixture(), bayes("jeffreys"), list(TARGETS))
    for name, result in results.items():
        assert result.value[0] == pytest.approx(cube.expect(TARGETS[name]), rel=1e-6)


def test_the_mode_is_the_higher_of_two_peaks():
    """Either component may own the survivors. The median lies on the lower, wider peak."""
    data = (10, 11), (2.0, 2.6), [(1.5, 1), (2.0, 5)]
    sample = with_statistics(*data)
    cube = Cube(data, 0, 0, (1, 1), [(0, 16), (0, 16), (0, 1)], panels=8)
    (k, *_), _ = cube.nodes(cube.box)
    heights = cube.mass(cube.box).sum(axis=(1, 2)) / legendre(0, 16, 8)[1]
    found = estimate(sample, mixture(), mode("jeffreys", "marginal"), ["k1"])["k1"]
    median = estimate(sample, mixture(), bayes("jeffreys", "absolute"), ["k1"])["k1"]
    assert found.value[0] == pytest.approx(k.ravel()[heights.argmax()], abs=0.1)
    assert median.value[0] > 3 * found.value[0]


@pytest.mark.parametrize("components", [1, 3, 5])
def test_more_components_against_a_sum_over_each_survivors_own_label(components):
    failures, sums = np.arange(2, 2 + components), np.linspace(2, 0.5, components)
    stops = np.array([0.2, 0.2, 0.7, 1.1, 1.1])
    labels = np.indices([components] * len(stops)).reshape(len(stops), -1)
    owns = labels == np.arange(components)[:, None, None]
    shape, rate = 2 + failures[:, None], 1 + sums[:, None] + np.einsum("s,jsa->ja", stops, owns)
    counts = 0.5 + failures[:, None] + owns.sum(axis=1)
    weight = special.softmax((special.gammaln(counts) - shape * np.log(rate)).sum(axis=0))
    shares = counts / counts.sum(axis=0)
    expected = {f"k{j + 1}": k for j, k in enumerate(shape / rate @ weight)}
    expected |= {f"p{j + 1}": p for j, p in enumerate(shares @ weight)}
    expected["reliability@1"] = (shares * (1 + np.log(2) / rate) ** -shape).sum(axis=0) @ weight

    sample = with_statistics(failures, sums, [(0.2, 2), (0.7, 1), (1.1, 2)])
    prior = {"k": gamma(2, 1), "p": {"dirichlet": 0.5}}
    results = estimate(sample, mixture(components), bayes(prior), list(expected))
    assert {name: r.value[0] for name, r in results.items()} == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("stop", "target", "mean", "sd"),
    [
        (800, "k1", pytest.approx(0.00557, abs=5e-6), pytest.approx(0.000204599, abs=1e-9)),
        (800, "k2", pytest.approx(0.00312, abs=5e-6), pytest.approx(0.000414361, abs=1e-9)),
        (630, "p1", pytest.approx(0.901774, abs=1e-6), pytest.approx(0.00968426, abs=1e-8)),
    ],
)
def test_the_valves_as_saleem_and_others_print_them(stop, target, mean, sd):
    sample = with_statistics((891, 92), (151130, 22550), [(stop, 20)])
    result = estimate(sample, mixture(), bayes("jeffreys"), [target])[target]
    assert (result.value[0], result.se[0]) == (mean, sd)


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ("jeffreys", "improper_posterior"),
        ("uniform", "improper_posterior"),
        ({"k": gamma(1, 1)}, "ok"),
    ],
)
def test_a_component_without_a_failure_needs_a_proper_prior(prior, expected):
    sample = observed([0.2, 0.5], [(1, 3)], components=[0, 0])
    assert statuses(estimate(sample, mixture(), bayes(prior))["k1"]) == [expected]


def test_an_allocation_too_unlikely_for_a_double_can_still_make_linex_infinite():
    """If the first of three components owns no survivor, its rate is Gamma(400, 4)."""
    sample = with_statistics((400, 400, 400), (4, 4, 4), [(0.005, 300)])
    found = [
        statuses(estimate(sample, mixture(3), bayes("jeffreys", linex(a)), ["k1"])["k1"])
        for a in (-3.99, -4.01)
    ]
    assert found == [["ok"], ["infinite_moment"]]


def test_a_reliability_is_small_when_a_rate_is_large_or_when_its_weight_is_small():
    """G1 has rate 30 and G2 rate 3, but p1 ~ Beta(3, 9): P(R < r) falls like r^(3 + 3)."""
    sample, name = with_statistics((2, 8), (30, 3), []), f"reliability@{np.e - 1}"
    found = [
        statuses(estimate(sample, mixture(), bayes("jeffreys", entropy(q)), [name])[name])
        for q in (1, 5.9, 6.1)
    ]
    assert found == [["ok"], ["not_converged"], ["infinite_moment"]]


def test_the_limit_on_allocations():
    assert count_allocations(np.array([3, 0, 2]), 3) == 10 * 6
    assert count_allocations(np.array([2234]), 3) <= MAX_ALLOCATIONS
    sample = with_statistics((5, 5, 5), (1, 2, 3), [(1, 2235)])
    result = estimate(sample, mixture(3), bayes("jeffreys"), ["k1"])["k1"]
    assert statuses(result) == ["too_many_allocations"]
