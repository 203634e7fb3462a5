import csv
import io
import re
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest

import burrsim

GAMMA = {"shape": 2, "rate": 1}
DESIGNS = {
    "groups": {
        "model": {"family": "burr12", "c": 2, "estimate": ["k"]},
        "n": 12,
        "groups": {
            "X": {
                "n": 20,
                "model": {"k": 1.5},
                "censoring": {"scheme": "progressive", "removals": "0*9, 10"},
            },
            "Y": {"model": {"k": 3}},
        },
        "targets": ["k_X", "reliability_Y@1", {"R": "P(Y < X)"}],
    },
    "causes": {
        "model": {"family": "exponential"},
        "causes": {"wear": {"rate": 1}, "shock": {"rate": 2}},
        "n": 30,
        "censoring": {"scheme": "type2", "r": 25, "masked": 0.2},
        "targets": ["rate_wear", "share_wear"],
    },
    "covariates": {
        "model": {"family": "exponential", "rate": "exp(b*v)", "b": -0.5, "bounds": {"b": "real"}},
        "groups": {"low": {"covariates": {"v": 1}}, "high": {"covariates": {"v": 2}}},
        "n": 10,
    },
    "formula": {
        "families": {"Mine": {"survival": "exp(-lam*x^2)"}},
        "model": {"family": "Mine", "lam": {"lognormal": [0, 0.2]}},
        "n": 10,
        "targets": ["lam", {"mu": "log(lam) - 5"}],
    },
}


def run_design(name):
    return burrsim.run(DESIGNS[name], replicates=100, n_jobs=1, name=name)


def grid_of(results, *measure, **layout):
    return list(csv.reader(io.StringIO(results.table(*measure, **layout, format="csv"))))


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        (
            "groups",
            ["k_X, R_Y(1) and R", "removals of X (0*9, 10)", "n_Y = 12", "complete samples of Y"],
        ),
        ("causes", ["rate_wear and P(wear)", "competing causes", "r = 25, 20% masked"]),
        ("covariates", ["rate = exp(b v), b = −0.5", "v_high = 2", "n = 10"]),
        ("formula", ["λ and μ", "S(x) = exp(−λ x²)", "λ \N{TILDE OPERATOR} lognormal(0, 0.2)"]),
    ],
)
def test_the_caption_states_the_design(name, phrases):
    text = " ".join(run_design(name).table(style="paper").split())
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_a_plan_prints_alike_however_it_is_written(run):
    plans = ["0*9, 10", [10, *[0] * 9], "(0*4, 10, 0*5)"]
    results = run(censoring={"scheme": "progressive"}, grid={"censoring.removals": plans})
    for style in ("plain", "paper"):
        _, *rows = grid_of(results, "mse", targets="k", style=style)
        assert [row[0] for row in rows] == ["(0*9, 10)", "(10, 0*9)", "(0*4, 10, 0*5)"]


@pytest.fixture
def listed(run):
    bayes = {"prior": {"k": GAMMA}, "loss": ["squared", {"name": "linex", "a": -1}]}
    estimators = {
        "ML": {"method": "mle", "interval": ["wald", "exact"]},
        "Bayes": {"method": "bayes", **bayes, "interval": ["equal_tail", "hpd"]},
    }
    return run("n=20,30", estimators=estimators, targets=["k"], replicates=200)


@pytest.mark.parametrize(
    ("measure", "labels"),
    [
        ("mse", ["ML", "Bayes (squared)", "Bayes (LINEX −1)"]),
        ("coverage", ["ML (Wald)", "ML (exact)", "Bayes (equal-tailed)", "Bayes (HPD)"]),
    ],
)
def test_variants_with_the_same_figures_are_shown_once(listed, measure, labels):
    assert grid_of(listed, measure, style="paper")[0][1:] == labels
    legend = listed.plot(measure=measure, style="paper").legends[0]
    assert [text.get_text() for text in legend.texts] == labels


def test_a_column_with_no_figure_is_left_out(run):
    header = grid_of(run("n=20,30"), ["mse", "width"], targets="k", style="paper")[0]
    assert header == ["n", "ML MSE", "ML Width", "B MSE"]


def test_a_note_names_the_intervals_that_no_label_does(run, listed):
    assert "ML has exact intervals." in run(out="one").table("coverage", style="paper")
    assert " has " not in listed.table("coverage", style="paper")


def test_a_workbook_has_symbols_and_unrounded_numbers(listed):
    listed.table(["bias", "mse"], style="paper", errors=True, output="t.xlsx")
    sheet = openpyxl.load_workbook("t.xlsx", rich_text=True).active
    rows = list(sheet.iter_rows(min_row=4, max_row=5, max_col=5, values_only=True))
    first = listed.summary.iloc[0]
    assert rows[0][0][0].text == "n" and rows[0][0][0].font.i
    assert rows[0][1:] == ("Bias", "(MCSE)", "MSE", "(MCSE)")
    assert rows[1] == pytest.approx([20, *first[["bias", "bias_mcse", "mse", "mse_mcse"]]], 1e-14)


@pytest.mark.parametrize("name", ["t.docx", "t.pdf", "t.xls"])
def test_a_name_whose_format_cannot_be_written_is_refused(run, name):
    with pytest.raises(burrsim.InputError, match="cannot write"):
        run().table(output=name)
    assert not Path(name).exists()


def test_a_notebook_shows_tables_and_plots(listed):
    table = listed.table(style="paper")
    assert isinstance(table, str) and "<i>k</i>" in table._repr_html_()
    assert "<table" in listed._repr_html_()
    assert listed.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_fits_the_page(run):
    long = run(grid={"n": list(range(10, 60))}, replicates=20, out="long")
    tables = [r.table(style="paper", format="latex") for r in (*map(run_design, DESIGNS), long)]
    opening = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    Path("t.tex").write_text(f"{opening}{''.join(tables)}\\end{{document}}", encoding="utf-8")
    compiled = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], capture_output=True)
    assert compiled.returncode == 0, compiled.stdout[-600:]
    assert b"Overfull" not in compiled.stdout and b"too large" not in compiled.stdout
    numbers = re.findall(r"numberline \{(\d+)\}", Path("t.aux").read_text(encoding="utf-8"))
    assert len(numbers) > 4 and numbers == sorted(numbers, key=int)
    assert "{longtable}" in tables[-1] and "resizebox" not in tables[-1]
