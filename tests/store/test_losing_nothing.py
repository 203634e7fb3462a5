"""Users' own files, interruptions, and damage."""

import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from stores import assert_same_results, deaths, files, replicates, write

import burrsim

OWN = {"studies/thesis.tex": b"a", "studies/plan.json": b"{}", "set_aside/x": b"b", "notes": b"c"}


def put(contents, folder="."):
    for name, content in contents.items():
        (path := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def test_a_users_files_outlast_overwriting_and_merging(run, cli):
    put(OWN)
    run(out=".", overwrite=True)
    put(inside := {"replicates/_mine.txt": b"d", "stats/mine.csv": b"e"})
    run("seed=2", out=".", overwrite=True), run("seed=2", "n=30", out="other")
    assert cli("merge", ".", "other")[0] == 0
    assert files(".").items() >= (OWN | inside).items()
    assert set(burrsim.load(".").summary["seed"]) == {2}


@pytest.mark.parametrize("name", ["manifest.json", "summary.parquet", "audit.parquet", "stats/a"])
@pytest.mark.parametrize("content", [b"mine", b'{"name": "app"}', b'{"format": 1, "name": "app"}'])
def test_a_users_file_with_one_of_our_names_is_never_replaced(run, refusal, cli, name, content):
    run(out="source", replicates=5)
    put({name: content}, "mine")
    assert "store" in refusal(out="mine", overwrite=True)
    assert cli("merge", "mine", "source")[0] == 2
    assert files("mine") == {name: content}


@pytest.mark.parametrize("name", ["..", ".", "a/../..", "two\nlines"])
def test_a_name_that_is_no_folders_is_refused(refusal, name):
    assert refusal(name=name, overwrite=True).startswith("name: ")


def test_reproduce_replaces_only_its_own_reports(cli):
    command = ["reproduce", "progressive", "replicates=50", "n_jobs=1", "out=out"]
    put({"report.html": b"mine"}, "out")
    code, _, remarks = cli(*command)
    assert code == 2 and "report.html, which burrsim did not write" in remarks
    assert files("out") == {"report.html": b"mine"}
    Path("out/report.html").unlink()
    assert cli(*command)[0] == 0
    Path("out/.written-by-burrsim").unlink()  # as an older release leaves it
    assert cli(*command)[0] == 0


@pytest.mark.parametrize(
    "words",
    [
        "--output out/manifest.json --format text",
        "--output out/replicates/table.csv",
        "--output out/stats/../replicates/table.md",
        "--plot out/replicates/risk.png",
        "--output link.txt",
    ],
)
def test_no_output_goes_among_a_stores_files(run, cli, words):
    before = files(run(out="out", replicates=20).path)
    Path("link.txt").symlink_to("out/summary.parquet")
    assert cli("summarize", "out", *words.split())[0] == 2
    assert files("out") == before
    assert cli("summarize", "out", "--output", "out/table.md")[0] == 0


@pytest.mark.parametrize("name", ["study.yaml", "mine.py", "printed.csv"])
def test_no_output_replaces_a_file_of_the_study(study, cli, name):
    Path("mine.py").write_text("VALUE = 1")
    Path("printed.csv").write_text("key,published\nestimator=ML;target=k;measure=mse,0.05\n")
    published = {"file": "printed.csv", "replicates": 1000}
    burrsim.run(write(study(plugins=["mine.py"], published=published, out="out", replicates=20)))
    before = Path(name).read_bytes()
    assert cli("summarize", "out", "--output", name, "--format", "csv")[0] == 2
    assert Path(name).read_bytes() == before


def test_a_plot_does_not_replace_the_data(cli):
    Path("times.svg").write_text(data := "1.2\n0.4\n2.2\n0.9\n1.5\n")
    assert "is an input" in cli("fit", "times.svg", "--plot", "./times.svg")[2]
    assert Path("times.svg").read_text() == data


def test_an_interrupted_overwrite_resumes(run, monkeypatch, computed):
    again = {"overwrite": True, "replicates": 30, "seed": 2, "grid": {"n": [20, 30, 40]}}
    run(out="old", replicates=30), run(out="fresh", **again)
    for step, dying in enumerate(deaths(monkeypatch)):
        shutil.copytree("old", out := f"out{step}")
        computed.clear()
        with suppress(KeyboardInterrupt), dying:
            run(out=out, **again)
            break
        run(out=out, **again)
        assert computed["ML"] <= 4 * 30, "only the task that was under way is done twice"
        assert files(out) == files("fresh")
    computed.clear()
    run(out=out, **again)
    assert step > 10 and computed["ML"] == 90, "once it has finished, it overwrites again"


def test_without_its_replicates_a_store_keeps_its_summary(run, cli):
    before, table = files(run(out="out").path), cli("summarize", "out", "--format", "csv")[1]
    shutil.rmtree("out/replicates")
    _, printed, remarks = cli("summarize", "out", "--format", "csv")
    assert printed.splitlines()[:3] == table.splitlines()[:3] and "missing or damaged" in remarks
    assert files("out")["summary.parquet"] == before["summary.parquet"]
    with pytest.warns(match="Run the study again"):
        burrsim.load("out").replicates()
    assert files(run(out="out").path) == before


@pytest.mark.parametrize("lost", [["studies"], ["studies", "manifest.json"]])
def test_without_its_studies_a_store_passes_off_no_old_numbers(run, cli, computed, lost):
    run(out="out"), run("estimators.B.prior.k.rate=3", out="fresh")
    for name in lost:
        shutil.move(f"out/{name}", name)
    assert "has lost its folder `studies`" in cli("summarize", "out")[2]
    computed.clear()
    run("estimators.B.prior.k.rate=3", out="out")
    assert set(computed) == {"B"}
    assert_same_results("out", "fresh")


@pytest.mark.parametrize("left", [None, b"", b'{"format": 2, "stu'])
def test_a_lost_manifest_is_made_again(run, computed, left):
    before = files(run(out="out").path)
    Path("out/manifest.json").unlink() if left is None else put({"manifest.json": left}, "out")
    assert not burrsim.load("out").partial
    computed.clear()
    assert files(run(out="out").path) == before and not computed


@pytest.mark.parametrize("sizes", [(700, 5000), (5000, 700), (4999, 5000)])
def test_merging_a_complete_store_gives_a_complete_one(run, sizes):
    run(out="target", replicates=sizes[0]), run(out="source", replicates=sizes[1])
    run(out="fresh", replicates=5000)
    assert not burrsim.merge("target", "source").partial
    assert_same_results("target", "fresh")


@pytest.mark.parametrize("folder", ["stats", "replicates", "studies"])
def test_any_flipped_bit_is_found_and_mended(run, cli, folder):
    before = files(run(out="out", replicates=30).path)
    victim, rng = min(Path("out", folder).iterdir()), np.random.default_rng(0)
    for place in rng.integers(victim.stat().st_size - 1, size=25):
        content = bytearray(victim.read_bytes())
        content[place] ^= 1 << rng.integers(8)
        victim.write_bytes(content)
        assert any(word in "".join(cli("status", "out")[1:]) for word in ("damaged", "has lost"))
        assert files(run(out="out", replicates=30).path) == before


def test_a_missing_estimate_is_null(run):
    censoring = {"scheme": "type1", "time": 0.4}
    run(out="out", censoring=censoring, estimators={"ML": {"method": "mle", "interval": "wald"}})
    table = pq.read_table("out/replicates")
    failed = sum(status != "ok" for status in table["status"].to_pylist())
    for name in ("estimate", "se", "lower", "upper"):
        assert table[name].null_count == failed > 0
        assert not np.isnan(table[name].drop_null().to_numpy()).any()


def test_strays_are_ignored_and_named_if_pandas_would_read_them(run, cli):
    summary, rows = run(out="out").summary, replicates("out")
    part = min(Path("out/replicates").iterdir())
    for folder in ("replicates", "stats", "studies"):
        put(
            {f"._{part.name}": b"x", ".DS_Store": b"x", "._0123456789abcdef.json": b""},
            f"out/{folder}",
        )
    assert "pandas" not in cli("status", "out")[1]
    pd.testing.assert_frame_equal(replicates("out"), rows)
    shutil.copy(part, copy := part.with_stem(f"{part.stem} (1)"))
    assert copy.name in cli("status", "out")[1]
    pd.testing.assert_frame_equal(run(out="out").summary, summary)
    assert copy.exists()


def test_a_rename_that_windows_refuses_is_tried_again(run, monkeypatch):
    expected, replace, refused = files(run(out="expected").path), Path.replace, set()

    def held_by_a_scanner(source, target):
        if source not in refused:
            refused.add(source)
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held_by_a_scanner)
    assert files(run(out="out").path) == expected and len(refused) == len(expected)


def test_an_edit_does_not_vouch_for_damage_that_it_has_not_looked_for(run, monkeypatch):
    """A shard but the first checks only the start of a large store."""
    monkeypatch.setattr("burrsim.store.contents._CHECKED_ON_OPENING", 0)
    edit = "estimators.B.prior.k.rate=3"
    run(out="out"), run(edit, out="fresh")
    rows = replicates("out").query("estimator == 'ML'")
    for victim in Path("out/replicates").iterdir():
        content = victim.read_bytes()
        for value in rows["estimate"][::100]:
            content = content.replace(np.float64(value).tobytes(), np.float64(7).tobytes())
        victim.write_bytes(content)
    assert (replicates("out")["estimate"] == 7).any()
    run(edit, out="out", shard="1/2"), run(edit, out="out")
    assert_same_results("out", "fresh")
