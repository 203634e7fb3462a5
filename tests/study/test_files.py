"""What a study file means: its spellings, what it inherits, and its references."""

from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

import burrsim
from burrsim.study.bundled import bundled_studies
from burrsim.study.files import read_yaml
from burrsim.study.overrides import parse_overrides
from burrsim.study.study import read_study
from burrsim.study.yaml_text import parse_yaml

BASE = "model: {family: burr12, c: 3, k: 0.5}\nn: 20\n"


def written(**texts):
    """Files by name, in which __ is a slash. Gives the last."""
    for name, text in texts.items():
        path = Path(name.replace("__", "/") + ".yaml")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return path


def read(source, *overrides):
    return read_study(source, parse_overrides(overrides))


def each(key, source, *overrides):
    return [cell.settings.get(key) for cell in read(source, *overrides).record.cells]


@pytest.mark.parametrize("label", ["1:3", "1.10", "no", "010", "1e3", "2024-01-01", "0x1F", "1_0"])
def test_a_label_keeps_its_spelling(label):
    text = f"{BASE}name: {label}\nestimators:\n  {label}: mle\ncases:\n  - label: {label}\n"
    record = read(written(s=text)).record
    assert (record.name, record.cells[0].case, *record.cells[0].estimators) == (label,) * 3
    assert read("s.yaml", f"cases.0.label={label}0").record.cells[0].case == f"{label}0"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("010", 10), ("08", 8), ("-010", -10), ("1_000", 1000), ("0x10", 16), ("1e5", 1e5)],
        *[(".5", 0.5), ("-.5e-1", -0.05), ("1.", 1.0), (".inf", float("inf")), ("1:30", "1:30")],
        *[("yes", True), ("off", False), ("~", None), ("'010'", "010"), ("!!str 1e3", "1e3")],
        *[("!!float 1", 1.0), ("2024-01-01", "2024-01-01"), ("1e", "1e"), ("=", "=")],
    ],
)
def test_a_value_is_read_as_a_person_would(text, value):
    found = parse_yaml(f"é: 1\nkey: {text}")["key"]
    assert found == value and type(found) is type(value)


def test_yes_is_still_true_and_a_wall_time_needs_no_quotes():
    options = read(written(s=f"{BASE}overwrite: yes")).options
    assert options.overwrite is True
    backend = parse_yaml("backend: {walltime: 10:30:00, account: 0123}")["backend"]
    assert backend == {"walltime": "10:30:00", "account": "0123"}


def test_anchors_merge_with_the_first_and_the_nearest_winning():
    text = "a: &a {x: 1, y: 2}\nb: &b {<<: *a, y: 3, z: 4}\nc: {x: 0, <<: [*a, *b], w: [*b]}"
    second = {"x": 1, "y": 3, "z": 4}
    assert parse_yaml(text)["c"] == {"x": 0, "y": 2, "z": 4, "w": [second]}


