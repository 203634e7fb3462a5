"""Searches find the supremum in any unit of time, and intervals and tests know of the limits."""

import numpy as np
import pytest
from harness import draw, estimate, problem_of, simulate
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from burrsim.families import FAMILIES
from burrsim.inference.mle import maximum_likelihood, supremum
from burrsim.inference.status import Status
from burrsim.sampling.sample import Sample

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

WITH_SCALE = {"estimate": ["c", "k", "scale"]}
# Every family that has a unit of time to change. The others tie their shapes to the time 1.
SCALABLE = {
    "burr12": {"c": 3, "k": 1, **WITH_SCALE},
    "burr3": {"c": 3, "k": 1, **WITH_SCALE},
    "burr10": {"alpha": 2, "lam": 1},
    "exponential": {"rate": 2},
    "rayleigh": {"scale": 2},
    "weibull": {"shape": 1.5, "scale": 2},
    "inverse_weibull": {"shape": 2, "scale": 1},
    "gamma": {"shape": 2, "scale": 1},
    "lognormal": {"mu": 0, "sigma": 0.6},
    "loglogistic": {"shape": 2, "scale": 1},
    "lomax": {"shape": 2, "scale": 1},
    "gompertz": {"a": 0.3, "b": 1},
    "generalized_exponential": {"alpha": 2, "lam": 1},
    "exponentiated_weibull": {"alpha": 2, "beta": 1.5, "lam": 1},
    "scipy.gengamma": {"a": 2, "c": 1.5, "scale": 1},
}
TYPE2 = {"scheme": "type2", "r": 32}
BURR3_TIMES = [
    0.42925443405603303, 0.5990049844928381, 0.6318349522057584, 0.8724807258534837,
    0.9545416006046654, 1.0520751385165565, 1.0707861474763496, 1.1023621408607627,
    1.2296225340671578, 1.3238522049307142, 1.4321712875713264, 1.4594061323460568,
    1.6309712953547224, 2.0881858911417925, 2.3005780104948794, 2.309865879844652,
    2.488772247671263, 2.5317851202043857, 2.545562499673501, 3.0970621504591094,
]  # fmt: skip
NEAR_PARETO = [
    0.6830573331022266, 0.7329533659774919, 0.7445573302621489, 0.8343098111952995,
    0.8785580008481788, 0.8861443199659045, 0.9004468547601701, 0.9253464007503377,
    0.9441934536819688, 0.9543320833615437, 0.9642494578182704, 0.9768532539144238,
    1.0530069710476704, 1.0586432566468373, 1.2307711782308357, 1.2547273456547636,
    1.3356291077098112, 1.5103729628486424, 1.5537446315986014, 1.6000665207734768,
    1.6589203571967006, 1.6691054977459847, 1.7031873349250133, 1.8160047240319936,
    1.9439734844473733, 1.9792016797443344, 2.206354870632085, 2.881486964483767,
    2.94601953853748, 5.213538648897436,
]  # fmt: skip
BEARINGS = [
    17.88, 28.92, 33, 41.52, 42.12, 45.6, 48.8, 51.84, 51.96, 54.12, 55.56, 67.8, 68.64, 68.64,
    68.88, 84.12, 93.12, 98.64, 105.12, 105.84, 127.92, 128.04, 173.4,
]  # fmt: skip


def complete(times):
    t = np.log(times)[:, None]
    return Sample(1, t, np.ones_like(t), np.zeros_like(t))


def fit(sample, model, families=None):
    return maximum_likelihood(problem_of(sample, model, families))


def test_every_family_is_listed_as_scalable_or_is_not():
    assert FAMILIES.built_in.keys() - SCALABLE.keys() == {"chen", "kumaraswamy", "burr12_mixture"}


@pytest.mark.parametrize("family", SCALABLE)
def test_no_fit_depends_on_the_unit_of_time(family):
    model = {"family": family, **SCALABLE[family]}
    sample, _ = draw(model, 40, TYPE2, size=4 if "scipy" in family else 30)
    usual = fit(sample, model)
    assert (usual.status == Status.OK).any()
    for unit in (1e-6, 1e3, 1e9):
        other = fit(sample.rescaled(-np.log(unit)), model)
        assert_array_equal(other.status, usual.status)
        assert_allclose(other.log_likelihood + 32 * np.log(unit), usual.log_likelihood, atol=1e-6)


@pytest.mark.parametrize(
    "formula", [{"cdf": "(1 - exp(-lam*x^a))^b"}, {"survival": "exp(-(lam*x + b*x^2))"}]
)
def test_nor_does_one_whose_rate_is_no_power_of_the_unit(formula):
    families = {"own": formula}
    model = {"family": "own", "lam": 1, "b": 1.5} | ({"a": 1.3} if "cdf" in formula else {})
    sample, _ = draw(model, 200, size=10, families=families)
    usual = fit(sample, model, families)
    for unit in (1e-6, 1e9):
        other = fit(sample.rescaled(-np.log(unit)), model, families)
        assert_array_equal(other.status, usual.status)
        assert_allclose(other.log_likelihood + 200 * np.log(unit), usual.log_likelihood, atol=1e-6)


