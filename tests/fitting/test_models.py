"""Groups, causes, covariates, truncation and formulas, against likelihoods written out in SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import burrsim

WEIBULL = stats.weibull_min
ML = {"estimators": {"ML": "mle"}, "compare": False}
BY_VOLTS = {"family": "weibull", "scale": "exp(a + b*volts)", "bounds": {"a": "real", "b": "real"}}


def maximize(log_likelihood, start):
    found = optimize.minimize(
        lambda z: -log_likelihood(*z),
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12, "maxfev": 5000},
    )
    return pytest.approx([*found.x, -found.fun], rel=2e-6)


def found(result):
    return [*result.estimates.estimate, result.log_likelihood]


def censored(law, data):
    return np.where(data.status, law.logpdf(data.time), law.logsf(data.time)).sum()


def accelerated(seed=0, n=45):
    rng, volts = np.random.default_rng(seed), np.resize([20.0, 26, 32], n)
    life = np.exp(5 - 0.1 * volts) * rng.weibull(2, n)
    return pd.DataFrame({"time": np.minimum(life, 18), "status": 1 * (life < 18), "volts": volts})


def truncated(kind, seed=0, n=120):
    rng = np.random.default_rng(seed)
    life, entry = 10 * rng.weibull(1.5, n), 6 * rng.random(n) * (kind != "right")
    end = entry + rng.uniform(8, 25, n)
    data = pd.DataFrame({"time": np.minimum(life, end), "status": 1 * (life < end), "entry": entry})
    if kind == "left":
        return data[life > entry]
    return data.assign(horizon=end)[(life > entry) & (life < end)]


def with_causes(seed=0, n=60):
    rng = np.random.default_rng(seed)
    lives = np.array([20 * rng.weibull(0.8, n), 10 * rng.weibull(4, n), np.full(n, 11)])
    cause = np.array(["early", "wear", ""])[lives.argmin(axis=0)]
    return pd.DataFrame({"time": lives.min(axis=0), "status": 1 * (cause != ""), "cause": cause})


def roles(data):
    return {"data": {role: role for role in ("entry", "horizon") if role in data}}


@pytest.mark.parametrize("group", [None, "volts"])
@pytest.mark.parametrize("spared", [None, 20, 26, 32])
def test_a_covariate_even_where_one_level_has_no_failure(group, spared):
    data = accelerated()
    data.loc[data.volts == spared, "status"] = 0
    result = burrsim.fit(data, model=BY_VOLTS, data__group=group, **ML)
    assert found(result) == maximize(
        lambda shape, a, b: censored(WEIBULL(shape, scale=np.exp(a + b * data.volts)), data),
        [2, 5, -0.1],
    )
    _, a, b = result.estimates.estimate
    assert result.distribution_of(volts=10).sf(np.exp(a + 10 * b)) == pytest.approx(np.exp(-1))


def test_a_target_at_the_stress_of_use():
    targets = ["shape", "a", "b", {"life": "quantile(0.1, volts=10)"}]
    shape, a, b, life = burrsim.fit(
        accelerated(), model=BY_VOLTS, targets=targets
    ).estimates.estimate
    assert life == pytest.approx(WEIBULL(shape, scale=np.exp(a + 10 * b)).ppf(0.1))


def test_one_level_of_a_covariate_is_refused():
    with pytest.raises(burrsim.InputError, match="two or more levels"):
        burrsim.fit(accelerated().assign(volts=5.0), model=BY_VOLTS)


def test_groups_that_share_a_shape():
    data = accelerated()
    result = burrsim.fit(
        data, model={"family": "weibull", "own": "scale"}, data__group="volts", **ML
    )
    assert list(result.estimates.target) == ["shape", "scale_20", "scale_26", "scale_32"]
    assert found(result) == maximize(
        lambda shape, *scales: censored(WEIBULL(shape, scale=np.resize(scales, 45)), data),
        [2, 20, 11, 6],
    )


def test_groups_that_share_nothing_are_their_separate_fits():
    data = accelerated()
    together = burrsim.fit(data, model="lognormal", data__group="volts")
    table, total = together.estimates.set_index("target"), 0
    for volts, rows in data.groupby("volts"):
        alone = burrsim.fit(rows, model="lognormal")
        own = table.loc[[f"mu_{volts:g}", f"sigma_{volts:g}"]]
        assert own.iloc[:, 1:5].to_numpy() == pytest.approx(alone.estimates.iloc[:, 2:6].to_numpy())
        assert together.distribution_of(f"{volts:g}").mean() == pytest.approx(
            alone.distribution.mean()
        )
        total += alone.log_likelihood
    assert together.log_likelihood == pytest.approx(total)
    with pytest.raises(burrsim.InputError, match="The groups differ"):
        _ = together.distribution


def test_the_group_with_no_estimate_is_named():
    data = {"time": [1, 2, 4, 3, 3], "lot": list("aaabb")}
    (note,) = burrsim.fit(data, model="weibull", data__group="lot").notes
    assert note.startswith("no_spread") and "the group b." in note


def test_competing_risks_lead_where_there_are_causes():
    data = with_causes()
    result = burrsim.fit(data)
    assert (result.model, result.best.model) == ("burr12_mixture with c = 1", "weibull by cause")
    named = burrsim.fit(data, model="weibull", data__cause="cause", **ML)
    assert list(named.estimates.estimate) == pytest.approx(result.best.estimates.estimate[:4])
    for cause in ("early", "wear"):
        own = data.assign(status=data.cause == cause)
        alone = maximize(lambda k, s, own=own: censored(WEIBULL(k, scale=s), own), [2, 15])
        fitted = named.distribution_of(cause).parameters
        assert [fitted[f"shape_{cause}"], fitted[f"scale_{cause}"]] == pytest.approx(
            alone.expected[:2], rel=1e-5
        )


def test_a_failure_of_unknown_cause_counts_for_either():
    data = {"time": [1, 2, 3, 4, 5, 9], "status": [1] * 5 + [0], "cause": [*"aaab", None, None]}
    result = burrsim.fit(data, model="exponential", data__cause="cause")
    assert list(result.estimates.estimate) == pytest.approx([5 / 24 * 3 / 4, 5 / 24 / 4])


@pytest.mark.parametrize("kind", ["left", "right", "both"])
@pytest.mark.parametrize(
    ("family", "law", "start"),
    [
        ("weibull", lambda shape, scale: WEIBULL(shape, scale=scale), [1.5, 10]),
        ("burr10", lambda alpha, lam: stats.exponweib(alpha, 2, scale=1 / lam), [0.7, 0.1]),
    ],
)
def test_truncation_divides_the_likelihood(kind, family, law, start):
    data = truncated(kind)

    def log_likelihood(*params):
        fitted = law(*params)
        window = fitted.sf(data.entry) - fitted.sf(data.get("horizon", np.inf))
        return censored(fitted, data) - np.log(window).sum()

    assert found(burrsim.fit(data, roles(data), model=family, **ML)) == maximize(
        log_likelihood, start
    )


def test_an_estimator_that_cannot_take_truncation_refuses():
    with pytest.raises(burrsim.InputError, match="no truncation"):
        burrsim.fit(truncated("left"), model="weibull", estimators={"M": "mps"})


def test_the_first_failure_of_a_batch_is_a_weibull_of_a_smaller_scale(bearings):
    single, batched = (
        burrsim.fit(bearings, model="weibull", bootstrap=99, data__group_size=k) for k in (1, 4)
    )
    shape, scale = single.estimates.estimate
    assert list(batched.estimates.estimate) == pytest.approx([shape, scale * 4 ** (1 / shape)])
    pd.testing.assert_frame_equal(batched.goodness_of_fit, single.goodness_of_fit)


def test_a_family_parameter_and_target_from_formulas(bearings):
    result = burrsim.fit(
        bearings,
        families={"mine": {"survival": "exp(-(x/s)^k)"}},
        model={"family": "mine", "s": "rate^(-1/k)"},
        targets=["k", "rate", {"excess": "mean - 100"}],
        compare=["weibull"],
    )
    k, scale = maximize(lambda k, s: WEIBULL.logpdf(bearings, k, scale=s).sum(), [2, 80]).expected[
        :2
    ]
    expected = [k, scale**-k, WEIBULL.mean(k, scale=scale) - 100]
    assert list(result.estimates.estimate) == pytest.approx(expected, rel=1e-5)
    assert set(result.comparison.model) == {"weibull", "mine with s = rate^(-1/k)"}


def test_the_bootstrap_repeats_the_censoring_that_the_data_show():
    # Stopped at the fifth failure, the MLE of the rate is 5·rate / Gamma(5).
    data = {"time": [1, 2, 3, 4, 5], "removed": [0, 0, 0, 0, 15]}
    listed = {"method": "mle", "interval": ["exact", "bootstrap_t", "bootstrap_p"]}
    table = burrsim.fit(
        data, model="exponential", estimators={"ML": listed | {"resamples": 50_000}}
    ).estimates
    pivot = np.array(stats.gamma(5).interval(0.95))
    assert list(table.estimator) == [f"ML ({kind})" for kind in listed["interval"]]
    expected = np.array([pivot / 90, pivot / 90, 5 * (5 / 90) / pivot[::-1]])
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(expected, rel=0.025)


def test_the_bootstrap_is_refused_where_the_censoring_is_unknown():
    overlapping = {"lower": [0, 0.2, 0.5, 1], "upper": [0.6, 0.3, 1.5, 2]}
    with pytest.raises(burrsim.InputError, match="do not show how they were censored"):
        burrsim.fit(overlapping, estimators={"ML": {"method": "mle", "interval": "bootstrap_p"}})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "settings"),
    [
        (accelerated, {"model": BY_VOLTS}),
        (accelerated, {"model": BY_VOLTS, "data__group": "volts"}),
        (with_causes, {"model": "weibull", "data__cause": "cause"}),
        (lambda seed: truncated("left", seed), {"model": "weibull"}),
        (lambda seed: truncated("both", seed), {"model": "weibull"}),
    ],
)
def test_p_values_are_uniform_when_units_differ(draw, settings):
    tests, replicates, p_values = 100, 19, []
    for seed in range(tests):
        data = draw(seed)
        result = burrsim.fit(data, roles(data), seed=seed, bootstrap=replicates, **settings, **ML)
        p_values.append(result.goodness_of_fit.p_value)
    jitter = np.random.default_rng(0).random((tests, 1)) / (replicates + 1)
    assert stats.kstest(np.array(p_values) - jitter, "uniform").pvalue.min() > 0.001


def lines(axes):
    return [line.get_xydata().T for line in axes.lines]


def test_each_level_of_a_covariate_has_its_own_curves():
    data = accelerated()
    result = burrsim.fit(data, model=BY_VOLTS, **ML)
    (shape, a, b), figure = result.estimates.estimate, result.plot()
    assert [text.get_text() for text in figure.legends[0].texts] == [
        f"volts = {v}" for v in (20, 26, 32)
    ]
    drawn = lines(figure.axes[1])
    for (volts, rows), (x, y), (t, s) in zip(
        data.groupby("volts"), drawn[:3], drawn[3:], strict=True
    ):
        own = stats.CensoredData.right_censored(rows.time, rows.status == 0)
        assert y == pytest.approx(stats.ecdf(own).sf.evaluate(x + 1e-12))
        assert s == pytest.approx(WEIBULL.sf(t, shape, scale=np.exp(a + b * volts)))


def test_the_curve_of_delayed_entries_counts_those_at_risk():
    data = truncated("left")
    result = burrsim.fit(data, roles(data), model="weibull", **ML)
    x, y = lines(result.plot().axes[1])[0]
    failures = np.sort(data.time[data.status == 1])
    at_risk = np.array([((data.entry < t) & (t <= data.time)).sum() for t in failures])
    curve = result.distribution.sf(data.entry.min()) * np.cumprod([1, *(1 - 1 / at_risk)])
    assert y[1:] == pytest.approx(curve[np.searchsorted(failures, x[1:] + 1e-12)])


def test_the_curve_under_right_truncation_is_the_product_limit_in_reverse():
    data = truncated("right")
    result = burrsim.fit(data, roles(data), model="weibull", **ML)
    _, y = lines(result.plot().axes[1])[0]
    at_risk = np.array([((data.time <= t) & (t <= data.horizon)).sum() for t in np.sort(data.time)])
    cdf = np.append(np.cumprod(1 - 1 / at_risk[:0:-1])[::-1], 1)
    assert 1 - y[1:] == pytest.approx(cdf * result.distribution.cdf(data.horizon.max()), abs=1e-5)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (
            accelerated().replace({"volts": {20: np.nan}}),
            {"model": BY_VOLTS},
            "a number in every row",
        ),
        (
            accelerated(),
            {"estimators": {"M": {"method": "mle", "fit": BY_VOLTS}}},
            "can use volts only",
        ),
        (accelerated(), {"model": {"family": "weibull", "own": "scale"}}, "needs groups or causes"),
        (accelerated(n=60).assign(id=range(60)), {"data__group": "id"}, "60 values"),
        (truncated("left"), {"estimators": {"U": lambda sample: {"c": 1}}}, "of the truncation"),
    ],
)
def test_what_the_data_cannot_serve_is_refused(data, settings, message):
    with pytest.raises(burrsim.InputError, match=message):
        burrsim.fit(data, **settings)
