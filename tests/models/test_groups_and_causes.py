import math

import numpy as np
import pytest
from harness import cell_of, simulate, true_values
from models import plain
from scipy import integrate, stats

from burrsim.errors import InputError
from burrsim.inference.status import Status

BURR = {"family": "burr12", "c": 2}
TWO_GROUPS = {"model": BURR, "groups": {"X": {"model": {"k": 1.5}}, "Y": {"model": {"k": 3}}}}
TWO_CAUSES = {"model": BURR, "causes": {"wear": {"k": 1}, "shock": {"k": 2}}}
ACCELERATED = {
    "model": {"family": "weibull", "shape": 2, "scale": "exp(a + b*volts)", "a": 5, "b": -0.1}
    | {"bounds": {"a": "real", "b": "real"}},
    "groups": {"low": {"covariates": {"volts": 26}}, "high": {"covariates": {"volts": 34}}},
}
LAWS = {
    "burr12": ({"family": "burr12", "c": 2, "k": 3}, stats.burr12(2, 3)),
    "stronger_burr12": ({"family": "burr12", "c": 2, "k": 1.5}, stats.burr12(2, 1.5)),
    "burr3": ({"family": "burr3", "c": 2, "k": 3}, stats.burr(2, 3)),
    "weaker_burr3": ({"family": "burr3", "c": 2, "k": 0.5}, stats.burr(2, 0.5)),
    "gamma": ({"family": "gamma", "shape": 2.5, "scale": 0.4}, stats.gamma(2.5, scale=0.4)),
    "narrow": ({"family": "lognormal", "mu": 0, "sigma": 0.02}, stats.lognorm(0.02)),
    "bounded": ({"family": "kumaraswamy", "a": 1, "b": 0.7}, stats.beta(1, 0.7)),
}


@pytest.mark.parametrize(("needed", "count"), [(1, 1), (2, 3), (1, 4), (4, 4)])
@pytest.mark.parametrize(
    ("stress", "strength"),
    [
        *(("burr12", other) for other in ("stronger_burr12", "gamma", "narrow", "bounded")),
        *((other, "burr3") for other in ("weaker_burr3", "narrow", "bounded")),
    ],
)
def test_stress_and_strength(stress, strength, needed, count):
    (of_y, y), (of_x, x) = LAWS[stress], LAWS[strength]
    groups = {"X": {"model": of_x}, "Y": {"model": of_y}}
    if of_x["family"] == of_y["family"]:  # with a shared c, there is a closed form
        groups = {label: {"model": {"k": own["model"]["k"]}} for label, own in groups.items()}
    targets = {"R": f"P(Y < X, s={needed}, of={count})", "S": f"P(X > Y, of={count}, s={needed})"}
    found = true_values(model=of_y, groups=groups, targets=[targets])
    expected = integrate.quad(
        lambda p: stats.binom.sf(needed - 1, count, x.sf(y.ppf(p))), 0, 1, points=[y.cdf(1)]
    )
    assert list(found.values()) == pytest.approx([expected[0]] * 2, rel=1e-7)


def test_each_cause_fails_as_if_it_had_a_latent_lifetime():
    causes = {"early": {"shape": 0.8}, "late": {"family": "gamma", "shape": 3, "scale": 0.3}}
    study = {"model": {"family": "weibull", "scale": 1.5}, "causes": causes, "n": 10}
    sample = cell_of(**study, censoring={"masked": 0.25}).draw(range(2_000)).samples[""]
    laws = stats.weibull_min(0.8, scale=1.5), stats.gamma(3, scale=0.3)
    latent = np.array([law.rvs(20_000, random_state=seed) for seed, law in enumerate(laws)])
    times, labels = np.exp(sample.log_time), sample.component
    for j in (0, 1):
        theirs = latent[j][latent.argmin(axis=0) == j]
        assert stats.ks_2samp(times[labels == j], theirs).pvalue > 1e-3
    assert stats.ks_2samp(times[labels < 0], latent.min(axis=0)).pvalue > 1e-3
    assert stats.binomtest((labels < 0).sum(), labels.size, 0.25).pvalue > 1e-3
    share = laws[0].expect(laws[1].sf)
    assert stats.binomtest((labels == 0).sum(), labels.size, 0.75 * share).pvalue > 1e-3
    mean = integrate.quad(lambda x: laws[0].sf(x) * laws[1].sf(x), 0, np.inf)[0]
    found = true_values(**study, targets=["share_early", "mean", "mean_late"])
    assert list(found.values()) == pytest.approx([share, mean, 0.9], rel=1e-7)


