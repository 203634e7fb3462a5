"""Each page's examples are run in order, in an empty folder.

A block whose first line is a comment with a file's name is that file. In a `console` block, each
command must succeed and print what follows it, where ... stands for anything.
"""

import re
import shlex
from pathlib import Path

import pytest

import burrsim

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def has_examples(page):
    return any(language in ("python", "console") for language, _ in blocks(page))


@pytest.mark.parametrize("page", [*filter(has_examples, MANUAL)], ids=lambda page: page.name)
def test_the_examples_work(page, cli):
    names = {}
    for language, text in blocks(page):
        if file := re.match(r"# (\w+\.\w+)\n", text):
            Path(file[1]).write_text(text[file.end() :], encoding="utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "console":
            for example in re.split(r"^\$ burrsim ", text, flags=re.M)[1:]:
                command, _, shown = example.partition("\n")
                code, printed, remarks = cli(*shlex.split(command))
                assert code == 0, remarks
                pattern = ".*".join(
                    re.escape(piece.strip()) for piece in (shown or "...").split("...")
                )
                assert re.fullmatch(pattern, printed.strip(), re.S), printed


@pytest.mark.parametrize(
    "page",
    [*MANUAL, *sorted(ROOT.glob("experiments/*/*.md"))],
    ids=lambda page: f"{page.parent.name}/{page.name}",
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.slow
def test_the_tutorial_shows_its_tables_and_plot(tmp_path):
    import nbclient
    import nbformat
    from jupyter_client import AsyncKernelManager

    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    # The kernel listens on files, and on no port.
    manager = AsyncKernelManager(transport="ipc", ip=str(tmp_path / "kernel"))
    nbclient.NotebookClient(notebook, manager, timeout=600).execute(cleanup_kc=True)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert sum("<table" in data.get("text/html", "") for data in shown) == 4
    assert sum("image/png" in data for data in shown) == 1
    assert r"$\theta $" in Path("results/tables.tex").read_text(encoding="utf-8")


def test_the_manual_names_the_whole_public_interface():
    text = "".join(page.read_text(encoding="utf-8") for page in MANUAL)
    assert set(re.findall(r"\bburrsim\.(\w+)", text)) - {"__all__"} == set(burrsim.__all__)
    assert all(callable(getattr(burrsim, name)) for name in burrsim.__all__)
