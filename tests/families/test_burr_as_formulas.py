"""Typed as formulas, the Burr families get none of their special solvers, and the same answers."""

import pytest
from harness import estimate
from inference.test_reference_fits import CASES, assert_as_expected, read_sample

TYPED = {
    "burr12": {"survival": "(1 + (x/scale)^c)^-k"},
    "burr10": {"cdf": "(1 - exp(-(lam*x)^2))^alpha"},
}
BURR_CASES = [case for case in CASES if case["spec"]["model"]["family"] in TYPED]


@pytest.mark.parametrize("case", BURR_CASES, ids=[case["name"] for case in BURR_CASES])
def test_a_reference_fit_is_reproduced(case):
    spec, sample = case["spec"], read_sample(case["data"])
    model, definition = spec["model"] | {"family": "typed"}, TYPED[spec["model"]["family"]]
    if "scale" not in [*model, *model.get("estimate", [])]:
        definition = {kind: text.replace("(x/scale)", "x") for kind, text in definition.items()}
    results = {
        label: estimate(sample, model, own, spec.get("targets"), families={"typed": definition})
        for label, own in spec["estimators"].items()
    }
    assert_as_expected(results, case)
