from pathlib import Path
from textwrap import dedent

import numpy as np
import pandas as pd
import pytest
from stores import files

import burrsim

LOMAX = """
@burrsim.register_family("lomax")
class Lomax(burrsim.Family):
    parameters = ("shape", "scale")

    def logpdf(self, x, shape, scale):
        return np.log(shape / scale) - (shape + 1) * np.log1p(x / scale)

    def logsf(self, x, shape, scale):
        return -shape * np.log1p(x / scale)

    def quantile(self, p, shape, scale):
        return scale * np.expm1(-np.log1p(-p) / shape)
"""
LOMAX_MODEL = {"family": "lomax", "shape": 2, "scale": 1, "estimate": ["shape"]}


def plugin(source):
    Path("mine.py").write_text(f"import numpy as np\nimport burrsim\n{dedent(source)}")
    return ["mine.py"]


def wide(results, column="estimate", target="k"):
    return results.replicates(target=target).pivot(
        index="replicate", columns="estimator", values=column
    )


def test_three_formulas_give_the_mle_and_the_posterior(run):
    """A Lomax shape is Burr XII's k with c = 1, for which both have closed forms."""
    bayes = {"method": "bayes", "prior": {"shape": {"shape": 1, "rate": 2}}}
    settings = {"model": LOMAX_MODEL, "estimators": {"ML": "mle", "B": bayes}, "targets": None}
    results = run(plugins=plugin(LOMAX), replicates=20, **settings)
    sample = results.sample(results.summary["cell"][0], 7, plugins="mine.py")
    total = (sample["count"] * np.log1p(sample["time"])).sum()
    found = wide(results, target="shape").loc[7]
    assert (found["ML"], found["B"]) == pytest.approx((10 / total, 11 / (2 + total)), rel=1e-6)


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (("(shape + 1)", "shape"), "`logpdf` is not the density of `logsf`"),
        (("/ shape)", "* shape)"), "`quantile` is not the inverse of `logsf`"),
        (("np.expm1", "np.exmp1"), "AttributeError"),
        (("def logsf", "def log_sf"), "logsf"),
        (("class Lomax", "clas Lomax"), "SyntaxError"),
    ],
)
def test_a_slip_in_a_family_is_caught_before_any_work(refusal, slip, cause):
    settings = {"model": LOMAX_MODEL, "estimators": None, "targets": None}
    assert cause in refusal(plugins=plugin(LOMAX.replace(*slip)), **settings)


def test_plain_and_batched_functions_agree_with_the_built_in_mle(run):
    source = """
    def mle(sample, known):
        exposure = np.log1p(sample.time ** np.asarray(known["c"])[..., None])
        total = ((sample.failed + sample.removed) * exposure).sum(axis=-1)
        return sample.failed.sum(axis=-1) / total

    burrsim.register_estimator("plain")(mle)
    burrsim.register_estimator("batched", batched=True)(mle)
    """
    estimators = {"ML": "mle", "P": "plain", "B": "batched"}
    results = run(plugins=plugin(source), estimators=estimators, replicates=250)
    for target in ("k", "reliability@1"):
        found = wide(results, target=target)
        np.testing.assert_allclose(found[["P", "B"]], found[["ML", "ML"]], rtol=1e-12)


@pytest.mark.parametrize("batched", [False, True])
def test_an_exception_fails_its_own_replicates_alone_and_keeps_its_message(run, batched):
    source = f"""
    @burrsim.register_estimator("picky", batched={batched})
    def picky(sample, limit):
        if (sample.time[..., 0] < limit).any():
            raise ValueError("too early")
        return sample.time[..., 0]
    """
    estimators = {
        "picky": {"method": "picky", "limit": 0.2},
        "lax": {"method": "picky", "limit": 0},
    }
    results = run(plugins=plugin(source), estimators=estimators, replicates=200)
    is_early = wide(results)["lax"] < 0.2
    assert is_early.any() and (wide(results, "status")["picky"] == "error").equals(is_early)
    assert results.summary["failed"][0] == is_early.sum()
    assert "ValueError: too early" in results.table()


