import os

import pytest

import burrsim

# One process for each core is already running.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

KNOWN_C = {
    "name": "known_c",
    "seed": 1,
    "replicates": 1000,
    "model": {"family": "burr12", "c": 3, "k": 0.5, "estimate": ["k"]},
    "n": 20,
    "censoring": {"scheme": "type2", "r": 10},
    "targets": ["k", "reliability@1"],
    "estimators": {
        "ML": {"method": "mle", "interval": "exact"},
        "B": {"method": "bayes", "prior": {"k": {"shape": 1, "rate": 2}}},
    },
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("burrsim.registry._lasting", {})


@pytest.fixture
def study():
    """A small study, in which the keys given replace its own."""
    return lambda **settings: KNOWN_C | settings


@pytest.fixture
def run(study):
    """Runs that study in this process."""
    return lambda *overrides, **settings: burrsim.run(study(**{"n_jobs": 1} | settings), *overrides)


@pytest.fixture
def refusal(run):
    """The message with which that study is refused."""

    def refused(*overrides, **settings):
        with pytest.raises(burrsim.InputError) as caught:
            run(*overrides, **settings)
        return str(caught.value)

    return refused


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process, and gives its exit code, output and remarks."""
    from burrsim.cli import main

    monkeypatch.setattr("signal.signal", lambda *_: None)

    def command(*words):
        capsys.readouterr()
        return main(list(map(str, words))), *capsys.readouterr()

    return command