@pytest.mark.parametrize(
    ("family", "height"), [("gengamma", -112.9676), ("exponweib", -112.9740), ("mielke", -113.3589)]
)
def test_scipy_families_fit_the_bearings(family, height):
    found = fit(complete(BEARINGS), {"family": f"scipy.{family}"})
    assert found.log_likelihood[0] == pytest.approx(height, abs=1e-4)


def test_the_higher_of_two_peaks_is_found():
    found = fit(complete(BURR3_TIMES), {"family": "burr3", **WITH_SCALE})
    assert found.params["c"][0] == pytest.approx(14.2370, abs=1e-4)
    assert found.log_likelihood[0] == pytest.approx(-22.17511, abs=1e-5)


def test_no_exponentiated_weibull_fit_is_beaten_along_a_path_to_either_limit():
    model = {"family": "exponentiated_weibull", **SCALABLE["exponentiated_weibull"]}
    sample, _ = draw(model, 20, size=200)
    found = fit(sample, model)
    assert 100 < (found.status == Status.OK).sum() < 200
    for beta in np.geomspace(0.03, 300, 25):
        held = fit(sample, {**model, "beta": float(beta), "estimate": ["alpha", "lam"]})
        assert not (held.log_likelihood > found.log_likelihood + 1e-7).any()
    times = np.exp(sample.log_time)
    index = -1 / np.log(times / times[-1]).mean(axis=0)
    of_power = stats.powerlaw.logpdf(times, index, scale=times[-1]).sum(axis=0)
    assert not (of_power > found.log_likelihood).any()


def test_an_end_of_a_profile_interval_may_lie_in_a_limit():
    model, method = {"family": "burr12", **WITH_SCALE}, {"method": "mle", "interval": "profile"}
    found = estimate(complete(NEAR_PARETO), model, method, ["reliability@1", "c", "k"])
    assert found["reliability@1"].lower[0] == pytest.approx(0.467159, abs=1e-6)
    assert (found["c"].upper[0], found["k"].lower[0]) == (np.inf, 0)


def test_an_end_is_infinite_wherever_the_pareto_limit_is_accepted():
    model = {"family": "burr12", "c": 3, "k": 0.5, **WITH_SCALE}
    sample, _ = draw(model, 30, size=60)
    found = estimate(sample, model, {"method": "mle", "interval": "profile"}, ["c"])["c"]
    times = np.exp(sample.log_time)
    index = 1 / np.log(times / times[0]).mean(axis=0)
    pareto = stats.pareto.logpdf(times, index, scale=times[0]).sum(axis=0)
    deviance, exists = 2 * (fit(sample, model).log_likelihood - pareto), found.status == Status.OK
    assert (found.interval_status[exists] == Status.OK).all()
    assert_array_equal(np.isinf(found.upper[exists]), deviance[exists] < stats.chi2.ppf(0.95, 1))


def test_a_likelihood_ratio_is_of_suprema():
    model = {"family": "burr12", "c": 2, "k": 8, **WITH_SCALE}
    test = {"LR": {"method": "lrt", "h0": {"k": 1}}}
    drawn, results = simulate(40, model=model, n=50, estimators=test)
    statistic, (sample,) = results["LR"]["statistic"], drawn.samples.values()
    assert (statistic.status == Status.OK).all()
    at_limit = np.flatnonzero(fit(sample, model).status == Status.WEIBULL_LIMIT)
    assert len(at_limit) > 5

    def highest(law, times):
        def minus(free):
            return -law.logpdf(times, np.exp(free[0]), scale=np.exp(free[1])).sum()

        return -optimize.minimize(minus, [0.5, -1]).fun

    for i in at_limit[:5]:
        times = np.exp(sample.log_time[:, i])
        expected = 2 * (highest(stats.weibull_min, times) - highest(stats.fisk, times))
        assert statistic.value[i] == pytest.approx(max(expected, 0), abs=1e-6)


def test_no_burr12_fit_misses_a_peak_on_the_way_to_the_pareto():
    model = {"family": "burr12", **SCALABLE["burr12"]}
    sample, _ = draw(model, 20, size=3_000)
    highest, _ = supremum(problem_of(sample, model))
    for c in (6.0, 9.0, 14.0):
        held = fit(sample, {**model, "c": c, "estimate": ["k", "scale"]})
        assert not (held.log_likelihood > highest + 1e-6).any()


@pytest.mark.parametrize("n", [3, 8, 30])
def test_the_kernel_for_a_shared_c_agrees_with_the_general_search(n):
    groups = {"X": {"model": {"k": 0.6}}, "Y": {"model": {"k": 3}}}
    study = {"n": n, "censoring": {"scheme": "type1", "time": 3}, "groups": groups}
    study["targets"] = ["reliability_X@1.5", "hazard_Y@0.5", {"R": "P(Y < X)"}]
    study["families"] = {"typed": {"survival": "(1 + x^b)^-k"}}
    fitted = {"family": "typed", "b": "c", "own": ["k"]}
    study["estimators"] = {"kernel": "mle", "general": {"method": "mle", "fit": fitted}}
    kernel, general = simulate(500, model={"family": "burr12", "c": 2}, **study)[1].values()
    for name, found in kernel.items():
        assert_array_equal(found.status == Status.OK, general[name].status == Status.OK)
        assert_allclose(found.value, general[name].value, rtol=1e-6)
        assert_allclose(found.se, general[name].se, rtol=1e-5)
