"""A user's families, targets and estimators, among the built-in ones."""

import math

import numpy as np
import pytest
from harness import cell_of, simulate, true_values
from numpy.testing import assert_allclose
from scipy import stats

import burrsim
from burrsim.errors import InputError

WEIBULL = {"model": {"family": "weibull", "shape": 2, "scale": 3}, "n": 15}
PRIOR = {"shape": {"shape": 4, "rate": 2}, "scale": {"shape": 3, "rate": 1}}


class BySurvival(burrsim.Family):
    parameters = ("shape", "scale")

    def logsf(self, x, shape, scale):
        return -((x / scale) ** shape)


class ByCdf(burrsim.Family):
    parameters = ("shape", "scale")

    def logcdf(self, x, shape, scale):
        return stats.weibull_min.logcdf(x, shape, scale=scale)


class ByText(burrsim.Family):
    parameters = ("shape", "scale")
    cumulative_hazard = "(x/scale)^shape"


@pytest.mark.parametrize("family", [BySurvival, ByCdf, ByText])
def test_one_formula_makes_a_family_and_may_shadow_a_built_in(family):
    study = WEIBULL | {"targets": ["shape", "hazard@2"]}
    study["estimators"] = {
        "ML": "mle",
        "B": {"method": "bayes", "prior": PRIOR, "loss": "absolute"},
    }
    expected = simulate(3, **study)[1]
    burrsim.register_family("weibull")(family)
    assert "moment" not in cell_of(**study).population.model.family.given
    assert true_values(**WEIBULL, targets=["cv"])["cv"] == pytest.approx((4 / np.pi - 1) ** 0.5)
    for label, results in simulate(3, **study)[1].items():
        for target, ours in results.items():
            assert_allclose(ours.value, expected[label][target].value, rtol=2e-6)


def test_a_familys_bounds_hold_its_mle():
    @burrsim.register_family("wearing")
    class Wearing(BySurvival):
        bounds = {"shape": [2, None]}  # noqa: RUF012

    model = {"family": "wearing", "shape": 2, "scale": 3}
    drawn, results = simulate(40, model=model, n=15)
    free = [stats.weibull_min.fit(x, floc=0)[0] for x in np.exp(drawn.samples[""].log_time.T)]
    assert min(free) < 2 < max(free)
    assert_allclose(results["ML"]["shape"].value, np.maximum(free, 2), rtol=1e-4)


def test_three_formulas_need_hold_only_where_the_quantiles_lie(run):
    @burrsim.register_family("power")
    class Power(burrsim.Family):
        parameters = ("a",)

        def logsf(self, x, a):
            return np.log1p(-(x**a))

        def logpdf(self, x, a):
            return np.log(a / x) + self.logcdf(x, a)

        def quantile(self, p, a):
            return p ** (1 / a)

    study = {"model": {"family": "power", "a": 2}, "censoring": None, "targets": ["a"]}
    row = run(**study, estimators={"ML": "mle"}).summary.iloc[0]
    assert row["mean"] == pytest.approx(2 * 20 / 19, abs=4 * 2 / 19**0.5 / 1000**0.5)


@pytest.mark.parametrize(
    "method",
    [
        {"method": "mle", "interval": "wald"},
        {"method": "mle", "interval": "profile"},
        {"method": "mps", "interval": "bootstrap_p", "resamples": 39},
        {"method": "bayes", "prior": PRIOR, "interval": "hpd", "loss": {"name": "linex", "a": 0.3}},
        {"method": "posterior_mode", "prior": PRIOR, "kind": "marginal", "interval": "equal_tail"},
        {"method": "lindley", "prior": PRIOR},
        {"method": "tierney_kadane", "prior": PRIOR},
    ],
    ids=lambda method: f"{method['method']}-{method.get('interval')}",
)
def test_a_negative_target_is_alike_as_a_formula_a_plugin_and_a_mirror_image(method):
    burrsim.register_target("deficit")(lambda shape, scale: shape - scale - 4)
    targets = ["deficit", {"typed": "shape - scale - 4", "mirrored": "-deficit"}]
    plugin, typed, mirrored = simulate(3, **WEIBULL, targets=targets, estimators={"it": method})[1][
        "it"
    ].values()
    assert (typed.value < 0).all()
    assert_allclose(plugin.value, typed.value, rtol=1e-5)
    if "loss" not in method:
        assert_allclose(-mirrored.value, typed.value, rtol=1e-5)
    if "interval" in method:
        assert_allclose([plugin.lower, -mirrored.upper], [typed.lower] * 2, rtol=1e-4)