def test_random_streams_and_neighbouring_modules_reach_workers(run):
    Path("beside.py").write_text("def noise(rng):\n    return rng.random()")
    source = """
    import beside

    @burrsim.register_estimator("noisy")
    def noisy(sample, rng):
        return {"k": (beside.noise(rng), 0.1, 0.25, 0.75)}
    """
    settings = {"plugins": plugin(source), "estimators": {"N": "noisy"}, "replicates": 300}
    results = run(**settings, out="one")
    run(**settings, out="two", n_jobs=2)
    assert files("one") == files("two")
    assert wide(results)["N"].nunique() == 300 and results.summary["coverage"][0] == 1


def test_an_edit_is_noticed_on_resume(run, refusal):
    source = '@burrsim.register_estimator("fixed")\ndef fixed(sample):\n    return 1.0'
    settings = {"estimators": {"F": "fixed"}, "replicates": 5}
    run(plugins=plugin(source), **settings)
    edited = run(plugins=plugin(source.replace("1.0", "2.0")), **settings)
    assert set(edited.replicates(target="k")["estimate"]) == {2}
    assert "unknown name 'fixed'" in refusal(**settings), "it outlived its study"


@pytest.mark.parametrize("estimate", [["k"], ["c", "k"]])
def test_the_bayes_estimate_under_a_users_loss_is_found(run, estimate):
    source = """
    @burrsim.register_loss("pinball")
    def pinball(estimate, truth, q=0.5):
        return (truth - estimate) * (q - (truth < estimate))

    @burrsim.register_loss("stein")
    def stein(estimate, truth):
        return estimate / truth - np.log(estimate / truth) - 1
    """
    prior = {"c": {"shape": 6, "rate": 2}, "k": {"shape": 1, "rate": 2}}
    losses = {"P": {"name": "pinball", "q": 0.9}, "S": "stein", "E": {"name": "entropy", "q": 1}}
    bayes = {"method": "bayes", "prior": prior, "interval": "equal_tail", "level": 0.8}
    estimators = {label: bayes | {"loss": loss} for label, loss in losses.items()}
    results = run(
        f"model.estimate={estimate}", plugins=plugin(source), estimators=estimators, replicates=50
    )
    np.testing.assert_allclose(wide(results)["P"], wide(results, "upper")["P"], rtol=1e-4)
    np.testing.assert_allclose(wide(results)["S"], wide(results)["E"], rtol=1e-4)
    assert results.summary["risk_stein"].to_numpy() == pytest.approx(
        results.summary["risk_entropy_1"]
    )


def test_a_users_scheme_sees_the_same_lifetimes_as_a_built_in_one(run):
    source = """
    @burrsim.register_scheme("stop")
    def stop(lifetimes, time):
        return np.minimum(lifetimes, time), lifetimes <= time
    """
    settings = {"plugins": plugin(source), "estimators": None, "targets": ["k"]}
    both = [run(censoring={"scheme": s, "time": 2}, out=s, **settings) for s in ("stop", "type1")]
    pd.testing.assert_series_equal(*(each.replicates()["estimate"] for each in both), rtol=1e-10)


def test_a_misspecified_fit_is_judged_against_the_true_family(run):
    """An exponential fitted to complete data estimates the mean by the sample's."""
    model = {"family": "weibull", "shape": 2, "scale": 1}
    fit = {"family": "gamma", "shape": 1, "estimate": ["scale"]}
    settings = {"censoring": "complete", "estimators": None, "targets": ["mean", "reliability@0.3"]}
    mean, reliability = run(model=model, fit=fit, **settings).summary.to_dict("records")
    assert (
        mean["truth"] == pytest.approx(np.sqrt(np.pi) / 2)
        and abs(mean["bias"]) < 4 * mean["bias_mcse"]
    )
    assert reliability["truth"] == pytest.approx(np.exp(-0.09)) and reliability["bias"] < -0.15


def test_a_fit_takes_plugins_too():
    times = np.arange(1, 9) / 4
    model = {"family": "lomax", "scale": 1, "estimate": ["shape"]}
    fit = burrsim.fit(times, plugins=plugin(LOMAX), model=model)
    assert fit.estimates["estimate"][0] == pytest.approx(8 / np.log1p(times).sum())
