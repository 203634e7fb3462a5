from pathlib import Path

import pytest

from burrsim.errors import InputError
from burrsim.study.overrides import parse_overrides
from burrsim.study.study import read_study

STUDY = {
    "model": {"family": "burr12", "c": 3, "k": 0.5, "estimate": ["k"]},
    "n": 20,
    "targets": ["k"],
    "estimators": {"ML": {"method": "mle"}, "UMVU": {"method": "umvu"}},
}
HEADER = "estimator,measure,published\n"
ROWS = "ML,bias,0.0550\nUMVU,bias,-0.001\n"


@pytest.fixture
def figures(tmp_path):
    def figures(text, *overrides):
        (path := Path(tmp_path, "printed.csv")).write_text(text, "utf-8")
        study = STUDY | {"published": {"file": str(path), "replicates": 1000}}
        records = read_study(study, parse_overrides(overrides)).record.published
        return [(record.row and record.row[1], record.published) for record in records]

    return figures


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        f"Table 2; as published in 1990,,\n\n{HEADER}{ROWS}\nSource: p. 12",
        HEADER + ROWS.replace("-", "−"),
        f"{HEADER}ML,mse,\nUMVU,mse,—\n{HEADER}{ROWS}",
        "Page,Estimator,Measure,Published,SE,\n3,ML,bias,0.0550,0.1,\n4,UMVU,bias,-0.001,0.2,",
        '"","estimator","measure","K","published"\n"1",ML,bias,.5,0.0550\n"2",UMVU,bias,.5,-0.001',
        "estimator\tmeasure\tpublished\nML\tbias\t0,0550\nUMVU\tbias\t–0,001",
    ],
)
def test_an_untidy_file_gives_the_digits_as_printed(figures, text):
    assert figures(text) == [("ML", "0.0550"), ("UMVU", "-0.001")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}{ROWS}UMVUE,mse,0.1", "no estimator 'UMVUE'. Did you mean 'UMVU'"),
        (f"{HEADER}ML,mse,0.1\nunbiased,mse,0.1", "no estimator 'unbiased'"),
        ("estimator,mesure,published\nML,bias,0.1", "unknown key 'mesure'"),
        ("estimator,size,published\nML,10,0.2\nML,20,0.1", "unknown key 'size'"),
        (f'{HEADER}ML,mse,"1,250"', "'1,250'.* is not a number"),
        (f"Title\n{HEADER}ML,mse,0,25", "line 3: more fields"),
        (f"{HEADER}ML,mse,", "has no figure"),
    ],
)
def test_a_slip_is_refused(figures, text, cause):
    with pytest.raises(InputError, match=cause):
        figures(text)


def test_a_paper_may_have_more_estimators_than_the_study(figures):
    assert figures(f"{HEADER}{ROWS}Bayes,mse,0.1")[-1] == (None, "0.1")
    assert figures("estimator,published,note\nMML,0.1,left out") == [(None, "0.1")]
    assert figures(f"{HEADER}{ROWS}", "estimators.X={method:mle}", "~estimators.ML")[0][0] is None
