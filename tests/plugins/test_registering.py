"""Names and plain functions from a script or notebook, and what counts as an edit."""

import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import numpy as np
import pandas as pd
import pytest
from stores import files, replicates

import burrsim

SCRIPT = """
import sys
import numpy as np
import burrsim
from helpers import inner

@burrsim.register_family("expo")
class Expo(burrsim.Family):
    parameters = ("rate",)
    def logpdf(self, x, rate): return np.log(rate) - rate * x
    def logsf(self, x, rate): return -rate * x
    def quantile(self, p, rate): return -np.log1p(-p) / rate

@burrsim.register_scheme("until")
def until(lifetimes, end):
    return np.minimum(lifetimes, end), lifetimes <= end

@burrsim.register_loss("quartic")
def quartic(estimate, truth):
    return (estimate - truth) ** 4

@burrsim.register_estimator("by_hand")
def by_hand(sample):
    return sample.failed.sum() / inner.exposure(sample)

study = {
    "model": {"family": "expo", "rate": 2}, "n": 15, "replicates": 60,
    "censoring": {"scheme": "until", "end": 1}, "losses": ["quartic"],
    "estimators": {"ML": "mle", "named": "by_hand", "plain": lambda sample: by_hand(sample)},
}
if __name__ == "__main__":
    burrsim.run(study, *sys.argv[1:])
"""


def estimates(results, label="M"):
    return set(results.replicates(estimator=label, target="k")["estimate"])


def cell(source, namespace):
    """As a notebook runs one."""
    exec(compile(dedent(source), "<cell>", "exec"), namespace)


@pytest.fixture
def notebook():
    return {"__name__": "__main__", "burrsim": burrsim, "np": np}


def test_a_users_name_shadows_a_built_in_one(run):
    burrsim.register_estimator("mle")(lambda sample: 7.0)
    assert estimates(run(estimators={"M": "mle"}, replicates=5)) == {7}


@pytest.mark.parametrize("where", ["n_jobs=2", "backend=dask"])
def test_a_scripts_decorators_work_on_workers(where):
    Path("helpers").mkdir()
    Path("helpers/__init__.py").touch()
    Path("helpers/inner.py").write_text("def exposure(s): return s.time @ (s.failed + s.removed)")
    Path("script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "script.py", "out=one", "n_jobs=1"], check=True)
    subprocess.run([sys.executable, "script.py", "out=two", "n_jobs=2", where], check=True)
    assert files("one") == files("two")
    found = replicates("two").pivot(index="replicate", columns="estimator", values="estimate")
    np.testing.assert_allclose(found[["named", "plain"]], found[["ML", "ML"]], rtol=1e-6)
    assert burrsim.load("two").summary["risk_quartic"].notna().all()


def test_running_a_cell_again_computes_only_what_it_changed(run, notebook, capsys):
    source = """
    LEVEL = 1.0

    @burrsim.register_estimator("mine")
    def mine(sample):
        return LEVEL
    """
    settings = {"estimators": {"ML": "mle", "M": "mine"}, "replicates": 20, "n_jobs": 2}
    cell(source, notebook)
    before = files(run(**settings).path)
    cell(f"\n    # a remark\n{source}", notebook)
    assert files(run(**settings).path) == before
    cell("LEVEL = 2.0", notebook)
    assert estimates(run(**settings)) == {2}
    assert "Set aside M in 1 cell: the estimator mine has been edited" in capsys.readouterr().err


@pytest.mark.parametrize(
    "edit",
    [
        "TABLE[1] = 5",
        "FRAME.loc[0, 'a'] = 5",
        "OPTIONS['shift'] = 5",
        "BOX.size = 5",
        "Box.twice = lambda self: 5",
        "def helper(x=5): return x",
        "scaled = functools.partial(max, 5)",
        "closed = closure(5)",
        "cached = functools.cache(lambda: 5)",
        "LAW = scipy.stats.norm(5)",
        "from math import cos as wave",
    ],
)
def test_an_edit_to_anything_that_a_function_reaches_is_noticed(run, notebook, edit):
    source = """
    import functools, pandas, scipy.stats
    from math import sin as wave
    TABLE, FRAME, OPTIONS = np.ones(3), pandas.DataFrame({"a": [1.0]}), {"shift": 1}
    class Box:
        def __init__(self): self.size = 1
        def twice(self): return 2 * self.size
    def helper(x=1): return x
    def closure(x): return lambda: x
    BOX, scaled, closed, LAW = Box(), functools.partial(max, 1), closure(1), scipy.stats.norm(1)
    cached = functools.cache(lambda: 1)
    def mine(sample):
        data = TABLE.sum() + FRAME["a"].sum() + OPTIONS["shift"] + BOX.twice() + LAW.mean()
        return data + helper() + scaled(0) + closed() + cached() + wave(1)
    """
    cell(source, notebook)
    settings = {"estimators": {"M": notebook["mine"]}, "replicates": 2}
    before, stored = estimates(run(**settings)), files("results")
    run(**settings)
    assert files("results") == stored, "merely running it must not look like an edit"
    cell(edit, notebook)
    assert estimates(run(**settings)) == {notebook["mine"](None)} != before


def test_a_plain_function_takes_options_batches_and_overrides(run):
    def scaled(sample, factor=1.0):
        return factor * sample.time[..., 0]

    estimators = {
        "one": scaled,
        "double": {"method": scaled, "factor": 2},
        "batch": {"method": scaled, "batched": True},
    }
    rows = run(estimators=estimators, replicates=30).replicates(target="k")
    found = rows.pivot(index="replicate", columns="estimator", values="estimate")
    assert found["one"].nunique() == 30
    assert (found["one"] == found["batch"]).all() and (2 * found["one"] == found["double"]).all()
    added = burrsim.run("progressive", replicates=5, estimators__M=lambda sample: 3.0, n_jobs=1)
    assert estimates(added) == {3}


def test_functions_of_one_name_stay_apart_and_shadow_nothing(run):
    def constant(value):
        def mle(sample):
            return value

        return mle

    results = run(estimators={"A": constant(1), "B": constant(2), "ML": "mle"}, replicates=9)
    assert (estimates(results, "A"), estimates(results, "B")) == ({1}, {2})
    assert len(estimates(results, "ML")) == 9


def test_a_plain_function_fits_real_data():
    times = [1.0, 2.0, 4.0, 5.0]
    estimators = {"M": lambda sample: {"shape": 1.0, "scale": sample.time.mean()}}
    fitted = burrsim.fit(pd.Series(times), model="weibull", estimators=estimators)
    assert fitted.estimates["estimate"].tolist() == pytest.approx([1, 3])


def test_a_function_where_none_can_stand_is_refused(refusal):
    assert "only an estimator can be given as a function" in refusal(losses=[lambda d, u: d - u])


def test_code_that_cannot_travel_is_refused_with_the_remedy(refusal, notebook):
    cell("import threading\nLOCK = threading.Lock()\nmine = lambda s: LOCK.locked()", notebook)
    assert "n_jobs=1" in refusal(estimators={"M": notebook["mine"]}, n_jobs=2, replicates=5)