@pytest.mark.parametrize("batched", [False, True])
def test_an_estimator_can_call_the_built_in_ones(batched):
    @burrsim.register_estimator("borrowed", batched=batched)
    def borrowed(sample):
        posterior = sample.posterior(PRIOR, "median")
        return {
            "shape": sample.mle()["shape"],
            "scale": sample.estimate("mps")["scale"],
            "median": (posterior.mean(), posterior.sd(), *posterior.hpd()),
        }

    estimators = {"ML": "mle", "MPS": "mps", "U": "borrowed"}
    estimators["B"] = {"method": "bayes", "prior": PRIOR, "interval": "hpd"}
    study = WEIBULL | {"targets": ["shape", "scale", "median"], "estimators": estimators}
    results = simulate(4, **study)[1]
    for label, target in {"ML": "shape", "MPS": "scale", "B": "median"}.items():
        assert_allclose(results["U"][target].value, results[label][target].value, rtol=1e-6)
    assert_allclose(results["U"]["median"].lower, results["B"]["median"].lower, rtol=1e-6)


@pytest.mark.parametrize("batched", [False, True])
def test_an_estimator_can_draw_again_under_the_studys_scheme(batched):
    @burrsim.register_estimator("inflation", batched=batched)
    def inflation(sample):
        mle = sample.mle()
        again = sample.redraw(mle, 20_000).mle()["rate"].reshape(-1, 20_000)
        return again.mean(axis=1) / mle["rate"]

    study = {"model": {"family": "exponential", "rate": 3}, "n": 12}
    censoring = {"scheme": "type2", "r": 6}
    ratio = simulate(3, **study, censoring=censoring, estimators={"U": "inflation"})[1]["U"]["rate"]
    assert_allclose(ratio.value, 6 / 5, rtol=0.015)
    assert len(set(ratio.value)) == 3


def test_an_estimator_sees_groups_and_causes():
    burrsim.register_estimator("counts")(
        lambda sample: {
            "rate_a": (sample.cause == 0).sum(),
            "rate_b": sample.groups["Y"].failed[sample.groups["Y"].cause == 1].sum(),
        }
    )
    study = {"model": {"family": "exponential"}, "causes": {"a": {"rate": 1}, "b": {"rate": 2}}}
    groups = {"X": {"n": 5}, "Y": {"n": 9}}
    drawn, results = simulate(6, **study, groups=groups, estimators={"U": "counts"})
    x, y = ((sample.component == 0).sum(axis=0) for sample in drawn.samples.values())
    assert [own.value.tolist() for own in results["U"].values()] == [[*(x + y)], [*(9 - y)]]


def test_one_value_for_a_whole_batch_is_refused(refusal):
    burrsim.register_estimator("pooled", batched=True)(lambda sample: sample.time.mean())
    assert "returned one value of 'k' for" in refusal(estimators={"U": "pooled"})


def test_a_users_names_shadow_the_built_in_ones():
    burrsim.register_estimator("moments")(lambda sample: {"shape": 7, "scale": sample.n})
    burrsim.register_scheme("records")(lambda lives: (np.minimum(lives, 2), lives < 2))
    burrsim.register_loss("precautionary")(lambda estimate, truth: abs(estimate - truth))
    burrsim.register_target("cv")(lambda shape: -shape)
    bayes = {"method": "bayes", "prior": PRIOR, "loss": ["precautionary", "absolute"]}
    study = WEIBULL | {"censoring": {"scheme": "records"}, "targets": ["shape"]}
    drawn, results = simulate(2, **study, estimators={"M": "moments", "B": bayes})
    assert drawn.duration.tolist() == [2, 2]
    assert results["M"]["shape"].value.tolist() == [7, 7]
    _, own, median = (result["shape"].value for result in results.values())
    assert_allclose(own, median, rtol=2e-3)
    assert true_values(**WEIBULL, targets=["cv"]) == {"cv": -2}
    families = {"weibull": {"survival": "exp(-scale*x^shape)"}}
    found = true_values(**WEIBULL, families=families, targets=["hazard@1"])
    assert found == pytest.approx({"hazard@1": 6})


@pytest.mark.parametrize(
    "function", [lambda shape: math.exp(shape), lambda shape: np.exp(np.mean(shape))]
)
def test_a_target_need_not_broadcast(function):
    burrsim.register_target("mine")(function)
    mine, typed = simulate(5, **WEIBULL, targets=["mine", {"typed": "exp(shape)"}])[1][
        "ML"
    ].values()
    assert_allclose([mine.value, mine.se], [typed.value, typed.se], rtol=1e-6)


def test_a_target_that_is_wrongly_called_positive_is_refused(refusal):
    burrsim.register_target("mine", positive=True)(lambda k: k - 3)
    assert "said to be positive, but is -2.5" in refusal(targets=["mine"])


def test_a_target_that_asks_for_no_parameter_is_refused():
    burrsim.register_target("slip")(lambda shap: shap)
    with pytest.raises(InputError, match=r"takes 'shap'.*Did you mean 'shape'"):
        cell_of(**WEIBULL, targets=["slip"])