def test_masked_causes_are_searched_for_their_highest_peak():
    causes = {"a": {"shape": 0.8, "scale": 2}, "b": {"shape": 3, "scale": 1}}
    study = {"causes": causes, "censoring": {"masked": 0.7}, "n": 25}
    # The same family as a formula, of whose peaks nothing is assumed.
    typed = {"weibull": {"cumulative_hazard": "(x/scale)^shape"}}
    ours, theirs = (
        simulate(300, model={"family": "weibull"}, families=own, **study)[1]["ML"]["shape_a"].value
        for own in (None, typed)
    )
    assert ours == pytest.approx(theirs, rel=1e-5, nan_ok=True)


def test_groups_are_independent_though_they_are_alike():
    samples = cell_of(model=BURR | {"k": 1}, n=1, groups={"X": {}, "Y": {}}).draw(range(5_000))[0]
    assert stats.spearmanr(samples["X"].log_time[0], samples["Y"].log_time[0]).pvalue > 1e-3


@pytest.mark.parametrize("h0", [{"k": "shared"}, {"k_X": "k_Y"}])
def test_the_lrt_that_groups_share_a_parameter(h0):
    drawn, results = simulate(3, **TWO_GROUPS, n=20, estimators={"T": {"method": "lrt", "h0": h0}})
    for i in range(3):
        points = [plain.observed(sample, i) for sample in drawn.samples.values()]

        def likelihood(z, points=points):
            c, *rates = np.exp(z)
            pairs = zip(points, (rates[0], rates[-1]), strict=True)
            return sum(plain.log_likelihood(plain.burr12, own, c, k) for own, k in pairs)

        full, null = (likelihood(plain.peak(likelihood, [0.5] * count)) for count in (3, 2))
        assert results["T"]["statistic"].value[i] == pytest.approx(2 * (full - null), abs=1e-7)
        assert results["T"]["p_value"].value[i] == pytest.approx(
            stats.chi2(1).sf(2 * (full - null))
        )


def test_the_lrt_that_causes_are_alike_counts_their_failures():
    estimators = {"T": {"method": "lrt", "h0": {"k": "shared"}}}
    drawn, results = simulate(50, **TWO_CAUSES, n=8, estimators=estimators)
    wear = (drawn.samples[""].component == 0).sum(axis=0)
    assert (wear == 0).any()  # where the supremum exists though no estimate does
    expected = 2 * (stats.binom.logpmf(wear, 8, wear / 8) - stats.binom.logpmf(wear, 8, 0.5))
    assert results["T"]["statistic"].value == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("k", "kind"), [(3, "size"), (1, "power")])
def test_rejections_are_the_size_only_where_the_null_holds(k, kind):
    groups = TWO_GROUPS["groups"] | {"X": {"model": {"k": k}}}
    estimators = {"T": {"method": "lrt", "h0": {"k": "shared"}}}
    cell = cell_of(model=BURR, groups=groups, n=5, estimators=estimators)
    assert cell.record.estimators["T"].rejections == kind


@pytest.mark.parametrize(
    ("study", "reason"), [(TWO_GROUPS, Status.EMPTY_GROUP), (TWO_CAUSES, Status.EMPTY_CAUSE)]
)
def test_a_group_or_cause_with_no_failure_has_no_mle_but_has_a_posterior(study, reason):
    gamma = {"shape": 2, "rate": 1}
    estimators = {
        "ML": "mle",
        "proper": {"method": "bayes", "prior": {"c": gamma, "k": gamma}},
        "vague": {"method": "bayes", "prior": {"c": gamma, "k": "jeffreys"}},
    }
    censoring = {"scheme": "type1", "time": 0.4}
    drawn, results = simulate(200, **study, n=8, censoring=censoring, estimators=estimators)
    counts = np.array([sample.failures for sample in drawn.samples.values()])
    if sample := drawn.samples.get(""):
        counts = np.array([(sample.failed * (sample.component == j)).sum(axis=0) for j in (0, 1)])
    lacks_one = (counts == 0).sum(axis=0) == 1
    assert lacks_one.any()
    assert ((results["ML"]["c"].status == reason) == lacks_one).all()
    assert not results["proper"]["c"].status.any()
    assert ((results["vague"]["c"].status != Status.OK) == (counts == 0).any(axis=0)).all()


