import math
import random

import numpy as np
import pytest
from harness import cell_of
from scipy import special

from burrsim.errors import InputError
from burrsim.formulas import reader
from burrsim.formulas.calculus import derivative
from burrsim.formulas.expression import ABOVE_ZERO, symbol
from burrsim.formulas.program import evaluate
from burrsim.formulas.reader import FormulaError, read_formula

NAMES = {"a": symbol("a", ABOVE_ZERO), "x": symbol("x", ABOVE_ZERO), "m": symbol("m")}
OF_ONE = {
    **{
        name: getattr(math, name)
        for name in ["exp", "log", "log1p", "expm1", "sqrt", "sin", "cos", "tan", "atan"]
    },
    "gamma": math.gamma,
    "erf": math.erf,
    "abs": abs,
    "normal_cdf": special.ndtr,
}
OF_TWO = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({} * {})": lambda a, b: a * b,
    "({} / {})": lambda a, b: a / b,
    "({} ^ {})": math.pow,
    "min({}, {})": min,
    "max({}, {})": max,
}


def value_of(text, **values):
    with np.errstate(all="ignore"):
        return float(evaluate(read_formula(text).meaning(NAMES), values))


def random_formula(rng, depth):
    """Its text, and the same in plain Python."""
    if depth == 0 or rng.random() < 0.1:
        leaf = rng.choice([*NAMES, *NAMES, "1", "1", "2", "0.5"])
        return leaf, lambda values: values[leaf] if leaf in NAMES else float(leaf)
    text, first = random_formula(rng, depth - 1)
    if rng.random() < 0.4:
        name = rng.choice([*OF_ONE, "exp", "exp", "log", "-"])
        function = OF_ONE.get(name, lambda y: -y)
        return f"({name}({text}))", lambda values: moderate(function(first(values)))
    (other, second), form = random_formula(rng, depth - 1), rng.choice(list(OF_TWO))
    return form.format(text, other), lambda v: moderate(OF_TWO[form](first(v), second(v)))


def moderate(value):
    """Beyond this range plain arithmetic is no reference."""
    if not 1e-3 < abs(value) < 1e3:
        raise ValueError
    return value


@pytest.mark.parametrize("seed", range(4))
def test_rewriting_changes_no_value_and_no_derivative(seed):
    rng, compared = random.Random(seed), 0
    for _ in range(500):
        text, plain = random_formula(rng, 4)
        values = {"a": rng.uniform(0.2, 3), "x": rng.uniform(0.2, 3), "m": rng.uniform(-2, 2)}
        try:
            behind, middle, ahead = (
                plain(values | {"x": values["x"] + h}) for h in (-1e-6, 0, 1e-6)
            )
        except (ArithmeticError, ValueError):
            continue
        assert value_of(text, **values) == pytest.approx(middle, rel=1e-8), text
        with np.errstate(all="ignore"):
            slope = evaluate(derivative(read_formula(text).meaning(NAMES), "x"), values)
        assert slope == pytest.approx((ahead - behind) / 2e-6, rel=1e-4, abs=1e-5), text
        compared += 1
    assert compared > 200


def test_any_text_is_read_or_refused():
    rng, outcomes = random.Random(0), set()
    words = [
        *NAMES,
        *OF_ONE,
        *"+-*/^((())),=<.[]'\"_ 0129é٣²\n\x00",
        "**",
        "min",
        "1e999",
        "1e-320",
    ]
    for _ in range(6_000):
        text = "".join(rng.choices(words, k=rng.randint(0, 9)))
        if rng.random() < 0.5:  # a slip in one that is well formed
            whole = random_formula(rng, 3)[0]
            cut = rng.randrange(len(whole))
            text = whole[:cut] + rng.choice(["", *words]) + whole[cut + 1 :]
        try:
            value_of(text, a=1.5, x=0.5, m=-1.0)
            outcomes.add("read")
        except FormulaError as error:
            assert "at character" in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("seed", range(2))
def test_any_formula_is_a_family_or_is_refused(seed):
    rng, accepted = random.Random(seed), 0
    for _ in range(150):
        text = f"x * {random_formula(rng, 3)[0]}"
        values = {name: 0.7 for name in "am" if name in read_formula(text).names}
        try:
            cell = cell_of(
                families={"f": {"cumulative_hazard": text}}, model={"family": "f", **values}, n=5
            )
        except InputError:
            continue
        accepted += 1
        assert not np.isnan(cell.draw(range(20)).samples[""].log_time).any(), text
    assert accepted > 10


@pytest.mark.parametrize(
    ("text", "expected"),
    [("-2^2", -4), ("2^3^2", 512), ("2**-1", 0.5), ("8/4/2", 1), ("1−2-3", -4), ("max(1,3,2)", 3)],
)
def test_precedence_is_that_of_mathematics(text, expected):
    assert value_of(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "character 12 .* found '''"),
        ("x.real", "character 2 .* unexpected '.'"),
        ("x[0]", r"unexpected '\['"),
        ("x if a else 1", "unexpected 'if'"),
        ("2x", r"character 2 .* Write \* to multiply"),
        ("exp(x", r"'\)' is missing"),
        ("ex(x)", "unknown function 'ex'. Did you mean 'exp'"),
        ("a + y", "character 5 .* unknown name 'y'"),
        ("log(x, 2)", "takes one argument"),
        ("x + 9^9^9^9", "not a finite number"),
        ("x / 0", "not a finite number"),
        ("-" * (reader.MAX_DEPTH + 1) + "x", "nested 30 deep"),
        ("(" * 400 + "x" + ")" * 400, "nested 30 deep"),
        ("x" + "+x" * (reader.MAX_OPERATIONS + 1), "150 operations"),
        ("x" + " " * reader.MAX_LENGTH, "1,000 characters"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_arithmetic_is_refused_with_its_place(text, message):
    with pytest.raises(FormulaError, match=message):
        value_of(text, a=1, x=1)


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ({"survival": "1 - exp(-a*x)"}, "not monotone"),
        ({"cdf": "a*x"}, "outside 0 to 1"),
        ({"cdf": "(1 - exp(-a*x)) / 2"}, "ends at 0.5"),
        ({"survival": "exp(-a*x) / 2"}, "starts from 0.5"),
        ({"cumulative_hazard": "a*x + 2*sin(x)^2*x"}, "not monotone"),
        ({"cumulative_hazard": "a*sqrt(x - 1)"}, "not a number at x = 0.99.*`support`"),
        ({"cdf": "x^a", "support": [0, 0.5]}, "ends at 0.25"),
        ({"cdf": "x^a", "support": [1, 0]}, "families.f.support: must be"),
        ({"cdf": "x^a", "survival": "1 - x^a"}, "exactly one of"),
        ({"survival": "exp(-a*t)"}, "needs the lifetime x"),
        ({"survival": "exp(-a*x"}, "families.f.survival: at character 9"),
        ({"survival": "exp(-a*x)", "bounds": {"b": "real"}}, "bounds.b: is not in the formula"),
        (
            {"survival": "exp(-a*x)", "bounds": {"a": [0, 1]}},
            "model.a: must be a number from 0 to 1",
        ),
        ({"survival": "e^(-a*x)"}, r"Write exp\(y\)"),
        ({"survival": "exp(-a*x*b)"}, "model.b: is missing"),
    ],
)
def test_what_is_no_distribution_is_refused_with_its_cause(definition, message):
    with pytest.raises(InputError, match=message):
        cell_of(families={"f": definition}, model={"family": "f", "a": 2}, n=10)