@pytest.mark.parametrize(
    ("sweep", "values"),
    [
        ("range(0.1,0.5,0.1)", [0.1, 0.2, 0.3, 0.4]),
        ("range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("range(0.7,0.91,0.07)", [0.7, 0.77, 0.84]),
        ("range(0.9,0.55,-0.1)", [0.9, 0.8, 0.7, 0.6]),
        ("sort(range(0.1,0.4,0.1),reverse=true)", [0.3, 0.2, 0.1]),
        ("range(1,3)", [1, 2]),
    ],
)
def test_a_range_counts_in_decimals(study, sweep, values):
    assert each("model.k", study(), f"model.k={sweep}") == values


@pytest.mark.parametrize("sweep", ["range(1,2,0)", "range(1,inf)", "range(2,1)", "range(1,1e99)"])
def test_a_range_without_an_end_or_a_value_is_refused(refusal, sweep):
    assert any(key in refusal(f"model.k={sweep}") for key in ("model.k", "grid"))


def test_the_whole_studys_keys_see_the_overrides():
    path = written(s=BASE + "seed: 1\nout: results/seed${seed}\nname: ${model.family}_${n}")
    assert read(path).options.out == Path("results/seed1")
    study = read(path, "seed=2", "model=weibull", "n=7", "model.shape=1,2")
    assert (study.options.out, study.record.name) == (Path("results/seed2"), "weibull_7")
    with pytest.raises(burrsim.InputError, match=r"out: .* differs between its cells"):
        read(path, "seed=2,3")


def test_a_reference_of_the_whole_study_leaves_those_of_the_cells_alone(study):
    settings = study(n=None, grid={"n": [10, 12]}, censoring={"scheme": "type2", "r": "${n}"})
    assert each("censoring.r", settings | {"out": "r/${name}"}) == [10, 12]


@pytest.mark.parametrize(
    "edit",
    [
        "censoring: {scheme: type1, time: 2}",
        "censoring: {censored: 0.2}",
        "censoring: complete",
        "model: {k: 3}",
        "model.family: weibull\nmodel.shape: 2\nmodel.scale: 1",
    ],
)
def test_a_file_means_the_same_run_or_inherited_or_as_a_case(edit):
    base = BASE + "model.k: 2\ncensoring: type2\ncensoring.r: 10\n"
    case = "cases:\n  - " + edit.replace("\n", "\n    ")
    written(base=base, edit=edit, child=f"defaults: [base]\n{edit}", case=base + case)
    written(heir="defaults: [child]", pair="defaults: [base, edit]")
    expected = read("case.yaml").record.cells[0].id
    assert expected != read("base.yaml").record.cells[0].id
    for name in ("child", "heir", "pair"):
        assert read(f"{name}.yaml").record.cells[0].id == expected


def test_an_axis_replaces_or_removes_an_inherited_one():
    written(base=BASE + "grid: {model: {k: [1, 2]}, n: [5, 6]}")
    path = written(s="defaults: [base]\ngrid: {model.k: [7], n: null}")
    assert (each("model.k", path), each("n", path)) == ([7], [20])


@pytest.mark.parametrize(
    "defaults",
    [
        "[a, _self_, b]",
        "[_self_, a, b]",
        "[b, a, _self_]",
        "[g/one, _self_]",
        "[{g: [one, two]}, _self_]",
        "[{g: null}, {optional g@o: absent}, _self_]",
        "[{g@deep.er: one}, a@_here_, b@moved, _self_]",
        "[{g: everywhere}, {g@x2: placed}, _self_]",
        "[{g: placed}, _self_]",
        "[{g: nested}, _self_]",
        "[chooser, _self_, {override g: two}]",
        "[{g: one}, {experiment: e}, _self_]",
    ],
)
def test_a_defaults_list_takes_in_what_hydra_does(defaults):
    written(
        a="{x: a, y: a, z: a}",
        b="{y: b}",
        chooser="defaults: [{g: one}]",
        g__one="{p: 1, q: 1}",
        g__two="{q: 2}",
        g__everywhere="# @package _global_\ny: g",
        g__placed="# @package some.where\nr: 3",
        g__nested="defaults: [one, {h: leaf}, /b@_global_, _self_]\np: 4",
        g__h__leaf="{s: 5}",
        experiment__e="# @package _global_\ndefaults: [{override /g: two}]\nz: e",
    )
    path = written(s=f"defaults: {defaults}\nx: s\ny: s")
    with initialize_config_dir(str(Path.cwd()), version_base="1.3"):
        assert read_yaml(path) == OmegaConf.to_container(compose("s"))


def test_a_callers_config_keeps_its_outer_references():
    config = OmegaConf.create(
        {
            "truth": {"family": "burr12", "c": 3, "k": "${shape}"},
            "shape": 2,
            "seed": 5,
            "study": {
                "seed": "${seed}",
                "model": "${truth}",
                "n": 20,
                "level": "${..confidence}",
                "censoring": {"scheme": "type2", "r": "${study.n}"},
                "out": "r/${shape}/${study.seed}",
            },
            "confidence": 0.9,
        }
    )
    for source in (config.study, {**config.study}):
        assert each("model.k", source) == [2] and each("seed", source) == [5]
        assert each("censoring.r", source, "n=10,15") == [10, 15]
    assert read(config.study, "seed=6").options.out == Path("r/2/6")
    assert each("model.k", {"model": config.truth, "n": 5}) == [2]


def test_a_config_that_is_the_study_keeps_its_references_for_the_cells(study):
    settings = study(censoring={"scheme": "type2", "r": "${n}"})
    config = OmegaConf.create(settings)
    for source in (config, {**config}, OmegaConf.create({"study": settings}).study):
        assert each("censoring.r", source, "n=10,15") == [10, 15]


def test_references_may_be_relative_computed_or_of_the_environment(study, monkeypatch):
    monkeypatch.setenv("WHERE", "scratch")
    model = {"family": "burr12", "c": 2, "k": "${.c}"}
    out = "${oc.env:WHERE}/${model.${name}}"
    found = read(study(model=model, estimators=None, name="c", out=out))
    assert (found.options.out, found.record.cells[0].settings["model.k"]) == (Path("scratch/2"), 2)


def doubling(first, line):
    lines = (line.replace("@", str(i + 1)).replace("#", str(i)) for i in range(28))
    return "\n".join([first, *lines])


RUNAWAYS = {
    "lists": "n: " + "[" * 5000 + "]" * 5000,
    "mappings": "n: " + "{a: " * 200 + "}" * 200,
    "dots": "model" + ".a" * 400 + ": 1",
    "aliases": doubling("a0: &a0 [1, 1]", "a@: &a@ [*a#, *a#]"),
    "merges": doubling("a0: &a0 {x: 1}", "a@: &a@ {<<: [*a#, *a#]}"),
    "long aliases": f"a: &a {'x' * 100_000}\nb: [{'*a,' * 1000}]",
    "text": doubling("a0: x", "a@: ${a#}${a#}"),
    "references": doubling("a0: [1]", "a@: ['${a#}', '${a#}']"),
    "relative": doubling("model:\n  a0: x", "  a@: ${.a#}${.a#}"),
    "resolvers": doubling("a0: x", "a@: ${oc.select:a#}${oc.select:a#}"),
    "computed": doubling("a0: x", "k@: a#\na@: ${${k@}}${${k@}}"),
    "braces": "out: " + "${" * 2000 + "a" + "}" * 2000,
    "files": "defaults: [" + "leaf, " * 200 + "]",
}


@pytest.mark.parametrize("kind", RUNAWAYS)
def test_a_runaway_is_refused_in_a_line(cli, kind):
    code, _, remarks = cli("run", written(leaf="n: 1", s=RUNAWAYS[kind]))
    assert code == 2 and "the limit of" in remarks and remarks.count("\n") <= 2


def test_what_is_circular_or_too_deep_is_refused_from_anywhere(refusal):
    circle = {}
    circle["k"] = circle
    assert "levels deep" in refusal(model=circle)
    assert "levels deep" in refusal("n=" + "[" * 900 + "]" * 900)
    assert "levels deep" in refusal("model" + ".a" * 2000 + "=1")
    assert "ecursive" in refusal(name="${out}", out="${name}")
    with pytest.raises(burrsim.InputError, match="inherit from itself"):
        read(written(a="defaults: [b]", b="defaults: [a]"))


@pytest.mark.parametrize("name", bundled_studies())
def test_any_bundled_study_can_be_copied(cli, name):
    assert cli("new", "in/my study", "--from", name)[0] == 0
    copy, original = read("in/my study.yaml").record, read(name).record
    assert copy.name == "my study"
    assert (copy.cells, copy.published) == (original.cells, original.published)


def test_a_copy_replaces_nothing(cli):
    Path("mine_published.csv").write_text("mine")
    code, _, remarks = cli("new", "mine", "--from", "progressive")
    assert code == 2 and "mine_published.csv exists" in remarks
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
    assert "Did you mean 'progressive'" in cli("new", "x", "--from", "progresive")[2]