def test_a_stress_with_no_failure_leaves_no_slope():
    censoring = {"scheme": "type1", "time": 4}
    drawn, results = simulate(200, **ACCELERATED, n=10, censoring=censoring)
    has_both = np.all([sample.failures > 0 for sample in drawn.samples.values()], axis=0)
    assert 20 < has_both.sum() < 180
    assert ((results["ML"]["b"].status == Status.OK) == has_both).all()
    assert Status.NOT_CONVERGED not in results["ML"]["b"].status


def test_a_groups_targets_are_at_its_own_covariates():
    targets = ["scale_low", "median_high", {"use": "scale(volts=20)", "AF": "mean_low / mean_high"}]
    expected = [math.exp(2.4), math.exp(1.6) * math.log(2) ** 0.5, math.exp(3), math.exp(0.8)]
    assert list(true_values(**ACCELERATED, targets=targets).values()) == pytest.approx(expected)


def test_a_cause_may_be_named_within_a_group():
    groups = {"X": {"model": {"rate": 1}}, "Y": {"model": {"rate": 6}}}
    study = {"model": {"family": "exponential"}, "causes": {"a": {}, "b": {"rate": 2}}}
    found = true_values(**study, groups=groups, targets=["share_a_X", "mean_a_Y", "mean_Y"])
    assert list(found.values()) == pytest.approx([1 / 3, 1 / 6, 1 / 8])


@pytest.mark.parametrize(
    "definition", [{"cumulative_hazard": "max(x - s, 0) * a"}, {"cdf": "min(1, (x/s)^a)"}]
)
def test_an_unknown_threshold_is_left_to_the_methods_that_can_find_it(definition):
    study = {"families": {"f": definition}, "model": {"family": "f", "s": 1, "a": 2}, "n": 200}
    with pytest.raises(InputError, match="jumps as s moves past a failure"):
        cell_of(**study)
    assert simulate(2, **study, estimators={"M": "mps"})[1]["M"]["s"].value == pytest.approx(
        1, 0.02
    )
    assert not simulate(2, **study | {"model": study["model"] | {"estimate": ["a"]}})[1]["ML"][
        "a"
    ].status.any()


ONE_LEVEL = {label: {"covariates": {"volts": 30}} for label in ("a", "b")}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (ACCELERATED | {"groups": ONE_LEVEL}, "tell a and b apart. Covariates need two or more"),
        ({"model": {"family": "exponential", "rate": "a*b", "a": 1, "b": 2}}, "tell a and b apart"),
        ({"model": {"family": "exponential", "rate": "2*rate"}}, "in terms of itself"),
        (ACCELERATED | {"targets": ["mean"]}, r"depends on volts.*mean\(volts=20\)"),
        (ACCELERATED | {"targets": [{"q": "mean(volt=2)"}]}, "Did you mean 'volts'"),
        (ACCELERATED | {"groups": {"a": {"covariates": {"volt": 1}}}}, "model.volts: is missing"),
        (TWO_GROUPS | {"targets": ["mean"]}, "name one, as in mean_X"),
        (TWO_GROUPS | {"targets": ["k"]}, "name one, as in k_X"),
        (TWO_GROUPS | {"targets": [{"R": "P(Z < X)"}]}, "The groups are: X, Y"),
        (TWO_GROUPS | {"targets": [{"R": "P(X < X)"}]}, "two groups"),
        (TWO_GROUPS | {"targets": [{"R": "P(Y < X, s=3, of=2)"}]}, "1 <= s <= of"),
        (TWO_GROUPS | {"targets": ["P(Y < X)"]}, "A formula needs a name"),
        (TWO_GROUPS | {"groups": {"X": {"model": {"k": 1}}, "Y": {}}}, "model.k: is missing"),
        (TWO_GROUPS | {"groups": {"X": {"k": 1}, "Y": {"k": 2}}}, r"groups.X.k: unknown key"),
        (TWO_CAUSES | {"causes": {"wear": {"k": 1}}}, "needs from 2"),
        (TWO_CAUSES | {"censoring": {"scheme": "grouped", "times": [1]}}, "exact failure times"),
        (TWO_CAUSES | {"targets": ["share_rust"]}, "unknown name 'share_rust'"),
    ],
)
def test_what_cannot_be_estimated_is_refused_before_any_work(study, message):
    with pytest.raises(InputError, match=message):
        cell_of(n=10, **study)
