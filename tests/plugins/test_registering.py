"""Names from a script or notebook, and what counts as an edit."""

import burrsim


def estimates(results, label="M"):
    return set(results.replicates(estimator=label, target="k")["estimate"])


def test_a_users_name_shadows_a_built_in_one(run):
    burrsim.register_estimator("mle")(lambda sample: 7.0)
    assert estimates(run(estimators={"M": "mle"}, replicates=5)) == {7}
