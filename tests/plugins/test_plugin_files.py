"""A plugin's neighbours, its random numbers, and its misbehaviour."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from stores import BURRSIM, files, write

import burrsim

HEAD = "import os, random, sys\nimport numpy as np\nimport scipy.stats\nimport burrsim\n"


def plugin(body, top="", batched=False, name="mine.py"):
    """The settings of a study whose one estimator has this body."""
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(
        f'{HEAD}{top}\n@burrsim.register_estimator("mine", batched={batched})\n'
        f"def mine(sample):\n    {body}\n"
    )
    return {"plugins": [name], "estimators": {"M": "mine"}, "targets": ["k"]}


def values(results):
    return results.replicates().sort_values("replicate")["estimate"].to_numpy()


@pytest.mark.parametrize(
    ("top", "draw"),
    [
        ("RNG = np.random.default_rng(1)", "RNG.random(SIZE)"),
        ("RNG = np.random.RandomState(1)", "RNG.rand(SIZE)"),
        ("RNG = {'a': [random.Random(1)]}", "[RNG['a'][0].random() for _ in range(SIZE)]"),
        ("uniform = np.random.default_rng().uniform", "uniform(size=SIZE)"),
        ("np.random.seed(1)", "np.random.rand(SIZE)"),
        ("from numpy.random import rand", "rand(SIZE)"),
        ("from random import random as one", "[one() for _ in range(SIZE)]"),
        ("", "scipy.stats.uniform.rvs(size=SIZE)"),
        ("LAW = scipy.stats.uniform()", "LAW.rvs(size=SIZE)"),
    ],
)
def test_any_generator_gives_fresh_and_reproducible_numbers(run, top, draw):
    body = f"return np.array({draw.replace('SIZE', 'len(sample.time)')})"
    settings = plugin(body, top, batched=True) | {"replicates": 4000}
    drawn = values(run(**settings, out="one"))
    run(**settings, out="two", n_jobs=2)
    assert files("one") == files("two")
    assert len(set(drawn)) == 4000 and stats.kstest(drawn, "uniform").pvalue > 1e-4


def test_the_callers_global_generator_is_left_as_it_was(run):
    before = np.random.get_state()  # noqa: NPY002
    assert len(set(values(run(**plugin("return np.random.rand()"), replicates=50)))) == 50
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


@pytest.mark.parametrize("source", ["np.random", "RNG"])
def test_a_loss_that_draws_random_numbers_is_refused(refusal, source):
    top = (
        "RNG = np.random.default_rng(1)\n"
        f"burrsim.register_loss('noisy')(lambda d, u: abs(d - u) * {source}.random())"
    )
    assert "random numbers" in refusal(**plugin("return 1", top), losses=["noisy"])


def test_a_package_beside_a_plugin_is_hashed_and_sent_to_workers(run, capsys):
    settings = plugin("return tools.deep.value()", "import tools.deep", name="code/mine.py")
    settings |= {"replicates": 8, "n_jobs": 2}
    Path("code/tools").mkdir()
    Path("code/tools/__init__.py").write_text("from . import deep\nSCALE = 10")
    for value in (1, 2):
        Path("code/tools/deep.py").write_text(
            f"import tools\ndef value(): return {value} * tools.SCALE"
        )
        assert set(values(run(**settings))) == {10 * value}
    assert "the estimator mine has been edited" in capsys.readouterr().err


def test_a_neighbour_that_is_imported_too_late_is_refused(refusal):
    settings = plugin("import late; return late.VALUE", name="code/mine.py")
    Path("code/late.py").write_text("VALUE = 1")
    assert "Import `late` at the top" in refusal(**settings)


@pytest.mark.parametrize("order", [1, -1])
def test_one_listed_plugin_imports_another(run, order):
    Path("shared").mkdir()
    Path("shared/first.py").write_text(
        f"{HEAD}@burrsim.register_estimator('three')\ndef three(sample): return 3.0"
    )
    settings = plugin("return 2 * first.three(sample)", "import first")
    settings |= {"plugins": ["shared/first.py", "mine.py"][::order], "n_jobs": 2}
    results = run(**settings | {"estimators": {"M": "mine", "T": "three"}}, replicates=4)
    assert results.summary["mean"].tolist() == [6, 3]


def test_remarks_other_functions_and_a_move_are_no_edit(study, capsys):
    top = "HERE = os.path.dirname(__file__)"
    settings = plugin("return 1.0 + 0 * len(HERE)", top, name="a/mine.py")
    write(study(**settings | {"plugins": ["mine.py"]}, replicates=4, out="out"), "a/study.yaml")
    burrsim.run("a/study.yaml")
    before = files("out/replicates")
    plugin(
        '"""Now explained."""\n    return 1.0 + 0 * len(HERE)  # why',
        f"{top}\nX = 2",
        name="a/mine.py",
    )
    shutil.move("a", "b")
    burrsim.run("b/study.yaml")
    assert files("out/replicates") == before and "nothing is missing" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("top", "body", "n_jobs"),
    [("sys.exit()", "pass", 1), ("", "sys.exit()", 1), ("", "exit(0)", 2)],
)
def test_a_plugin_that_exits_fails_the_run_and_says_so(study, cli, top, body, n_jobs):
    code, _, remarks = cli("run", write(study(**plugin(body, top), n_jobs=n_jobs, replicates=4)))
    assert code == 2 and "Your code called sys.exit(" in remarks


def test_what_a_plugin_prints_stays_out_of_the_results(study, cli):
    settings = plugin("print('thinking'); return 1.0", "print('loaded')")
    Path("times.txt").write_text("1.2\n0.4\n2.2\n0.9\n1.5\n")
    spec = write(settings | {"model": {"family": "burr12", "c": 3, "estimate": ["k"]}})
    _, printed, remarks = cli("fit", "times.txt", spec, "--format", "json")
    assert json.loads(printed)["estimates"][0]["estimate"] == 1
    assert "loaded" in remarks and "thinking" in remarks
    command = [*BURRSIM, "run", write(study(**settings, replicates=4)), "n_jobs=2"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "thinking" in done.stderr and "thinking" not in done.stdout


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("os._exit(3)", "crashing with exit code 3. Look first at any plugin"),
        ("os.kill(os.getpid(), 11)", "crashing with SIGSEGV. Look first at any plugin"),
        ("os.kill(os.getpid(), 9)", "when memory runs out"),
    ],
)
@pytest.mark.slow
def test_a_crash_is_told_from_a_lack_of_memory(run, body, cause):
    with pytest.raises(burrsim.BurrsimError, match=cause):
        run(**plugin(body), n_jobs=2, replicates=4)
