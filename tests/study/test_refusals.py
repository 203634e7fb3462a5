"""Bad input is refused before any work, with its cause."""

from pathlib import Path

import pytest

import burrsim

MIXTURE = {"family": "burr12_mixture", "c": 1, "k": [1, 2, 3, 4, 5], "p": [0.2] * 5}


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("replicats=10", "Did you mean 'replicates'"),
        ("model.family=bur12", "Did you mean 'burr12'"),
        ("censoring=typ2", "Did you mean 'type2'"),
        ("estimators.ML.method=mel", "Did you mean 'mle'"),
        ("targets=[reliabilty@1]", "Did you mean 'reliability@t'"),
        ("table.measure=mes", "Did you mean 'mse'"),
        ("grid.modl.k=[1,2]", "Did you mean 'model'"),
        ("censoring.r=21", "21 failures cannot be seen among n = 20"),
        ("model.k=-1", "model.k: must be a number above 0"),
        ("model.k=nan", "model.k: must be a number above 0"),
        ("n=2000000", "from 1 to 1,000,000"),
        ("n=range(10,1000000000)", "the limit is 100,000"),
        ("n=range(0)", "n: the sweep has no values"),
        ("replicates=range(0)", "replicates: the sweep has no values"),
        ("replicates=0", "replicates: must be a whole number"),
        ("replicates=1e11", "Use keep=summary"),
        ("replicates=10,20", "cannot be swept"),
        ("censoring=type1", "an exact interval needs a gamma pivot"),
        ("shard=2/2", "shard: must be I/N"),
        ("n=[1,", "override grammar"),
        ("n", "Write key=value"),
        ("n=${nothing}", "nothing"),
        ("plugins=[absent.py]", "there is no file"),
        ("backend={name:slurm,queue:'a;b'}", "may hold only letters"),
    ],
)
def test_the_cause_is_named_and_nothing_is_written(refusal, override, cause):
    assert cause in refusal(override)
    assert not Path("results").exists()


def test_all_the_problems_come_in_one_message(refusal):
    message = refusal("model.k=0", "censoring.r=99", "estimators.B.loss=linx", "kep=summary")
    assert message.startswith("4 problems")


def test_a_problem_of_some_cells_says_which(refusal):
    assert "This is in 2 of the cells, first at n=5, model.k=1." in refusal("n=20,5", "model.k=1,2")


def test_a_target_with_no_true_value_is_refused(refusal):
    assert "the true mean is not finite" in refusal("model.k=0.2", targets=["mean"])


def test_a_mixture_past_the_allocation_limit_is_refused(refusal):
    estimators = {"J": {"method": "bayes", "prior": "jeffreys"}}
    assert "the limit is" in refusal(model=MIXTURE, n=2000, estimators=estimators, targets=["k1"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("n: [1,\nseed: 2: 3", "line 2"),
        ("n: 1\nn: 2", "duplicate key"),
        ("", "must hold settings"),
        ("n: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a: &a [*a, *a]", "more than the limit"),
        ("defaults: [absent]", "absent"),
        ("hydra: {searchpath: [pkg://this]}", "hydra: unknown key"),
    ],
)
def test_a_broken_file_is_refused(text, cause):
    Path("s.yaml").write_text(text)
    with pytest.raises(burrsim.InputError, match=cause):
        burrsim.run("s.yaml")
