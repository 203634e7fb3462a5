import csv
import io
import math
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest

import burrsim
from burrsim.report.numbers import with_error

LABELS = [
    "=1+1",
    "<script>alert(1)</script>",
    "a|b *c* _d_",
    r"50% & $x_1^{2}$ \input #~",
    "[α ≤ Δ]",
    "平均",
]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.045815, 0.000712, "0.04582 (0.00071)"),
        (-0.0000004, 0.00996, "0.000 (0.010)"),
        (123456.7, 2345.0, "123500 (2300)"),
        (3.21e12, 4.4e11, "3.21e+12 (4.4e+11)"),
        (2.5e-12, 1.1e-14, "2.500e-12 (1.1e-14)"),
        (10.0, 0.0, "10 (0)"),
        (0.0458153, math.nan, "0.045815"),
        (math.inf, math.nan, "inf"),
    ],
)
def test_a_value_has_the_digits_that_its_error_supports(value, error, text):
    assert with_error(value, error) == text


def grid_of(results, *measure, **layout):
    return list(csv.reader(io.StringIO(results.table(*measure, **layout, format="csv"))))


def test_each_figure_stands_under_its_own_labels(run):
    results = run("n=20,30", "model.k=1,2")
    header, *rows = grid_of(
        results, "bias", rows="estimator", columns=["model.k", "n"], targets="k"
    )
    row = results.summary.query("estimator == 'B' and n == 30 and `model.k` == 1").iloc[0]
    assert rows[1][0] == "B"
    assert rows[1][header.index("model.k=1 n=30")] == with_error(row["bias"], row["bias_mcse"])


def test_a_key_that_is_not_placed_is_never_pooled(run):
    header, *rows = grid_of(run("n=20,30", "model.k=1,2"), "mse", rows="n", columns="estimator")
    assert header == ["target", "n", "model.k", "ML", "B"] and len(rows) == 8


def test_a_table_says_how_many_were_left_out(run):
    results = run("censoring={scheme:type1,time:0.5}", estimators=None, targets=["k"])
    failed = results.summary["failed"][0]
    assert (
        f"[{failed} left out]" in results.table() and f"no_failures ({failed})" in results.table()
    )


def test_an_unknown_measure_or_key_is_refused_with_the_nearest(run):
    with pytest.raises(burrsim.InputError, match=r"(?s)'coverage'.*'model\.k'"):
        run().table("covrage", rows="modl.k")


@pytest.fixture
def labelled(run):
    return run("n=20,30", estimators=dict.fromkeys(LABELS, "mle"), replicates=50, name="a<b>&c_d")


def test_labels_stay_text_in_a_spreadsheet(labelled):
    header = grid_of(labelled)[0]
    assert header[2:] == ["'=1+1", *LABELS[1:]]


def test_labels_stay_text_in_markdown(labelled):
    lines = [
        line for line in labelled.table(format="markdown").splitlines() if line.startswith("|")
    ]
    assert len({line.replace(r"\|", "").count("|") for line in lines}) == 1
    assert "<" not in lines[0] and r"a\|b \*c\* \_d\_" in lines[0]


def test_the_page_is_self_contained_and_its_labels_stay_text(labelled, cli):
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed(cli("summarize", labelled.path, "--format", "html")[1])
    assert {*LABELS, "a<b>&c_d", "numpy"} <= set(texts)
    assert not {"script", "link"} & {tag for tag, _ in tags}
    sources = [own.get("src") or own["href"] for _, own in tags if {"src", "href"} & set(own)]
    assert all(source.startswith(("data:image/png", "#")) for source in sources)
    assert sum(tag == "img" for tag, _ in tags) == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(labelled):
    layouts = [{}, {"rows": "estimator", "columns": ["n", "measure"]}]
    body = "".join(labelled.table(["bias", "mse"], format="latex", **each) for each in layouts)
    document = r"\documentclass{article}\usepackage{booktabs}\begin{document}%s\end{document}"
    Path("t.tex").write_text(document % body, encoding="utf-8")
    compiled = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], capture_output=True)
    assert compiled.returncode == 0, compiled.stdout[-600:]
